"""What Nav2's scripts ask of AMCL and of slam_toolbox, beyond the map and the transform."""

from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseWithCovarianceStamped
from lifecycle_msgs.msg import State
from lifecycle_msgs.srv import GetState

from ratnav.ros import qos
from ratnav.ros.node import RatnavNode
from ratnav.sensors.message_fields import from_pose


class StandIn:
    """`waitUntilNav2Active` waits until its localiser is active, and then for `amcl_pose`."""

    def __init__(self, node: RatnavNode, resumed: bool) -> None:
        self._node, self._resumed = node, resumed
        self._poses = node.create_publisher(PoseWithCovarianceStamped, "amcl_pose", qos.LATCHED)
        for name in ("amcl", "slam_toolbox"):
            node.create_service(GetState, f"{name}/get_state", _active)

    def publish(self, belief: PoseWithCovarianceStamped) -> None:
        """The estimate."""
        self._poses.publish(belief)

    def heeds(self, given: PoseWithCovarianceStamped, placed: bool) -> bool:
        """Whether an initial pose counts.

        A script that was given none sends the origin, with no stamp, until it hears `amcl_pose`.
        That must not move a robot that is `placed` already.
        """
        if given.header.stamp == Time() and not any(from_pose(given.pose.pose)):
            return self._resumed and not placed
        if not self._resumed:
            self._node.health.notice("While a new map is made, initialpose is ignored.")
        return self._resumed


def _active(_: GetState.Request, response: GetState.Response) -> GetState.Response:
    response.current_state = State(id=State.PRIMARY_STATE_ACTIVE, label="active")
    return response
