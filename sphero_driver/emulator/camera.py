"""An overhead camera, a little askew, over a dim floor."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from ratnav.arrays import Array
from ratnav.simulation.arena import Colour
from sphero_driver.emulator.body import RADIUS
from sphero_driver.model.floor import Floor

WIDTH = 640
HEIGHT = 480
_SKEW = np.array([[4.3, 3.4], [-5.6, -2.2], [2.2, 4.1], [-3.4, -1.7]])  # pixels, at each corner
_NOISE = 4.0  # grey levels
_NOISY_FRAMES = 7
_FUR = (70, 48, 36)
_MARKER = 0.015


class CameraView(NamedTuple):
    """What is on the floor at one time. `rat` is its marker's place, and its direction."""

    time: float
    robot: complex
    colour: Colour
    rat: tuple[complex, complex] | None
    covered: bool


class Camera:
    """`corners` gives the floor's corners to the nearest pixel, as a person would."""

    def __init__(self, floor: Floor, rng: np.random.Generator) -> None:
        extent = np.ptp(floor.corners, axis=0)
        self._scale = float(min((np.array([WIDTH, HEIGHT]) - 24) / extent))
        pixels = floor.corners * [1, -1] * self._scale + [WIDTH / 2, HEIGHT / 2] + _SKEW
        self._to_pixels = cv2.getPerspectiveTransform(
            floor.corners.astype(np.float32), pixels.astype(np.float32)
        )
        self.corners = " ".join(f"{value:.0f}" for value in pixels.ravel())
        grain = cv2.resize(rng.normal(0, 6, (30, 40)), (WIDTH, HEIGHT))
        scene = np.clip(45 + grain, 0, 255).astype(np.uint8)
        for line in floor.outlines:
            points = [self._project(complex(*point))[0] for point in line]
            cv2.polylines(scene, [np.round(points).astype(np.int32)], False, 100, 2)
        noise = rng.standard_normal((_NOISY_FRAMES, HEIGHT, WIDTH, 3), np.float32) * _NOISE
        self._empty = np.clip(scene[..., None] + noise, 0, 255).astype(np.uint8)
        self._count = 0

    def render(self, view: CameraView) -> Array:
        """(height, width, 3) bytes of RGB. The rat hides what is under it."""
        self._count += 1
        image = self._empty[self._count % _NOISY_FRAMES].copy()
        if not view.covered:
            glow = 235 * np.array(view.colour) / (max(view.colour) or 1)
            self._disc(image, view.robot, RADIUS, glow if glow.any() else np.full(3, 235))
        if view.rat:
            place, direction = view.rat
            for along, radius in ((-0.05, 0.035), (0, 0.035), (0.05, 0.022)):
                self._disc(image, place + along * direction, radius, np.array(_FUR))
            self._disc(image, place, _MARKER, np.full(3, 250))
        return image

    def _project(self, point: complex) -> tuple[Array, float]:
        x, y, depth = self._to_pixels @ (point.real, point.imag, 1)
        return np.array([x, y]) / depth, self._scale / depth

    def _disc(self, image: Array, centre: complex, radius: float, colour: Array) -> None:
        (x, y), scale = self._project(centre)
        reach = math.ceil(radius * scale) + 1
        columns = np.arange(max(int(x) - reach, 0), min(int(x) + reach + 2, WIDTH))
        rows = np.arange(max(int(y) - reach, 0), min(int(y) + reach + 2, HEIGHT))
        if len(rows) and len(columns):
            cover = (radius * scale + 0.5 - np.hypot(columns - x, rows[:, None] - y)).clip(0, 1)
            patch = image[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
            patch[:] = patch + cover[..., None] * (colour - patch)
