"""The emulated rig as a node."""

from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

from sensor_msgs.msg import Image, PointCloud2
from std_msgs.msg import Header, String

from ratnav.parameters import Parameters, parameter
from ratnav.ros import qos
from ratnav.ros.messages import to_camera_image, to_stamp
from ratnav.ros.node import RatnavNode
from ratnav.ros.parameters import declare_with_model
from ratnav.ros.runner import run_node
from sphero_driver.emulator.server import ToyServer
from sphero_driver.emulator.world import World
from sphero_driver.model.floor import Floor
from sphero_driver.model.follower import Follower
from sphero_driver.model.path import read_path
from sphero_driver.model.tracker import Sighting
from sphero_driver.nodes.topics import FLOOR, emulator_socket, to_tracks
from sphero_driver.parameters import SpheroParameters


@dataclass(frozen=True)
class RigSimulatorOptions(Parameters):
    """How the emulated rig starts."""

    path: str = parameter("", "A path file, by whose first row the toy is put")
    seed: int = parameter(0, "Of the toy's facing, its drift and all noise", "", (0, 2**32 - 1))


class RigSimulatorNode(RatnavNode):
    """A toy for a driver to connect to, and the camera above it. It runs in real time."""

    def __init__(self, **options: Any) -> None:
        super().__init__("sphero_simulator", **options)
        settings, parameters = declare_with_model(
            self, RigSimulatorOptions(), SpheroParameters(), ["simulation", "floor"]
        )
        floor = Floor(parameters.floor)
        start = complex(*floor.arena.start[:2])
        if settings.path:
            start = Follower(read_path(settings.path), parameters, settings.path).place_to_start
        self.world = World(floor, parameters.simulation, start, settings.seed)
        self._image = self.create_publisher(Image, "image", qos.DISPLAY)
        self._truth = self.create_publisher(PointCloud2, "ground_truth", qos.STREAM)
        corners = self.create_publisher(String, "floor_corners", qos.LATCHED)
        corners.publish(String(data=self.world.camera.corners))
        self._running = ExitStack()
        self._running.callback(ToyServer(self.world.toy, emulator_socket(self)).close)
        self._running.enter_context(self.world.in_real_time())
        self._epoch = self.get_clock().now().nanoseconds / 1e9
        self.every(0.5 / parameters.simulation.frame_rate, self._on_tick)

    def _on_tick(self) -> None:
        if view := self.world.newest_view():
            stamp = to_stamp(self._epoch + view.time)
            image = self.world.camera.render(view)
            self._image.publish(to_camera_image(Header(stamp=stamp, frame_id="camera"), image))
            truth = Sighting(view.robot, view.rat[0] if view.rat else None)
            self._truth.publish(to_tracks(Header(stamp=stamp, frame_id=FLOOR), truth))
            self.health.values["collisions"] = self.world.body.collisions

    def close(self) -> None:
        """Stop the world."""
        self._running.close()


def main() -> None:
    """Run the node."""
    run_node(RigSimulatorNode)
