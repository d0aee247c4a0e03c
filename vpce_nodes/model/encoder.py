"""A fitted model: how it is stored, and its `step` from an image to activity and a place."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.files.storage import Format, grouped
from ratnav.images.poses import ImagePoses
from vpce_nodes.model.features import make_extractor
from vpce_nodes.model.memory import ReferenceIndex
from vpce_nodes.model.place_cells import VisualPlaceCells
from vpce_nodes.model.recognition import Match, Recogniser
from vpce_nodes.model.references import References
from vpce_nodes.parameters import VpceParameters

ENCODER = Format("vpce model", 2, "vpce.npz")
_FITTED = ["features.name", "features.colour", "features.published"]
_FITTED += ["cells.count", "cells.fields", "cells.active"]
_FORMAT_1 = {"features.colour": False, "cells.active": 0.0}


@dataclass(frozen=True)
class Encoding:
    """What the place cells make of one image.

    Attributes:
        activity: Each cell's, from 0 to 1, as (cells,).
        match: The likeliest reference image's index, the probability that it is right, and whether
            the place counts as known.
    """

    activity: Array
    match: Match


@dataclass(frozen=True)
class Encoder:
    """Place cells and references. Make one with `fit_encoder` or `load`.

    `labels` gives each reference's field, and `indices` its position in its source. `places` is
    only drawn and scored, and changes no answer.
    """

    parameters: VpceParameters
    cells: VisualPlaceCells
    references: References
    labels: Array
    indices: Array
    places: ImagePoses

    @cached_property
    def memory(self) -> ReferenceIndex:
        """The references as the recogniser wants them, each under its place field."""
        return ReferenceIndex(self.references.codes, self.labels)

    def fitted(self) -> dict[str, object]:
        """The parameters that the model keeps."""
        values = self.parameters.as_dict()
        return {name: values[name] for name in _FITTED}

    def stream(self, parameters: VpceParameters | None = None) -> "EncoderStream":
        """Start on a sequence of images.

        Args:
            parameters: Of activity and recognition. The features and cells stay as they were
                fitted.

        Returns:
            An object whose `step` takes one image after another.
        """
        return EncoderStream(self, (parameters or self.parameters).updated(self.fitted()))

    def placed(self, places: ImagePoses) -> "Encoder":
        """A copy that knows where its references were taken."""
        return replace(self, places=places)

    def field_poses(self) -> Array:
        """Where each field's images were taken, on average: (x, y, yaw), or NaN."""
        known = self.places.known
        count = len(self.cells.widths)
        x, y, yaw = self.places.poses[known].T
        parts = (np.ones_like(x), x, y, np.cos(yaw), np.sin(yaw))
        images, *sums = (np.bincount(self.labels[known], part, count) for part in parts)
        x, y, cos, sin = np.array(sums) / np.where(images, images, np.nan)
        return np.column_stack([x, y, np.arctan2(sin, cos)])

    def save(self, path: str | Path) -> Path:
        """Write atomically, so that a failure leaves any older file whole.

        Args:
            path: A `.npz` file, or a folder, which gets `vpce.npz`.

        Returns:
            The file's path.
        """
        arrays = {"labels": self.labels, "indices": self.indices, "poses": self.places.poses}
        for name, part in (("cells", self.cells), ("references", self.references)):
            arrays |= grouped(name, {f.name: getattr(part, f.name) for f in fields(part)})
        return ENCODER.write(
            path, {"parameters": self.fitted(), "frame": self.places.frame}, arrays
        )

    @classmethod
    def load(cls, path: str | Path) -> "Encoder":
        """Read what `save` wrote, in this or any earlier release.

        Args:
            path: The file, or the folder that holds `vpce.npz`.

        Raises:
            InputError: The file is missing, damaged, of another kind, or from a later release.
        """
        with ENCODER.read(path) as archive:
            references = archive.group("references")  # Format 1 has more, which nothing reads.
            references["basis"] = np.ascontiguousarray(references["basis"])
            references.setdefault("colours", np.zeros((len(references["names"]), 0), np.float32))
            return cls(
                VpceParameters().updated(_FORMAT_1 | archive.header["parameters"]),
                VisualPlaceCells(**archive.group("cells")),
                References(*(references[f.name] for f in fields(References))),
                archive.arrays["labels"],
                archive.arrays["indices"],
                ImagePoses(archive.arrays["poses"], archive.header["frame"]),
            )


class EncoderStream:
    """Encodes one image after another."""

    def __init__(self, encoder: Encoder, parameters: VpceParameters) -> None:
        self.parameters = parameters
        self.extract = make_extractor(parameters.features)
        self._encoder = encoder
        self._cells = encoder.cells
        self.restart()

    def restart(self) -> None:
        """Forget every image so far, and what they taught of the light and the camera's aim."""
        encoder, parameters = self._encoder, self.parameters
        self.recogniser = Recogniser(
            encoder.references, parameters.features.name, parameters.recognition, encoder.memory
        )

    def step(self, image: Array) -> Encoding:
        """Encode the next image. Recognition also uses the images before it.

        Args:
            image: RGB bytes, as (height, width, 3).
        """
        return self.encode(self.extract([image])[0])

    def encode(self, features: Array) -> Encoding:
        """The same, from what `extract` gave."""
        if len(features) != self._cells.centres.shape[1]:
            raise InputError(
                "the network is not the one that was fitted with; mend features.weights"
            )
        activity = self._cells.activate(features[None], self.parameters.activity)[0]
        return Encoding(activity, self.recogniser.step(features))
