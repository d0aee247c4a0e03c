"""Features from pretrained networks (equation 1)."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import cv2
import numpy as np
import torch

from ratnav.arrays import Array, unit_length
from ratnav.errors import InputError, MissingExtra, first_line
from vpce_nodes.parameters import FeatureParameters

# Each one's name on Hugging Face, and its kind there.
_NETWORKS = {
    "resnet50": ("microsoft/resnet-50", "resnet"),
    "dinov2": ("facebook/dinov2-small", "dinov2"),
}
_SIDE = 224
_IMAGENET_MEAN = (0.485, 0.456, 0.406)
_IMAGENET_SIGMA = (0.229, 0.224, 0.225)
# What is high or low in a view outlasts a sideways step; what is left or right does not.
_BANDS = 4
_SKETCH = 8192


def _load(parameters: FeatureParameters) -> Any:
    try:
        import transformers
    except ImportError:
        raise MissingExtra(f"{parameters.name} features need transformers", "networks") from None
    transformers.logging.set_verbosity_error()
    transformers.logging.disable_progress_bar()
    name, kind = _NETWORKS[parameters.name]
    if parameters.weights:
        name = str(Path(parameters.weights).expanduser())
        if not Path(name).is_dir():
            raise InputError(f"{name}: is no folder; mend features.weights")
    try:
        network = transformers.AutoModel.from_pretrained(
            name, use_safetensors=True, trust_remote_code=False
        )
    except Exception as error:  # The hub's client raises errors of many kinds.
        raise InputError(
            f"{name}: cannot be loaded ({first_line(error)}); "
            "connect to Hugging Face once, or set features.weights to a copy"
        ) from None
    if network.config.model_type != kind:
        raise InputError(f"{name}: holds a {network.config.model_type}, not a {kind}")
    return network.float().eval()  # A checkpoint may be of half precision.


def sketch(vectors: Array) -> Array:
    """Long vectors as 8192 signed sums, which keep their distances to about 1 %."""
    index = np.arange(vectors.shape[1], dtype=np.uint64)
    mixed = (index + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ mixed >> np.uint64(31)) * np.uint64(0xBF58476D1CE4E5B9)
    signed = vectors * np.where(mixed >> np.uint64(63), np.float32(1), np.float32(-1))
    padded = np.pad(signed, [(0, 0), (0, -len(index) % _SKETCH)])
    return padded.reshape(len(vectors), -1, _SKETCH).sum(axis=1)


class NetworkExtractor:
    """The network's last map, averaged in four level bands; or, as published, all of it."""

    def __init__(self, parameters: FeatureParameters) -> None:
        self._parameters = parameters
        self._device = "cuda" if torch.cuda.is_available() else "cpu"
        self._network = _load(parameters).to(self._device, memory_format=torch.channels_last)

    def __call__(self, images: Sequence[Array]) -> Array:
        """One row for each image."""
        batch = torch.from_numpy(np.stack([_resized(image) for image in images])) / 255
        batch = (batch - torch.tensor(_IMAGENET_MEAN)) / torch.tensor(_IMAGENET_SIGMA)
        precision = torch.autocast(self._device, torch.bfloat16, self._parameters.bfloat16)
        with torch.inference_mode(), precision:
            maps = self._network(batch.permute(0, 3, 1, 2).to(self._device)).last_hidden_state
        maps = maps.float().cpu()
        if maps.ndim == 3:  # A transformer's class token, and then its patches in rows.
            side = round((maps.shape[1] - 1) ** 0.5)
            maps = maps[:, 1:].unflatten(1, (side, side)).permute(0, 3, 1, 2)
        if self._parameters.published:
            return sketch(maps.flatten(1).numpy())
        bands = torch.nn.functional.adaptive_avg_pool2d(maps, (_BANDS, 1))
        return unit_length(bands.flatten(1).numpy())


def _resized(image: Array) -> Array:
    method = cv2.INTER_AREA if min(image.shape[:2]) > _SIDE else cv2.INTER_CUBIC
    return cv2.resize(image, (_SIDE, _SIDE), interpolation=method)
