"""Makes a map of a plain grid: keyframes over its floor, each with the scan that it would see."""

import math
from pathlib import Path

import numpy as np
from scipy.ndimage import maximum_filter, minimum_filter
from scipy.spatial import KDTree

from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.files import limits
from ratnav.graph.places import LINK, Places
from ratnav.kernels import kernel
from ratnav.scans import beam_directions
from ratnav.sensors import outlines
from ratnav_slam.map import surfaces
from ratnav_slam.map.graph import KEYFRAME
from ratnav_slam.map.grid import FREE, OCCUPIED, UNKNOWN, Grid
from ratnav_slam.map.scan_views import SCAN_VIEW
from ratnav_slam.map.surfaces import middle, run
from ratnav_slam.parameters import StackParameters

_LEAST_ROOM, _AMPLE_ROOM = 0.12, 0.5  # m round a keyframe
_UNSEEN = 0.2  # m from both floor and walls, at which a beam has left what was surveyed
_BORDER = 8  # cells
_NEIGHBOURS = 6  # that a keyframe is linked to
_EXACT = 1e6, 1e7  # the inverse variances of a position and a heading in the picture


def survey(grid: Grid, parameters: StackParameters, name: Path) -> tuple[Places, Array]:
    """The keyframes, which priors hold in the picture's frame, and their `SCAN_VIEW` rows.

    Raises:
        InputError: It has no walls, no floor, or too much of that.
    """
    size = grid.resolution
    area = np.count_nonzero(grid.cells == FREE) * size**2
    limits.require_within(name, "m^2 of floor", area, limits.MAP_FLOOR, "crop it")
    cells = np.pad(grid.cells, _BORDER, constant_values=UNKNOWN)
    spots = _spots(cells == FREE, size, parameters.stride)
    if not len(spots) or not (walls := cells == OCCUPIED).any():
        lack = "walls" if len(spots) else "floor that a robot fits on"
        raise InputError(f"{name}: shows no {lack}; check its negate, thresholds and resolution")
    unseen = surfaces.room(cells != UNKNOWN) > max(_UNSEEN / size, 2)
    unseen[:4] = unseen[-4:] = unseen[:, :4] = unseen[:, -4:] = True
    directions = beam_directions(0.0, math.tau / outlines.BEAMS, outlines.BEAMS)
    reach = parameters.walls.reach / size
    ends, hit = _cast(surfaces.room(walls | unseen), _faces(walls), spots, directions, reach)
    scans = np.zeros(len(spots), SCAN_VIEW)
    scans["experience"] = np.arange(len(spots))
    views = scans["outline"]
    views["ends"], views["hit"] = size * ends, hit
    views["profile"] = [outlines.profile(each["ends"][each["hit"]]) for each in views]
    return _linked(grid.origin + size * (spots - _BORDER)), scans


def _spots(floor: Array, size: float, stride: float) -> Array:
    """In each square of a stride, the cell that has room and is nearest the middle, as x and y."""
    side = max(round(stride / size), 1)
    room = np.minimum(size * surfaces.room(~floor), _AMPLE_ROOM)
    room = np.pad(room, [(0, -length % side) for length in room.shape])
    squares = room.reshape(-1, side, room.shape[1] // side, side).swapaxes(1, 2)
    aside = np.hypot(*(np.indices((side, side), np.float32) - (side - 1) / 2)) * size / 100
    best = (squares - aside).reshape(*squares.shape[:2], -1).argmax(axis=2)
    rows, columns = side * np.indices(best.shape) + np.divmod(best, side)
    roomy = room[rows, columns] > _LEAST_ROOM
    return np.column_stack([columns[roomy], rows[roomy]]) + 0.5


def _faces(walls: Array) -> Array:
    """A thin wall is a band of returns about its face. A solid one is drawn, and has only a rim."""
    solid = maximum_filter(minimum_filter(walls, 5), 5) & minimum_filter(walls, 3)
    return (walls & ~solid)[..., None] * np.array([2, 1, 1], np.uint8)


@kernel
def _cast(
    clear: Array, faces: Array, spots: Array, directions: Array, reach: float
) -> tuple[Array, Array]:
    """The beams' ends from each spot, and which of them met a wall."""
    ends = np.empty((len(spots), len(directions), 2), np.float32)
    hit = np.zeros((len(spots), len(directions)), np.bool_)
    for spot in range(len(spots)):
        x, y = spots[spot]
        for beam in range(len(directions)):
            dx, dy = directions[beam]
            along = min(run(clear, x, y, dx, dy, reach), reach)
            end = x + along * dx, y + along * dy
            face = middle(faces, end[0], end[1]) if along < reach else end
            if face != end:
                end = middle(faces, face[0], face[1])
                hit[spot, beam] = True
            ends[spot, beam] = end[0] - x, end[1] - y
    return ends, hit


def _linked(points: Array) -> Places:
    """Each is linked to its nearest, and to the next, so that rooms with no door are joined too."""
    count = len(points)
    keyframes = np.zeros(count, KEYFRAME)
    keyframes["id"] = np.arange(count)
    keyframes["pose"][:, :2] = keyframes["prior"][:, :2] = points
    keyframes["prior_weight"] = _EXACT
    nearest = KDTree(points).query(points, _NEIGHBOURS + 1)[1]
    nearest[:, 0] = np.arange(count) + 1
    pairs = np.column_stack([np.arange(count).repeat(_NEIGHBOURS + 1), nearest.ravel()])
    pairs = np.unique(np.sort(pairs[pairs[:, 1] < count]), axis=0)
    links = np.zeros(len(pairs), LINK)
    links["source"], links["target"] = pairs.T
    links["step"][:, :2] = points[pairs[:, 1]] - points[pairs[:, 0]]
    links["weight"] = _EXACT
    return Places(keyframes, links)
