"""Plans a route to each goal, in a thread, so that the pose never waits for it."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import numpy as np
from nav_msgs.msg import Path
from std_msgs.msg import Empty, Header

from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.geometry import Pose
from ratnav.ros import qos
from ratnav.ros.driving import CANCELLED
from ratnav.ros.messages import to_pose_stamped
from ratnav.ros.node import RatnavNode


class RoutePublisher:
    """Routes go out in the order in which they were asked for. An empty one stops a drive."""

    def __init__(self, node: RatnavNode) -> None:
        self._node = node
        # Others publish on `plan` too, so the driver has a topic of its own.
        topics = ("stack/route", "plan")
        self._publishers = [node.create_publisher(Path, topic, qos.DISPLAY) for topic in topics]
        self._worker = ThreadPoolExecutor(1, "planning")
        self._cancelled = Event()
        node.create_subscription(Empty, CANCELLED, lambda _: self._cancelled.set(), qos.DISPLAY)

    def plan(self, header: Header, route: Callable[[Pose], Array], goal: Pose) -> None:
        """Send the `route` to a goal; or an empty one, if there is none.

        If the drive is cancelled meanwhile, nothing is sent.
        """
        self._cancelled.set()  # A newer goal takes the place of one that is still being planned.
        self._cancelled = Event()
        self._worker.submit(self._plan, header, route, goal, self._cancelled)

    def cancel(self, header: Header) -> None:
        """Send an empty route."""
        self._worker.submit(self._send, Path(header=header))

    def close(self) -> None:
        """Wait for a route that is being planned."""
        self._worker.shutdown()

    def _plan(
        self, header: Header, route: Callable[[Pose], Array], goal: Pose, cancelled: Event
    ) -> None:
        path = Path(header=header)
        try:
            places = route(goal)
            yaws = np.r_[np.angle(np.diff(places @ [1, 1j])), goal.yaw]
            path.poses = [to_pose_stamped(header, row) for row in np.c_[places, yaws]]
        except InputError as error:
            self._node.health.drop(f"goal_pose: {error}")
        finally:
            if not cancelled.is_set():
                self._send(path)

    def _send(self, path: Path) -> None:
        for publisher in self._publishers:
            publisher.publish(path)
