"""The stack's demo: the real nodes explore a simulated arena, and then drive to goals in it."""

import math
from functools import partial

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from std_msgs.msg import Header

from ratnav.progress import progress
from ratnav.results.folder import Outcome
from ratnav.results.report import Report
from ratnav.results.trajectory import Trajectory
from ratnav.ros import qos
from ratnav.ros.messages import to_pose_stamped
from ratnav.ros.runner import Composition
from ratnav.ros.simulator import SimulatorNode
from ratnav.sensors.message_fields import from_pose, seconds
from ratnav_bringup.commands.options import Run
from ratnav_slam import StackParameters
from ratnav_slam.nodes.camera import CameraNode
from ratnav_slam.nodes.driver import DriverNode
from ratnav_slam.nodes.mapper import MapperNode
from ratnav_slam.offline.log import Log
from ratnav_slam.offline.reports import report_run, write_run
from ratnav_slam.offline.simulation import DRIFTING, Trip, mapped_place

SECONDS = 240  # of exploring, at the most
GOALS = 3
_LONGEST_DRIVE = 90.0  # simulated seconds


def stack_demo(run: Run) -> Outcome:
    """The simulator takes a step for each command, so all runs as fast as the nodes can."""
    parameters = StackParameters.load(run.params).updated({"cues.brain": False})
    shared = parameters.as_dict()
    log = Log()
    truths = list[Odometry]()
    trips = list[Trip]()
    with Composition() as ros:
        node = ros.add(MapperNode, shared)
        driver = ros.add(DriverNode, shared)
        ros.add(CameraNode, shared | {"drop_frames": False})
        world = DRIFTING.as_dict() | {"arena": "walled_octagon", "rate": 0.0, "seed": run.seed}
        robot = ros.add(SimulatorNode, world).simulator
        mapper = node.mapper
        node.observers.append(lambda step, estimate: log.add(mapper, step, estimate, robot.image))
        node.create_subscription(Odometry, "ground_truth", truths.append, qos.STREAM)
        goals = node.create_publisher(PoseStamped, "goal_pose", qos.DISPLAY)
        ros.spin_until(lambda: log.used["camera"] and log.used["scan"])
        driver.explore()
        for _ in progress(range(1), "exploring"):
            ros.spin_until(lambda: not driver.active or robot.time > SECONDS, 3 * SECONDS)
        rng = np.random.default_rng(run.seed)

        def ended(deadline: float) -> bool:
            return driver.state in ("arrived", "refused") or robot.time > deadline

        for _ in progress(range(GOALS), "driving to goals"):
            goal = mapped_place(mapper, robot.arena, rng)
            before = robot.collisions
            deadline = robot.time + _LONGEST_DRIVE
            driver.state = ""
            goals.publish(to_pose_stamped(Header(), robot.arena.start.to(goal)))
            ros.spin_until(partial(ended, deadline), 3 * _LONGEST_DRIVE)
            trips.append(
                Trip(driver.state, math.dist(robot.pose[:2], goal[:2]), robot.collisions - before)
            )
    truth = Trajectory.from_rows(
        [(seconds(m.header.stamp), *from_pose(m.pose.pose)) for m in truths]
    )
    truth.write_tum(run.folder / "truth.tum")
    mapper.finish()
    write_run(run.folder, mapper, log, {})
    report = Report("Stack demo")
    reached = sum(trip.succeeded for trip in trips)
    report.notice(
        "A simulated robot, with a camera, a lidar and poor wheels, in the walled octagon."
    )
    report.notice(
        f"It reached {reached} of {GOALS} random goals, with {robot.collisions} collisions."
    )
    metrics = report_run(report, mapper, log, truth)
    metrics |= {"goals": GOALS, "goals_reached": reached, "collisions": robot.collisions}
    return Outcome(report, metrics | {"synthetic": True}, parameters)
