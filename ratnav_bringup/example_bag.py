"""Bags of simulated odometry and scans."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import ratnav.ros  # noqa: F401  Without ROS, this says what to install.

# isort: split
import numpy as np
from rclpy.serialization import serialize_message
from std_msgs.msg import Header

from boundary_cell_nodes.model.pairing import Reading
from ratnav.bags import BagWriter, Topic
from ratnav.results.trajectory import Trajectory
from ratnav.ros.messages import nanoseconds, to_odometry, to_scan, to_stamp
from ratnav.simulation import Arena, Simulator
from ratnav_slam.offline.simulation import DRIFTING, WALK
from vpce_nodes.model.exploration import Explorer

TRUTH = "truth.tum"
_ODOM = Topic("/odom", "nav_msgs/msg/Odometry")
_SCAN = Topic("/scan", "sensor_msgs/msg/LaserScan")


def write_readings(path: Path, readings: Iterable[Reading]) -> None:
    """A bag of their odometry and scans, for a scanner at the robot's centre."""
    bag = BagWriter(path)
    for reading in readings:
        for time, pose in reading.steps:
            stamp = to_stamp(time)
            odometry = to_odometry(Header(stamp=stamp, frame_id="odom"), "base_link", pose)
            bag.write(_ODOM, nanoseconds(stamp), serialize_message(odometry))
        scan = to_scan(Header(stamp=stamp, frame_id="base_link"), reading.scan)
        bag.write(_SCAN, nanoseconds(stamp), serialize_message(scan))
    bag.close()


def write_walk(folder: Path, arena: Arena, duration: float, seed: int) -> None:
    """Explore for `duration` seconds on poor wheels. The truth goes beside the bag's own files."""
    robot = Simulator(arena, DRIFTING, seed)
    explorer = Explorer(WALK, np.random.default_rng(seed))
    truth = []

    def walk() -> Iterator[Reading]:
        command = 0.0, 0.0
        while robot.time < duration:
            robot.step(*command)
            scan = robot.scan()
            truth.append((robot.time, *robot.pose))
            yield Reading([(robot.time, robot.odometry)], scan, np.eye(4))
            command = explorer.step(robot.time, robot.odometry, scan.points())[:2]

    write_readings(folder, walk())
    Trajectory.from_rows(truth).write_tum(folder / TRUTH)
