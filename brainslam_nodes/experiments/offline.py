"""The decoder and the SLAM chain, run over a whole signal with no ROS."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from brainslam_nodes.decoding.decoder import Decoder
from brainslam_nodes.decoding.examples import Estimator
from brainslam_nodes.decoding.monitor import Checkup
from brainslam_nodes.mapping.map import Map
from brainslam_nodes.mapping.slam import Slam
from brainslam_nodes.observations import Decoded, Fix
from ratnav.arrays import Array, GrowingTable
from ratnav.geometry import Pose
from ratnav.progress import progress
from ratnav.recording import Signal
from ratnav.results.trajectory import Trajectory
from ratnav.tracking import Tracking

_DECODED = np.dtype([("time", "f8"), ("fix", "f8", 3), ("odometry", "f8", 3), ("speed", "f8")])
_FRAME = 1.0  # s


@dataclass(frozen=True)
class Decoding:
    """Every decoded bin of a signal, in one compact table, and what was noticed of it."""

    rows: Array
    checkup: Checkup = field(default_factory=Checkup)

    @classmethod
    def collect(cls, results: Iterable[Decoded]) -> "Decoding":
        """From one result after another."""
        table = GrowingTable(_DECODED)
        for d in results:
            table.append((d.time, (d.fix.x, d.fix.y, d.fix.sigma), d.odometry, d.speed))
        return cls(table.rows)

    @classmethod
    def along(cls, path: Tracking, sigma: float) -> "Decoding":
        """A known path, as a decoder that errs by `sigma` would give it."""
        motion = path.motion(path.times)
        rows = np.zeros(len(motion), _DECODED)
        rows["time"] = path.times
        rows["fix"] = np.column_stack([path.positions, np.full(len(rows), sigma)])
        rows["odometry"] = np.column_stack([path.positions, np.nan_to_num(motion.direction)])
        rows["speed"] = np.nan_to_num(motion.speed)
        return cls(rows)

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[Decoded]:
        for time, fix, odometry, speed in self.rows:
            yield Decoded(float(time), Fix(*fix.tolist()), Pose(*odometry.tolist()), float(speed))

    @property
    def trajectory(self) -> Trajectory:
        """Decoded position, facing the decoded direction."""
        poses = np.column_stack([self.rows["fix"][:, :2], self.rows["odometry"][:, 2]])
        return Trajectory(self.rows["time"], poses)


@dataclass(frozen=True)
class Mapping:
    """The online pose, and the map at the end."""

    trajectory: Trajectory
    map: Map
    resumed: bool = False


def decode(
    decoder: Decoder, signal: Signal, watcher: Callable[[float, Estimator], None] | None = None
) -> Decoding:
    """Decode a signal from its start, as a live node would."""
    stream = decoder.stream()
    size = max(1, round(_FRAME * signal.rate))
    stream.watcher = watcher
    frames = progress(signal.frames(size), "decoding", -(-signal.samples // size))
    rows = Decoding.collect(decoded for frame in frames for decoded in stream.step(frame)).rows
    return Decoding(rows, stream.monitor.checkup())


def build_map(slam: Slam, decoding: Decoding) -> Mapping:
    """Run view cells, pose cells and the experience map."""
    poses = GrowingTable(("f8", 4))
    resumed = len(slam.map().experiences) > 0
    for decoded in progress(decoding, "mapping"):
        if pose := slam.step(decoded):
            poses.append((decoded.time, *pose))
    return Mapping(Trajectory.from_rows(poses.rows), slam.map(), resumed)
