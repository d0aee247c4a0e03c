"""A node that offers webots_ros2's ROSbot on the built-in simulator's topics."""

import json
import tempfile
from pathlib import Path
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Image, LaserScan
from std_msgs.msg import Header, String

from ratnav.errors import InputError
from ratnav.ros import qos
from ratnav.ros.arena_editor import WORLD, ArenaEditor, ArenaOptions
from ratnav.ros.messages import message_class
from ratnav.ros.node import RatnavNode
from ratnav.ros.parameters import declare
from ratnav.ros.runner import run_node
from ratnav.ros.transforms import TF_TYPE, publish_static, transform
from ratnav.simulation import Arena
from webots_bridge import host
from webots_bridge.names import EDIT_TOPIC, TRUTH_TOPIC
from webots_bridge.world import texture_url, wall_def, wall_node

# As rosbot_launch.py of webots_ros2_husarion 2025.0.1 has them. It takes no namespace.
CAMERA_TOPIC = "/rosbot/camera_rgb/image_color"
COMMAND_TOPIC = "/cmd_vel"
#: From ros2_control 6.5 on, its remapping no longer reaches the controller, which listens here.
CONTROLLER_TOPIC = "/rosbot_base_controller/cmd_vel"
#: The launch file leads these names to Husarion's /tf and /tf_static, which are remapped for us.
TREE_TOPICS = {"tf": ("webots/tf", qos.STREAM), "tf_static": ("webots/tf_static", qos.STATIC)}
SENSOR_TOPICS = {
    # Its EKF's, and not the wheels', because that is what gives `odom -> base_link`.
    "odom": (Odometry, "/odometry/filtered"),
    "scan": (LaserScan, "/scan"),
    "ground_truth": (Odometry, TRUTH_TOPIC),
}


class WebotsBridge(RatnavNode):
    """Relays sensors and `cmd_vel`, and has the supervisor add and remove walls."""

    def __init__(self, **options: Any) -> None:
        super().__init__("simulator", **options)
        settings = declare(self, ArenaOptions())
        self._textures = tempfile.TemporaryDirectory(prefix="ratnav-", dir=host.shared_folder())
        self._edits = self.create_publisher(String, EDIT_TOPIC, qos.STREAM)
        start = ArenaEditor(self, settings.arena, self._on_change).arena.start
        publish_static(self, [transform(Header(frame_id=WORLD), settings.start_frame, start)])
        for ours, (kind, theirs) in SENSOR_TOPICS.items():
            if self.resolve_topic_name(ours) != theirs:
                self.subscribe(kind, theirs, self.create_publisher(kind, ours, qos.STREAM).publish)
        if self.get_namespace() != "/" and (tree := message_class(TF_TYPE)):
            for ours, (theirs, profile) in TREE_TOPICS.items():
                relay = self.create_publisher(tree, ours, profile)
                self.create_subscription(tree, theirs, relay.publish, profile)
        self._command_type = TwistStamped if settings.stamped_cmd_vel else Twist
        self._looking = self.every(0.25, self._find_controller)
        self._images = self.create_publisher(Image, "image", qos.DISPLAY)
        self._camera = None
        self.every(0.25, self._follow_viewers)

    def _find_controller(self) -> None:
        """`cmd_vel` has a subscriber only once the robot can be driven."""
        for topic in (CONTROLLER_TOPIC, COMMAND_TOPIC):
            if topic != self.resolve_topic_name("cmd_vel") and self.count_subscribers(topic):
                commands = self.create_publisher(self._command_type, topic, qos.DISPLAY)
                self.create_subscription(
                    self._command_type, "cmd_vel", commands.publish, qos.NEWEST
                )
                self._looking.cancel()
                return

    def _follow_viewers(self) -> None:
        """Webots renders the camera only while it has a subscriber, and runs faster without."""
        wanted = self._images.get_subscription_count()
        if wanted and self._camera is None:
            self._camera = self.create_subscription(
                Image, CAMERA_TOPIC, self._images.publish, qos.DISPLAY, raw=True
            )
        elif self._camera is not None and not wanted:
            self.destroy_subscription(self._camera)
            self._camera = None

    def _on_change(self, arena: Arena, name: str) -> None:
        if not self._edits.get_subscription_count():
            raise InputError("Webots is not running yet, so its walls cannot change")
        wall = arena.wall(name)
        folder = Path(self._textures.name)
        node = ""
        if wall.present:
            node = wall_node(wall, host.as_webots_names(folder / texture_url(wall.surface, folder)))
        self._edits.publish(String(data=json.dumps({"def": wall_def(name), "node": node})))

    def close(self) -> None:
        """Remove the textures of added walls."""
        self._textures.cleanup()


def main() -> None:
    """Run the node."""
    run_node(WebotsBridge)
