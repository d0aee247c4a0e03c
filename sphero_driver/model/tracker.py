"""Finds the robot and the rat in an overhead picture. What is hidden or ambiguous is lost."""

import colorsys
import math
import re
from typing import NamedTuple

import cv2
import numpy as np

from ratnav.arrays import Array
from ratnav.errors import InputError, ParameterError
from sphero_driver.model.colours import parse_colour
from sphero_driver.model.floor import Floor
from sphero_driver.parameters import TrackerParameters

_AREA = 0.45, 2.2  # of the nominal one
_ROUND = 0.72  # a ball's short axis over its long one; less, and it is partly hidden
_HUE = 15  # OpenCV's half degrees
_GREY = 70  # the saturation below which there is no hue
_SWERVE, _JITTER = 1.5, 0.03  # m/s and m by which a target may miss where it was heading
_MEMORY = 0.2  # s
_LATE = 0.05  # s by which a stamp may be wrong
_ROLLING = 0.05  # m/s
_MOST_BLOBS = 200


class Sighting(NamedTuple):
    """Places on the floor as x + iy, or None where lost."""

    robot: complex | None
    rat: complex | None


class _Blob(NamedTuple):
    place: complex
    area: float
    roundness: float


def parse_corners(text: str) -> Array:
    """Four (x, y) pixels that go round a convex shape."""
    try:
        corners = np.array(re.split(r"[\s,;()\[\]]+", text.strip(" ()[]")), np.float32).reshape(
            4, 2
        )
    except ValueError:
        raise ParameterError(
            f"tracker.corners needs the x and y pixels of the floor's four corners, not {text!r}; "
            "'ratnav sphero track' saves a picture to read them from"
        ) from None
    with np.errstate(all="ignore"):
        sides = (np.roll(corners, -1, axis=0) - corners) @ np.array([1, 1j])
        turns = (np.roll(sides, -1) * sides.conj()).imag
    # Seen from above, and with y down the picture, the floor's corners run clockwise.
    if not (np.isfinite(turns) & (turns > 0)).all():
        raise ParameterError("tracker.corners must go clockwise round the floor; check their order")
    return corners


class _Target:
    def __init__(self, colour: str, size: float, roundness: float) -> None:
        self._size = size
        self._roundness = roundness
        self._last: tuple[float, complex] = (-math.inf, 0j)
        self._velocity = 0j
        self._doubles: list[tuple[float, complex]] = []
        #: Its hue and saturation, or None for anything bright.
        self.tint: tuple[float, float] | None = None
        if colour.strip().lower() != "any":
            hue, saturation, _ = colorsys.rgb_to_hsv(*parse_colour(colour))
            self.tint = 180 * hue, 255 * saturation

    def pick(self, blobs: list[_Blob], time: float, shun_doubles: bool = False) -> complex | None:
        """With `shun_doubles`, what was once not the target is not, for as long as it is seen."""
        area = math.pi * self._size**2 / 4
        alike = [
            blob.place
            for blob in blobs
            if _AREA[0] <= blob.area / area <= _AREA[1] and blob.roundness >= self._roundness
        ]
        if abs(self._velocity) > _ROLLING and self._last[1] in alike:
            return self._last[1]  # The picture is frozen, and the target will turn up elsewhere.
        since = min(time - self._last[0], _MEMORY)
        remembered = 0 <= since < _MEMORY
        # Where it may have got to, by a stamp that is not exact.
        course = self._last[1] + self._velocity * np.linspace(0, since + _LATE, 5 * remembered)
        misses = {place: np.abs(course - place).min(initial=math.inf) for place in alike}
        self._doubles = [(at, place) for at, place in self._doubles if 0 <= time - at < _MEMORY]
        places = [
            place
            for place in alike
            if (not remembered or misses[place] <= _JITTER + _SWERVE * since)
            and not self._is_double(place, misses[place])
        ]
        if shun_doubles:
            self._doubles += [(time, place) for place in alike if place not in places]
        if len(places) != 1:
            return None
        if remembered:
            self._velocity += (places[0] - self._last[1] - self._velocity * since) / max(
                since, _LATE
            )
        else:
            self._velocity = 0j
        self._last = time, places[0]
        return places[0]

    def _is_double(self, place: complex, miss: float) -> bool:
        near = min(self._size, miss)
        return any(abs(place - double) < near for _, double in self._doubles)


class Tracker:
    """Finds the robot and the rat in an overhead camera's pictures.

    Markers are taken to lie on the floor, so mark the corners at their height.

    Args:
        parameters: With the floor's `corners`, in pixels.
        floor: Gives those corners in metres.

    Raises:
        ParameterError: The corners are not four points that go clockwise.
    """

    def __init__(self, parameters: TrackerParameters, floor: Floor) -> None:
        self.corners = parse_corners(parameters.corners)
        self._to_floor = cv2.getPerspectiveTransform(self.corners, floor.corners.astype(np.float32))
        self._magnification = abs(np.linalg.det(self._to_floor))
        self._brightness = parameters.brightness
        self._robot = _Target(parameters.robot_colour, parameters.robot_size, _ROUND)
        self._rat = _Target(parameters.rat_colour, parameters.rat_size, 0.0)
        self._inside: Array = np.zeros((0, 0), np.uint8)

    def step(self, time: float, image: Array) -> Sighting:
        """Look at one picture.

        Args:
            time: Its stamp, in seconds.
            image: RGB bytes, as (height, width, 3).

        Returns:
            The robot's and the rat's places as x + iy in metres, or None where one is not seen.

        Raises:
            InputError: The corners lie outside the picture.
        """
        if self._inside.shape != image.shape[:2]:
            self._outline(*image.shape[:2])
        red, green, blue = cv2.split(image)
        value = cv2.max(cv2.max(red, green), blue)
        bright = cv2.bitwise_and(cv2.inRange(value, self._brightness, 255), self._inside)  # type: ignore[call-overload]
        tints = {self._robot.tint, self._rat.tint}
        hsv = cv2.cvtColor(image, cv2.COLOR_RGB2HSV) if any(tints) else image
        blobs = {
            tint: self._blobs(_of_tint(hsv, bright, *tint) if tint else bright, value, not tint)
            for tint in tints
        }
        robot = self._robot.pick(blobs[self._robot.tint], time, shun_doubles=True)
        others = [b for b in blobs[self._rat.tint] if robot is None or abs(b.place - robot) > 0.01]
        return Sighting(robot, self._rat.pick(others, time))

    def _outline(self, height: int, width: int) -> None:
        if (self.corners.mean(axis=0) > (width, height)).any():
            raise InputError(f"tracker.corners lie outside the {width} x {height} picture")
        self._inside = np.zeros((height, width), np.uint8)
        cv2.fillConvexPoly(self._inside, self.corners.round().astype(np.int32), 255)

    def _blobs(self, mask: Array, value: Array, shaded: bool) -> list[_Blob]:
        outlines = cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
        blobs = []
        for outline in outlines if len(outlines) <= _MOST_BLOBS else ():
            left, top, width, height = cv2.boundingRect(outline)
            left = max(left - 1, 0)
            top = max(top - 1, 0)
            box = np.s_[top : top + height + 2, left : left + width + 2]
            cover = mask[box] / 255
            if shaded:  # An edge pixel's brightness says how much of it the marker covers.
                dark = float(value[box].min())
                peak = float(value[box].max())
                cover = (value[box] - dark) / (peak - dark) if peak > dark else cover
                cover[cover < 0.2] = 0
            m = cv2.moments(cover)
            x, y, depth = self._to_floor @ (
                left + m["m10"] / m["m00"],
                top + m["m01"] / m["m00"],
                1,
            )
            spread = m["mu20"] + m["mu02"]
            bias = math.hypot(m["mu20"] - m["mu02"], 2 * m["mu11"])
            roundness = math.sqrt(max(spread - bias, 0) / (spread + bias)) if spread > 0 else 1.0
            area = m["m00"] * self._magnification / abs(depth) ** 3
            blobs.append(_Blob(complex(x / depth, y / depth), area, roundness))
        return blobs


def _of_tint(hsv: Array, bright: Array, hue: float, saturation: float) -> Array:
    hues, saturations, _ = cv2.split(hsv)
    if saturation < _GREY:
        return bright * (saturations < _GREY)
    near = np.abs((np.arange(256) - hue + 90) % 180 - 90) <= _HUE
    return bright * cv2.LUT(hues, near.astype(np.uint8)) * (saturations >= _GREY)
