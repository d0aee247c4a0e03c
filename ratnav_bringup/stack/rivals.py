"""The places at which a lost robot may be, and the evidence for each as it moves on."""

import numpy as np

from ratnav.arrays import Array
from ratnav.geometry import Pose

_SAME = 0.3  # m or rad between two poses that are one place
_WEIGHT, _KEEP = 0.2, 0.97  # Successive views share their errors, so each counts little, and fades.
_WORST, _MISSED = -2.5, -1.0  # nats against a place, from one view; and when its walls do not fit
_UNSEEN = -0.6  # nats against a place that never fitted, which so yields after 4 s at most
_DECISIVE, _DROPPED = 3.0, -12.0  # nats of lead; and of lag


class Rivals:
    """In a symmetric room several places fit the walls, and only the views over time can choose."""

    def __init__(self) -> None:
        self._places: list[Pose] = []
        self._scores = np.zeros(0)
        self._unseen = 0.0  # the score of any place that has not fitted yet

    def move(self, step: Pose) -> None:
        """The robot took this step from each."""
        self._places = [place.compose(step) for place in self._places]

    def leaders(self, count: int) -> list[Pose]:
        """The likeliest."""
        return [self._places[rival] for rival in np.argsort(-self._scores)[:count]]

    def weigh(self, places: list[Pose], support: Array, distinct: float) -> int | None:
        """Take the nats for each place that fits now, and give that one's index if one leads.

        `distinct` is what the camera gave the best, which also tells against unmapped places.
        """
        unseen = min(max(-distinct / 2, _WORST), _UNSEEN)
        gains, fitted = np.full(len(self._places), _MISSED), dict[int, int]()
        for index in np.argsort(support):  # Of two fits of one place, the better counts.
            near = (
                i
                for i, old in enumerate(self._places)
                if max(map(abs, old.to(places[index]))) < _SAME
            )
            if (rival := next(near, len(self._places))) == len(self._places):
                self._places.append(places[index])
                self._scores, gains = np.append(self._scores, self._unseen), np.append(gains, 0)
            self._places[rival], fitted[rival] = places[index], int(index)
            gains[rival] = max(support[index] - support.max(), _WORST)
        scores = _KEEP * np.append(self._scores, self._unseen) + _WEIGHT * np.append(gains, unseen)
        best, runner_up = np.argsort(-scores)[:2]
        scores -= scores[best]
        kept = scores[:-1] > _DROPPED
        self._places = [place for place, keep in zip(self._places, kept, strict=True) if keep]
        self._scores, self._unseen = scores[:-1][kept], float(scores[-1])
        return fitted.get(int(best)) if -scores[runner_up] > _DECISIVE else None
