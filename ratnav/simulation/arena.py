"""What an arena is made of. Both simulators, and the figures, draw from this."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.geometry import Pose

Colour = tuple[int, int, int]
Point = tuple[float, float]


def from_segments(points: Array, starts: Array, ends: Array) -> Array:
    """The distance of points from segments, all as x + iy, with broadcasting."""
    span = ends - starts
    share = ((points - starts) * span.conj()).real / np.maximum(np.abs(span) ** 2, 1e-18)
    return np.abs(points - starts - share.clip(0, 1) * span)


@dataclass(frozen=True)
class Surface:
    """A pattern's name or an image's path, its tint, and the metres that one copy covers."""

    texture: str = "plain"
    colour: Colour = (255, 255, 255)
    tile: float = 0.5


@dataclass(frozen=True)
class Wall:
    """A slab along a line of points. One that is not `present` can be added later."""

    name: str
    points: tuple[Point, ...]
    height: float = 0.5
    thickness: float = 0.02
    surface: Surface = Surface()
    present: bool = True

    @property
    def segments(self) -> Array:
        """(n, 2, 2): the ends of each straight piece."""
        points = np.array(self.points)
        return np.stack([points[:-1], points[1:]], axis=1)

    def slabs(self) -> Array:
        """Each straight piece as its middle, direction and length: (x, y, yaw, length)."""
        dx, dy = np.diff(self.points, axis=0).T
        return np.column_stack([self.segments.mean(axis=1), np.arctan2(dy, dx), np.hypot(dx, dy)])

    def faces(self) -> Array:
        """Four upright faces a piece, as (x0, y0, x1, y1, u): each runs left to right, seen from
        outside, and starts `u` metres along the texture."""
        start, end = self.segments.transpose(1, 0, 2)
        lengths = np.linalg.norm(end - start, axis=1, keepdims=True)
        right = (end - start)[:, ::-1] * [1, -1] / lengths * self.thickness / 2
        corners = [start + right, end + right, end - right, start - right]
        reached = np.cumsum(lengths, axis=0)
        offsets = [reached - lengths, reached, -reached, lengths - reached]
        sides = [np.hstack([corners[i], corners[(i + 1) % 4], offsets[i]]) for i in range(4)]
        return np.stack(sides, axis=1).reshape(-1, 5)


@dataclass(frozen=True)
class Landmark:
    """An upright cylinder of one colour."""

    at: Point
    radius: float = 0.25
    height: float = 1.5
    colour: Colour = (255, 0, 0)


@dataclass(frozen=True)
class Arena:
    """A floor with walls and landmarks, and where the robot starts."""

    walls: tuple[Wall, ...] = ()
    landmarks: tuple[Landmark, ...] = ()
    floor: Surface = Surface("tiles", (150, 150, 150), 1.0)
    sky: Colour = (190, 205, 225)
    start: Pose = Pose()  # noqa: RUF009  A tuple cannot change.

    @property
    def standing(self) -> list[Wall]:
        """The walls that are present."""
        return [wall for wall in self.walls if wall.present]

    def wall(self, name: str) -> Wall:
        """The wall of that name, present or not."""
        for wall in self.walls:
            if wall.name == name:
                return wall
        known = ", ".join(wall.name for wall in self.walls) or "none"
        raise InputError(f"the arena has no wall {name[:40]!r}; it has {known}")

    def with_wall(self, wall: Wall) -> "Arena":
        """A copy in which this wall stands, in place of any of the same name."""
        others = (other for other in self.walls if other.name != wall.name)
        return replace(self, walls=(*others, replace(wall, present=True)))

    def without_wall(self, name: str) -> "Arena":
        """A copy in which this wall is down. `with_wall(arena.wall(name))` puts it back."""
        gone = self.wall(name)
        walls = (replace(wall, present=False) if wall is gone else wall for wall in self.walls)
        return replace(self, walls=tuple(walls))

    @cached_property
    def _solids(self) -> Array:
        """Everything as rounded segments: (x0, y0, x1, y1, radius)."""
        rows = [(*s.ravel(), wall.thickness / 2) for wall in self.standing for s in wall.segments]
        rows += [(*mark.at, *mark.at, mark.radius) for mark in self.landmarks]
        return np.array(rows).reshape(-1, 5)

    def clearance(self, x: float, y: float) -> float:
        """The distance to the nearest solid; negative inside one."""
        return float(self.clearances(np.array([complex(x, y)]))[0])

    def clearances(self, points: Array) -> Array:
        """`clearance`, of many points that are given as x + iy."""
        x0, y0, x1, y1, radii = self._solids.T
        apart = from_segments(points[:, None], x0 + 1j * y0, x1 + 1j * y1)
        return (apart - radii).min(axis=1, initial=np.inf)

    @property
    def reach(self) -> float:
        """Half the side of a square about the origin that holds everything."""
        solids = np.abs(self._solids)
        extent = (solids[:, :4].max(axis=1) + solids[:, 4]).max(initial=1.0)
        return float(max(extent, abs(self.start.x), abs(self.start.y)))
