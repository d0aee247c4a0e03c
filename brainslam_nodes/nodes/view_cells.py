"""The view cells as a node."""

from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped
from sensor_msgs.msg import PointCloud2

from brainslam_nodes.mapping.view_cells import ViewCells
from brainslam_nodes.nodes.remembering import RememberingNode
from ratnav.geometry import Pose
from ratnav.ros import qos
from ratnav.ros.map_topics import view_table
from ratnav.ros.runner import run_node
from ratnav.sensors.fixes import Fix


class ViewCellNode(RememberingNode):
    """From `decoded_pose` to `view_cells`."""

    def __init__(self, **options: Any) -> None:
        super().__init__("view_cells", **options)
        self._views = self.create_publisher(PointCloud2, "view_cells", qos.STREAM)
        self.subscribe(PoseWithCovarianceStamped, "decoded_pose", self._on_pose)

    def remember(self, memory: dict[int, Pose]) -> None:
        """Start with these view cells."""
        self._cells = ViewCells(self.parameters, memory)

    def _on_pose(self, message: PoseWithCovarianceStamped) -> None:
        view = self._cells.step(Fix.from_message(message))
        self._views.publish(view_table(message.header, view.id, view.strength, view.fix))
        self.health.values["view cells"] = self._cells.count


def main() -> None:
    """Run the node."""
    run_node(ViewCellNode, by_events=True)
