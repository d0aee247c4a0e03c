"""The front end: every scan is fitted to a local map of the walls that were lately seen."""

import math
from typing import NamedTuple

import numpy as np

from ratnav.arrays import Array
from ratnav.geometry import Pose
from ratnav.scans import Scan
from ratnav.sensors.odometry import is_leap
from ratnav.sensors.patches import placed
from ratnav.sensors.synchroniser import PERIOD, Seen, Step, Timed
from ratnav_slam.intake.agreement import FittedScan
from ratnav_slam.intake.measurements import GYRO, SCAN
from ratnav_slam.odometry.belief import Belief, Move, unheld
from ratnav_slam.odometry.motion_model import MotionModel
from ratnav_slam.odometry.reckoning import Counted, Reckoning
from ratnav_slam.odometry.registration import Alarm, Registration, Usual, register
from ratnav_slam.odometry.weighing import Weighing
from ratnav_slam.parameters import StackParameters
from ratnav_slam.scan_matching import matcher
from ratnav_slam.scan_matching.local_map import LocalMap
from ratnav_slam.scan_matching.sweep import Sweep, deskew

_SURROUNDINGS = 60  # cells from the robot, within which walls are searched for
_SILENCE = 1.0  # s without a scan, after which the wheels take over
_NO_STEP, _NO_ERROR = Pose(), np.zeros((3, 3))
_MOST_REJECTED = 4  # scans in a row, after which the local map is given up


class Motion(NamedTuple):
    """What the front end made of one step. `sweep` is the newest scan that can be placed."""

    move: Move
    sweep: Seen[Sweep] | None
    alarm: Alarm


class _Anchor(NamedTuple):
    """The middle of the last sweep: its time, and the pose by the wheels and by the walls."""

    time: float
    wheels: Pose
    pose: Pose


class FrontEnd:
    """Lidar odometry, in a frame of its own. Without scans it follows the wheels.

    Attributes:
        pose: At the last step, in the local map.
        scanning: Whether scans are being fitted.
    """

    def __init__(self, parameters: StackParameters) -> None:
        self._parameters = parameters
        self.restart()

    def restart(self) -> None:
        """Forget all, as the next step may be of another run."""
        self.pose = Pose()
        self.scanning = False
        self._model = MotionModel(self._parameters.odometry)
        self._anchor: _Anchor | None = None
        self._fitted: FittedScan | None = None
        self._last_scan = -math.inf
        self._travelled = 0.0
        self._scans_learnt = 0
        self._learnt: tuple[float, Pose] = -math.inf, Pose()
        self._usual = Usual()
        self._ranges = b""
        self._repeats = 0
        self._weighing = Weighing()
        self._began: Timed | None = None  # the last sweep
        self.forget_walls()

    def forget_walls(self) -> None:
        """Forget the local map, as it may be of another place."""
        self._local_map = LocalMap(self._parameters.walls.cell_size)
        self._unchecked = Belief(Pose())  # the wheels' steps since the scans fell silent
        self._rejected = 0

    @property
    def fitted(self) -> FittedScan | None:
        """The last scan, while scans are being fitted."""
        return self._fitted if self.scanning else None

    @property
    def reckoning(self) -> Reckoning:
        """What has been learnt of the wheels and the gyro."""
        return self._model.reckoning

    def surroundings(self) -> Array:
        """The local map's cells round the robot, as patches in its frame."""
        radius = _SURROUNDINGS * self._local_map.size
        return placed(self._local_map.patches_near(self.pose, radius), self.pose.inverse())

    def continues(self, step: Step) -> bool:
        """Whether the wheels go on from where they were, whatever the clock says."""
        return bool(self._anchor and not is_leap(self._anchor.wheels.to(step.odometry), 0.0))

    def set_clock(self, time: float) -> None:
        """Take the next step, which has this time, to follow the last at once."""
        assert self._anchor
        shift = time - PERIOD - max(self._anchor.time, self._last_scan)
        self._anchor = self._anchor._replace(time=self._anchor.time + shift)
        self._last_scan += shift
        self._learnt = -math.inf, self._learnt[1]
        self._fitted = self._began = None

    def step(self, step: Step) -> Motion:
        """Fit the step's scans, and say how the robot moved since the last step."""
        self._anchor = self._anchor or _Anchor(step.time - 1e-3, step.odometry, self.pose)
        for time, reading in step.inputs(GYRO):
            self._model.gyro.add(time, *reading.value)
        covariance, alarm = _NO_ERROR, Alarm.NONE
        sweep, taken_at = None, _NO_STEP
        for time, seen in step.inputs(SCAN):
            if self._is_stale(seen.value[0]):
                continue
            sweep, added, raised = self._track(time, step.odometry.compose(seen.at), *seen.value)
            covariance = covariance + added
            alarm = max(alarm, raised)
            taken_at = seen.at
        anchor = self._anchor
        self.scanning = step.time - self._last_scan <= _SILENCE
        if not self.scanning:
            onward, added = self._coast(step)
            covariance = covariance + added
        elif anchor.time == step.time:
            onward = _NO_STEP
        else:
            counted = self._model.count(anchor[:2], (step.time, step.odometry))
            wheel_step = self._model.reckoning.step(counted)
            onward = self._model.guesses(wheel_step, counted.seconds)[0].step
            taken_at = onward.inverse() if sweep and sweep.can_be_fitted else taken_at
        self._model.follow(step.time, step.odometry)
        before, self.pose = self.pose, anchor.pose.compose(onward)
        walls = Seen(sweep, taken_at) if sweep else None
        return Motion(Move(before.to(self.pose), covariance), walls, alarm)

    def _is_stale(self, scan: Scan) -> bool:
        """Some drivers send a scan twice. One that stays the same for longer is what is there."""
        self._repeats = self._repeats + 1 if scan.ranges.tobytes() == self._ranges else 0
        self._ranges = scan.ranges.tobytes()
        return self._repeats == 1

    def _coast(self, step: Step) -> Move:
        """Follow the wheels."""
        assert self._anchor
        move = self._model.dead_reckon(
            self._model.count(self._anchor[:2], (step.time, step.odometry))
        )
        self._weighing.interrupt()
        pose = self._anchor.pose.compose(move.step)
        self._anchor = _Anchor(step.time, step.odometry, pose)
        if len(self._local_map):
            self._unchecked.move(move)
            if self._unchecked.variance[0] > self._local_map.size**2 / 4:
                self.forget_walls()
        return move

    def _track(
        self, time: float, wheels: Pose, scan: Scan, mount: Array
    ) -> tuple[Sweep | None, Array, Alarm]:
        """Predict, deskew, register and learn. Gives the sweep, if of use, and what it adds."""
        assert self._anchor
        anchor = self._anchor
        middle = time + scan.duration / 2
        elapsed = max(middle - anchor.time, 1e-3)
        model = self._model
        began, self._began = self._began or anchor[:2], (time, wheels)
        during = _NO_STEP
        if scan.duration:
            during = model.during(model.count(began, self._began), scan.duration)
            wheels = wheels.compose(during.scaled(0.5))
        counted = model.count(anchor[:2], (middle, wheels))
        wheel_step = model.reckoning.step(counted)
        sweep = deskew(scan, mount, during, self._parameters.walls)
        if not (self._parameters.cues.boundary and sweep.can_be_fitted):
            return sweep, _NO_ERROR, Alarm.NONE
        guesses = self._model.guesses(wheel_step, elapsed)
        # The beams may be listed backwards, and then the turn was undone the wrong way.
        slack = 2 * abs(during.yaw) + 3 * guesses[0].sigma.heading * min(scan.duration / elapsed, 1)
        found = register(
            self._local_map,
            sweep._replace(slack=slack),
            anchor.pose,
            guesses,
            self._usual,
            self._rejected > 0,
        )
        if found.fit.skew:
            during = during._replace(yaw=during.yaw + found.fit.skew)
            sweep = deskew(scan, mount, during, self._parameters.walls)
        if len(self._local_map) and not found.rejected and found.alarm is not Alarm.LEAP:
            found = self._weigh(found, sweep, anchor.pose, counted, wheel_step)
        else:
            self._weighing.interrupt()
        moved = anchor.pose.to(found.fit.pose)
        covariance = self._covariance(found, moved)
        self._anchor = _Anchor(middle, wheels, found.fit.pose)
        self._last_scan = time
        self._fitted = FittedScan(middle, found.fit.pose, scan.duration, during.yaw)
        self._rejected = self._rejected + 1 if found.rejected else 0
        if self._rejected >= _MOST_REJECTED:
            self.forget_walls()
            found = found._replace(alarm=Alarm.BREAK)
        elif found.rejected:
            return None, covariance, found.alarm
        self._travelled += moved.distance
        self._unchecked = Belief(Pose())
        self._model.learn(moved, wheel_step, elapsed, found.fit.firm)
        self._learn(time, sweep, found)
        return sweep, covariance, found.alarm

    def _weigh(
        self, found: Registration, sweep: Sweep, start: Pose, counted: Counted, wheel_step: Pose
    ) -> Registration:
        """A fit that counts in full teaches the wheels. Any other is drawn towards them."""
        fit, conflict = found.fit, self._usual.conflict
        position, heading = self._weighing.shares(fit.pose, wheel_step, conflict)
        if position == heading == 1:
            self._model.reckoning.teach(counted, start.to(fit.pose), fit.firm)
        elif self._model.trusts_wheels:
            due = start.compose(wheel_step)
            x, y, yaw = due.to(fit.pose)
            pose = due.compose(Pose(position * x, position * y, heading * yaw))
            lost = fit.overlap - matcher.overlap(self._local_map, sweep.patches, pose)
            if lost < self._usual.margin(sweep):
                return found._replace(fit=fit._replace(pose=pose))
        return found

    def _covariance(self, found: Registration, moved: Pose) -> Array:
        """What is left of the guess's error where the walls do not hold it, and the fits' drift."""
        walls = self._parameters.walls
        shifted = walls.drift**2 * (moved.distance + 0.3 * abs(moved.yaw))
        swung = walls.heading_drift**2 * (moved.distance + abs(moved.yaw))
        return unheld(found.fit.information, found.fit.pose.yaw, *found.sigma, shifted, swung)

    def _learn(self, time: float, sweep: Sweep, found: Registration) -> None:
        """A robot at rest learns seldom, so that its map cannot creep."""
        local_map = self._local_map
        pose = found.fit.pose
        if len(local_map):
            overlap = self._usual.overlap + 0.1 * (found.fit.overlap - self._usual.overlap)
            self._usual = Usual(overlap, self._usual.conflict)
        since = self._learnt[1].to(pose)
        moved = since.distance + abs(since.yaw) > local_map.size
        if len(local_map) and not moved and time - self._learnt[0] < _SILENCE:
            return
        self._scans_learnt += 1
        if self._scans_learnt % 2 == 0:
            through = local_map.forget(sweep, pose, self._travelled - self._parameters.walls.memory)
            overlap, conflict = self._usual
            conflict += max(0.1, 2 / self._scans_learnt) * (through / len(sweep.patches) - conflict)
            self._usual = Usual(overlap, conflict)
        local_map.learn(placed(sweep.patches, pose), self._travelled)
        self._learnt = time, pose
