"""Whether a model still explains its input, told with no tracking.

The channels are dealt into two halves, and each half has a filter of its own. While the model is
right, they find the animal at the same place. With other cells, or in another environment, each
still follows its own spikes about, but they no longer agree.
"""

import math
from dataclasses import replace

import numpy as np

from brainslam_nodes.decoding.features import Layout, Normaliser
from brainslam_nodes.decoding.place_filter import PlaceFilter, RunningFilter
from brainslam_nodes.decoding.tuning import observed
from ratnav.arrays import Array

_TETRODE = 4  # neighbouring channels, which hear the same cells
_SLIP = 0.1  # the chance that a half is astray though the model is right
_RECENT = 60.0  # s
_HAUNT_MEMORY = 10.0  # s; soon after two lost filters have settled, their agreeing counts no more
# Of all the evidence, for and against, the net share. It is about 0 by luck, and 0.6 to 1 for a
# right model. Units whose rates are unlike training must do far better than others.
_FITTING, _MISFITTING, _WITH_OTHER_RATES = 0.45, 0.2, 0.85
# Of the information that the spikes carry, the share that shows as agreement is 0.08 to 0.2 for a
# right model. Lost filters may come to rest, and then give no evidence either way.
_LEAST_YIELD = 0.02
_DECISIVE = np.array([10.0, 15.0, 25.0])  # nats: of agreement, of conflict, and of too little
_RATE_MEMORY = 120.0  # s
_ALIKE = 0.5  # the correlation of log rates
_VARIED = 0.5  # the deviation of log rates below which their correlation means nothing


class Agreement:
    """Weighs, bin by bin, whether the halves tell one story or two.

    `fits` is None until the evidence is decisive, and then changes only when it is decisive the
    other way. `since` is when the evidence for that verdict began. `total` is in bits, and
    `recent` in bits a second. `other_rates` says whether the units' rates are unlike training.
    """

    def __init__(self, model: PlaceFilter, layout: Layout, normaliser: Normaliser) -> None:
        self.fits: bool | None = None
        self.since = math.nan
        self.total = self.recent = 0.0
        self.other_rates = False
        counts = normaliser.counts
        together = _TETRODE if not counts and layout.channels >= 2 * _TETRODE else 1
        half = (np.arange(layout.channels) // together % 2).repeat(layout.bands)
        self._features = [np.flatnonzero(half == each) for each in (0, 1)]
        # Waking and resting move all units together, under any model, so their gain is left free.
        model = replace(model, gain_shape=np.array(1e-3, np.float32))
        self._filters = [RunningFilter(model.among(own), counts) for own in self._features]
        self._haunts = np.tile(model.prior, (2, 1))
        self._usual_rates = normaliser.fill if counts else None
        self._events = np.zeros((2, layout.width))  # seen, and usual for as long
        self._information = np.zeros(layout.width)  # nats in one event of each unit
        if counts:
            relative = model.rates / (model.prior @ model.rates)
            self._information = model.trust * (model.prior @ (relative * np.log(relative)))
        self._step = layout.step
        self._elapsed = 0.0
        self._cases = np.zeros(len(_DECISIVE))
        self._opened = np.zeros(len(_DECISIVE))  # when each began

    def step(self, time: float, row: Array) -> Array:
        """Take a normalised row, and give the mean of the halves' beliefs."""
        for running, own in zip(self._filters, self._features, strict=True):
            running.update(row[own])
        beliefs = np.array([running.belief for running in self._filters])
        others = np.array([running.likelihood for running in reversed(self._filters)])
        self._elapsed = min(self._elapsed + self._step, _RECENT)
        self._haunts += (beliefs - self._haunts) * min(
            1, self._step / min(self._elapsed, _HAUNT_MEMORY)
        )
        # How much likelier each half's bin is where the other is now, than where it tends to be.
        ratios = (beliefs * others).sum(axis=1) / (self._haunts * others).sum(axis=1)
        evidence = float(np.log(_SLIP + (1 - _SLIP) * ratios).mean())
        self.total += evidence / math.log(2)
        self.recent += (evidence / math.log(2) - self._step * self.recent) / self._elapsed
        due = 0.0
        if self._usual_rates is not None:
            self._compare_rates(row, self._usual_rates)
            due = _LEAST_YIELD * float(np.nansum(observed(row, True) * self._information))
        self._weigh(time, evidence, due)
        return beliefs.mean(axis=0)

    def _compare_rates(self, row: Array, usual: Array) -> None:
        self._events *= math.exp(-self._step / _RATE_MEMORY)
        self._events += np.where(np.isnan(row), 0, [row, usual])
        logs = np.log(self._events + 2)
        logs -= logs.mean(axis=1, keepdims=True)
        (seen, shared), (_, wanted) = logs @ logs.T / len(row)
        self.other_rates = bool(wanted > _VARIED**2 and shared < _ALIKE * math.sqrt(seen * wanted))

    def _weigh(self, time: float, evidence: float, due: float) -> None:
        """Three cumulative sums, each of which starts again when it falls to 0."""
        high, low = [_WITH_OTHER_RATES] * 2 if self.other_rates else [_FITTING, _MISFITTING]
        gains = evidence - high * abs(evidence), low * abs(evidence) - evidence, due - evidence
        self._opened[self._cases == 0] = time
        self._cases = np.maximum(self._cases + gains, 0)
        if (self._cases > _DECISIVE).any():
            case = int(np.argmax(self._cases > _DECISIVE))
            if self.fits != (case == 0):
                self.fits, self.since = case == 0, float(self._opened[case])
            self._cases[:] = 0
