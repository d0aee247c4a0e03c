"""A forward-facing camera's motion between two images, from features that are tracked across.

Points are in the camera's frame, at a depth of 1: x is right, and y is down.
"""

import math
from typing import NamedTuple

import cv2
import numpy as np

from ratnav.arrays import Array
from ratnav.images.lens import Lens

_MOST_FEATURES = 250
_FEWEST = 15
_RETURN = 0.7  # pixels by which a feature, tracked there and back, may miss its start
_TOLERANCES = (4.0, 2.0, 1.0, 0.5, 0.3)  # pixels off a feature's line, in each round of the fit
#: One over the variances of pitch, yaw and roll; and of the way ahead, aside and down.
_PRIOR = np.diag([1e-6, 1e-6, 1e-6, 0.05**-2, 0.03**-2])
_FLOOR_BELOW = 0.12  # rad under the horizon
_FLOOR_ASIDE = 1.3  # heights to each side
_STEPS = np.arange(-0.5, 1.21, 0.02)  # heights
_CLEAR = 0.4  # the correlation at which the floor is taken to be seen


class CameraMotion(NamedTuple):
    """`turn` has pitch, yaw and roll, and `way` is the point in the image that the camera made for.

    `advance` is the step as a share of the features' usual depth, and `flow` is in pixels.
    """

    turn: Array
    way: Array
    advance: float
    flow: float


def track(before: Array, now: Array, lens: Lens, shift: float = 0.0) -> CameraMotion | None:
    """From two grey images; None if they share too little. `shift` is a guess, in pixels right."""
    corners = cv2.goodFeaturesToTrack(before, _MOST_FEATURES, 0.005, 4, blockSize=3)
    if corners is None:
        return None
    guess = np.array([shift, 0], np.float32)
    moved, found = _follow(before, now, corners, guess)
    back, returned = _follow(now, before, moved, -guess)
    kept = found & returned & (np.linalg.norm(back - corners, axis=2)[:, 0] < _RETURN)
    if kept.sum() < _FEWEST:
        return None
    starts = lens.points(corners[kept, 0])
    ends = lens.points(moved[kept, 0])
    rays = np.column_stack([ends, np.ones(len(ends))])
    values = _fit(starts, rays, lens.focal)
    across, advances, reach = _flows(values, starts, rays)
    sound = (np.abs(across) * lens.focal < 1) & (reach > 0.1)
    if sound.sum() < max(_FEWEST, kept.sum() / 3):
        return None
    flow = np.median(np.linalg.norm(ends - starts, axis=1)) * lens.focal
    return CameraMotion(values[:3], _way(values), float(np.median(advances[sound])), float(flow))


def _follow(one: Array, other: Array, pixels: Array, guess: Array) -> tuple[Array, Array]:
    options = {"winSize": (9, 9), "maxLevel": 3, "flags": cv2.OPTFLOW_USE_INITIAL_FLOW}
    moved, found, _ = cv2.calcOpticalFlowPyrLK(one, other, pixels, pixels + guess, **options)  # type: ignore[call-overload]
    return moved, found[:, 0] > 0


def _way(values: Array) -> Array:
    """On an arc, the chord lies at half the turn."""
    return np.array([values[1] / 2 + values[3], values[4]])


def _flows(values: Array, starts: Array, ends: Array) -> tuple[Array, Array, Array]:
    """Once the turn is undone, a still point moves straight away from the way ahead.

    Returns how far each is off that line, its advance along it, and its distance from the way.
    """
    turned = ends @ cv2.Rodrigues(values[:3])[0].T
    turned = turned[:, :2] / turned[:, 2:] @ [1, 1j]
    way = _way(values) @ [1, 1j]
    outward = starts @ [1, 1j] - way
    reach = np.abs(outward) + 1e-3
    flow = (turned - way - outward) * outward.conj() / reach
    return flow.imag, flow.real / (np.abs(turned - way) + 1e-3), reach


def _fit(starts: Array, ends: Array, focal: float) -> Array:
    """The turn and the way ahead, by Gauss-Newton with Cauchy's weights."""
    values = np.zeros(5)
    values[1] = np.median(np.arctan(starts[:, 0]) - np.arctan(ends[:, 0]))
    for tolerance in _TOLERANCES:
        errors = focal * _flows(values, starts, ends)[0]
        nudged = [focal * _flows(values + nudge, starts, ends)[0] for nudge in 1e-5 * np.eye(5)]
        slopes = (np.array(nudged) - errors) / 1e-5
        weighted = slopes / (tolerance**2 + errors**2)
        values -= np.linalg.solve(weighted @ slopes.T + _PRIOR, weighted @ errors + _PRIOR @ values)
    return values


def floor_step(before: Array, now: Array, lens: Lens, motion: CameraMotion) -> float | None:
    """The step, in the camera's heights, that lays the floor of one image on the other's."""
    rows, columns = np.indices(now.shape).reshape(2, -1)
    x, y = lens.points(np.column_stack([columns, rows]), straighten=False).T
    floor = np.flatnonzero((y > _FLOOR_BELOW) & (np.abs(x) < _FLOOR_ASIDE * y))
    floor = floor[:: math.ceil(len(floor) / 1500) or 1]
    earlier = _detail(before)
    later = _detail(now).ravel()[floor]
    if not np.any(later):
        return None
    rays = np.column_stack([x[floor], y[floor], np.ones(len(floor))])
    rays = (rays @ cv2.Rodrigues(motion.turn)[0].T).T.astype(np.float32)
    along = _STEPS[:, None].astype(np.float32) * (rays[1] - np.float32(motion.way[1]) * rays[2])
    depth = np.maximum(rays[2] + along, 0.1)
    focals = lens.focal, lens.focal * lens.aspect
    places = (
        (focal * (ray + way * along) / depth + centre).astype(np.float32)
        for ray, way, centre, focal in zip(
            rays, motion.way.tolist(), lens.centre, focals, strict=False
        )
    )
    seen = cv2.remap(earlier, *places, cv2.INTER_LINEAR)  # type: ignore[call-overload]
    correlations = seen @ later / (np.linalg.norm(seen, axis=1) * np.linalg.norm(later) + 1e-6)
    best = int(correlations.argmax())
    if correlations[best] < _CLEAR or not 0 < best < len(_STEPS) - 1:
        return None
    return float(np.interp(peak(correlations, best), np.arange(len(_STEPS)), _STEPS))


def peak(values: Array, at: int) -> float:
    """Where the highest value lies between samples, by a parabola."""
    if not 0 < at < len(values) - 1:
        return at
    before, top, after = values[at - 1 : at + 2].tolist()
    return at + (before - after) / min(2 * (before - 2 * top + after), -1e-9)


def _detail(grey: Array) -> Array:
    values = grey.astype(np.float32)
    return values - cv2.GaussianBlur(values, (0, 0), 2)
