"""Views made small enough to learn on the way, and the motion between two of them."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from ratnav.arrays import Array, unit_length
from ratnav.errors import InputError
from ratnav.geometry import Pose
from vpce_nodes.model import edges
from vpce_nodes.model.camera_motion import peak
from vpce_nodes.model.features import make_extractor
from vpce_nodes.parameters import FeatureParameters

CODE = 1024
COLOURS = 64
THUMBNAIL = (24, 64)
GLIMPSE = np.dtype([("code", "f4", CODE), ("colours", "f4", COLOURS), ("grey", "f4", THUMBNAIL)])
_ZOOMS = 1.06 ** np.arange(-4, 5)
_MARGIN = 14  # columns by which two thumbnails may be shifted
ALIGNED = 0.7  # the correlation at which two thumbnails show the same things
STRIDE = 0.3  # m, taken to lie between two frames that share nothing
_DEPTH = 2.0  # m, taken to be that of all that is seen


class ImageDescriber:
    """From RGB images to `GLIMPSE` records: VPCE's features, colours' shares and a thumbnail."""

    def __init__(self, parameters: FeatureParameters) -> None:
        self._extract = make_extractor(parameters.updated({"colour": False}))
        self._of_edges = parameters.name == "edges"
        count = len(self._extract([np.zeros((32, 32, 3), np.uint8)])[0])
        # A count sketch keeps cosines. Stored maps hold its results, so this hash must not change.
        mixed = (np.arange(1, count + 1, dtype=np.uint64) * 2654435761 % 2**32) ** 2 >> np.uint64(
            24
        )
        self._slots = np.arange(count) % CODE
        self._signs = 1.0 - 2.0 * (mixed % 2)

    def __call__(self, image: Array) -> Array:
        """One record."""
        glimpse = np.zeros((), GLIMPSE)
        code = self._code(self._extract([image])[0])
        glimpse["code"][: len(code)] = unit_length(code)
        small = cv2.resize(image, THUMBNAIL[::-1], interpolation=cv2.INTER_AREA)
        colours = cv2.calcHist([small], [0, 1, 2], None, [4, 4, 4], [0, 256] * 3).ravel()
        glimpse["colours"], glimpse["grey"] = colours / colours.sum(), small.mean(axis=2)
        return glimpse

    def _code(self, features: Array) -> Array:
        if self._of_edges:
            return edges.shortened(features)
        return np.bincount(self._slots, self._signs * features, CODE)


def as_row(glimpse: Array) -> Array:
    """A record as (1, n) floats, for a message."""
    return np.frombuffer(glimpse.tobytes(), np.float32)[None]


def from_row(row: Array) -> Array:
    """The record again."""
    if row.nbytes != GLIMPSE.itemsize or not np.isfinite(row).all():
        raise InputError("a view has the wrong size, or holds NaN or infinity")
    return np.frombuffer(row.tobytes(), GLIMPSE).reshape(())


class Alignment(NamedTuple):
    """The camera's `step` from one view to another, and how well they then correlate."""

    step: Pose
    correlation: float


def align(before: Array, now: Array, field_of_view: float) -> Alignment:
    """A turn shifts a thumbnail, and a step forward enlarges it."""
    height, width = THUMBNAIL
    if min(before.std(), now.std()) < 1:
        return Alignment(Pose(), 0.0)
    size = (width - 2 * _MARGIN, height - 6)
    rows = []
    for zoom in _ZOOMS:
        left, top = (np.array([width, height]) - 1 - zoom * (np.array(size) - 1)) / 2
        middle = cv2.warpAffine(
            now,
            np.array([[zoom, 0, left], [0, zoom, top]]),
            size,
            flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP,
            borderMode=cv2.BORDER_REPLICATE,
        )
        rows.append(cv2.matchTemplate(before, middle, cv2.TM_CCOEFF_NORMED)[1:-1].max(axis=0))
    table = np.array(rows)
    row, column = divmod(int(table.argmax()), table.shape[1])
    zoom = np.interp(peak(table.max(axis=1), row), np.arange(len(_ZOOMS)), _ZOOMS)
    aside = (_MARGIN - peak(table[row], column)) / (width / 2) * math.tan(field_of_view / 2)
    return Alignment(
        Pose(_DEPTH * (1 - 1 / float(zoom)), 0.0, math.atan(aside)), float(table.max())
    )
