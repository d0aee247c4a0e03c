"""The real nodes over a mock base, in lock step: whatever drives needs evidence that it is safe."""

import math
import os
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest
import yaml
from geometry_msgs.msg import TransformStamped
from launching import launch
from mock_base import FAULTS, OBLONG, ROOM, TICK, Lidar, MockBase, World, box, stamp_of
from nav_msgs.msg import Path
from rclpy.qos import DurabilityPolicy, QoSProfile
from rosgraph_msgs.msg import Clock
from samples import ROOT
from std_msgs.msg import Header
from std_srvs.srv import Trigger

from ratnav.geometry import Pose
from ratnav.ros.messages import message_class, to_pose_stamped
from ratnav_slam.navigation.surroundings import Surroundings
from ratnav_slam.nodes.driver import DriverNode
from ratnav_slam.nodes.mapper import MapperNode
from vpce_nodes.nodes.explorer import ExplorerNode

SIMULATED = {"use_sim_time": True}
LIDAR_ONLY = {"cues.camera": False, "cues.brain": False}
LOW_BOX = box(0.9, -0.3, 1.1, 0.3)
LANE = box(-0.35, -0.35, 4, 0.35)  # The explorer can only go along it.
both = pytest.mark.parametrize("kind", ["driver", "explorer"])


class Rig:
    """The mapper and the driver, and the explorer if it is `kind`, with these parameters."""

    def __init__(self, ros, kind, world=None, parameters=None, stamped=True, nodes=None):
        self.ros, self.world, self.odometry = ros, world or World(), True
        self.base = ros.add(MockBase, world=self.world, stamped=stamped)
        self._shared = shared = SIMULATED | (parameters or {})
        self.mapper, self.driver, *self._others = nodes or (
            ros.add(MapperNode, shared | LIDAR_ONLY),
            ros.add(DriverNode, shared),
        )
        self.node = self._others[0] if self._others else self.driver
        self.run(1.0)
        if kind == "explorer" and not nodes:
            self.explore()

    def explore(self):
        walk = {"explorer.look": False, "explorer.stride": 0.5, "until_goal": True}
        stack = {"needs_mapper": True, "in_stack": True}
        self.node = self.ros.add(ExplorerNode, self._shared | walk | stack)
        self._others = [self.node]

    def go(self, x=1.8, y=0.0, yaw=0.0):
        """The explorer needs no goal."""
        if self.node is self.driver:
            self.base.send_goal(x, y, yaw)
            self.ros.spin_until(lambda: self.driver.active or self.driver.state == "refused")
        return self

    def _deliver(self, publisher, send):
        """Wait until the nodes that drive have taken a message."""
        topic, drivers = publisher.topic_name, [self.driver, *self._others]
        listening = [node.get_name() for node in drivers]

        def connected():
            names = {end.node_name for end in self.base.get_subscriptions_info_by_topic(topic)}
            return names >= set(listening) and publisher.get_subscription_count() >= len(names)

        self.ros.spin_until(connected)
        counts = [node.health._received for node in drivers if topic in node.health._received]
        before = [count[topic] for count in counts]
        send()
        self.ros.spin_until(lambda: all(c[topic] > n for c, n in zip(counts, before, strict=True)))

    def run(self, duration, until=lambda: False):
        """The state at each tick."""
        base, world, states = self.base, self.world, []
        for _ in range(round(duration / TICK)):
            arrived = world.advance()
            nodes = [self.driver, *self._others]
            while any(n.get_clock().now().nanoseconds / 1e9 < world.time - 1e-6 for n in nodes):
                base.clock.publish(Clock(clock=stamp_of(world.time)))
                self.ros.spin_for(0.001)
            for each in arrived:
                self._deliver(base.ranges[each[0].topic], lambda e=each: base.send_ranges(*e))
            if self.odometry:
                active = self.node.active
                self._deliver(base.odom, base.send_odometry)
                if active and self.node.state != "waiting: nothing takes cmd_vel":
                    self.ros.spin_until(lambda: (base.answered or 0) > world.time - 1e-6)
            states.append(self.node.state)
            if until():
                break
        return states

    def run_up(self):
        self.go().run(10, lambda: self.world.speed > 0.2)
        assert self.world.speed > 0.2, self.node.state
        return self

    def diagnosis(self):
        """The next that is published, once `driving/state` has been heard to agree."""
        name = self.node.get_fully_qualified_name()
        self.ros.spin_until(lambda: self.base.states[-1:] == [self.node.state])
        for _ in range(2):
            self.base.statuses.clear()
            self.node.health.publish()
            self.ros.spin_until(lambda: name in self.base.statuses)
        return self.base.statuses[name]

    def call(self, service):
        client = self.base.create_client(Trigger, service)
        self.ros.spin_until(client.service_is_ready)
        future = client.call_async(Trigger.Request())
        self.ros.spin_until(future.done)
        return future.result()


@both
@pytest.mark.parametrize("fault", FAULTS)
def test_a_lidars_fault_stops_the_robot_within_half_a_second_until_it_ends(ros, kind, fault):
    rig = Rig(ros, kind).run_up()
    world = rig.world
    world.lidars[0].fault = FAULTS[fault]
    rig.run(0.5)
    assert world.command == (0, 0)
    rig.run(0.4)
    place = world.place
    states = rig.run(0.6)
    assert (world.place, world.touched) == (place, False)
    assert all(("blocked" if fault == "-inf ahead" else "scan") in state for state in states)
    assert states[-1] in rig.diagnosis()
    world.lidars[0].fault = None
    rig.run(5, lambda: world.speed > 0.1)
    assert (rig.node.state, world.speed > 0.1) == ("driving", True)


@both
@pytest.mark.parametrize("stamped", [True, False], ids=["stamped", "stamps of zero"])
def test_it_drives_until_the_odometry_or_the_lidar_falls_silent(ros, kind, stamped):
    rig = Rig(ros, kind, stamped=stamped).run_up()
    rig.odometry = False
    rig.run(0.45)
    ros.spin_until(lambda: rig.world.command == (0, 0))
    assert "no odometry" in rig.diagnosis()
    rig.odometry = True
    assert rig.run(1)[-1] == "driving"
    rig.world.lidars[0].fault = FAULTS["silent"]
    assert rig.run(0.5)[-1] == "waiting: scan is silent"
    assert rig.world.command == (0, 0)


@both
def test_odometry_of_nan_stops_it_at_once(ros, kind):
    rig = Rig(ros, kind).run_up()
    rig.world.counted = complex(math.nan)
    rig.base.send_odometry()
    ros.spin_until(lambda: rig.world.command == (0, 0))
    assert "NaN" in rig.node.state


@both
def test_it_stops_a_second_after_the_mapper_has_died(ros, kind):
    rig = Rig(ros, kind).run_up()
    ros.remove(rig.mapper)
    assert rig.run(1.1)[-1] in (
        "waiting: no pose is recent",
        "waiting: the mapper is silent or late",
    )
    assert rig.world.command == (0, 0)


@both
def test_it_gives_up_pushing_at_what_is_under_the_lidar(ros, kind):
    rig = Rig(ros, kind, World(LANE, low=LOW_BOX)).go()
    rig.run(30, lambda: rig.world.touched)
    rig.run(0.65)  # Three scans at the worst, and their delay.
    assert rig.world.command == (0, 0)
    assert all("stuck" in state for state in rig.run(3))
    assert "stuck" in rig.diagnosis()


@both
@pytest.mark.parametrize("topic", ["low_scan", "stack/lidars", "points"])
def test_it_heeds_what_only_another_sensor_sees_and_needs_that_sensor(ros, kind, topic):
    world = World(LANE, [Lidar(), Lidar(topic, rate=10, view=math.pi, sees_low=True)])
    rig = Rig(ros, kind, world, {"lidars": topic} if topic == "low_scan" else {}).run_up()
    world.low = LOW_BOX
    rig.run(4)
    assert world.driven > (0.1 if kind == "driver" else 0.4)  # The driver keeps its distance.
    assert not world.touched
    world.lidars[1].fault = FAULTS["silent"]
    assert rig.run(0.5)[-1] == f"waiting: {topic} is silent"


@both
def test_a_cloud_alone_is_enough(ros, kind):
    rig = Rig(ros, kind, World(lidars=[Lidar("points")])).run_up()
    assert set(rig.run(2)) == {"driving"}
    rig.world.lidars[0].fault = FAULTS["repeated"]
    assert "points" in rig.run(0.5)[-1]


@both
def test_cancel_stops_whatever_drives(ros, kind):
    rig = Rig(ros, kind).run_up()
    assert rig.call("driving/cancel").success
    ros.spin_until(lambda: rig.world.command == (0, 0))
    assert set(rig.run(1)) == {"idle"}
    assert rig.world.command == (0, 0)


def test_an_oblong_robot_does_not_turn_into_a_box(ros):
    world = World(ROOM + box(-0.2, 0.26, 0.2, 0.6), outline=OBLONG)
    rig = Rig(ros, "driver", world, {"driving.radius": 0.39}).go(0, -1)
    assert rig.run(1)[-1] == "blocked"
    assert "no room to turn" in rig.diagnosis()
    assert rig.run(16)[-1] == "refused"
    assert not world.touched


@pytest.mark.long
def test_the_launch_file_gives_the_explorer_the_robots_radius(ros, tmp_path):
    described = yaml.safe_load((ROOT / "config/stack.yaml").read_text())
    described["/**"]["ros__parameters"] |= SIMULATED | {"driving": {"radius": 0.39}}
    (tmp_path / "robot.yaml").write_text(yaml.safe_dump(described))
    arguments = {"explore": "random", "camera": "false", "boundary_readout": "false"}
    nodes = launch(ros, "stack.launch.xml", params_file=tmp_path / "robot.yaml", **arguments)
    world = World(box(-1, -1, 1.5, 1) + box(0.7, 0.5, 1, 1), outline=OBLONG)
    order = [nodes[name] for name in ("stack_mapper", "stack_driver", "explorer")]
    assert set(Rig(ros, "explorer", world, nodes=order).run(40)[20:]) == {"driving"}
    assert world.driven > 3
    assert not world.touched


def test_nothing_moves_until_a_transform_places_the_lidar(ros):
    if not (kind := message_class("tf2_msgs/msg/TFMessage")):
        assert not os.environ.get("RATNAV_REQUIRE_TF")
        pytest.skip("tf2_msgs is not installed; .ci/run builds it")
    world = World(ROOM + box(1, -0.3, 1.2, 0.3), [Lidar(frame="laser", yaw=math.pi)])
    rig = Rig(ros, "explorer", world)
    assert "no transform places laser" in rig.run(1)[-1]
    link = TransformStamped(child_frame_id="laser")
    link.header.frame_id = "base_link"
    link.transform.rotation.z, link.transform.rotation.w = 1.0, 0.0
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    transforms = rig.base.create_publisher(kind, "/tf_static", latched)
    transforms.publish(kind(transforms=[link]))
    rig.run(30, lambda: world.driven > 1)
    assert (world.driven > 1, world.touched) == (True, False)


def test_a_parameter_can_vouch_for_a_central_scanner(ros):
    world = World(lidars=[Lidar(frame="laser")])
    assert Rig(ros, "explorer", world, {"scanner.known": True}).run_up().node.state == "driving"


def test_planning_holds_up_no_command_and_a_cancel_meanwhile_holds(ros, monkeypatch):
    rig, may_end, plan = Rig(ros, "driver").run_up(), threading.Event(), Surroundings.plan
    monkeypatch.setattr(Surroundings, "plan", lambda *given: may_end.wait(60) and plan(*given))
    try:
        assert set(rig.run(1.5)) == {"driving"}
        assert rig.call("driving/cancel").success
    finally:
        may_end.set()
    assert set(rig.run(1)) == {"idle"}
    assert rig.world.command == (0, 0)


def test_a_goal_with_no_way_is_refused_with_the_cause(ros):
    rig = Rig(ros, "driver").go(9, 9)
    assert rig.run(1, lambda: rig.driver.state == "refused")[-1] == "refused"
    assert "off the map" in rig.diagnosis()


def test_another_planners_route_is_followed_as_it_is(ros):
    rig = Rig(ros, "driver")
    routes = rig.base.create_publisher(Path, "stack/route", 1)
    ros.spin_until(routes.get_subscription_count)
    routes.publish(
        Path(poses=[to_pose_stamped(Header(), Pose(*p)) for p in ((0, 0), (0, -1), (1, -1))])
    )
    ros.spin_until(lambda: rig.driver.active)
    rig.run(30, lambda: rig.driver.state == "arrived")
    assert (abs(rig.world.place - (1 - 1j)) < 0.1, rig.world.driven > 1.8) == (True, True)


def test_the_driver_does_not_listen_to_plan(ros):
    topics = {end.topic_name for end in ros.add(DriverNode).subscriptions}
    assert f"{ros.namespace}/plan" not in topics


CRASHING = """
import signal
from vpce_nodes.nodes import explorer
signal.signal(signal.SIGHUP, signal.SIG_DFL)
signal.signal(signal.SIGVTALRM, lambda *_: setattr(explorer.ExplorerNode, "steer", None))
explorer.main()
"""


@pytest.mark.long
@pytest.mark.parametrize("name", ["SIGHUP", "SIGQUIT", "SIGTSTP", "SIGVTALRM"])
def test_any_exit_that_can_be_caught_sends_a_stop(ros, name):
    """The last of these signals makes the node raise an exception."""
    world = World()
    base = ros.add(MockBase, world=world)
    arguments = ["--ros-args", "-r", f"__ns:={ros.namespace}", "-p", "use_sim_time:=true"]
    process = subprocess.Popen([sys.executable, "-c", CRASHING, *arguments], cwd=ROOT)

    def tick():
        for each in world.advance():
            base.send_ranges(*each)
        base.clock.publish(Clock(clock=stamp_of(world.time)))
        base.send_odometry()
        ros.spin_for(TICK)
        return world.speed > 0.1 and world.command[0] and base.answered > world.time - 1e-6

    try:
        ros.spin_until(tick)
        process.send_signal(getattr(signal, name))
        if name == "SIGVTALRM":
            ros.spin_until(lambda: tick() is None or process.poll() is not None)
        # The simulated clock now stands, so no time-out can be what stops it.
        ros.spin_until(lambda: world.command == (0, 0))
        assert name == "SIGTSTP" or process.wait(60) == (name == "SIGVTALRM")
    finally:
        process.kill()
        process.wait()


@pytest.mark.long
def test_with_sound_slow_sensors_it_drives_ten_minutes_with_no_false_stop(ros):
    def dropping(lidar, ranges, rng):
        return np.where(rng.random(lidar.beams) < 0.05, np.inf, ranges)

    world = World(lidars=[Lidar(rate=5.5, delay=0.03, noise=0.015, fault=dropping)])
    rig = Rig(ros, "explorer", world)
    rig.run(2)
    assert set(rig.run(300)) == {"driving"}
    rig.node, end = rig.driver, world.time + 300
    goals = [(3.5, 1.5), (-0.8, -1.2), (3.8, -1.4), (0, 1.8), (2, 0)]
    while world.time < end:
        goals.append(goal := goals.pop(0))
        *states, last = rig.go(*goal).run(60, lambda: not rig.driver.active)
        assert (set(states), last) == ({"driving"}, "arrived")
        assert abs(world.place - complex(*goal)) < 0.15
    assert world.driven > 90
    assert not world.touched
