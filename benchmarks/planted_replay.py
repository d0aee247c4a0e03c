"""Real runs, sped up and thinned, and laid over real rest; and the same bursts in no order."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from brainslam_nodes import BrainSlamParameters, Decoder, train_decoder
from ratnav.analysis.routes import Trial, find_routes
from ratnav.arrays import Array
from ratnav.readers import TrackingFile, read_recording
from ratnav.recording import Recording, Signal, within

FILTER = BrainSlamParameters().updated({"decoder.network": "filter"})
KEPT = 0.2
APART = 6.0  # s between planted events
#: How an event's order is destroyed: not at all; each spike alone; each unit's together; or bins.
ORDERS = ("true", "spikes", "units", "bins")


def session(folder: Path, name: str) -> Recording:
    """One of the public sessions."""
    if name == "tmaze":
        track = TrackingFile(folder / "tmaze/track.csv")
        return read_recording(folder / "tmaze/spikes.csv", tracking=track)
    return read_recording(folder / name, pixels_per_metre=100 if name == "linear_hc3" else 300)


@dataclass(frozen=True)
class Study:
    """A decoder that never saw the `held_out` trials, and each unit's spikes at `rest`."""

    recording: Recording
    decoder: Decoder
    held_out: list[Trial]
    rest: list[Array]

    @classmethod
    def of(cls, recording: Recording) -> "Study":
        """Every third trial is held out. With no rest before the task, its pauses are joined."""
        track, signal = recording.require_tracking(), recording.signal
        routes = find_routes(track)
        assert routes
        held = routes.trials[1::3]
        times = np.arange(signal.start, signal.end, 0.1)
        first, last = routes.trials[0].start - 30, routes.trials[-1].end + 30
        still = times < first if first > signal.start + 600 else track.motion(times).speed < 0.04
        clock = 0.1 * (np.cumsum(still) - 1)
        rest = []
        for train in signal.spikes:
            bins = np.searchsorted(times, train, "right") - 1
            rest.append((clock[bins] + train - times[bins])[still[bins]])
        unseen = within(np.array([[trial.start, trial.end] for trial in held]), track.times)
        task = signal.section(*np.searchsorted(times, [first, last]).clip(0, signal.samples))
        seen = replace(recording, signal=task, tracking=track.at(~unseen))
        return cls(recording, train_decoder(seen, FILTER), held, rest)

    def planted(
        self, speeds: tuple[float, ...], order: str, count: int, rng: np.random.Generator
    ) -> tuple[Signal, Array]:
        """The rest with so many events at those times the speed; and their spans. Half reverse."""
        length = max(train.max(initial=0) for train in self.rest)
        repeats = np.arange(np.ceil((count + 2) * APART / length))
        trains = [[(train + length * repeats[:, None]).ravel()] for train in self.rest]
        spans = []
        for number in range(count):
            trial = self.held_out[rng.integers(len(self.held_out))]
            speed, start = speeds[number % len(speeds)], APART * (number + 1)
            running, seconds = self._running(trial)
            seconds /= speed
            backward, slots = rng.random() < 0.5, rng.permutation(int(seconds / 0.02) + 1)
            for train, own in zip(trains, running, strict=True):
                own = own[rng.random(len(own)) < KEPT] / speed
                own = {
                    "true": seconds - own if backward else own,
                    "spikes": rng.uniform(0, seconds, len(own)),
                    "units": (own + rng.uniform(0, seconds)) % seconds,
                    "bins": 0.02 * slots[(own / 0.02).astype(int)] + own % 0.02,
                }[order]
                train.append(start + own)
            spans.append([start, start + seconds])
        joined = [np.concatenate(train) for train in trains]
        return Signal.from_spikes([t[t < APART * (count + 2)] for t in joined], 0.02), np.array(
            spans
        )

    def _running(self, trial: Trial) -> tuple[list[Array], float]:
        """A trial's spikes from its start, with its halts cut out; and how long that takes."""
        times = np.arange(trial.start, trial.end, 0.02)
        moving = self.recording.require_tracking().motion(times).speed > 0.1
        clock = 0.02 * (np.cumsum(moving) - 1)
        trains = []
        for train in self.recording.signal.spikes:
            own = train[(train >= trial.start) & (train < trial.end)]
            bins = np.searchsorted(times, own, "right") - 1
            trains.append((clock[bins] + own - times[bins])[moving[bins]])
        return trains, 0.02 * moving.sum()


def overlapped(spans: Array, events: Array) -> Array:
    """Which spans (n, 2) hold the middle of an event (m, 2), or have their own middle in one."""
    events = np.reshape(events, (-1, 2))
    holds = (spans[:, :1] <= events.mean(axis=1)) & (events.mean(axis=1) <= spans[:, 1:])
    return holds.any(axis=1) | within(events, spans.mean(axis=1))
