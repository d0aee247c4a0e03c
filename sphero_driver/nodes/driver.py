"""The driver as a node."""

import math
from dataclasses import dataclass
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped, Vector3, Vector3Stamped
from nav_msgs.msg import Odometry as OdometryMessage
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import BatteryState, Imu
from std_msgs.msg import Bool, ColorRGBA, Float64, Header

from ratnav.errors import InputError
from ratnav.geometry import Pose
from ratnav.parameters import Parameters, parameter
from ratnav.ros import qos
from ratnav.ros.messages import to_odometry
from ratnav.ros.node import RatnavNode
from ratnav.ros.parameters import declare_with_model
from ratnav.ros.runner import run_node
from ratnav.ros.transforms import TransformPublisher
from ratnav.sensors.message_fields import seconds
from sphero_driver.nodes.topics import emulator_socket
from sphero_driver.parameters import SpheroParameters
from sphero_driver.toy.adapters import emulator_adapter, finder
from sphero_driver.toy.driver import Driver, Odometry
from sphero_driver.toy.link import Device
from sphero_driver.toy.readings import Battery, Collision, Vector

_BASE = "base_link"
_IMU = "imu_link"


@dataclass(frozen=True)
class ToyDriverOptions(Parameters):
    """How the driver is reached, and what it reaches."""

    stamped_cmd_vel: bool = parameter(False, "Take TwistStamped, and not Twist")
    emulated: bool = parameter(False, "Drive this namespace's simulator, and no real toy")


def _vector(values: Vector) -> Vector3:
    return Vector3(x=values[0], y=values[1], z=values[2])


class ToyDriverNode(RatnavNode):
    """From `cmd_vel` and `led` to the toy, and from it to `odom`, `imu`, `battery` and the rest."""

    def __init__(self, **options: Any) -> None:
        super().__init__("sphero", **options)
        settings, parameters = declare_with_model(
            self, ToyDriverOptions(), SpheroParameters(), ["toy"]
        )
        emulated = Device(
            parameters.simulation.model, "the emulated toy", emulator_socket(self), emulator_adapter
        )
        find = (lambda: emulated) if settings.emulated else finder(parameters.toy)
        self.driver = Driver(find, parameters.toy)
        self._stale_after = parameters.toy.stale_after
        self._odometry = self.create_publisher(OdometryMessage, "odom", qos.STREAM)
        self._imu = self.create_publisher(Imu, "imu", qos.DISPLAY)
        self._battery = self.create_publisher(BatteryState, "battery", qos.LATCHED)
        self._collision = self.create_publisher(Vector3Stamped, "collision", qos.DISPLAY)
        self._ready = self.create_publisher(Bool, "sphero/ready", qos.LATCHED)
        self._run_on = self.create_publisher(Float64, "sphero/run_on", qos.LATCHED)
        self._transforms = TransformPublisher(self)
        self._was_ready: bool | None = None
        kind = TwistStamped if settings.stamped_cmd_vel else Twist
        self.create_subscription(
            kind, "cmd_vel", self.guarded("cmd_vel", self._on_twist), qos.NEWEST
        )
        self.create_subscription(ColorRGBA, "led", self.guarded("led", self._on_colour), qos.NEWEST)
        self.serve("sphero/emergency_stop", self._on_emergency)
        self.serve("sphero/release", lambda _: self.driver.release())
        self.every(0.025, self._on_tick)
        self.driver.start()

    def _on_twist(self, message: Twist | TwistStamped) -> None:
        if isinstance(message, TwistStamped) and (sent := seconds(message.header.stamp)):
            age = self.get_clock().now().nanoseconds / 1e9 - sent
            if age > self._stale_after:
                raise InputError("a command was stale on arrival; check the sender's clock")
        twist = getattr(message, "twist", message)
        self.driver.command(twist.linear.x, twist.linear.y, twist.angular.z)

    def _on_colour(self, colour: ColorRGBA) -> None:
        if not all(0 <= part <= 1 for part in (colour.r, colour.g, colour.b)):
            raise InputError("a colour's parts must be from 0 to 1")
        self.driver.light((round(255 * colour.r), round(255 * colour.g), round(255 * colour.b)))

    def _on_emergency(self, _: object) -> str:
        self.driver.emergency_stop()
        self._on_tick()
        return "stopped until sphero/release is called"

    def _on_tick(self) -> None:
        driver = self.driver
        stamp = self.get_clock().now().to_msg()
        while driver.reports:
            match driver.reports.popleft():
                case Odometry() as odometry:
                    self._publish_motion(stamp, odometry)
                case Collision(acceleration):
                    header = Header(stamp=stamp, frame_id=_IMU)
                    self._collision.publish(
                        Vector3Stamped(header=header, vector=_vector(acceleration))
                    )
                case Battery(voltage):
                    self._publish_battery(stamp, voltage)
        while driver.faults:
            self.health.fault(driver.faults.popleft())
        ready = driver.ready
        self.health.warning = "emergency stop" if driver.emergency else driver.trouble
        self.health.values["connections"] = driver.connections
        self.health.values["firmware time-out"] = driver.firmware_timeout or "not set by the driver"
        if ready != self._was_ready:
            self._run_on.publish(Float64(data=driver.run_on))
            self._ready.publish(Bool(data=ready))
            if self._was_ready:
                self.health.publish()  # at once, and not at the next second
            self._was_ready = ready

    def _publish_motion(self, stamp: Any, odometry: Odometry) -> None:
        header = Header(stamp=stamp, frame_id="odom")
        forward, left, turn = odometry.twist
        message = to_odometry(header, _BASE, odometry.pose, (forward, turn))
        message.twist.twist.linear.y = left
        self._odometry.publish(message)
        self._transforms.send(header, _BASE, odometry.pose)
        self._transforms.send(header, _IMU, Pose(*odometry.pose[:2], odometry.facing))
        sample = odometry.sample
        imu = Imu(header=Header(stamp=stamp, frame_id=_IMU))
        q = imu.orientation
        attitude = (*sample.attitude[:2], odometry.facing)
        q.x, q.y, q.z, q.w = Rotation.from_euler("xyz", attitude).as_quat().tolist()
        imu.linear_acceleration = _vector(sample.acceleration)
        imu.angular_velocity = _vector(sample.rotation)
        self._imu.publish(imu)

    def _publish_battery(self, stamp: Any, voltage: float) -> None:
        unknown = ("temperature", "current", "charge", "capacity", "design_capacity", "percentage")
        state = BatteryState(voltage=voltage, present=True, **dict.fromkeys(unknown, math.nan))
        state.header.stamp = stamp
        self._battery.publish(state)
        self.health.values["voltage"] = voltage

    def close(self) -> None:
        """Stop the toy."""
        self.driver.close()


def main() -> None:
    """Run the node."""
    run_node(ToyDriverNode)
