"""The mapper's subscriptions, joined into steps. A cue that falls silent is not waited for."""

import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Image, LaserScan

from brainslam_nodes.observations import Fix
from ratnav.message_fields import from_pose, seconds
from ratnav.ros.messages import from_image
from ratnav.ros.node import RatnavNode
from ratnav.ros.transforms import ScannerMount
from ratnav.scans import Scan
from ratnav_slam import StackParameters, Step, Synchroniser
from vpce_nodes.model.glimpses import from_row

_LAG, _SILENCE = 0.3, 0.5  # s of the stamps, and of the wall's clock
_MOST_LAG = 30.0  # s; a cue that speaks, and lags so far, is on another clock
_MOUNT_WAIT = 2.0  # s of scans that are passed over while /tf_static may still come


class Inputs:
    """`odom_frame` is the odometry's own."""

    def __init__(
        self, node: RatnavNode, parameters: StackParameters, take: Callable[[Step], None]
    ) -> None:
        self._node, self._take, self._synchroniser = node, take, Synchroniser()
        self._mount, self._heard = ScannerMount(node, parameters.scanner), dict[str, float]()
        self.odom_frame, self._first_scan, self._now = "odom", math.inf, 0.0
        self._base: str | None = None
        cues = parameters.cues
        streams: list[tuple[bool, str, Any, str, Callable[[Any], Any]]] = [
            (True, "odometry", Odometry, "odom", self._from_odometry),
            (True, "scan", LaserScan, "scan", self._from_scan),
            (cues.camera, "camera", Image, "vpce/view", lambda m: from_row(from_image(m))),
            (cues.brain, "brain", PoseWithCovarianceStamped, "decoded_pose", Fix.from_message),
        ]
        for wanted, name, kind, topic, read in streams:
            if wanted:
                node.subscribe(kind, topic, partial(self._on_message, name, read))
        node.health.excuse(node.resolve_topic_name("scan"), quietly=not cues.boundary)
        self._awaited = {name for wanted, name, *_ in streams[1:] if wanted}
        node.every(0.1, self._on_tick)

    def _from_odometry(self, message: Odometry) -> Any:
        if self._base is None:
            self._synchroniser.awaited |= self._awaited
            self._heard = dict.fromkeys(self._awaited, time.monotonic())
        self.odom_frame, self._base = message.header.frame_id or "odom", message.child_frame_id
        self._now = seconds(message.header.stamp)
        return from_pose(message.pose.pose)

    def _from_scan(self, message: LaserScan) -> Any:
        """A wrong mount would spoil the map, so until it may be known a scan counts as none."""
        stamp, frame = seconds(message.header.stamp), message.header.frame_id
        self._first_scan = min(stamp, self._first_scan)
        mount = self._mount.of(self._base or "", frame)
        if self._mount.guessed and stamp - self._first_scan < _MOUNT_WAIT:
            return None
        if self._mount.guessed:
            self._node.health.fault(f"no transform to {frame}; set scanner.x, .y and .yaw")
        return Scan.from_message(message), mount

    def _on_message(self, stream: str, read: Callable[[Any], Any], message: Any) -> None:
        stamp, value = seconds(message.header.stamp), read(message)
        if stream != "odometry" and self._base is not None:
            if abs(stamp - self._now) > _MOST_LAG:
                self._node.health.fault(f"the {stream}'s stamps are not on the odometry's clock")
            else:
                self._synchroniser.awaited.add(stream)
                self._heard[stream] = time.monotonic()
        for step in self._synchroniser.add(stream, stamp, value):
            self._take(step)

    def _on_tick(self) -> None:
        now, synchroniser = time.monotonic(), self._synchroniser
        quiet = {cue for cue in synchroniser.awaited if now - self._heard[cue] > _SILENCE}
        synchroniser.awaited -= {cue for cue in quiet if synchroniser.lag(cue) > _LAG}
        for step in synchroniser.ready():
            self._take(step)
