"""From images to a model."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.images import Picture
from ratnav.images.poses import ImagePoses
from vpce_nodes.model.colours import COLOURS
from vpce_nodes.model.encoder import Encoder
from vpce_nodes.model.feature_table import FeatureTable
from vpce_nodes.model.features import extract_all, make_extractor
from vpce_nodes.model.place_cells import form_cells
from vpce_nodes.model.references import References
from vpce_nodes.parameters import CellParameters, VpceParameters

_WHITENING = 0.3  # A network's features do not gain from it.
_LARGE = 10_000  # images


def _enough(cells: CellParameters, images: int) -> CellParameters:
    """In a large map each cell gets more fields, so that a few fields make a short list."""
    needed = math.ceil(3 * math.sqrt(images) / cells.count) if images > _LARGE else 1
    return replace(cells, fields=min(max(cells.fields, needed), 10))


def fit_encoder(
    pictures: Iterable[Picture], parameters: VpceParameters | None = None, seed: int = 0
) -> Encoder:
    """Form place cells from pictures, and keep those as the references for recognition.

    Args:
        pictures: In the order in which they were taken, such as an `ImageSource`'s.
        parameters: Its parameters; by default, the defaults.
        seed: Fixes the clustering.

    Raises:
        InputError: There are fewer than two images, or all look the same.

    Example:
        >>> from ratnav.images import ImageSource
        >>> encoder = fit_encoder(ImageSource("images"))
        >>> stream = encoder.stream()
        >>> [stream.step(each.pixels).match.reference for each in ImageSource("images")][:3]
        [0, 1, 2]
    """
    parameters = parameters or VpceParameters()
    return fit_features(
        extract_all(make_extractor(parameters.features), pictures), parameters, seed
    )


def fit_features(
    seen: Iterable[tuple[Picture, Array]], parameters: VpceParameters, seed: int
) -> Encoder:
    """The same, from pictures whose features are known."""
    names = []
    indices = []
    with FeatureTable() as table:
        for picture, features in seen:
            names.append(picture.name)
            indices.append(picture.index)
            table.append(features[None])
        if len(names) < 2:
            raise InputError(f"a model needs two or more images, and has {len(names)}; add more")
        whitening = _WHITENING if parameters.features.name == "multimodal" else 0.0
        colours = COLOURS * parameters.features.coloured
        references = References.of(names, table, seed, whitening, colours)
        if references.spread <= 1e-3 * np.linalg.norm(references.mean) + 1e-9:
            raise InputError(f"all {len(names)} images look the same; add views of other places")
        cells, labels = form_cells(table, references, _enough(parameters.cells, len(names)), seed)
    unplaced = ImagePoses(np.full((len(names), 3), np.nan))
    return Encoder(parameters, cells, references, labels, np.array(indices), unplaced)
