"""The paper's W-shaped track, and a made-up population like the one recorded on it.

Alexander and Nitz's recordings are not public. The shares of each kind of cell follow the paper.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ratnav.arrays import Array
from ratnav.geometry import wrap
from rsc_snn_node.model.trials import BINS, Trials, alternate, smooth

APEXES = (50, 100, 150)  # bins
ROOM = np.array([-2.0, -1.3, 2.0, 1.3])
UNITS = 228
REPEATS = 16
_BIN = 0.012  # m
_BEND = 4  # bins, the sigma of a turn


@dataclass(frozen=True)
class WTrack:
    """Three right-angled turns, with the middle one at `centre` (x + iy), rotated by `angle`."""

    centre: complex
    angle: float = 0.0
    turns: str = "LRL"

    @property
    def routes(self) -> tuple[str, str]:
        """The turns on the way out, and on the way back."""
        return self.turns, self.turns[::-1].translate(str.maketrans("LR", "RL"))

    def run(self, back: bool, rng: np.random.Generator) -> Array:
        """One trial's behaviour. The rat slows for the ends and the turns, and weaves a little."""
        bends = np.zeros(BINS)
        bends[list(APEXES)] = [math.pi / 2 if turn == "L" else -math.pi / 2 for turn in self.turns]
        bends = gaussian_filter1d(bends, _BEND)
        ahead = np.exp(1j * (self.angle - math.pi / 4 + bends.cumsum()))
        places = _BIN * ahead.cumsum()
        weave, pace = gaussian_filter1d(rng.normal(size=(2, BINS)), 12) * 6.5
        places += self.centre - places[APEXES[1]] + 0.008j * weave * ahead
        ends = np.minimum(np.arange(BINS), np.arange(BINS)[::-1])
        speed = 0.7 * (1 - 0.8 * np.exp(-ends / 10)) / (1 + 6 * np.abs(bends)) * np.exp(0.12 * pace)
        places, speed = (places[::-1], speed[::-1]) if back else (places, speed)
        direction = np.unwrap(np.angle(np.gradient(places)))
        turn = np.gradient(direction) * speed / _BIN
        return np.column_stack([places.real, places.imag, wrap(direction), speed, turn])


ALPHA = WTrack(-0.8 + 0.35j)
BETA = WTrack(0.6 - 0.35j, math.radians(100))


def run_tracks(tracks: list[WTrack], repeats: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Behaviour and routes, out and back in turn. Route 2n goes out along track n."""
    order = [2 * n + back for n in range(len(tracks)) for _ in range(repeats) for back in (0, 1)]
    return np.array([tracks[r // 2].run(bool(r % 2), rng) for r in order]), np.array(order)


def _unit(behaviour: Array, routes: Array, rng: np.random.Generator) -> Array:
    """Log rates: a preferred turn, and patterns along the route, in the room and of speed."""
    x, y, _, speed, turn = behaviour.transpose(2, 0, 1)
    side = rng.choice([-1, 1])
    turning = rng.random() < 0.45
    by_place = rng.random() < 0.5
    instances = np.interp(np.arange(BINS), APEXES, rng.uniform(0.2, 1.8, 3)) if by_place else 1
    drive = turning * rng.uniform(0.5, 1.5) * np.clip(side * turn / 4, 0, 1.2) * instances
    along = gaussian_filter1d(rng.normal(size=(2, BINS)), 10) * 6
    drive = drive + rng.uniform(0.05, 0.4) * along[routes % 2]
    for wave, phase in zip(rng.normal(0, 5, (6, 2)), rng.uniform(0, math.tau, 6), strict=True):
        drive += 0.18 * np.cos(wave[0] * x + wave[1] * y + phase)
    return drive + rng.normal(0, 0.4) * speed


def synthetic_trials(seed: int, units: int = UNITS) -> Trials:
    """Sixteen runs each way, at two places in the room, with Poisson spikes."""
    rng = np.random.default_rng([seed, 1])
    behaviour, routes = run_tracks([ALPHA, BETA], REPEATS, rng)
    drive = np.stack([_unit(behaviour, routes, rng) for _ in range(units)], axis=1)
    seconds = _BIN / behaviour[:, None, :, 3]
    counts = rng.poisson(rng.lognormal(1.5, 0.7, (units, 1)) * np.exp(drive) * seconds)
    names = tuple(f"{place} {turns}" for place in ("alpha", "beta") for turns in ALPHA.routes)
    rates = smooth(counts) / smooth(seconds)
    source = "a synthetic population"
    return Trials(
        source, True, names, routes, alternate(routes), behaviour, rates, ROOM, np.arange(units)
    )
