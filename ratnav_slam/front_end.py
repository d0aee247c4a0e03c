"""The front end: every scan is fitted to a local map of the walls that were lately seen."""

import math
from typing import NamedTuple

import numpy as np

from ratnav.arrays import Array
from ratnav.geometry import Pose
from ratnav.kernels import kernel
from ratnav.scans import Scan
from ratnav.synchroniser import PERIOD, Step
from ratnav_slam.belief import Belief, turned
from ratnav_slam.intake.agreement import FittedScan
from ratnav_slam.intake.measurements import SCAN
from ratnav_slam.intake.wheels import is_leap
from ratnav_slam.motion_model import Guess, MotionModel, Move
from ratnav_slam.parameters import StackParameters
from ratnav_slam.scan_matching import matcher, sweep
from ratnav_slam.scan_matching.fit_kernel import solve
from ratnav_slam.scan_matching.local_map import LocalMap
from ratnav_slam.scan_matching.matcher import ScanFit, Spread
from ratnav_slam.scan_matching.patches import placed
from ratnav_slam.scan_matching.sweep import Sweep

FEWEST_PATCHES = 8
#: The error that scan matching gathers in 1 m, in directions that the walls hold.
_DRIFT = Spread(0.015, 0.004)
_SILENCE = 1.0  # s without a scan, after which the wheels take over
_CLEARLY_BETTER = 0.03  # of the score, needed to overrule a guess
_LUCKY = 4  # patches, likewise
_FAN = np.linspace(-0.6, 0.6, 11).tolist()  # rad; among clutter, votes may miss the heading
_POOR = 0.75  # of the usual overlap
_JOLT = 0.15  # less overlap than usual
_CONFLICT = 0.35  # the share of patches for which a scan may see through cells
_MOST_DOUBTS = 4  # scans in a row


class Tracked(NamedTuple):
    """What the front end made of one step.

    `sweep` is the newest scan that it could use, and `at` is where that was taken, as seen from
    the step's pose. `broken` says that the scans no longer show the place that the last ones did,
    as when the robot is carried; `leapt` says that they fitted only far from where they were due;
    and `jolted`, that they fitted worse than usual.
    """

    move: Move
    sweep: Sweep | None = None
    at: Pose = Pose()
    broken: bool = False
    leapt: bool = False
    jolted: bool = False


class _Anchor(NamedTuple):
    """The middle of the last sweep: its time, and the pose by the wheels and by the walls."""

    time: float
    wheels: Pose
    pose: Pose


class FrontEnd:
    """Lidar odometry, in a frame of its own. Without scans it follows the wheels."""

    def __init__(self, parameters: StackParameters) -> None:
        self._parameters = parameters.walls
        self._matching = parameters.cues.boundary
        self.motion = MotionModel(parameters.odometry)
        self.local_map = LocalMap(parameters.walls.cell_size)
        #: The pose at the last step, in the local map.
        self.pose = Pose()
        #: Whether scans are being fitted.
        self.scanning = False
        self._anchor: _Anchor | None = None
        self._last_scan = -math.inf
        self._fitted: FittedScan | None = None
        self._unchecked = Belief(Pose())  # the wheels' steps since the scans fell silent
        self._travelled = 0.0
        self._scans_learnt = 0
        self._learnt: tuple[float, Pose] = -math.inf, Pose()
        self._usual_overlap = 0.8
        self._doubts = 0
        self._broken = self._leapt = self._jolted = False

    def step(self, step: Step) -> Tracked:
        """Fit the step's scans, and say how the robot moved since the last step."""
        if self._anchor is None:
            self._anchor = _Anchor(step.time - 1e-3, step.odometry, self.pose)
        self._broken = self._leapt = self._jolted = False
        covariance = np.zeros((3, 3))
        newest = None
        taken_at = Pose()
        for time, ((scan, mount), at) in step.inputs(SCAN):
            newest, added = self._track(time, step.odometry.compose(at), scan, mount)
            covariance = covariance + added
            taken_at = at
        anchor = self._anchor
        elapsed = step.time - anchor.time
        onward = self.motion.wheel_step(anchor.wheels, step.odometry, abs(elapsed))
        self.scanning = step.time - self._last_scan <= _SILENCE
        if not self.scanning:
            covariance = covariance + self._coast(step, onward)
        else:
            if not self.motion.trusts_wheels:
                onward = self.motion.guesses(onward, elapsed)[0].step
            taken_at = onward.inverse()
        before = self.pose
        self.pose = anchor.pose.compose(onward)
        move = Move(before.to(self.pose), covariance)
        return Tracked(move, newest, taken_at, self._broken, self._leapt, self._jolted)

    @property
    def fitted(self) -> FittedScan | None:
        """The last scan, while scans are being fitted."""
        return self._fitted if self.scanning else None

    def bridge(self, step: Step) -> bool:
        """The clock went back before this step. Go on if the wheels do, and say whether they do."""
        assert self._anchor
        time, wheels, _ = self._anchor
        if is_leap(wheels.to(step.odometry), 0.0):
            return False
        shift = step.time - PERIOD - max(time, self._last_scan)
        self._anchor = self._anchor._replace(time=time + shift)
        self._last_scan += shift
        self._learnt = -math.inf, self._learnt[1]
        self._fitted = None
        return True

    def surroundings(self, radius: float) -> Array:
        """The local map's cells within a radius, as patches in the robot's frame."""
        return placed(self.local_map.patches_near(self.pose, radius), self.pose.inverse())

    def _coast(self, step: Step, onward: Pose) -> Array:
        """Follow the wheels, and return the covariance that this adds."""
        assert self._anchor
        move = self.motion.dead_reckon(onward)
        self._anchor = _Anchor(step.time, step.odometry, self._anchor.pose.compose(onward))
        if len(self.local_map):
            self._unchecked.move(move)
            if self._unchecked.variance[0] > self.local_map.size**2 / 4:
                self.start_afresh()
        return move.covariance

    def start_afresh(self) -> None:
        """Forget the local map, as it may be of another place."""
        self.local_map = LocalMap(self._parameters.cell_size)
        self._unchecked = Belief(Pose())
        self._doubts = 0

    def _track(
        self, time: float, wheels: Pose, scan: Scan, mount: Array
    ) -> tuple[Sweep | None, Array]:
        """Deskew, predict, fit and learn. Returns the sweep if it is of use, and its covariance."""
        assert self._anchor
        anchor = self._anchor
        lasting = scan.duration
        elapsed = max(time + lasting / 2 - anchor.time, 1e-3)
        wheel_step = self.motion.wheel_step(anchor.wheels, wheels, elapsed)
        during = Pose()
        if lasting:
            pace = self.motion.guesses(wheel_step, max(time - anchor.time, 1e-3))[0].step
            during = pace.scaled(lasting / max(time - anchor.time, lasting / 2))
            wheels = wheels.compose(during.scaled(0.5))
            wheel_step = wheel_step.compose(during.scaled(0.5))
        seen = sweep.deskew(scan, mount, during, self.local_map.size)
        if not self._matching:
            return seen, np.zeros((3, 3))
        if len(seen.patches) < FEWEST_PATCHES:
            return None, np.zeros((3, 3))
        guesses = self.motion.guesses(wheel_step, elapsed)
        found, guess = self._fit(seen, anchor.pose, guesses)
        if found.skew:
            during = during._replace(yaw=during.yaw + found.skew)
            seen = sweep.deskew(scan, mount, during, self.local_map.size)
        moved = anchor.pose.to(found.pose)
        covariance = _step_covariance(
            found.information, found.pose.yaw, *guess.sigma, moved.distance, moved.yaw
        )
        self._anchor = _Anchor(time + lasting / 2, wheels, found.pose)
        self._last_scan = time
        self._fitted = FittedScan(self._anchor.time, found.pose, lasting, during.yaw)
        if self._doubts >= _MOST_DOUBTS:
            self.start_afresh()
            self._broken = True
        if self._doubts:
            return None, covariance
        self._travelled += moved.distance
        self._unchecked = Belief(Pose())
        self.motion.learn(moved, wheel_step, elapsed, found.firm)
        self._learn(time, seen, found)
        return seen, covariance

    def _fit(self, seen: Sweep, start: Pose, guesses: list[Guess]) -> tuple[ScanFit, Guess]:
        """Fit from the trusted guess; from the other too, if it differs; and widely, if need be."""
        guess, other = guesses
        due = start.compose(guess.step)
        found = matcher.fit(self.local_map, seen.patches, due, guess.sigma)
        if not len(self.local_map):
            return found, guess
        margin = max(_CLEARLY_BETTER, _LUCKY / len(seen.patches))
        gap = found.pose.to(start.compose(other.step))
        if gap.distance + 2 * abs(gap.yaw) > 0.7 * self.local_map.size:
            second = matcher.fit(
                self.local_map, seen.patches, start.compose(other.step), other.sigma
            )
            if second.overlap > found.overlap + margin:
                found = second
                guess = other
        self._jolted |= found.overlap < self._usual_overlap - _JOLT
        if found.overlap > max(_POOR * self._usual_overlap, 0.6):
            self._doubts = 0
            return found, guess
        reach = max(1.0, 3 * guess.sigma.position, 1.5 * guess.step.distance)
        rivals = matcher.search(self.local_map, seen.patches, due, Spread(reach, math.pi / 2), 4)
        for turn in _FAN:
            turned_due = due._replace(yaw=due.yaw + turn)
            rivals.append(matcher.fit(self.local_map, seen.patches, turned_due, Spread(0.1, 0.06)))
        rivals = [fit for fit in rivals if fit.overlap > found.overlap]
        best = max([found, *rivals], key=lambda fit: self._score(seen, fit, due))
        if self._score(seen, best, due) > self._score(seen, found, due) + margin:
            self._leapt = all(
                _is_astray(start.compose(g.step).to(best.pose), g.sigma) for g in guesses
            )
            found = best
            guess = guess._replace(sigma=Spread(0.3, 0.1))
        if self._conflict(seen, found) > max(_CONFLICT, found.overlap):
            self._doubts += 1
            self._leapt = False
            return ScanFit(start.compose(guesses[0].step), 0.0, np.zeros((3, 3))), guesses[0]
        self._doubts = 0
        return found, guess

    def _conflict(self, seen: Sweep, fit: ScanFit) -> float:
        return float(self.local_map.seen_through(seen, fit.pose).sum() / len(seen.patches))

    def _score(self, seen: Sweep, fit: ScanFit, due: Pose) -> float:
        """Of two fits that are as good, the one that is nearer to where it was due is better."""
        off = due.to(fit.pose)
        return fit.overlap - 0.5 * self._conflict(seen, fit) - 0.15 * (off.distance + abs(off.yaw))

    def _learn(self, time: float, seen: Sweep, found: ScanFit) -> None:
        """A robot at rest learns seldom, so that its map cannot creep."""
        size = self.local_map.size
        if len(self.local_map):
            self._usual_overlap += 0.1 * (found.overlap - self._usual_overlap)
        since = self._learnt[1].to(found.pose)
        moved = since.distance + abs(since.yaw) > size
        if len(self.local_map) and not moved and time - self._learnt[0] < _SILENCE:
            return
        self._scans_learnt += 1
        if self._scans_learnt % 2 == 0:
            self.local_map.forget(seen, found.pose, self._travelled - self._parameters.memory)
        self.local_map.learn(placed(seen.patches, found.pose), self._travelled)
        self._learnt = time, found.pose


def _is_astray(error: Pose, sigma: Spread) -> bool:
    """Whether a guess was so wrong that the robot may have been moved to a place of like walls."""
    return error.distance > 0.3 + 8 * sigma.position or abs(error.yaw) > 0.3 + 8 * sigma.heading


@kernel
def _step_covariance(
    information: Array,
    yaw: float,
    position_sigma: float,
    heading_sigma: float,
    distance: float,
    turn: float,
) -> Array:
    """What is left of the guess's error where the walls do not hold it, and the fits' own drift."""
    variances = np.array([position_sigma**2, position_sigma**2, heading_sigma**2])
    walls = turned(information, -yaw)
    covariance = np.zeros((3, 3))
    for axis in range(3):
        combined = walls.copy()
        passed = np.zeros(3)
        for i in range(3):
            combined[i, i] += 1 / variances[i]
        passed[axis] = 1 / math.sqrt(variances[axis])
        solve(combined, passed)
        for i in range(3):
            for j in range(3):
                covariance[i, j] += passed[i] * passed[j]
    for i in range(2):
        covariance[i, i] += _DRIFT.position**2 * (distance + 0.3 * abs(turn))
    covariance[2, 2] += _DRIFT.heading**2 * (distance + abs(turn))
    return covariance
