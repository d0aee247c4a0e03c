"""Chooses the edge of the known floor at which the robot looks next."""

from collections.abc import Sequence

import cv2
import numpy as np

from ratnav.arrays import Array
from ratnav.geometry import Pose, wrap
from ratnav_slam.navigation.planning import Route, Terrain, Ways

_FEWEST = 3  # cells of a frontier
_DROPPED = 0.4  # m round a place from which nothing more was learnt
_SQUARE = np.ones((3, 3), np.uint8)
_PER_TURN = 0.4  # m of way that a turn of 1 rad is worth
_RIVALS = 6  # frontiers whose routes are looked at


def route_to_frontier(
    terrain: Terrain, pose: Pose, dropped: Sequence[Array], ground: Terrain | None = None
) -> Route | None:
    """To the unknown floor that is soonest reached, and facing it; or None, if none can be.

    A crack in a wall is no frontier, since the robot must fit on both of its sides. The way there
    lies over another `ground`, if one is given.
    """
    beyond = terrain.unknown & (terrain.room >= terrain.radius)
    edge = cv2.dilate(beyond.view(np.uint8), _SQUARE) & terrain.passable
    for place in dropped:
        row, column = terrain.index(place)
        cv2.circle(edge, (int(column), int(row)), round(_DROPPED / terrain.size), (0,), -1)
    ways = Ways(ground or terrain, pose)
    lengths = ways.lengths
    edge &= np.isfinite(lengths)
    labels = cv2.connectedComponents(edge)[1]
    rows, columns = np.nonzero(edge)
    order = np.argsort(lengths[rows, columns])
    rows, columns = rows[order], columns[order]
    _, nearest, sizes = np.unique(labels[rows, columns], return_index=True, return_counts=True)
    best, least = None, np.inf
    for index in np.sort(nearest[sizes >= _FEWEST])[:_RIVALS].tolist():
        row, column = rows[index], columns[index]
        places = ways.to(terrain.centres(np.array([column, row])))
        setting_off = places[min(1, len(places) - 1)] - places[0]
        turn = abs(wrap(float(np.angle(setting_off @ [1, 1j])) - pose.yaw))
        if (cost := lengths[row, column] + _PER_TURN * turn) < least:
            unseen = np.argwhere(beyond[row - 1 : row + 2, column - 1 : column + 2]) - 1
            best, least = Route(places, float(np.arctan2(*unseen.mean(axis=0)))), cost
    return best
