"""The real logs that the benchmarks of buildings read, and ways of making them harder."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import harness
import numpy as np

from ratnav.analysis.relations import Relations
from ratnav.files.carmen import read_carmen_log
from ratnav.geometry import Pose, level_transform
from ratnav.results.trajectory import Trajectory
from ratnav.scans import Scan
from ratnav.sensors.synchroniser import Seen, Step
from ratnav_slam import Mapper, StackParameters
from ratnav_slam.offline.chain import Chain

NAMES = "intel", "fr079", "mit-csail"


@dataclass(frozen=True)
class BuildingLog:
    """A log's steps with their own stamps, and what it is scored by."""

    steps: list[Step]
    stamps: list[float]
    relations: Relations
    reference: Trajectory

    @classmethod
    def read(cls, name: str) -> "BuildingLog":
        """From `buildings/` in the folder that `RATNAV_DATA` names; see docs/contributing.md."""
        folder = harness.public_data("buildings")
        log = read_carmen_log(folder / f"{name}.clf.bz2")
        mount = level_transform(log.mount)
        timed = zip(log.steady_times(), log.records, strict=True)
        return cls(
            [Step(float(t), r.odometry, {"scan": Seen((r.scan, mount))}) for t, r in timed],
            log.stamps.tolist(),
            Relations.read(folder / f"{name}.relations"),
            Trajectory.read_tum(folder / f"{name}_reference.tum"),
        )

    def part(self, which: slice) -> "BuildingLog":
        """With only some of its steps."""
        return replace(self, steps=self.steps[which], stamps=self.stamps[which])

    def mapped(self, parameters: StackParameters | None = None) -> Chain:
        """Map it, as `ratnav slam` does."""
        chain = Chain(Mapper(parameters), ["scan"])
        chain.log.unordered = True
        for step, stamp in zip(self.steps, self.stamps, strict=True):
            chain.step(step, stamp)
        chain.finish()
        return chain

    def with_wheels(self, change: Callable[[Pose], Pose]) -> "BuildingLog":
        """With each step of the odometry changed."""
        steps = []
        pose = Pose()
        before = self.steps[0].odometry
        for step in self.steps:
            pose = pose.compose(change(before.to(step.odometry)))
            before = step.odometry
            steps.append(replace(step, odometry=pose))
        return replace(self, steps=steps)

    def with_scans(self, change: Callable[[Scan], Scan]) -> "BuildingLog":
        """With each scan changed."""
        steps = []
        for step in self.steps:
            scan, mount = step.cues["scan"].value
            steps.append(replace(step, cues={"scan": Seen((change(scan), mount))}))
        return replace(self, steps=steps)


def mirrored(log: BuildingLog) -> BuildingLog:
    """Left for right."""
    flip = np.array([1, -1, -1])
    log = log.with_wheels(lambda step: Pose(step.x, -step.y, -step.yaw))
    log = log.with_scans(lambda s: replace(s, ranges=s.ranges[::-1], angle_min=-s.angles[-1]))
    return replace(
        log,
        relations=Relations(log.relations.times, log.relations.steps * flip),
        reference=Trajectory(log.reference.times, log.reference.poses * flip),
    )


def noisy_wheels(log: BuildingLog) -> BuildingLog:
    """With a further 0.1 m and 0.1 rad of noise after 1 m."""
    rng = np.random.default_rng(0)

    def noisy(step: Pose) -> Pose:
        along, turn = rng.normal(0, 0.1, 2).tolist()
        along *= math.sqrt(step.distance)
        turn *= math.sqrt(step.distance + abs(step.yaw))
        return Pose(step.x + along, step.y, step.yaw + turn)

    return log.with_wheels(noisy)


def sparse(log: BuildingLog) -> BuildingLog:
    """With a scan for each metre or half radian, and those that the relations name."""
    named = np.isin(np.round(log.stamps, 3), log.relations.times.round(3))
    kept = [0]
    for index, step in enumerate(log.steps):
        move = log.steps[kept[-1]].odometry.to(step.odometry)
        if index and (named[index] or move.distance > 1 or abs(move.yaw) > 0.5):
            kept.append(index)
    return replace(log, steps=[log.steps[i] for i in kept], stamps=[log.stamps[i] for i in kept])


VARIANTS: dict[str, Callable[[BuildingLog], BuildingLog]] = {
    "mirrored": mirrored,
    "every third scan": lambda log: log.part(slice(None, None, 3)),
    "scans a metre apart": sparse,
    "every second beam": lambda log: log.with_scans(
        lambda s: replace(s, ranges=s.ranges[::2], angle_increment=2 * s.angle_increment)
    ),
    "a reach of 6 m": lambda log: log.with_scans(lambda s: replace(s, range_max=6.0)),
    "no odometry": lambda log: log.with_wheels(lambda _: Pose()),
    "biased wheels": lambda log: log.with_wheels(
        lambda s: Pose(1.1 * s.x, 1.1 * s.y, 0.9 * s.yaw + 0.05 * s.distance)
    ),
    "noisy wheels": noisy_wheels,
}
