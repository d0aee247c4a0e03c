"""The mapper's subscriptions, joined into steps. A cue that falls silent is not waited for."""

from collections.abc import Callable, Sequence
from functools import partial
from time import monotonic
from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Image, LaserScan, PointCloud2

from brainslam_nodes.observations import Fix
from ratnav.arrays import Array
from ratnav.geometry import Pose
from ratnav.message_fields import seconds
from ratnav.ros import qos
from ratnav.ros.messages import from_image, message_class
from ratnav.ros.node import RatnavNode
from ratnav.ros.transforms import TF_TYPE
from ratnav.scans import Scan
from ratnav_slam import StackParameters, Step, Synchroniser
from ratnav_slam.intake.intake import Intake
from vpce_nodes.model.glimpses import from_row

_LAG, _SILENCE = 0.3, 0.5  # s of the stamps, and of the wall's clock
_MOST_LAG = 30.0  # s; a cue that speaks, and lags so far, is on another clock
_MOST_NOTICES = 12


class Inputs:
    """Feeds the `intake`, and calls `take` with each step. `lidars` are further scans' topics."""

    def __init__(
        self,
        node: RatnavNode,
        parameters: StackParameters,
        take: Callable[[Step], None],
        lidars: Sequence[str] = (),
    ) -> None:
        self._node, self._take, self._synchroniser = node, take, Synchroniser()
        self.intake = intake = Intake(parameters, self, self.notice)
        intake.main = "scan" if lidars else ""
        self._heard, self._notices = dict[str, float](), list[str]()
        self._now: float | None = None
        cues = parameters.cues
        node.subscribe(Odometry, "odom", partial(self._on_sensor, intake.odometry))
        for kind, topic in [(PointCloud2, "points"), *((LaserScan, t) for t in ("scan", *lidars))]:
            node.subscribe(kind, topic, partial(self._on_sensor, partial(intake.ranges, topic)))
        node.health.excuse(node.resolve_topic_name("points"), quietly=True)
        node.health.excuse(node.resolve_topic_name("scan"), quietly=not cues.boundary)
        if cues.camera:
            node.subscribe(Image, "vpce/view", self._on_view)
        if cues.brain:
            node.subscribe(PoseWithCovarianceStamped, "decoded_pose", self._on_fix)
        if transforms := message_class(TF_TYPE):
            on_transforms = node.guarded("/tf", partial(self._on_sensor, intake.transforms))
            node.create_subscription(transforms, "/tf_static", on_transforms, qos.STATIC)
            node.create_subscription(transforms, "/tf", on_transforms, qos.SENSOR)
        self._awaited = {"scan", *["camera"] * cues.camera, *["brain"] * cues.brain}
        node.every(0.1, self._on_tick)

    @property
    def odom_frame(self) -> str:
        """The odometry's own."""
        return self.intake.odom_frame

    def notice(self, text: str) -> None:
        """Warn of something that was assumed or mended, and keep it in the diagnostics."""
        if text not in self._notices and len(self._notices) < _MOST_NOTICES:
            self._notices.append(text)
            self._node.health.values["notices"] = " ".join(self._notices)
            self._node.health.fault(text)

    def odometry(self, time: float, pose: Pose) -> None:
        """Take a pose from the intake."""
        if self._now is None:
            self._synchroniser.awaited |= self._awaited
            self._heard = dict.fromkeys(self._awaited, monotonic())
        self._now = time
        if self.intake.source != "topic":
            self._node.health.heard(self._node.resolve_topic_name("odom"))
        self._add("odometry", time, pose)

    def scan(self, time: float, scan: Scan, mount: Array) -> None:
        """Take a scan from the intake."""
        if self.intake.main == "points":
            self._node.health.heard(self._node.resolve_topic_name("scan"))
        self._add("scan", time, (scan, mount))

    def _on_sensor(self, take: Callable[[Any, float], None], message: Any) -> None:
        take(message, self._node.get_clock().now().nanoseconds / 1e9)

    def _on_view(self, message: Image) -> None:
        self._add("camera", seconds(message.header.stamp), from_row(from_image(message)))

    def _on_fix(self, message: PoseWithCovarianceStamped) -> None:
        self._add("brain", seconds(message.header.stamp), Fix.from_message(message))

    def _add(self, stream: str, stamp: float, value: object) -> None:
        if stream != "odometry" and self._now is not None:
            if abs(stamp - self._now) > _MOST_LAG:
                self._node.health.fault(f"the {stream}'s stamps are not on the odometry's clock")
            else:
                self._synchroniser.awaited.add(stream)
                self._heard[stream] = monotonic()
        for step in self._synchroniser.add(stream, stamp, value):
            self._take(step)

    def _on_tick(self) -> None:
        now, synchroniser = monotonic(), self._synchroniser
        quiet = {cue for cue in synchroniser.awaited if now - self._heard[cue] > _SILENCE}
        synchroniser.awaited -= {cue for cue in quiet if synchroniser.lag(cue) > _LAG}
        for step in synchroniser.ready():
            self._take(step)
