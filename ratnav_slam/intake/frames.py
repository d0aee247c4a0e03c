"""The robot's frames (REP 105), and where its odometry puts it as others see it."""

from collections import deque
from collections.abc import Collection

from ratnav.geometry import Pose, planar
from ratnav.sensors.message_fields import seconds
from ratnav.sensors.mounts import Mounts
from ratnav.sensors.synchroniser import Timed, append_pose, interpolate
from ratnav_slam.intake.measurements import Odometry, Transforms
from ratnav_slam.parameters import InputParameters

_RECENT = 400  # poses
_STALE = 2.0  # s


class Frames:
    """`on_tf` has the latest poses that TF gave to the frame `base`, in the frame `odom`."""

    def __init__(self, parameters: InputParameters, mounts: Mounts) -> None:
        self.odom = parameters.odom_frame
        self.base = parameters.base_frame
        self.on_tf: deque[Timed] = deque(maxlen=_RECENT)
        self.tree = mounts.tree
        self._mounts = mounts
        self._told: deque[Timed] = deque(maxlen=_RECENT)

    def hear(self, odometry: Odometry) -> None:
        """An odometry message names the frames."""
        self.odom = odometry.frame or self.odom
        self.base = odometry.base or self.base
        append_pose(self._told, odometry.time, odometry.pose)

    def add(self, transforms: Transforms) -> Timed | None:
        """Take transforms, and give the robot's new pose by them, if they hold one."""
        self._mounts.add(transforms.links)
        links = [link for link in transforms.links if link.header.frame_id.lstrip("/") == self.odom]
        matrix = self.tree.lookup(self.odom, self.base) if links else None
        above = self.tree.between(self.odom, self.base) if links else []
        link = next((link for link in links if link.child_frame_id.lstrip("/") in above), None)
        if link is None or matrix is None:
            return None
        time = seconds(link.header.stamp) or transforms.time
        if self.on_tf and time == self.on_tf[-1][0]:
            return None
        append_pose(self.on_tf, time, planar(matrix))
        return self.on_tf[-1]

    def published(self, time: float, path: Collection[Timed]) -> Pose:
        """The robot's pose in `odom`: by TF, if that has it. `path` is the wheels' of late."""
        if not (self.on_tf and abs(self.on_tf[-1][0] - time) < _STALE):
            return interpolate(self._told, time) if self._told else Pose()
        latest, pose = self.on_tf[-1]
        if latest >= time or not path:
            return interpolate(self.on_tf, time)
        # TF has yet to come for that time, so the wheels bring it up to date.
        return pose.compose(interpolate(path, latest).to(interpolate(path, time)))
