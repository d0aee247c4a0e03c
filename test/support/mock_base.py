"""A wheeled base with lidars, at the level of its messages. It shares no code with ratnav.

Places are complex numbers, and a wall is a pair of them.
"""

import cmath
import math
from dataclasses import dataclass, field

import numpy as np
from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan, PointCloud2, PointField
from std_msgs.msg import Header, String

TICK = 0.05  # s
ROUND = 0.15 * np.exp(1j * np.linspace(0, math.tau, 24, endpoint=False))
OBLONG = np.array([0.3 + 0.2j, -0.3 + 0.2j, -0.3 - 0.2j, 0.3 - 0.2j])


def polygon(corners):
    return list(zip(corners, np.roll(corners, -1), strict=True))


def box(left, bottom, right, top):
    return polygon([left + 1j * bottom, right + 1j * bottom, right + 1j * top, left + 1j * top])


ROOM = box(-1.5, -2, 4.5, 2.5) + box(1, 1.3, 1.6, 1.8) + box(2.5, -2, 3, -1.2)


def cast(origins, directions, walls):
    """How many times its own length each direction goes before it meets a wall."""
    if not walls:
        return np.full(len(directions), np.inf)
    starts, ends = np.array(walls).T
    along, gaps, rays = ends - starts, starts - np.reshape(origins, (-1, 1)), directions[:, None]
    with np.errstate(all="ignore"):
        crossing = (rays.conj() * along).imag
        far, share = (gaps.conj() * along).imag / crossing, (gaps.conj() * rays).imag / crossing
    return np.where((far > 0) & (share >= 0) & (share <= 1), far, np.inf).min(axis=1)


@dataclass
class Lidar:
    """At the robot's centre. `fault` turns the bearings and true ranges into what is sent."""

    topic: str = "scan"
    frame: str = "base_link"
    yaw: float = 0.0
    rate: float = 5.5
    delay: float = 0.03
    noise: float = 0.01
    nearest: float = 0.12
    reach: float = 8.0
    beams: int = 360
    view: float = math.tau
    sees_low: bool = False
    fault: object = None
    last: object = None
    turns: int = 0
    waiting: list = field(default_factory=list)

    @property
    def bearings(self):
        return self.view * (np.arange(self.beams) / self.beams - 0.5)


class World:
    """`low` walls stop the body and slip its wheels, and only a lidar that `sees_low` sees them."""

    def __init__(self, walls=ROOM, lidars=None, outline=ROUND, low=(), posts=(), seed=0):
        self.walls, self.low, self.posts, self.outline = [*walls], [*low], [*posts], outline
        self.lidars = lidars or [Lidar()]
        self.rng = np.random.default_rng(seed)
        self.time, self.place, self.yaw = 100.0, 0j, 0.0
        self.counted, self.counted_yaw, self.counts = 0j, 0.0, True
        self.speed = self.turn_rate = self.driven = 0.0
        self.command = (0.0, 0.0)  # It holds for ever, as on a base with no watchdog.
        self.touched = False

    def advance(self):
        """One tick. Returns the (lidar, stamp, ranges) that arrive in it."""
        end = round(self.time + TICK, 6)
        for _ in range(5):
            self._roll(TICK / 5)
            for lidar in self.lidars:
                if int(self.time * lidar.rate) > lidar.turns:
                    lidar.turns = int(self.time * lidar.rate)
                    self._measure(lidar)
        self.time, arrived = end, []
        for lidar in self.lidars:
            while lidar.waiting and lidar.waiting[0][0] + lidar.delay <= end + 1e-6:
                arrived.append((lidar, *lidar.waiting.pop(0)))
        return arrived

    def _roll(self, dt):
        self.time += dt
        self.speed += min(max(self.command[0] - self.speed, -dt), dt)
        self.turn_rate += min(max(self.command[1] - self.turn_rate, -4 * dt), 4 * dt)
        way, turn = self.speed * dt, self.turn_rate * dt
        if not (way or turn):
            return
        place, yaw = self.place + cmath.rect(way, self.yaw), self.yaw + turn
        corners = place + self.outline * cmath.rect(1, yaw)
        if cast(corners, np.roll(corners, -1) - corners, self.walls + self.low).min() <= 1:
            self.touched = True
        else:
            self.place, self.yaw, self.driven = place, yaw, self.driven + abs(way)
        if self.counts:
            self.counted += cmath.rect(1.02 * way, self.counted_yaw)
            self.counted_yaw += (
                0.98 * turn + 0.01 * way + self.rng.normal(0, 0.005 * abs(way) ** 0.5)
            )

    def _measure(self, lidar):
        rays = np.exp(1j * (lidar.bearings + lidar.yaw))
        walls = self.walls + self.low * lidar.sees_low
        ranges = cast(self.place, rays * cmath.rect(1, self.yaw), walls)
        ranges = np.minimum(ranges, cast(0j, rays, self.posts))
        ranges += self.rng.normal(0, lidar.noise, lidar.beams)
        ranges[(ranges > lidar.reach) | (ranges < lidar.nearest)] = np.inf
        if lidar.fault:
            ranges = lidar.fault(lidar, ranges, self.rng)
        else:
            lidar.last = ranges
        if ranges is not None:
            lidar.waiting.append((self.time, ranges))


def in_sector(value, half_width):
    return lambda lidar, ranges, _: np.where(np.abs(lidar.bearings) <= half_width, value, ranges)


FAULTS = {
    "silent": lambda *_: None,
    "repeated": lambda lidar, *_: lidar.last,
    "repeated with noise": lambda lidar, _, rng: lidar.last + rng.normal(0, 0.005, lidar.beams),
    "all +inf": in_sector(np.inf, 4),
    "front half +inf": in_sector(np.inf, math.pi / 2),
    "front half NaN": in_sector(np.nan, math.pi / 2),
    "a wedge of NaN": in_sector(np.nan, 0.3),
    "zero but one beam": in_sector(0.0, math.pi - 0.001),
    "-inf ahead": in_sector(-np.inf, 0.3),
    "nearly all dropped": lambda _, ranges, rng: np.where(rng.random(360) < 0.01, ranges, np.nan),
}


def stamp_of(time):
    return Time(sec=int(time), nanosec=int(time % 1 * 1e9))


class MockBase(Node):
    """Publishes a `World`, and the simulated time."""

    def __init__(self, world, stamped=True, **options):
        super().__init__("mock_base", **options)
        self.world, self.stamped = world, stamped
        self.answered, self.states, self.statuses = None, [], {}
        self.clock = self.create_publisher(Clock, "/clock", 10)
        self.odom = self.create_publisher(Odometry, "odom", 10)
        self.goals = self.create_publisher(PoseStamped, "goal_pose", 10)
        kinds = {"points": PointCloud2}
        self.ranges = {
            lidar.topic: self.create_publisher(kinds.get(lidar.topic, LaserScan), lidar.topic, 10)
            for lidar in world.lidars
        }
        latched = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self.create_subscription(TwistStamped, "cmd_vel", self._on_command, 10)
        self.create_subscription(String, "driving/state", self._on_state, latched)
        self.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 10)

    def close(self):
        pass

    def _on_command(self, message):
        self.world.command = message.twist.linear.x, message.twist.angular.z
        self.answered = message.header.stamp.sec + message.header.stamp.nanosec / 1e9

    def _on_state(self, message):
        self.states.append(message.data)

    def _on_diagnostics(self, message):
        self.statuses |= {status.name: status.message for status in message.status}

    def _header(self, time, frame):
        return Header(stamp=stamp_of(time if self.stamped else 0), frame_id=frame)

    def send_goal(self, x, y, yaw=0.0):
        goal = PoseStamped()
        goal.pose.position.x, goal.pose.position.y = float(x), float(y)
        goal.pose.orientation.z, goal.pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
        self.goals.publish(goal)

    def send_odometry(self):
        world = self.world
        message = Odometry(header=self._header(world.time, "odom"), child_frame_id="base_link")
        pose, half = message.pose.pose, world.counted_yaw / 2
        pose.position.x, pose.position.y = world.counted.real, world.counted.imag
        pose.orientation.z, pose.orientation.w = math.sin(half), math.cos(half)
        self.odom.publish(message)

    def send_ranges(self, lidar, time, ranges):
        header = self._header(time, lidar.frame)
        if lidar.topic == "points":
            met = np.isfinite(ranges)
            flat = (ranges[met] * np.exp(1j * lidar.bearings[met])).repeat(2)
            points = np.c_[flat.real, flat.imag, np.resize([0.2, 0.4], len(flat))].astype("<f4")
            fields = [
                PointField(name=name, offset=4 * i, datatype=PointField.FLOAT32, count=1)
                for i, name in enumerate("xyz")
            ]
            message = PointCloud2(header=header, height=1, width=len(points), fields=fields)
            message.point_step, message.row_step = 12, points.nbytes
            message.data = points.tobytes()
        else:
            message = LaserScan(header=header, range_min=lidar.nearest, range_max=lidar.reach)
            message.angle_min, message.angle_increment = -lidar.view / 2, lidar.view / lidar.beams
            message.ranges = ranges.tolist()
        self.ranges[lidar.topic].publish(message)
