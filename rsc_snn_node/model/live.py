"""A stored network on a stream of poses, and the place on a route that its activity stands for."""

import math
from dataclasses import dataclass

import numpy as np

from ratnav.arrays import Array, unit_length
from ratnav.errors import InputError
from ratnav.geometry import Pose, wrap
from ratnav.sensors.timeline import Timeline
from ratnav.tracking import MOVING
from rsc_snn_node.model.inputs import Spikes
from rsc_snn_node.model.sizes import NEURONS
from rsc_snn_node.model.stored import RscModel
from rsc_snn_node.parameters import LiveParameters

_LONGEST_GAP = 1000  # ms; of a longer silence, only the end is simulated
_DIFFERENCING = 0.1  # s, the time constant of a velocity that comes from poses

#: Forward and leftward speed, and the rate of turn.
Twist = tuple[float, float, float]


@dataclass(frozen=True)
class Activity:
    """The network's state after one pose, and the place that it stands for.

    Attributes:
        rates: Smoothed, in Hz, as (600,). The first 480 neurons are excitatory.
        raster: The spikes since the last pose, as (milliseconds, 600).
        route: The index of the best-matching route; -1 for a silent network.
        progress: The share of the way along it.
        correlation: Between the rates and those stored for that place.
        position: That place, in metres.
        in_room: Whether the pose lies where the place inputs do.
    """

    rates: Array
    raster: Array
    route: int
    progress: float
    correlation: float
    position: tuple[float, float]
    in_room: bool


class LiveNetwork:
    """Runs a stored network with its weights frozen, in step with the stamps of the poses.

    Args:
        model: The evolved network.
        parameters: The rates' smoothing, and where the poses' frame lies in the model's room.
        seed: Fixes the input spikes.

    Example:
        >>> live = LiveNetwork(RscModel.load("rsc_model.npz"))
        >>> steps = [live.step(0.1 * tick, Pose(0.0, 0.0, 0.0)) for tick in range(3)]
        >>> steps[-1].rates.shape
        (600,)
    """

    def __init__(
        self, model: RscModel, parameters: LiveParameters | None = None, seed: int = 0
    ) -> None:
        self.model = model
        self.network = model.network()
        self._parameters = p = parameters or LiveParameters()
        self._origin = Pose(p.x, p.y, p.yaw)
        self._rng = np.random.default_rng([seed, 4])
        #: The model's routes, in the frame of the poses.
        self.paths = np.apply_along_axis(self._from_room, 2, model.paths)
        templates = np.sqrt(model.templates.reshape(NEURONS, -1).T, dtype=float)
        self._usual = templates.mean(axis=0)
        self._templates = self._pattern(templates)
        self._timeline = Timeline()
        self._rates = np.zeros(NEURONS)
        self._twist = np.zeros(3)
        self._last: tuple[float, Pose] | None = None

    def _from_room(self, place: Array) -> Array:
        return np.array(self._origin.to(Pose(*place))[:2]) / self._parameters.scale

    def _pattern(self, roots: Array) -> Array:
        """Roots of rates are about equally noisy, whatever the rate."""
        unusual = roots - self._usual
        return unit_length(unusual - unusual.mean(axis=-1, keepdims=True))

    def step(self, time: float, pose: Pose, twist: Twist | None = None) -> Activity:
        """Advance to a new pose.

        Args:
            time: In seconds.
            pose: In metres and radians.
            twist: Forward and leftward speed in m/s, and the rate of turn in rad/s. Without it, the
                velocity comes from the poses.

        Raises:
            InputError: A value is NaN or infinite.
        """
        if not all(abs(value) < 1e12 for value in (time, *pose, *(twist or ()))):
            raise InputError("a pose or velocity holds NaN or infinity")
        if self._timeline.jumped_back(time):
            self._last = None
            self._rates = np.zeros(NEURONS)
            self._twist = np.zeros(3)
            self.network.rest()
        before, previous = self._last or (time, pose)
        self._last = (time, pose)
        if twist is None and time > before:
            moved = np.array(previous.to(pose)) / (time - before)
            self._twist += (moved - self._twist) * -math.expm1((before - time) / _DIFFERENCING)
        row = self._behaviour(pose, *(twist or self._twist))
        steps = min(round(time * 1000) - round(before * 1000), _LONGEST_GAP)
        raster = np.zeros((0, NEURONS), bool)
        if steps:
            inputs = Spikes.poisson(self.model.tuning.rates(row[None]), steps, self._rng)
            raster = self.network.raster(inputs)
            keep = math.exp(-0.001 / self._parameters.smoothing)
            recent = keep ** np.arange(steps)[::-1] @ raster
            self._rates = self._rates * keep**steps + 1000 * (1 - keep) * recent
        likeness = self._templates @ self._pattern(np.sqrt(self._rates))
        places = self.paths.shape[1]
        route, place = divmod(int(likeness.argmax()), places)
        left, bottom, right, top = self.model.tuning.room
        x, y = self.paths[route, place].tolist()
        return Activity(
            self._rates,
            raster,
            route if self._rates.max() > 0.01 else -1,
            (place + 0.5) / places,
            float(likeness.max()),
            (x, y),
            bool(left <= row[0] <= right and bottom <= row[1] <= top),
        )

    def _behaviour(self, pose: Pose, forward: float, leftward: float, turn: float) -> Array:
        """On routes, a network learnt the direction of travel, and not the heading."""
        scale = self._parameters.scale
        speed = math.hypot(forward, leftward)
        x, y, yaw = self._origin.compose(Pose(scale * pose.x, scale * pose.y, pose.yaw))
        slide = (
            math.atan2(leftward, forward)
            if scale * speed > MOVING and not self.model.tuning.outline
            else 0.0
        )
        return np.array([x, y, wrap(yaw + slide), scale * speed, turn])
