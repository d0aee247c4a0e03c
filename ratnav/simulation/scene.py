"""An arena as the camera and the lidar see it."""

import copy
import math

import numpy as np

from ratnav.arrays import Array
from ratnav.geometry import Pose
from ratnav.scans import Scan
from ratnav.simulation import ray_kernel
from ratnav.simulation.arena import Arena, Surface
from ratnav.simulation.parameters import CameraParameters, LidarParameters
from ratnav.simulation.textures import mipmap, paint


class Scene:
    """Answers for any pose. Only `scan` adds noise."""

    def __init__(self, arena: Arena) -> None:
        surfaces = {arena.floor: 0}

        def index(surface: Surface) -> int:
            return surfaces.setdefault(surface, len(surfaces))

        faces = [
            (*face, wall.height, index(wall.surface))
            for wall in arena.standing
            for face in wall.faces()
        ]
        cylinders = [
            (*mark.at, mark.radius, mark.height, index(Surface(colour=mark.colour)))
            for mark in arena.landmarks
        ]
        self._solids = np.array(faces).reshape(-1, 7), np.array(cylinders, float).reshape(-1, 5)
        self._texels = np.stack([mipmap(paint(surface)) for surface in surfaces])
        self._tiles = np.array([surface.tile for surface in surfaces], float)
        self._sky = arena.sky

    def image(self, pose: Pose, camera: CameraParameters) -> Array:
        """(height, width, 3) bytes of RGB."""
        image = np.tile(np.array(self._sky * camera.width, np.uint8), camera.height)
        image = image.reshape(camera.height, camera.width, 3)
        focal = camera.width / 2 / math.tan(camera.field_of_view / 2)
        view = float(pose.x), float(pose.y), camera.z, float(pose.yaw), focal
        ray_kernel.render(*self._solids, self._texels, self._tiles, view, image)
        return image

    def ranges(self, pose: Pose, angles: Array, z: float) -> Array:
        """Distances along angles from the pose's heading; infinite where nothing is met."""
        return ray_kernel.ranges(*self._solids, float(pose.x), float(pose.y), z, pose.yaw + angles)

    def within(self, pose: Pose, reach: float) -> "Scene":
        """A copy without the faces that are farther than this from a pose, to cast rays faster."""
        faces, cylinders = self._solids
        near = copy.copy(self)
        low, high = np.minimum(faces[:, :2], faces[:, 2:4]), np.maximum(faces[:, :2], faces[:, 2:4])
        kept = ((low - reach < pose[:2]) & (high + reach > pose[:2])).all(axis=1)
        near._solids = faces[kept], cylinders
        return near

    def scan(
        self, pose: Pose, lidar: LidarParameters, rng: np.random.Generator, range_min: float
    ) -> Scan:
        """What a lidar at the pose reports, all round from behind."""
        increment = math.tau / lidar.beams
        ranges = self.ranges(pose, -math.pi + increment * np.arange(lidar.beams), lidar.z)
        ranges += rng.normal(0, lidar.noise, lidar.beams)
        ranges[ranges > lidar.reach] = np.inf
        return Scan(ranges, -math.pi, increment, range_min, lidar.reach)
