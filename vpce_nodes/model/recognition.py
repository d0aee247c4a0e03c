"""Place recognition among a fitted model's references."""

from collections import deque
from typing import NamedTuple

import numpy as np

from ratnav.arrays import Array
from vpce_nodes.model.evidence import Priors
from vpce_nodes.model.memory import ReferenceIndex
from vpce_nodes.model.references import References
from vpce_nodes.model.route_finder import RouteFinder
from vpce_nodes.parameters import RecognitionParameters

# A frame that repeats a reference needs no rivals to be judged by, and a small model has none.
_REPEAT = 0.9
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
        priors = Priors(strictness=parameters.strictness)
        self._finder = RouteFinder(memory, parameters.sequence, priors)

    def forget(self) -> None:
        """Treat the next frame as the first."""
        self._finder.forget()
        self._lately.clear()

    def step(self, features: Array) -> Match:
        """Recognise a frame. A blank one, whose features are all zero, shows no place."""
        if self.features == "edges":
            code, slopes = self._references.code_and_slopes(features)
        else:
            code = self._references.code(features)
            slopes = None
        reference, confidence, _ = self._finder.step(code, slopes=slopes)
        count = len(self._references)
        rows = np.array([reference]) if count > _FEW else np.r_[reference, :count]
        sameness = self._references.sameness(features, code, rows)
        if sameness.max() > _REPEAT:
            # Of references that are the very same, the order of frames has chosen.
            reference = int(rows[np.argmax(sameness > sameness.max() - _ROUNDING)])
            confidence = max(confidence, float(sameness.max()))
        elif self._is_strange(float(sameness[0]), confidence):
            confidence = 0.0
        confidence = min(confidence, 1.0) if features.any() else 0.0
        return Match(reference, confidence, confidence >= self._needed)

    def _is_strange(self, sameness: float, confidence: float) -> bool:
        """Whether a frame is far less like its reference than the last ones were like theirs."""
        if confidence < 0.5:
            return False
        lately = np.array(self._lately)
        self._lately.append(sameness)
        if len(lately) < _LATELY // 2:
            return False
        return bool(sameness < min(lately.mean() - _STRANGE * lately.std(), lately.mean() / 2))
