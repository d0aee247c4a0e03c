"""What Nav2's scripts ask of AMCL and of slam_toolbox, beyond the map and the transform."""

from geometry_msgs.msg import PoseWithCovarianceStamped
from lifecycle_msgs.msg import State
from lifecycle_msgs.srv import GetState
from std_msgs.msg import Header

from ratnav.ros import qos
from ratnav.ros.node import RatnavNode


class StandIn:
    """`waitUntilNav2Active` waits until its localiser is active, and then for `amcl_pose`."""

    def __init__(self, node: RatnavNode, resumed: bool) -> None:
        self._node, self._resumed = node, resumed
        self.publish = node.create_publisher(
            PoseWithCovarianceStamped, "amcl_pose", qos.LATCHED
        ).publish
        for name in ("amcl", "slam_toolbox"):
            node.create_service(GetState, f"{name}/get_state", _active)

    def heeds(self, header: Header) -> bool:
        """Whether an initial pose counts. A waiting script sends the origin, in no frame."""
        if header.frame_id and not self._resumed:
            self._node.health.notice("While a new map is made, initialpose is ignored.")
        return self._resumed and bool(header.frame_id)


def _active(_: GetState.Request, response: GetState.Response) -> GetState.Response:
    response.current_state = State(id=State.PRIMARY_STATE_ACTIVE, label="active")
    return response
