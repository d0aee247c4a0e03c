"""What a running decoder notices of its input: failed channels, and a model that does not fit."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from brainslam_nodes.decoding.agreement import Agreement
from brainslam_nodes.decoding.features import Normaliser
from brainslam_nodes.decoding.model_card import ModelCard
from brainslam_nodes.decoding.place_filter import PlaceFilter
from ratnav.arrays import Array
from ratnav.readers.choices import listed

_LASTING = 5.0  # s for which a channel must fail, to be named
_OWED = 30.0  # events that a unit has failed to fire where it should, before it counts as silent
_OTHER_CELLS = "its units fire at other rates too, so they are likely other cells, or renumbered"
_OTHER_PLACE = "this may be a new environment, other cells on the same channels, or sleep"


@dataclass(frozen=True)
class Misfit:
    """A time in which the model did not explain its input, and the likely cause."""

    start: float
    end: float
    cause: str


@dataclass(frozen=True)
class Checkup:
    """What was noticed over a whole signal.

    Attributes:
        agreement: Bits a second that each half of the channels tells of the other, through the
            model. It is about 0 for a wrong model, and NaN for one that cannot measure it.
        confirmed: Whether that was ever enough to show that the model fits.
        misfits: When it showed that the model does not.
        failed_channels: For how many seconds each dead channel or silent unit was passed over.
        missing_bins: Bins with no data.
        foreign_bins: Bins far louder or fainter than in training.
    """

    agreement: float = math.nan
    confirmed: bool = False
    misfits: tuple[Misfit, ...] = ()
    failed_channels: dict[str, float] = field(default_factory=dict)
    missing_bins: int = 0
    foreign_bins: int = 0


class Monitor:
    """Normalises each bin, takes out what cannot be used, and keeps account."""

    def __init__(self, card: ModelCard, normaliser: Normaliser, model: PlaceFilter | None) -> None:
        layout = card.layout
        self.missing_bins = self.foreign_bins = 0
        self.agreement = None
        if model and model.tuning.size and layout.channels > 1:
            self.agreement = Agreement(model, layout, normaliser)
        self._card = card
        self._normaliser = normaliser
        self._rates = model.rates if model and model.rates.size else None
        self._owed, self._failing, self._failed = np.zeros((3, layout.channels))
        self._last = np.full(layout.width, np.nan)
        self._odd = np.zeros(layout.channels)  # s
        self._seconds = 0.0
        self._confirmed = False
        self._misfits: list[Misfit] = []

    def step(self, time: float, row: Array) -> tuple[Array, bool]:
        """The normalised row, and whether it is usable. A silent unit's count is NaN."""
        normaliser = self._normaliser
        scaled = normaliser(row)
        missing = not np.isfinite(row).any()
        foreign = normaliser.foreign(scaled)
        self.missing_bins += missing
        self.foreign_bins += foreign
        if missing or foreign:
            return scaled, False
        failing = self._silent(row) if normaliser.counts else self._dead(row, scaled)
        self._count(failing)
        scaled[failing.repeat(self._card.layout.bands)] = np.nan if normaliser.counts else 0
        if self.agreement:
            belief = self.agreement.step(time, scaled)
            self._note(time, self.agreement)
            if self._rates is not None:
                self._owed += belief.astype(np.float32) @ self._rates
        return scaled, True

    def troubles(self) -> list[str]:
        """What is wrong now."""
        found = []
        if self.agreement and self.agreement.fits is False:
            found.append(f"the model does not explain its input: {self._misfits[-1].cause}")
        if len(failing := np.flatnonzero(self._failing >= _LASTING)):
            found.append(passed_over([self._card.name_of(c) for c in failing.tolist()], self._card))
        return found

    def checkup(self) -> Checkup:
        """All that was noticed so far."""
        failed = {
            self._card.name_of(c): float(self._failed[c])
            for c in np.flatnonzero(self._failed).tolist()
        }
        agreement = self.agreement.total / (self._seconds or 1) if self.agreement else math.nan
        bins = self.missing_bins, self.foreign_bins
        return Checkup(agreement, self._confirmed, tuple(self._misfits), failed, *bins)

    def _silent(self, row: Array) -> Array:
        self._owed[row > 0] = 0
        return ~np.isfinite(row) | (self._owed > _OWED)

    def _dead(self, row: Array, scaled: Array) -> Array:
        """Absent; or for some time stuck at one value, or far from its usual level."""
        layout = self._card.layout
        shape = layout.channels, layout.bands
        same = (row == self._last).reshape(shape).all(axis=1)
        self._last = row
        level = np.sort(scaled.reshape(shape))[:, layout.bands // 2]
        # Activity, unlike a field potential, is far above its median whenever a cell fires.
        off = (np.abs(level) if layout.kind == "lfp" else -level) > self._normaliser.limit
        self._odd = (same | off) * (self._odd + layout.step)
        return ~np.isfinite(row).reshape(shape).any(axis=1) | (self._odd > _LASTING)

    def _count(self, failing: Array) -> None:
        step = self._card.layout.step
        counted = np.where(self._failing >= _LASTING, self._failing, 0)
        self._failing = failing * (self._failing + step)
        self._failed += np.where(self._failing >= _LASTING, self._failing - counted, 0)
        self._seconds += step

    def _note(self, time: float, agreement: Agreement) -> None:
        self._confirmed |= bool(agreement.fits)
        if agreement.fits is False:
            if not self._misfits or self._misfits[-1].start != agreement.since:
                self._misfits.append(Misfit(agreement.since, time, ""))
            cause = _OTHER_CELLS if agreement.other_rates else _OTHER_PLACE
            self._misfits[-1] = replace(self._misfits[-1], end=time, cause=cause)


def passed_over(names: list[str], card: ModelCard) -> str:
    """Such as "dead, and passed over: channels 3, 7"."""
    state, noun = ("dead", "channel") if card.layout.kind == "lfp" else ("silent", "unit")
    return f"{state}, and passed over: {noun}{'s' * (len(names) > 1)} {listed(names)}"
