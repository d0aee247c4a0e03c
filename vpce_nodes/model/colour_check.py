"""Whether a frame's colours bear out the reference that its edges chose."""

from collections import deque

import numpy as np

from ratnav.arrays import Array, unit_length
from vpce_nodes.model.colours import palette
from vpce_nodes.model.references import References

_SAME = 0.25  # the distance within which two palettes agree
_SWAPPED = 0.3  # of a palette, given up for other colours, under one light
_LATELY = 10  # frames
_SAMPLED = 300  # references, in which twins are looked for
_TWINS = 0.8  # the cosine of two references' edges
_ALIASED = 0.1  # the share of references that have a twin of other colours
_LIKEST = 20  # references
_ONWARD = 2  # references, by which an answer may follow on from the last


def _swapped(one: Array, other: Array) -> Array:
    """How much colour each palette has that the other lacks. Colours that only fade give 0."""
    gained, lost = (np.linalg.norm(np.maximum(d, 0), axis=-1) for d in (one - other, other - one))
    return np.minimum(gained, lost)


class ColourCheck:
    """Light changes colours, so as a rule they only overrule an answer that they flatly deny.

    But where the references hold places with the same edges and other colours, the map is
    `aliased`. Edges prove nothing there, and an answer needs colours that most places lack.
    """

    def __init__(self, references: References) -> None:
        self._palettes = palette(references.colours)
        self._common = np.median(self._palettes, axis=0)
        self._lately: deque[float] = deque(maxlen=_LATELY)
        self._borne_out: int | None = None  # the last answer, if colours spoke for it
        self._shapes = shapes = unit_length(references.codes)
        rows = np.arange(0, len(shapes), 1 + len(shapes) // _SAMPLED)
        ones, others = np.nonzero(shapes[rows] @ shapes.T > _TWINS)
        apart = np.abs(rows[ones] - others) > _ONWARD
        ones, others = rows[ones[apart]], others[apart]
        differing = _swapped(self._palettes[ones], self._palettes[others]) > _SWAPPED
        self.aliased = len(np.unique(ones[differing])) > _ALIASED * len(rows)

    def lookalikes(self, code: Array, colours: Array) -> Array:
        """Of the references whose edges are most like a frame's, those that have its colours."""
        likest = np.argsort(self._shapes @ code)[-_LIKEST:]
        return likest[self._fits(palette(colours), likest)]

    def _fits(self, seen: Array, references: Array | int) -> Array:
        return np.linalg.norm(self._palettes[references] - seen, axis=-1) < _SAME

    def allows(self, colours: Array, reference: int, repeated: bool) -> bool:
        """Judge a likely answer. If the frame's edges have `repeated` it, the light is the same."""
        seen = palette(colours)
        if self.aliased:
            last, self._borne_out = self._borne_out, None
            follows = last is not None and 0 <= reference - last <= _ONWARD
            telling = np.linalg.norm(seen[seen > 2 * self._common]) > _SAME
            if self._fits(seen, reference) and (follows or telling):
                self._borne_out = reference
            return self._borne_out is not None
        swapped = float(_swapped(seen, self._palettes[reference]))
        if repeated:
            return swapped < _SWAPPED / 2
        self._lately.append(swapped)
        return swapped < _SWAPPED + 2 * float(np.median(self._lately))

    def forget(self) -> None:
        """The next answer follows on from none."""
        self._borne_out = None
