"""Projects tracking onto a maze's skeleton, which removes head sway (Freud et al. 2024, 2.1)."""

from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.spatial import KDTree
from skimage.morphology import skeletonize

from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.readers.segments import read_segments
from ratnav.tracking import MOVING, Tracking

_PIXELS_ACROSS = 200
_BLUR = 4  # pixels
_FARTHEST = 0.25  # m; a track that is usually further off belongs to another maze or unit


def points_along(arms: Array, spacing: float = 0.002) -> Array:
    """Points that follow each arm."""
    lengths = np.linalg.norm(arms[:, 1] - arms[:, 0], axis=1)
    counts = np.minimum(lengths / spacing, 10_000).astype(int) + 2
    return np.concatenate([np.linspace(a, b, n) for (a, b), n in zip(arms, counts, strict=True)])


def find_skeleton(tracking: Tracking) -> Array:
    """Points along the centre lines of where the animal runs."""
    running = tracking.positions[tracking.motion(tracking.times).speed > MOVING]
    if len(running) < 10:
        raise InputError("the animal never runs, so no maze can be found; unset decoder.skeleton")
    pixel = np.ptp(running, axis=0).max() / _PIXELS_ACROSS
    corner = running.min(axis=0) - 4 * _BLUR * pixel
    cells = ((running - corner) / pixel).astype(int)
    visits = np.zeros(cells.max(axis=0) + 4 * _BLUR)
    np.add.at(visits, tuple(cells.T), 1)
    density = gaussian_filter(visits, _BLUR)
    track = density > 0.2 * np.median(density[tuple(cells.T)])
    return corner + (np.argwhere(skeletonize(track)) + 0.5) * pixel


def on_skeleton(tracking: Tracking, skeleton: str) -> Tracking:
    """Move each position to the nearest point of a skeleton: "auto", or a file of arms."""
    if skeleton == "auto":
        points = find_skeleton(tracking)
    else:
        points = points_along(read_segments(Path(skeleton).expanduser()))
    distances, nearest = KDTree(points).query(tracking.positions)
    if np.median(distances) > _FARTHEST:
        raise InputError(
            f"{skeleton}: the track lies {np.median(distances):.2f} m from this skeleton; "
            "check its units and origin, or unset decoder.skeleton"
        )
    return Tracking(tracking.times, points[nearest])
