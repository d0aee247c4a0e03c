"""The built-in simulator as a node."""

import math
import time
from dataclasses import dataclass
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Image, LaserScan
from std_msgs.msg import Float32, Header

from ratnav.errors import InputError, ParameterError
from ratnav.geometry import Pose
from ratnav.parameters import parameter
from ratnav.ros import qos
from ratnav.ros.arena_editor import WORLD, ArenaEditor, ArenaOptions
from ratnav.ros.messages import message_class, to_camera_image, to_odometry, to_scan, to_stamp
from ratnav.ros.node import RatnavNode
from ratnav.ros.parameters import declare_with_model
from ratnav.ros.runner import run_node
from ratnav.ros.transforms import TF_TYPE, TransformPublisher, publish_static, transform
from ratnav.simulation import Arena, Simulator, SimulatorParameters

_BASE = "base_link"
_LASER = "laser" if message_class(TF_TYPE) else _BASE  # Without TF, nothing could place another.
_COMMAND_LIFE = 0.5  # s of simulated time, as in diff_drive_controller
_IDLE = 0.5  # s without a command, after which lockstep takes a step regardless


@dataclass(frozen=True)
class SimulatorOptions(ArenaOptions):
    """How the simulator runs."""

    rate: float = parameter(1.0, "Times real time; 0 takes one step for each cmd_vel", "", (0, 1e3))
    seed: int = parameter(0, "Of the sensors' noise", "", (0, 2**32 - 1))
    reward_at: str = parameter("", "`x y`: publish 1 on `reward` near this place, and else 0")
    reward_radius: float = parameter(0.4, "How near", "m", (0.01, 100))

    @property
    def reward_place(self) -> tuple[float, float] | None:
        """In the arena."""
        if not self.reward_at.strip():
            return None
        try:
            x, y = map(float, self.reward_at.replace(",", " ").split())
        except ValueError:
            raise ParameterError(f"reward_at is {self.reward_at!r}; give `x y`") from None
        return x, y


class SimulatorNode(RatnavNode):
    """From `cmd_vel` to `odom`, `scan`, `image`, `ground_truth` and `/clock`."""

    def __init__(self, **options: Any) -> None:
        super().__init__("simulator", **options)
        settings, parameters = declare_with_model(
            self,
            SimulatorOptions(),
            SimulatorParameters(),
            ["robot", "odometry", "camera", "lidar"],
        )
        arena = ArenaEditor(self, settings.arena, self._on_change).arena
        self.simulator = Simulator(arena, parameters, settings.seed)
        self.simulator.image()  # Compiles the kernels now, and not in a step.
        self._time = self.create_publisher(Clock, "/clock", qos.DISPLAY)
        self._odometry = self.create_publisher(Odometry, "odom", qos.STREAM)
        self._truth = self.create_publisher(Odometry, "ground_truth", qos.STREAM)
        self._scan = self.create_publisher(LaserScan, "scan", qos.STREAM)
        self._image = self.create_publisher(Image, "image", qos.DISPLAY)
        self._goal = settings.reward_place, settings.reward_radius
        if settings.reward_place:
            self._reward = self.create_publisher(Float32, "reward", qos.STREAM)
        self._transforms = TransformPublisher(self)
        self._publish_mounts(arena.start, settings.start_frame, parameters)

        self._command = (0.0, 0.0)
        self._expiry = 0.0
        kind = TwistStamped if settings.stamped_cmd_vel else Twist
        # Best-effort hears every publisher, and only the newest command matters.
        self.create_subscription(
            kind, "cmd_vel", self.guarded("cmd_vel", self._on_command), qos.NEWEST
        )
        self._lockstep = not settings.rate
        self._stepped = time.monotonic()
        self.every(parameters.robot.step / settings.rate if settings.rate else _IDLE, self._on_tick)

    def _publish_mounts(self, start: Pose, frame: str, parameters: SimulatorParameters) -> None:
        base = Header(frame_id=_BASE)
        camera = transform(base, "camera", Pose(), parameters.camera.z)
        optical = camera.transform.rotation  # z forward and y down (REP 103)
        optical.x = -0.5
        optical.y = 0.5
        optical.z = -0.5
        optical.w = 0.5
        laser = transform(base, "laser", Pose(), parameters.lidar.z)
        publish_static(self, [transform(Header(frame_id=WORLD), frame, start), laser, camera])

    def _on_change(self, arena: Arena, _: str) -> None:
        self.simulator.arena = arena

    def _on_command(self, message: Twist | TwistStamped) -> None:
        twist = getattr(message, "twist", message)
        if not math.isfinite(twist.linear.x + twist.angular.z):
            self._expiry = 0.0
            raise InputError("a velocity holds NaN or infinity")
        self._command = twist.linear.x, twist.angular.z
        self._expiry = self.simulator.time + _COMMAND_LIFE
        if self._lockstep:
            self._step()

    def _on_tick(self) -> None:
        if not self._lockstep or time.monotonic() - self._stepped > _IDLE:
            self._step()

    def _step(self) -> None:
        robot = self.simulator
        self._stepped = time.monotonic()
        robot.step(*(self._command if robot.time < self._expiry - 1e-9 else (0.0, 0.0)))
        stamp = to_stamp(robot.time)
        self._time.publish(Clock(clock=stamp))
        self._truth.publish(to_odometry(Header(stamp=stamp, frame_id=WORLD), _BASE, robot.pose))
        place, radius = self._goal
        if place:
            self._reward.publish(Float32(data=float(math.dist(place, robot.pose[:2]) < radius)))
        if self._image.get_subscription_count():
            header = Header(stamp=stamp, frame_id="camera")
            self._image.publish(to_camera_image(header, robot.image()))
        self._scan.publish(to_scan(Header(stamp=stamp, frame_id=_LASER), robot.scan()))
        header = Header(stamp=stamp, frame_id="odom")
        self._transforms.send(header, _BASE, robot.odometry)
        self._odometry.publish(to_odometry(header, _BASE, robot.odometry, robot.twist))
        self.health.values["collisions"] = robot.collisions


def main() -> None:
    """Run the node."""
    run_node(SimulatorNode)
