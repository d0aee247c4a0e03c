"""What a toy reports, in SI units and REP 103's axes."""

import math
from collections.abc import Mapping
from typing import NamedTuple

GRAVITY = 9.80665
Vector = tuple[float, float, float]


def forward_left_up(right: float, forward: float, up: float, scale: float) -> Vector:
    """From a Sphero's axes."""
    return forward * scale, -right * scale, up * scale


class Sample(NamedTuple):
    """The locator and the IMU, in the frame in which the toy last connected."""

    position: tuple[float, float]
    velocity: tuple[float, float]
    attitude: Vector  # roll, pitch, yaw
    acceleration: Vector
    rotation: Vector

    @classmethod
    def from_sensors(cls, sensors: Mapping[str, Mapping[str, float]]) -> "Sample":
        """From spherov2's names and units: centimetres, degrees and g."""

        def vector(name: str, scale: float) -> Vector:
            values = sensors[name]
            return forward_left_up(values["x"], values["y"], values.get("z", 0.0), scale)

        if not all(math.isfinite(v) for values in sensors.values() for v in values.values()):
            raise ValueError("it holds NaN")
        pitch, roll, yaw = (sensors["attitude"][name] for name in ("pitch", "roll", "yaw"))
        return cls(
            vector("locator", 0.01)[:2],
            vector("velocity", 0.01)[:2],
            forward_left_up(pitch, roll, yaw, math.radians(1)),
            vector("accelerometer", GRAVITY),
            vector("gyroscope", math.radians(1)),
        )


class Collision(NamedTuple):
    """The acceleration of an impact; zero from an RVR, which gives none."""

    acceleration: Vector


class Battery(NamedTuple):
    """Volts."""

    voltage: float
