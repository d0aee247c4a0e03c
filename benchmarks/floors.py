"""The true floor of a house, from which goals are drawn and by which maps are scored."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import distance_transform_edt, label

from ratnav.arrays import Array
from ratnav.geometry import Pose, composed
from ratnav.simulation.arena import Arena
from ratnav_slam.map.grid import FREE, OCCUPIED, UNKNOWN, Grid

CELL = 0.05  # m
RADIUS, ROOM = 0.18, 0.3  # m round the robot, and round a goal or a start


@dataclass(frozen=True)
class Floor:
    """A true `grid`, and a place `inside` it."""

    grid: Grid
    inside: Pose

    @classmethod
    def of(cls, arena: Arena) -> "Floor":
        """From its geometry."""
        axis = np.arange(-arena.reach - 1, arena.reach + 1, CELL)
        solid = np.array([arena.clearances(axis + 1j * y) < CELL / 2 for y in axis])
        corner = axis[0] - CELL / 2
        return cls(Grid(np.where(solid, OCCUPIED, FREE), (corner, corner), CELL), arena.start)

    def places(self, room: float) -> Array:
        """The cells' centres (n, 2) that the robot can reach, and that have this much room."""
        clear = distance_transform_edt(self.grid.cells != OCCUPIED) * CELL
        pieces = label((clear >= RADIUS) & (self.grid.cells == FREE))[0]
        reached = pieces == replace(self.grid, cells=pieces).at(np.array(self.inside[:2]))
        covered = distance_transform_edt(~reached) * CELL < RADIUS - CELL
        chosen = reached & (clear >= room) if room else covered & (self.grid.cells == FREE)
        return (np.argwhere(chosen)[:, ::-1] + 0.5) * CELL + self.grid.origin

    def reaches(self, goal: Pose) -> bool:
        """Whether a way leads there, with a cell to spare."""
        return bool(np.hypot(*(self.places(RADIUS + CELL) - goal[:2]).T).min(initial=9) < 2 * CELL)

    def tour(self, count: int, seed: int, apart: float = 2.0) -> list[Pose]:
        """Random poses, each some way from the one before."""
        places, rng, poses = self.places(ROOM), np.random.default_rng(seed), [self.inside]
        while len(poses) <= count:
            pose = Pose(*rng.choice(places).tolist(), rng.uniform(-math.pi, math.pi))
            poses += [pose] * (poses[-1].to(pose).distance > apart)
        return poses[1:]

    def with_box(self, centre: Pose, length: float, width: float) -> "Floor":
        """With one more obstacle."""
        points = np.mgrid[-0.5:0.5:60j, -0.5:0.5:60j].reshape(2, -1).T * [length, width]
        return replace(self, grid=self.grid.with_walls(moved(points, centre)))

    def share_mapped(self, grid: Grid, origin: Pose) -> float:
        """Of all that the robot can cover, in a map whose frame has this true pose."""
        return float(np.mean(grid.at(moved(self.places(0), origin.inverse())) != UNKNOWN))


def moved(points: Array, frame: Pose) -> Array:
    """Points (n, 2), as seen from where their frame has this pose."""
    return composed(np.array([frame]), np.pad(points, ((0, 0), (0, 1))))[:, :2]
