"""UMAP, SIMPL and CEBRA-Time, each from binned activity (bins, units) to a path."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ratnav.arrays import Array

_SMOOTHING = 0.5  # s; the sigma with which rates are estimated for UMAP, which ignores time
_SPACING = 0.4  # s between the moments that it is given


def umap_path(activity: Array, step: float, seed: int) -> Array:
    """The best of seven settings that were tried here. Its defaults only string moments in time."""
    import umap

    rates = np.sqrt(gaussian_filter1d(np.sqrt(activity.clip(0)), _SMOOTHING / step, axis=0))
    moments = np.arange(0, len(rates), round(_SPACING / step))
    model = umap.UMAP(n_neighbors=50, metric="cosine", random_state=seed)
    path = model.fit_transform(rates[moments] - rates.mean(axis=0))
    return np.column_stack([np.interp(np.arange(len(rates)), moments, axis) for axis in path.T])


def simpl_path(activity: Array, step: float, start: Array, seed: int) -> Array:
    """Its quick start's settings. It needs a first path, which is scaled to a box of 1 m."""
    from simpl import SIMPL

    low, high = np.percentile(start, [1, 99], axis=0)
    first = ((start - low) / (high - low)).clip(0, 1)
    model = SIMPL(speed_prior=0.4, kernel_bandwidth=0.02, bin_size=0.02, random_seed=seed)
    model.fit(activity.clip(0), first, step * np.arange(len(first)), n_iterations=5, verbose=False)
    return np.asarray(model.X_)


def cebra_path(activity: Array, seed: int) -> Array:
    """The settings of its guide to best practice. The path is on a sphere, in three axes."""
    import cebra
    import torch

    torch.manual_seed(seed)
    model = cebra.CEBRA(
        model_architecture="offset10-model",
        batch_size=512,
        temperature=1.12,
        max_iterations=5000,
        conditional="time",
        output_dimension=3,
        time_offsets=10,
    )
    return model.fit_transform(activity)
