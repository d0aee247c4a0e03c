"""From RGB images to feature vectors (section 3.1.1). They see pixels, and nothing else."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence

import cv2
import numpy as np
from scipy.ndimage import gaussian_filter

from ratnav.arrays import Array, unit_length
from ratnav.errors import InputError
from ratnav.images import Picture
from vpce_nodes.model.colours import colours
from vpce_nodes.model.edges import edges
from vpce_nodes.model.gradients import hog
from vpce_nodes.parameters import FeatureParameters

#: Takes some images, and gives one float32 row for each.
Extractor = Callable[[Sequence[Array]], Array]

_BATCH = 8
_HOG_SIZE = (64, 128)
_THUMBNAIL_SIZE = (32, 32)
_HOG_BLUR = (0.5, 1.0)  # cells down and across; a view shifts mostly sideways
_COLOUR_WEIGHT, _THUMBNAIL_WEIGHT = 0.5, 0.2  # against HOG's 1


def multimodal(image: Array, published: bool = False) -> Array:
    """Equation 2: HOG (3780 values), a colour histogram (512) and a thumbnail (3072).

    As published, the thumbnail's bytes outweigh the rest a thousandfold.
    """
    small = cv2.resize(image, _HOG_SIZE, interpolation=cv2.INTER_AREA)
    gradients = hog(cv2.cvtColor(small, cv2.COLOR_RGB2GRAY))
    counts = cv2.calcHist([small], [0, 1, 2], None, [8, 8, 8], [0, 256] * 3).ravel()
    thumbnail = cv2.resize(small, _THUMBNAIL_SIZE, interpolation=cv2.INTER_AREA).ravel()
    if published:
        parts = [gradients.ravel(), unit_length(counts), thumbnail]
    else:
        parts = [
            unit_length(gaussian_filter(gradients, (*_HOG_BLUR, 0, 0, 0)).ravel()),
            _COLOUR_WEIGHT * unit_length(np.sqrt(counts)),
            _THUMBNAIL_WEIGHT * unit_length(thumbnail - thumbnail.mean()),
        ]
    return np.concatenate(parts, dtype=np.float32)


def _checked(image: Array) -> Array:
    if image.dtype != np.uint8 or image.ndim != 3 or image.shape[2] != 3 or not image.size:
        raise InputError(f"an image is {image.shape} of {image.dtype}; give (h, w, 3) of uint8")
    return image


def make_extractor(parameters: FeatureParameters) -> Extractor:
    """The extractor that the parameters name. A network is downloaded on first use."""
    if parameters.coloured:
        return lambda images: np.stack([np.r_[edges(_checked(i)), colours(i)] for i in images])
    if parameters.name == "edges":
        return lambda images: np.stack([edges(_checked(image)) for image in images])
    if parameters.name == "multimodal":
        published = parameters.published
        return lambda images: np.stack([multimodal(_checked(i), published) for i in images])
    from vpce_nodes.model.networks import NetworkExtractor

    network = NetworkExtractor(parameters)
    return lambda images: network([_checked(image) for image in images])


def extract_all(extract: Extractor, pictures: Iterable[Picture]) -> Iterator[tuple[Picture, Array]]:
    """Each picture with its features, worked out in batches."""
    remaining = iter(pictures)
    while batch := list(itertools.islice(remaining, _BATCH)):
        yield from zip(batch, extract([picture.pixels for picture in batch]), strict=True)
