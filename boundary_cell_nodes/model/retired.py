"""Fits one outline to another. The mapper does not; this is kept for programs that import it."""

import math
from typing import NamedTuple

import numpy as np

from boundary_cell_nodes.model.outlines import SECTORS
from ratnav.arrays import Array
from ratnav.geometry import Pose
from ratnav.kernels import kernel

_FEWEST = 30  # returns
_MOST_FITTED = 120  # returns
_BEHIND = 0.15  # m by which a return lies in another scan's free space


def _placed(points: Array, pose: Pose) -> Array:
    cos, sin = math.cos(pose.yaw), math.sin(pose.yaw)
    return points @ np.array([[cos, sin], [-sin, cos]]) + pose[:2]


def _polar(points: Array, origin: Array) -> tuple[Array, Array]:
    x, y = (points - origin).T
    return np.floor(np.arctan2(y, x) / math.tau * SECTORS).astype(int) % SECTORS, np.hypot(x, y)


def conflict(known: Array, view: Array, pose: Pose) -> float:
    """The share of returns that lie where the other view saw nothing, with `view` at `pose`."""
    shares = []
    for one, other, at in ((known, view, pose), (view, known, pose.inverse())):
        sectors, ranges = _polar(_placed(other["ends"][other["hit"]], at), one["origin"])
        shares.append(
            (ranges < one["profile"][sectors] - _BEHIND).sum() / max(len(ranges), _FEWEST)
        )
    return float(np.mean(shares))


def resemblance(profiles: Array, view: Array) -> tuple[Array, Array]:
    """How unlike each known profile a view is when best turned, and that turn."""
    known, own = (np.sqrt(np.nan_to_num(p, nan=0)) for p in (profiles, view["profile"]))
    products = np.fft.irfft(np.fft.rfft(known) * np.fft.rfft(own).conj(), SECTORS)
    unlike = (known**2).sum(axis=1) + own @ own - 2 * products.max(axis=1)
    return unlike, products.argmax(axis=1) * math.tau / SECTORS


class Fit(NamedTuple):
    """The view's `pose` in the known one's frame; the share of its returns that lie on known walls;
    and how firmly those hold it, which is near 0 in a plain corridor or a circle."""

    pose: Pose
    overlap: float
    firmness: float


def fit(known: Array, view: Array, guess: Pose) -> Fit:
    """Iterative closest points, each to the line of a wall."""
    walls, points = (v["ends"][v["hit"]].astype(float) for v in (known, view))
    if min(len(walls), len(points)) < _FEWEST:
        return Fit(guess, 0.0, 0.0)
    points = np.ascontiguousarray(points[:: math.ceil(len(points) / _MOST_FITTED)])
    pose, overlap, held = _closest_points(walls, _normals(walls), points, np.array(guess, float))
    return Fit(Pose(*pose.tolist()), overlap, float(np.linalg.eigvalsh(held)[0]))


@kernel
def _normals(walls: Array) -> Array:
    """From the neighbours in the scan's order. Where they form no line, the normal is zero."""
    normals = np.zeros_like(walls)
    for i in range(len(walls)):
        reach = 0.1 + 0.04 * math.hypot(walls[i, 0], walls[i, 1])
        count = 0
        x = 0.0
        y = 0.0
        xx = 0.0
        xy = 0.0
        yy = 0.0
        for j in range(max(i - 15, 0), min(i + 16, len(walls))):
            dx, dy = walls[j, 0] - walls[i, 0], walls[j, 1] - walls[i, 1]
            if dx * dx + dy * dy < reach * reach:
                count = count + 1
                x = x + dx
                y = y + dy
                xx = xx + dx * dx
                xy = xy + dx * dy
                yy = yy + dy * dy
        xx = xx - x * x / count
        xy = xy - x * y / count
        yy = yy - y * y / count
        if count >= 3 and math.hypot(xx - yy, 2 * xy) > 0.7 * (xx + yy):
            along = math.atan2(2 * xy, xx - yy) / 2
            normals[i, 0] = -math.sin(along)
            normals[i, 1] = math.cos(along)
    return normals


@kernel(fastmath=True)
def _closest_points(
    walls: Array, normals: Array, points: Array, pose: Array
) -> tuple[Array, float, Array]:
    lever = math.sqrt((points**2).sum() / len(points))
    xs, ys = walls.T.copy()
    held = np.zeros((3, 3))
    near = 0
    scale = 0.2
    for _ in range(20):
        held = np.zeros((3, 3))
        slope = np.zeros(3)
        near = 0
        cos, sin = math.cos(pose[2]), math.sin(pose[2])
        for px, py in points:
            rx = cos * px - sin * py
            ry = sin * px + cos * py
            x = rx + pose[0]
            y = ry + pose[1]
            least = 1e18
            j = 0
            for k in range(len(xs)):
                squared = (xs[k] - x) ** 2 + (ys[k] - y) ** 2
                if squared < least:
                    least = squared
                    j = k
            reach = 0.06 + 0.03 * math.hypot(rx, ry)
            near += least < reach**2
            if least < (reach + 2 * scale) ** 2:
                nx, ny = normals[j, 0], normals[j, 1]
                error = nx * (x - xs[j]) + ny * (y - ys[j])
                weight = 1 / (1 + (error / scale) ** 2)
                row = (nx, ny, (ny * rx - nx * ry) / lever)
                for a in range(3):
                    slope[a] += weight * error * row[a]
                    for b in range(3):
                        held[a, b] += weight * row[a] * row[b]
        change = np.linalg.solve(held + 0.1 * np.eye(3), slope)
        pose = pose - change / np.array([1.0, 1.0, lever])
        size = np.abs(change).max()
        if size < 1e-3 and scale <= 0.03:
            break
        scale = max(0.03, min(scale, max(0.4 * scale, 3 * size)))
    return pose, near / len(points), held / len(points)
