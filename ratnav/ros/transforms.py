"""Publishes and reads /tf where tf2_msgs is installed. The ROS wheels lack it."""

from collections.abc import Sequence
from typing import Any

from geometry_msgs.msg import TransformStamped
from rclpy.node import Node
from std_msgs.msg import Header

from ratnav.arrays import Array
from ratnav.geometry import Pose, planar, yaw_to_quaternion
from ratnav.ros import qos
from ratnav.ros.messages import message_class
from ratnav.sensors.mounts import FrameTree, Mounts, ScannerParameters

TF_TYPE = "tf2_msgs/msg/TFMessage"


class TransformPublisher:
    """Sends planar transforms, or nothing if it is not `enabled`.

    A frame has one parent (REP 105). So where the child has one already, as `base_link` may have
    `base_footprint`, the topmost frame above it is placed instead.
    """

    _warned = False

    def __init__(self, node: Node, enabled: bool = True) -> None:
        self._type = message_class(TF_TYPE)
        self._publisher = None
        self._fixed = FrameTree()
        if enabled and self._type:
            self._publisher = node.create_publisher(self._type, "/tf", qos.STREAM)
            node.create_subscription(self._type, "/tf_static", self._on_fixed, qos.STATIC)
        elif enabled and not TransformPublisher._warned:
            TransformPublisher._warned = True
            node.get_logger().info("tf2_msgs is not installed, so /tf is not published")

    def send(self, header: Header, child: str, pose: Pose, tree: FrameTree | None = None) -> None:
        """Publish the child's pose in the header's frame. The `tree` is by default /tf_static's."""
        if self._publisher is None:
            return
        tree = tree or self._fixed
        top = tree.root(child, below=header.frame_id)
        if top != child and (placed := tree.lookup(child, top)) is not None:
            pose = pose.compose(planar(placed))
        self._publisher.publish(self._type(transforms=[transform(header, top, pose)]))

    def _on_fixed(self, message: Any) -> None:
        self._fixed.add(message.transforms)


def transform(header: Header, child_frame: str, pose: Pose, z: float = 0.0) -> TransformStamped:
    """A level transform."""
    message = TransformStamped(header=header, child_frame_id=child_frame)
    shift = message.transform.translation
    turn = message.transform.rotation
    shift.x, shift.y, shift.z = float(pose.x), float(pose.y), z
    _, _, turn.z, turn.w = yaw_to_quaternion(pose.yaw)
    return message


def publish_static(node: Node, transforms: Sequence[TransformStamped]) -> None:
    """Latch transforms on /tf_static."""
    if kind := message_class(TF_TYPE):
        node.create_publisher(kind, "/tf_static", qos.LATCHED).publish(kind(transforms=transforms))


class ScannerMount:
    """Finds a scanner's place on the robot in TF, or else takes it from parameters.

    /tf is busy, so it is heard only while /tf_static has no answer.
    """

    def __init__(self, node: Node, fallback: ScannerParameters) -> None:
        #: Whether the last answer rested on neither a transform nor a parameter.
        self.guessed = False
        self._node = node
        self._mounts = Mounts(fallback)
        self._type = message_class(TF_TYPE)
        self._moving: Any = None
        if self._type:
            node.create_subscription(self._type, "/tf_static", self._on_transforms, qos.STATIC)

    def of(self, base: str, scanner: str) -> Array:
        """The 4 x 4 pose of the scanner's frame in the base's."""
        base = base or "base_link"
        mounts = self._mounts
        missing = scanner not in ("", base) and mounts.transform(base, scanner) is None
        if missing and self._type and not self._moving:
            self._moving = self._node.create_subscription(
                self._type, "/tf", self._on_transforms, qos.SENSOR
            )
        elif self._moving and not missing:
            self._node.destroy_subscription(self._moving)
            self._moving = None
        self.guessed = mounts.guessed(base, scanner)
        return mounts.of(base, scanner)

    def _on_transforms(self, message: Any) -> None:
        self._mounts.add(message.transforms)
