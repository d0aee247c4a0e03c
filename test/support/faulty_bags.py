"""Bags as robots give them. Each is one short drive, written with one kind of fault."""

import math
from dataclasses import replace

import numpy as np
from rosbags.typesys import Stores, get_typestore

from ratnav.bags import BagWriter, Topic
from ratnav.geometry import Pose
from ratnav.simulation.building import RING, Drive, building, drive

STORE, EPOCH = get_typestore(Stores.ROS2_JAZZY), 1000.0
ROUTE = [(-3, -RING), (0, -RING), (0, -19), (0, -RING), (3, -RING)]
MOMENTS = list(drive(building(), ROUTE, Drive(period=0.1, turn_rate=1.2)))


def make(kind, *fields):
    return STORE.types[kind.replace("/", "/msg/")](*fields)


def header(time, frame):
    stamp = make("builtin_interfaces/Time", *divmod(round(time * 1e9), 10**9))
    return make("std_msgs/Header", stamp, frame)


def vector(x=0.0, y=0.0, z=0.0, kind="Vector3"):
    return make(f"geometry_msgs/{kind}", x, y, z)


def turn(yaw):
    return make("geometry_msgs/Quaternion", 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2))


def odometry(time, pose, twist=(0.0, 0.0, 0.0)):
    place = make("geometry_msgs/Pose", vector(*pose[:2], kind="Point"), turn(pose.yaw))
    speeds = make("geometry_msgs/Twist", vector(*twist[:2]), vector(z=twist[2]))
    return make(
        "nav_msgs/Odometry",
        header(time, "odom"),
        "base_link",
        make("geometry_msgs/PoseWithCovariance", place, np.zeros(36)),
        make("geometry_msgs/TwistWithCovariance", speeds, np.zeros(36)),
    )


def link(time, parent, child, pose):
    moved = make("geometry_msgs/Transform", vector(*pose[:2]), turn(pose.yaw))
    stamped = make("geometry_msgs/TransformStamped", header(time, parent), child, moved)
    return make("tf2_msgs/TFMessage", [stamped])


def laser(time, scan, frame="base_link"):
    angles = scan.angle_min, scan.angles[-1], scan.angle_increment
    limits = scan.time_increment, 0.0, scan.range_min, scan.range_max
    rest = scan.ranges, np.zeros(0, "f4")
    return make("sensor_msgs/LaserScan", header(time, frame), *angles, *limits, *rest)


def backward(scan):
    return replace(scan, angle_min=scan.angle_min + math.pi)


def upside_down(scan):
    return replace(scan, angle_min=-scan.angle_min, angle_increment=-scan.angle_increment)


def cloud(time, scan):
    """The walls at two heights, and a ring of floor."""
    walls = scan.points()
    layers = (walls, 0.3), (walls, 0.6), (walls / np.hypot(*walls.T)[:, None] / 2, 0.0)
    points = np.vstack([np.insert(xy, 2, z, axis=1) for xy, z in layers]).astype("<f4")
    fields = [make("sensor_msgs/PointField", name, 4 * i, 7, 1) for i, name in enumerate("xyz")]
    layout = 1, len(points), fields, False, 12, points.nbytes, points.view("u1").ravel(), True
    return make("sensor_msgs/PointCloud2", header(time, "base_link"), *layout)


def sound(t, m):
    return {"/odom": odometry(t, m.odometry), "/scan": laser(t, m.scan)}


def twist_only(t, m):
    i = round(m.time * 10)
    before, after = MOMENTS[max(i - 1, 0)], MOMENTS[min(i + 1, len(MOMENTS) - 1)]
    return sound(t, m) | {
        "/odom": odometry(t, Pose(), before.odometry.to(after.odometry).scaled(5))
    }


def two_lidars(t, m):
    """The main one is dead for three seconds, while the robot turns."""
    front = replace(m.scan, ranges=m.scan.ranges * (np.nan if 3 < m.time < 6 else 1))
    return {
        "/odom": odometry(t, Pose()),
        "/tf_static": link(t, "base_link", "rear", Pose(yaw=math.pi)),
        "/rear": laser(t, backward(m.scan), "rear"),
        "/scan": laser(t, front),
    }


def late_mount(t, m):
    mount = {"/tf": link(t, "base_link", "laser", Pose(yaw=math.pi))} if m.time > 12 else {}
    return sound(t, m) | {"/scan": laser(t, backward(m.scan), "laser")} | mount


def with_posts(t, m):
    ranges = np.where(np.arange(len(m.scan.ranges)) % 90 < 10, 0.2, m.scan.ranges)
    return sound(t, m) | {"/scan": laser(t, replace(m.scan, ranges=ranges))}


def lidars_on_one_topic(t, m):
    rear = {"/scan ": laser(t + 0.01, backward(m.scan), "rear")}
    mount = {"/tf_static": link(t, "base_link", "rear", Pose(yaw=math.pi))}
    return sound(t, m) | mount | rear


def lidar_that_dies(t, m):
    messages = two_lidars(t, m._replace(time=0)) | {"/odom": odometry(t, m.odometry)}
    return {name: message for name, message in messages.items() if name != "/scan" or m.time < 3}


def two_robots(t, m):
    one = sound(t, MOMENTS[0]) | {"/tf_static": link(t, "base_link", "laser", Pose(yaw=1))}
    two = sound(t, m) | {"/tf_static": link(t, "base_link", "laser", Pose())}
    two["/scan"] = laser(t, m.scan, "laser")
    return {f"/two{k}": v for k, v in two.items()} | {f"/one{k}": v for k, v in one.items()}


def one_ring(t, m):
    """An Ouster's driver also publishes its topmost ring, which sees only the ceiling."""
    ceiling = replace(m.scan, ranges=np.full_like(m.scan.ranges, 1.0))
    return {
        "/odom": odometry(t, m.odometry),
        "/scan": laser(t, ceiling),
        "/points": cloud(t, m.scan),
    }


def late_odometry(t, m):
    pose = Pose(3, 4, 1).compose(m.odometry)
    wheels = {"/tf": link(t, "odom", "base_link", pose)} if m.time > 5 else {}
    return wheels | {"/scan": laser(t, m.scan)}


#: The messages of each moment, and what the notices must say.
FAULTS = {
    "none": (sound, ""),
    "odometry only in tf": (
        lambda t, m: {"/tf": link(t, "odom", "base_link", m.odometry), "/scan": laser(t, m.scan)},
        "taken from TF",
    ),
    "no odometry": (lambda t, m: {"/scan": laser(t, m.scan)}, "scans alone"),
    "twist only": (twist_only, "twist is integrated"),
    "mirrored odometry": (
        lambda t, m: (
            sound(t, m) | {"/odom": odometry(t, Pose(*np.multiply(m.odometry, [1, -1, -1])))}
        ),
        "opposite ways",
    ),
    "reset": (
        lambda t, m: sound(
            t, m._replace(odometry=MOMENTS[70 * (m.time >= 7)].odometry.to(m.odometry))
        ),
        "was reset",
    ),
    "two publishers": (
        lambda t, m: {"/odom ": odometry(t - 0.03, Pose(700, 700))} | sound(t, m),
        "two publishers",
    ),
    "late clock": (
        lambda t, m: sound(t, m) | {"/scan": laser(t - 0.4, m.scan)},
        r"clock is 0.(39|4\d) s behind",
    ),
    "zero stamps": (lambda _, m: sound(0.0, m), "stamps of /scan are zero"),
    "late mount": (late_mount, ""),
    "cloud": (lambda t, m: {"/odom": odometry(t, m.odometry), "/points": cloud(t, m.scan)}, ""),
    "two lidars": (two_lidars, "on /rear, are used too"),
    "two lidars on one topic": (lidars_on_one_topic, "rear, on /scan, are used too"),
    "a lidar dies": (lidar_that_dies, "so rear leads"),
    "one ring of a cloud": (one_ring, "Left out /scan"),
    "late odometry": (late_odometry, "began late"),
    "own body": (with_posts, "% of the lidar's beams strike the robot"),
}


def write(path, messages, moments=MOMENTS):
    bag = BagWriter(path)
    for moment in moments:
        for name, message in messages(EPOCH + moment.time, moment).items():
            data = STORE.serialize_cdr(message, message.__msgtype__)
            bag.write(
                Topic(name.strip(), message.__msgtype__), round((EPOCH + moment.time) * 1e9), data
            )
    bag.close()
    return path


def error_of(times, poses):
    """The RMS error of poses, as seen from the first."""
    on_time = np.abs((times - EPOCH) * 10 - np.rint((times - EPOCH) * 10)) < 0.01
    true = [MOMENTS[round((time - EPOCH) * 10)].truth for time in times[on_time]]
    ours = [Pose(*pose) for pose in poses[on_time].tolist()]
    errors = [true[0].to(a).to(ours[0].to(b)) for a, b in zip(true, ours, strict=True)]
    return math.sqrt(np.square(errors).sum(axis=1).mean())
