"""The model as a node."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from geometry_msgs.msg import PointStamped, PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Header

from boundary_cell_nodes import BoundaryCellParameters, BoundaryMap, Navigator, Pairing
from boundary_cell_nodes.model.pairing import Reading
from boundary_cell_nodes.model.stored import BOUNDARY_MAP
from boundary_cell_nodes.nodes.cell_display import CellDisplay
from ratnav.errors import InputError, ParameterError, RatnavError
from ratnav.geometry import Pose
from ratnav.parameters import Parameters, parameter
from ratnav.ros import qos
from ratnav.ros.messages import message_class, to_pose_stamped, to_stamp
from ratnav.ros.node import RatnavNode
from ratnav.ros.parameters import declare_with_model
from ratnav.ros.runner import run_node
from ratnav.ros.saving import Saver
from ratnav.ros.transforms import TF_TYPE, ScannerMount, TransformPublisher
from ratnav.scans import Scan
from ratnav.sensors.message_fields import from_pose, seconds

_USED = ["odometry", "boundary", "grid", "place", "scanner", "frames"]
_MOST_HELD = 15  # scans that wait for odometry and /tf_static to say where the scanner is
_LOST = "lost, so the pose is a guess; move the robot along the walls, or send initialpose"
_UNSURE = "the pose may err by more than boundary.tolerance; no known wall is in reach"


@dataclass(frozen=True)
class BoundaryOptions(Parameters):
    """Where the map comes from and goes."""

    map: str = parameter("", "A stored map to resume")
    save_map: str = parameter("", "Where the map is saved: a folder or a .npz file")
    save_period: float = parameter(60.0, "Time between saves", "s", (1, 1e6))
    seed: int = parameter(0, "Of the grid cells' first weights", "", (0, 2**32 - 1))
    unknown_start: bool = parameter(False, "Asks for a search of that map, which is the default")


class BoundaryCellNode(RatnavNode):
    """From `odom` and `scan` to `pose`, `map -> odom` and each population's activity."""

    def __init__(self, **options: Any) -> None:
        super().__init__("boundary_cells", **options)
        settings, parameters = declare_with_model(
            self, BoundaryOptions(), BoundaryCellParameters(), _USED
        )
        stored = BoundaryMap.load(settings.map) if settings.map else None
        file = BOUNDARY_MAP.claim(settings.save_map, settings.map)
        self._saver = Saver(self, file) if file else None
        _rehearse()
        self.navigator = Navigator(parameters, settings.seed, stored)
        self._pairing = Pairing()
        if settings.unknown_start and not stored:
            raise ParameterError("unknown_start needs a stored map; set the parameter 'map'")
        self._doubt = ""
        self._tolerance = parameters.boundary.tolerance
        self._frame = parameters.frames.map
        self._mount = ScannerMount(self, parameters.scanner)
        self._held: list[LaserScan] | None = []
        self._base: str | None = None
        self._correction: Pose | None = None
        self._pose = self.create_publisher(PoseStamped, "pose", qos.STREAM)
        self._place = self.create_publisher(PointStamped, "place_cells/position", qos.STREAM)
        self._transforms = TransformPublisher(self, parameters.frames.publish_tf)
        self.parents: dict[str, str] = {}  # of the frames on TF, but for this node's own link
        self._tf_warning = ""
        if parameters.frames.publish_tf and (kind := message_class(TF_TYPE)):
            self.create_subscription(kind, "/tf", self._on_transforms, qos.SENSOR)
            self.create_subscription(kind, "/tf_static", self._on_transforms, qos.STATIC)
        self._display = CellDisplay(self, self.navigator, self._frame)
        self.subscribe(Odometry, "odom", self._on_odometry)
        self.subscribe(LaserScan, "scan", self._on_scan)
        placed = self.guarded("initialpose", self._on_initial_pose)
        self.create_subscription(PoseWithCovarianceStamped, "initialpose", placed, qos.DISPLAY)
        self.serve("boundary_cells/save", self._on_save)
        self.serve("boundary_cells/relocalise", self._on_relocalise)
        self.every(settings.save_period, self._try_saving)

    def _on_odometry(self, message: Odometry) -> None:
        self._base = message.child_frame_id
        stamp = message.header.stamp
        self._step(self._pairing.add_odometry(seconds(stamp), from_pose(message.pose.pose)))
        self._release()
        if self._correction:
            self._send(stamp, message.header.frame_id.lstrip("/") or "odom", self._correction)

    def _on_transforms(self, message: Any) -> None:
        for link in message.transforms:
            if (parent := link.header.frame_id.lstrip("/")) != self._frame:
                self.parents[link.child_frame_id.lstrip("/")] = parent

    def _send(self, stamp: Any, frame: str, correction: Pose) -> None:
        """A frame has one parent (REP 105), so one that has another is left alone."""
        if frame == self._frame:
            self._tf_warning = f"the odometry is in {frame} already; set frames.map to another name"
        elif parent := self.parents.get(frame):
            self._tf_warning = (
                f"{self._frame} -> {frame} is not sent, since {frame} has the parent {parent}; "
                "stop what sends that, or set frames.publish_tf to false"
            )
        else:
            self._transforms.send(Header(stamp=stamp, frame_id=self._frame), frame, correction)

    def _on_scan(self, message: LaserScan) -> None:
        if self._held is not None:
            self._held = [*self._held[1 - qos.STREAM_DEPTH :], message]
            self._release()
            return
        mount = self._mount.of(self._base or "", message.header.frame_id)
        unplaced = f"no transform to {message.header.frame_id}; set scanner.x, .y and .yaw"
        time = seconds(message.header.stamp)
        scan = Scan.from_message(message)
        self._step(self._pairing.add_scan(time, scan, mount))
        lost = self._doubt or self._tf_warning
        self.health.warning = unplaced if self._mount.guessed else lost

    def _release(self) -> None:
        """A wrong mount would spoil the map, so the first scans wait for the right one."""
        if self._held and self._base is not None:
            self._mount.of(self._base, self._held[0].header.frame_id)
            if not self._mount.guessed or len(self._held) > _MOST_HELD:
                held = self._held
                self._held = None
                for message in held:
                    self.guarded("scan", self._on_scan)(message)

    def _step(self, readings: list[Reading]) -> None:
        for reading in readings:
            estimate = self.navigator.step(reading)
            unsure = 2 * estimate.spread > self._tolerance
            self._doubt = _LOST if estimate.lost else _UNSURE * unsure
            self.health.values["expected_error_m"] = round(estimate.spread, 3)
            header = Header(stamp=to_stamp(estimate.time), frame_id=self._frame)
            if self.navigator.placed:
                self._correction = estimate.pose.compose(reading.odometry.inverse())
            place = PointStamped(header=header)
            place.point.x, place.point.y = estimate.place.centre
            self._place.publish(place)
            self._pose.publish(to_pose_stamped(header, estimate.pose))
            self._display.show(header, estimate)

    def _on_initial_pose(self, message: PoseWithCovarianceStamped) -> None:
        if message.header.frame_id not in ("", self._frame):
            raise InputError(f"it is in {message.header.frame_id}; give it in {self._frame}")
        self.navigator.place_at(from_pose(message.pose.pose))

    def _on_relocalise(self, _: object) -> str:
        self.navigator.forget_pose()
        return "searching; move the robot along the walls"

    def _on_save(self, _: object = None) -> str:
        if not self._saver or not self._correction:
            raise RatnavError("nothing is new yet" if self._saver else "save_map is not set")
        return self._saver.save(self.navigator.map().save)

    def _try_saving(self) -> None:
        with suppress(RatnavError):  # The saver has told the diagnostics.
            self._on_save()

    def close(self) -> None:
        """Save the map. A failure is raised."""
        self._try_saving()
        if self._saver:
            self._saver.close()


def _rehearse() -> None:
    """Compiles the kernels now, and not while data waits."""
    navigator = Navigator()
    ring = Scan(np.ones(90, np.float32), 0.0, 0.07)
    for time in range(5):
        navigator.step(Reading([(float(time), Pose(0.1 * time))], ring, np.eye(4)))
        if time == 3:
            navigator.forget_pose()


def main() -> None:
    """Run the node."""
    run_node(BoundaryCellNode)
