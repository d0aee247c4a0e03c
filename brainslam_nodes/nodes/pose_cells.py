"""The pose cells as a node."""

from typing import Any

from nav_msgs.msg import Odometry
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header

from brainslam_nodes.mapping.pose_cells import PoseCells
from brainslam_nodes.nodes.remembering import RememberingNode
from brainslam_nodes.nodes.topics import centre_table, from_views
from ratnav.geometry import Pose
from ratnav.ros import qos
from ratnav.ros.map_topics import activity_table
from ratnav.ros.runner import run_node
from ratnav.sensors.message_fields import from_pose, seconds
from ratnav.sensors.timeline import Timeline


class PoseCellNode(RememberingNode):
    """From `odom` and `view_cells` to `pose_cells/centre` and `pose_cells/activity`."""

    def __init__(self, **options: Any) -> None:
        super().__init__("pose_cells", **options)
        rehearsal = PoseCells(self.parameters)
        for _ in range(2):  # Compiles the kernels now, and not while data waits.
            rehearsal.step(Pose(), None)
        self._timeline = Timeline()
        self._centre = self.create_publisher(PointCloud2, "pose_cells/centre", qos.STREAM)
        self._activity = self.create_publisher(PointCloud2, "pose_cells/activity", qos.DISPLAY)
        self.subscribe_together([(Odometry, "odom"), (PointCloud2, "view_cells")], self._on_step)

    def remember(self, memory: dict[int, Pose]) -> None:
        """Start with these links from views to poses."""
        self._cells = PoseCells(self.parameters, memory)

    def _on_step(self, odometry: Odometry, views: PointCloud2) -> None:
        inputs = (from_pose(odometry.pose.pose), from_views(views))
        stamp = odometry.header.stamp
        if self._timeline.interrupted(seconds(stamp)):
            self._cells.lose_track()
        header = Header(stamp=stamp, frame_id=self.parameters.frames.map)
        self._centre.publish(centre_table(header, self._cells.step(*inputs)))
        attractor = self._cells.attractor
        if self._activity.get_subscription_count():
            self._activity.publish(activity_table(header, attractor.poses(), attractor.values))
        self.health.values["active cells"] = len(attractor.values)


def main() -> None:
    """Run the node."""
    run_node(PoseCellNode, by_events=True)
