"""Place recognition among a fitted model's references."""

from collections import deque
from typing import NamedTuple

import numpy as np

from ratnav.arrays import Array
from vpce_nodes.model.colour_check import ColourCheck
from vpce_nodes.model.evidence import Priors
from vpce_nodes.model.memory import ReferenceIndex
from vpce_nodes.model.references import References
from vpce_nodes.model.route_finder import RouteFinder
from vpce_nodes.parameters import RecognitionParameters

# A frame that repeats a reference needs no rivals to be judged by, and a small model has none.
_REPEAT = 0.9
_KNOWN = 0.2  # Whoever matches frames against a model expects to be on its route.
_ROUNDING = 1e-3
_FEW = 100
_LATELY = 10  # frames
_STRANGE = 4.0  # their standard deviations


class Match(NamedTuple):
    """The likeliest reference's index, the probability that it is right, and the verdict."""

    reference: int
    confidence: float
    known: bool


class Recogniser:
    """Takes the features of one frame after another. No answer uses a later frame.

    With `edges` as the `features`, it also learns the camera's aim.
    """

    def __init__(
        self,
        references: References,
        features: str,
        parameters: RecognitionParameters,
        memory: ReferenceIndex,
    ) -> None:
        self.features = features
        self._references = references
        self._needed = parameters.confidence
        self._lately: deque[float] = deque(maxlen=_LATELY)  # the sameness of likely places
        priors = Priors(strictness=parameters.strictness, known=_KNOWN)
        self._finder = RouteFinder(memory, parameters.sequence, priors, wobble=True)
        self._check = ColourCheck(references) if references.colours.size else None

    def forget(self) -> None:
        """Treat the next frame as the first."""
        self._finder.forget()
        self._lately.clear()
        if self._check:
            self._check.forget()

    def step(self, features: Array) -> Match:
        """Recognise a frame. A blank one, whose features are all zero, shows no place."""
        features, colours = np.split(features, [len(self._references.mean)])
        if self.features == "edges":
            code, slopes = self._references.code_and_slopes(features)
        else:
            code = self._references.code(features)
            slopes = None
        reference, confidence, _ = self._finder.step(code, slopes=slopes)
        rows = self._may_repeat(reference, code, colours)
        sameness = self._references.sameness(features, code, rows)
        if repeated := bool(sameness.max() > _REPEAT):
            # Of references that are the very same, the order of frames has chosen.
            reference = int(rows[np.argmax(sameness > sameness.max() - _ROUNDING)])
            confidence = max(confidence, float(sameness.max()))
        elif self._is_strange(float(sameness[0]), confidence):
            confidence = 0.0
        if self._check and confidence >= min(self._needed, 0.5):
            confidence *= self._check.allows(colours, reference, repeated)
        elif self._check:
            self._check.forget()
        confidence = min(confidence, 1.0) if features.any() else 0.0
        return Match(reference, confidence, confidence >= self._needed)

    def _may_repeat(self, reference: int, code: Array, colours: Array) -> Array:
        """The references that are compared whole, with the likeliest first."""
        if self._check and self._check.aliased:
            alike = self._check.lookalikes(code, colours)
            return alike[np.argsort(alike != reference)] if len(alike) else np.array([reference])
        count = len(self._references)
        return np.r_[reference, : count if count <= _FEW else 0]

    def _is_strange(self, sameness: float, confidence: float) -> bool:
        """Whether a frame is far less like its reference than the last ones were like theirs."""
        if confidence < 0.5:
            return False
        lately = np.array(self._lately)
        self._lately.append(sameness)
        if len(lately) < _LATELY // 2:
            return False
        return bool(sameness < min(lately.mean() - _STRANGE * lately.std(), lately.mean() / 2))
