"""Webots at its API: a parser that knows R2025a's nodes, and a Supervisor with a ROSbot in it."""

import math
import re
from types import SimpleNamespace

import numpy as np
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import QoSProfile
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Image, LaserScan
from std_msgs.msg import Header

from ratnav.geometry import Pose
from ratnav.ros.messages import message_class, to_odometry, to_scan, to_stamp
from ratnav.ros.node import RatnavNode
from ratnav.ros.transforms import TF_TYPE, publish_static, transform
from ratnav.scans import Scan
from ratnav.simulation import Arena, Simulator, SimulatorParameters
from ratnav.simulation.arena import Landmark, Wall
from webots_bridge.supervisor import SupervisorPlugin

PLACED = {"translation": 3, "rotation": 4}
ROBOT = {**PLACED, "name": str, "controller": str, "supervisor": bool}
# From resources/nodes/*.wrl and Rosbot.proto. A number counts floats; a list holds many.
FIELDS = {
    "WorldInfo": {"title": str, "basicTimeStep": 1},
    "Viewpoint": {"orientation": 4, "position": 3},
    "Background": {"skyColor": [3]},
    "DirectionalLight": {"direction": 3, "intensity": 1, "ambientIntensity": 1},
    "Robot": ROBOT,
    "Rosbot": ROBOT,
    "Solid": {**PLACED, "name": str, "children": [dict], "boundingObject": dict},
    "Pose": {**PLACED, "children": [dict]},
    "Group": {"children": [dict]},
    "Shape": {"appearance": dict, "geometry": dict},
    "PBRAppearance": {"baseColor": 3, "baseColorMap": dict, "roughness": 1, "metalness": 1},
    "ImageTexture": {"url": [str]},
    "IndexedFaceSet": {
        "coord": dict,
        "texCoord": dict,
        "coordIndex": [int],
        "texCoordIndex": [int],
    },
    "Coordinate": {"point": [3]},
    "TextureCoordinate": {"point": [2]},
    "Box": {"size": 3},
    "Plane": {"size": 2},
    "Cylinder": {"height": 1, "radius": 1},
}


def parse(text):
    """The nodes of a world, as dictionaries. An unknown node or field, or a wrong type, raises."""
    text = re.sub(r"(?m)^(#|EXTERNPROTO).*", "", text)
    tokens = re.findall(r'"[^"]*"|[][{}]|[^][{}\s,"]+', text)[::-1]

    def value(kind):
        if isinstance(kind, list):
            assert tokens.pop() == "["
            items = []
            while tokens[-1] != "]":
                items.append(value(kind[0]))
            tokens.pop()
            return items
        if isinstance(kind, int):
            return [float(tokens.pop()) for _ in range(kind)]
        if kind is dict:
            return node()
        word = tokens.pop()
        return {"TRUE": True, "FALSE": False}[word] if kind is bool else kind(word.strip('"'))

    def node():
        found = {"type": tokens.pop()}
        if found["type"] == "DEF":
            found = {"DEF": tokens.pop(), "type": tokens.pop()}
            assert re.fullmatch(r"[A-Za-z_]\w*", found["DEF"])
        assert tokens.pop() == "{"
        while (field := tokens.pop()) != "}":
            found[field] = value(FIELDS[found["type"]][field])
        return found

    nodes = []
    while tokens:
        nodes.append(node())
    return nodes


def arena_in(nodes):
    """What the robot can bump into and see, from the bounding objects alone."""
    walls, marks = [], []
    for solid in (node for node in nodes if node["type"] == "Solid"):
        bounds = solid["boundingObject"]
        if bounds["type"] == "Cylinder":
            colour = tuple(round(255 * c) for c in solid["children"][0]["appearance"]["baseColor"])
            at = tuple(solid["translation"][:2])
            marks.append(Landmark(at, *bounds["radius"], *bounds["height"], colour))
        for box in bounds.get("children", []):
            length, thickness, height = box["children"][0]["size"]
            middle = Pose(*box["translation"][:2], box["rotation"][3])
            ends = tuple(middle.compose(Pose(side * length / 2))[:2] for side in (-1, 1))
            walls.append(Wall(solid["name"], ends, height, thickness))
    (robot,) = (node for node in nodes if node["type"] == "Rosbot")
    return Arena(
        tuple(walls), tuple(marks), start=Pose(*robot["translation"][:2], robot["rotation"][3])
    )


class RotatingLidar:
    """As WbLidar: clockwise at 12 Hz, each step of 32 ms writing over the arc that it swept."""

    def __init__(self):
        self.ranges, self.head = None, 0.0

    def step(self, scan):
        fresh, start = scan.ranges[::-1], self.head
        self.head += 12 * 0.032 * len(fresh)
        arc = np.arange(int(start), int(self.head)) % len(fresh)
        self.ranges = fresh.copy() if self.ranges is None else self.ranges.copy()
        self.ranges[arc] = fresh[arc]
        return Scan(self.ranges, scan.angles[-1], -scan.angle_increment, 0.2, 12.0)


class FakeWebots(RatnavNode):
    """Runs the real plugin, and offers the topics of webots_ros2_husarion's rosbot_launch.py."""

    def __init__(self, world, commands="/cmd_vel", **options):
        super().__init__("rosbot", **options)
        self.nodes, self.command, self.frames = parse(world.read_text()), (0, 0), 0
        self.robot = Simulator(
            arena_in(self.nodes), SimulatorParameters().updated({"robot.step": 0.032})
        )
        topics = {
            Clock: "/clock",
            Odometry: "/odometry/filtered",
            LaserScan: "/scan",
            Image: "/rosbot/camera_rgb/image_color",
        }
        self.out = {kind: self.create_publisher(kind, name, 5) for kind, name in topics.items()}
        self.wheels = self.create_publisher(Odometry, "/rosbot_base_controller/odom", 5)
        self.create_subscription(TwistStamped, commands, self.on_command, QoSProfile(depth=1))
        self.lidar, self.frame = RotatingLidar(), ""
        if message_class(TF_TYPE):
            self.frame = "laser"
            publish_static(self, [transform(Header(frame_id="base_link"), "laser", Pose())])
        self.plugin = SupervisorPlugin()
        self.plugin.init(SimpleNamespace(robot=self), {})
        self.every(0.012, self.step)

    def on_command(self, message):
        self.command = message.twist.linear.x, message.twist.angular.z

    def step(self):
        robot = self.robot
        robot.step(*self.command)
        header = Header(stamp=to_stamp(robot.time))
        self.plugin.step()
        self.out[Clock].publish(Clock(clock=header.stamp))
        self.out[Odometry].publish(to_odometry(header, "base_link", robot.odometry))
        skidding = robot.odometry._replace(yaw=2 * robot.odometry.yaw)  # The EKF has an IMU.
        self.wheels.publish(to_odometry(header, "base_link", skidding))
        ring = self.lidar.step(robot.scan())
        self.out[LaserScan].publish(to_scan(Header(stamp=header.stamp, frame_id=self.frame), ring))
        if self.out[Image].get_subscription_count() and round(robot.time / 0.032) % 8 == 0:
            self.frames += 1
            bgra = np.pad(robot.image()[..., ::-1], [(0, 0), (0, 0), (0, 1)]).tobytes()
            size = {"height": 240, "width": 320, "step": 1280}
            self.out[Image].publish(Image(header=header, encoding="bgra8", data=bgra, **size))

    def close(self):
        self.plugin.stop()

    def changed(self, nodes):
        self.nodes, self.robot.arena = nodes, arena_in(nodes)

    # The Supervisor's API.
    def getTime(self):
        return self.robot.time

    def getFromDef(self, name):
        def orientation():
            cos, sin = math.cos(self.robot.pose.yaw), math.sin(self.robot.pose.yaw)
            return [cos, -sin, 0.0, sin, cos, 0.0, 0.0, 0.0, 1.0]

        if any(node.get("DEF") == name for node in self.nodes):
            return SimpleNamespace(
                getPosition=lambda: [*self.robot.pose[:2], 0.0],
                getOrientation=orientation,
                remove=lambda: self.changed([n for n in self.nodes if n.get("DEF") != name]),
            )
        return None

    def getRoot(self):
        field = SimpleNamespace(
            importMFNodeFromString=lambda _, text: self.changed(self.nodes + parse(text))
        )
        return SimpleNamespace(getField={"children": field}.__getitem__)
