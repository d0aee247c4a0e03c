"""Head-direction cells, and the oscillators whose phases hold the position (section 2.2)."""

import math

import numpy as np

from boundary_cell_nodes.model.uncertainty import NORTH, SCALE, TURN, Uncertainty
from boundary_cell_nodes.parameters import GridParameters, PathIntegrationParameters
from ratnav.arrays import Array
from ratnav.geometry import Pose, wrap
from ratnav.sensors.odometry import SPARSE, is_leap

_NO_COMPASS = 5.0  # sigmas from north, at which the heading is found to drift
_SPRINT = 5.0  # m/s, which a rat's track may seem to reach at once
_JUMP = 0.1, 0.3  # m and rad
_ZERO = 0.005  # m or rad


class Oscillators:
    """Equations 10 and 11 on their limit cycle, where only the phases change."""

    def __init__(self, parameters: GridParameters) -> None:
        preferred = np.arange(parameters.directions) * math.tau / parameters.directions
        self._directions = np.column_stack([np.cos(preferred), np.sin(preferred)])
        # Three plane waves of this wave number make a grid of that spacing.
        self._waves = self._directions * 4 * math.pi / (math.sqrt(3) * parameters.spacing)
        self._readout = np.linalg.pinv(self._waves)
        self.phases = np.zeros(parameters.directions)

    def head_direction(self, yaw: float) -> Array:
        """The head-direction cells' activity, from -1 to 1."""
        return self._directions @ [math.cos(yaw), math.sin(yaw)]

    def advance(self, dx: float, dy: float) -> None:
        """Each phase gains the distance, times its head-direction cell's answer to the move."""
        self.phases += self._waves @ [dx, dy]

    @property
    def position(self) -> Array:
        """What the phases stand for."""
        return self._readout @ self.phases

    def output(self, places: Array) -> Array:
        """Excitation plus inhibition, as equation 12 takes it, with the phases of these places."""
        phases = places @ self._waves.T
        phases = phases - math.tau * np.rint(phases / math.tau)
        return math.sqrt(2) * np.sin((phases + math.pi / 4).astype(np.float32))


class PathIntegrator:
    """Moves the oscillators by odometry, less the errors that boundary cells find in it."""

    def __init__(
        self,
        parameters: PathIntegrationParameters,
        oscillators: Oscillators,
        uncertainty: Uncertainty,
    ) -> None:
        self.compass = parameters.heading != "drifting"
        self._parameters = parameters
        self._oscillators = oscillators
        self._uncertainty = uncertainty
        self._turn = self._north = self._scale = self._time = 0.0
        #: Its last reading.
        self.odometry = Pose()
        #: The odometry's last step, in the robot's frame. A reset is none.
        self.motion = Pose()

    @property
    def pose(self) -> Pose:
        """In the map."""
        x, y = self._oscillators.position.tolist()
        return Pose(x, y, wrap(self.odometry.yaw + self._turn))

    @property
    def _heading_error(self) -> float:
        """A heading that drifts would otherwise be learnt as an ever worse compass."""
        given = self._parameters.heading_error
        return min(max(self._uncertainty.noise.heading.sigma, given), 2 * given)

    def place(self, time: float, odometry: Pose, pose: Pose) -> None:
        """Take this reading of the odometry to be at `pose`."""
        self._oscillators.advance(*(pose[:2] - self._oscillators.position))
        self._turn = self._north = wrap(pose.yaw - odometry.yaw)
        self._time = time
        self.odometry = odometry
        self._scale = 0.0

    def move(self, time: float, odometry: Pose) -> float:
        """Integrate up to a new reading, and return the distance."""
        last = self.odometry
        gain = math.exp(self._scale)
        cos, sin = gain * math.cos(self._turn), gain * math.sin(self._turn)
        east, north = odometry.x - last.x, odometry.y - last.y
        elapsed = max(time - self._time, 0.0)
        if self._was_reset(odometry, elapsed):
            self.place(time, odometry, self.pose)
            self.motion = Pose()
            return 0.0
        self.motion = last.to(odometry)
        dx, dy = cos * east - sin * north, sin * east + cos * north
        self._oscillators.advance(dx, dy)
        turned = wrap(odometry.yaw - last.yaw)
        keep_turn, keep_scale = self._uncertainty.move(dx, dy, turned, elapsed, self.compass)
        self._turn = self._north + keep_turn * (self._turn - self._north)
        self._time = time
        self.odometry = odometry
        self._scale = keep_scale * self._scale
        return math.hypot(dx, dy)

    def _was_reset(self, odometry: Pose, elapsed: float) -> bool:
        """No robot leaps so far; nor does it jump, out of its stride, to just where it began."""
        step = self.odometry.to(odometry)
        stride = self.motion.distance
        jumped = step.distance > _JUMP[0] + 2 * stride and odometry.distance < _ZERO + stride
        at_zero = max(odometry.distance, abs(odometry.yaw)) < _ZERO
        spun = at_zero and abs(step.yaw) > _JUMP[1] + 2 * abs(self.motion.yaw)
        return jumped or spun or is_leap(step, elapsed, _SPRINT, SPARSE)

    def correct(self, change: Array) -> None:
        """The boundary term of equations 10 and 11: it shifts the phases as a movement would."""
        self._oscillators.advance(*change[:2])
        self._turn += float(change[TURN])
        self._north += float(change[NORTH])
        self._scale = min(max(self._scale + float(change[SCALE]), -1.0), 1.0)
        astray = abs(self._turn - self._north) > _NO_COMPASS * self._heading_error
        self.compass &= not (astray and self._parameters.heading == "auto")
