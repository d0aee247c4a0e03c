"""Finds a stream of frames among remembered views."""

from collections import deque
from typing import NamedTuple

import numpy as np

from ratnav.arrays import Array, unit_length
from vpce_nodes.model.aim import Aim, Look
from vpce_nodes.model.alignments import LENGTHS, SAME_PLACE, SPEEDS, Ranking, rank
from vpce_nodes.model.evidence import Evidence, Priors
from vpce_nodes.model.memory import SAME_VIEW, ReferenceIndex

_FRESH = 10  # candidates from each frame
_FOLLOWED = 3  # candidates kept for each length of run
_PACE_MEMORY = 20  # frames
_ALIKE = 0.6  # the cosine of two references
_TOLD_APART = 4.0  # a frame's standard scores


class Found(NamedTuple):
    """The likeliest reference, and the probability that the camera is at that place.

    `score` is this frame's own likeness to it, in standard deviations of that to all views.
    """

    reference: int
    confidence: float
    score: float


class _Frame(NamedTuple):
    """Its `vectors` as it is aimed, and then as it may wobble.

    Their `directions` have the look taken off, and `usual` is the memory's for those.
    """

    vectors: Array
    directions: Array
    usual: tuple[float, float]

    @property
    def vector(self) -> Array:
        return self.vectors[0]

    @property
    def direction(self) -> Array:
        return self.directions[0]


class RouteFinder:
    """No answer uses a later frame. Without `sequence`, none uses the order of earlier ones.

    A camera that may `wobble`, as in a hand, has each frame tried a little turned and tilted.
    """

    def __init__(
        self,
        memory: ReferenceIndex,
        sequence: bool = True,
        priors: Priors | None = None,
        wobble: bool = False,
    ) -> None:
        self.memory = memory
        self._wobble = wobble
        self._evidence = Evidence(priors or Priors())
        self._length = int(LENGTHS[-1]) if sequence else 1
        self._frames: deque[_Frame] = deque(maxlen=self._length)  # newest first
        self._followed = np.zeros(0, np.int64)
        # Night or snow shifts every frame alike, so the mean of the late frames is taken off.
        self._look = Look(memory.whiten.mean.shape)
        self._aim: Aim | None = None
        self._position = 0.0  # in references
        self._pace = 1.0  # references for each frame

    def forget(self) -> None:
        """Treat the next frame as the first of a sequence."""
        self._frames.clear()
        self._followed = self._followed[:0]

    def move_to(self, memory: ReferenceIndex) -> None:
        """Go on in a memory that was built anew, from the same references and more."""
        followed = self.memory.firsts[np.clip(self._followed, 0, len(self.memory) - 1)]
        self.memory = memory
        self._followed = np.searchsorted(memory.firsts, followed)
        self._frames = deque((self._frame(each.vectors) for each in self._frames), self._length)

    def step(
        self, vector: Array, allowed: Array | None = None, slopes: Array | None = None
    ) -> Found:
        """Take a frame's vector. `allowed` says which of the memory's views may be the answer.

        `slopes` are those of the vector less the references' mean, as `Aim` wants them.
        """
        memory = self.memory
        frame = self._frame(self._aimed(vector, slopes))
        allowed = np.ones(len(memory), bool) if allowed is None else allowed
        fresh = _strongest(*memory.recall(frame.direction), allowed)
        if not len(fresh) or frame.usual[1] < 1e-6:
            return Found(0, 0.0, 0.0)
        # A camera at rest gives no new evidence, so its frame takes the place of the last.
        new = not self._frames or self._differs(frame, self._frames[0])
        frames = [frame, *list(self._frames)[0 if new else 1 :]][: self._length]
        ranking = rank(
            memory,
            np.array([each.directions for each in frames]),
            np.array([each.usual for each in frames], np.float32),
            np.concatenate([fresh, self._followed]),
            allowed,
        )
        verdict = self._evidence.weigh(ranking)
        reference = self._reference(verdict.view, frame)
        mean, spread = frame.usual
        known = memory.directions[reference]
        if new and self._aim and slopes is not None:
            self._aim.learn(memory.whiten, vector - self._look.mean, slopes, known, verdict.there)
        if new:
            self._evidence.learn(ranking, verdict)
            self._keep(frame, ranking)
        return Found(reference, verdict.there, (float(known @ frame.direction) - mean) / spread)

    def _aimed(self, vector: Array, slopes: Array | None) -> Array:
        if slopes is None:
            return vector[None]
        self._aim = self._aim or Aim(*slopes.shape)
        aimed = vector + self._aim.correction(slopes)
        return aimed + self._aim.wobbles(slopes) if self._wobble else aimed[None]

    def _differs(self, frame: _Frame, last: _Frame) -> bool:
        earlier = unit_length(self.memory.whiten(last.vector - self._look.mean))
        return bool(frame.direction @ earlier <= SAME_VIEW)

    def _frame(self, vectors: Array) -> _Frame:
        directions = unit_length(self.memory.whiten(vectors - self._look.mean))
        return _Frame(vectors, directions, self.memory.usual(directions))

    def _keep(self, frame: _Frame, ranking: Ranking) -> None:
        self._frames.appendleft(frame)
        self._look.add(frame.vector - self.memory.whiten.mean)
        onward = ranking.views + np.rint(SPEEDS[ranking.speeds]).astype(np.int64)
        self._followed = onward[1:, :_FOLLOWED][np.isfinite(ranking.scores[1:, :_FOLLOWED])]

    def _reference(self, view: int, frame: _Frame) -> int:
        """Among references that show the same, as at a stop, the pace so far is kept."""
        rows = self.memory.references_of(view)
        directions = self.memory.directions
        best = rows[int((directions[rows.start : rows.stop] @ frame.direction).argmax())]
        due = min(max(self._position + self._pace, 0), len(directions) - 1)
        worse = (directions[best] - directions[round(due)]) @ frame.direction / frame.usual[1]
        twins = directions[best] @ directions[round(due)] > _ALIKE and worse < _TOLD_APART
        self._position = due if twins and self._length > 1 else best
        if abs(self._position - due) < SAME_PLACE + 1:
            self._pace += (self._position - due) / _PACE_MEMORY
        return round(self._position)


def warm_up_recogniser() -> None:
    """Compile the kernels now, and not while a frame waits."""
    vectors = np.random.default_rng(0).normal(size=(500, 32)).astype(np.float32)
    RouteFinder(ReferenceIndex(vectors, np.arange(500) % 20)).step(vectors[0])


def _strongest(views: Array, cosines: Array, allowed: Array) -> Array:
    """The likest of some views that are allowed, and that are not next to a liker one."""
    cosines = cosines[allowed[views]]
    views = views[allowed[views]]
    if len(views) > 5 * _FRESH:
        top = np.argpartition(-cosines, 5 * _FRESH)[: 5 * _FRESH]
        views = views[top]
        cosines = cosines[top]
    outdone = (np.abs(views[:, None] - views) <= SAME_PLACE) & (cosines[:, None] < cosines)
    peaks = ~outdone.any(axis=1)
    return views[peaks][np.argsort(-cosines[peaks])[:_FRESH]]
