"""Bags as robots give them, played to the live mapper by the launch file."""

import re

import numpy as np
import pytest
from faulty_bags import (
    EPOCH,
    FAULTS,
    MOMENTS,
    error_of,
    laser,
    link,
    odometry,
    sound,
    two_robots,
    write,
)
from geometry_msgs.msg import PoseStamped
from launching import launch
from nav_msgs.msg import Path
from probe import Probe
from std_srvs.srv import SetBool, Trigger

from ratnav.geometry import Pose, planar
from ratnav.ros.bag_player import BagPlayer
from ratnav.ros.messages import message_class
from ratnav.sensors.mounts import FrameTree
from ratnav_slam import StackMap

TF = message_class("tf2_msgs/msg/TFMessage")
needs_tf = pytest.mark.skipif(not TF, reason="tf2_msgs is not installed")
END = EPOCH + MOMENTS[-1].time - 0.7


class Run:
    def __init__(self, ros, bag, **given):
        self.probe, self.steps = Probe.on(ros), []
        given = {"camera": "false", "boundary_readout": "false", "rate": 0} | given
        self.nodes = launch(ros, "stack.launch.xml", bag=bag, **given)
        self.node = self.nodes["stack_mapper"]
        self.node.observers.append(lambda step, estimate: self.steps.append((step.time, estimate)))

    def until(self, time):
        self.probe.wait(lambda: self.steps and self.steps[-1][0] >= time)

    def error(self, since):
        """Of the pose, in the map's frame, which is where the odometry starts."""
        rows = np.array([(time, *estimate.pose) for time, estimate in self.steps])
        rows = np.vstack([(EPOCH, *MOMENTS[0].odometry), rows[rows[:, 0] > EPOCH + since]])
        return error_of(rows[:, 0], rows[:, 1:])

    @property
    def notices(self):
        return " ".join(str(node.health.values.get("notices", "")) for node in self.nodes.values())


@pytest.mark.parametrize(
    ("fault", "expected"),
    [
        pytest.param("odometry only in tf", "taken from TF", marks=needs_tf),
        pytest.param("late mount", "", marks=needs_tf),
        pytest.param("two lidars", "are used too", marks=needs_tf),
        ("no odometry", "scans alone"),
        ("zero stamps", "the bag's own times"),
        ("late clock", r"clock is 0.(39|4\d) s behind"),
        ("own body", "strike the robot"),
        ("cloud", ""),
        ("one ring of a cloud", "Left out /scan"),
    ],
)
def test_a_fault_is_mended_and_named(ros, tmp_path, fault, expected):
    run = Run(ros, write(tmp_path / "bag", FAULTS[fault][0]))
    run.until(END)
    assert run.error(0) < 0.05
    assert not any(estimate.lost for _, estimate in run.steps)
    assert re.search(expected, run.notices) if expected else not run.notices.strip()


@pytest.mark.long
@pytest.mark.parametrize(
    ("fault", "expected"),
    [
        pytest.param("late mount", "came late", marks=needs_tf),
        ("late clock", r"clock is 0.(39|4\d) s behind"),
        ("one ring of a cloud", "only one ring"),
    ],
)
def test_a_live_mapper_maps_its_start_again_once_it_finds_a_fault(ros, tmp_path, fault, expected):
    bag = write(tmp_path / "bag", FAULTS[fault][0])
    run = Run(ros, "")
    pacing = {"rate": 8.0, "wait_for": "stack_mapper", "ack_topic": "view_cells"}
    ros.add(BagPlayer, {"bag": str(bag)} | pacing, cli_args=["--ros-args", "-r", "/tf:=tf"])
    run.until(END)
    assert re.search(expected, run.notices)
    assert run.error(since=16) < 0.05
    start = run.node.mapper.built.graph.pose(0).to(MOMENTS[0].odometry)
    assert start.distance + abs(start.yaw) < 0.05


def test_the_robot_that_is_named_is_the_one_that_is_played(ros, tmp_path):
    run = Run(ros, write(tmp_path / "bag", two_robots), odom="two/odom")
    run.until(END)
    assert run.error(0) < 0.05
    assert "Left out /one/odom, /one/scan." in run.notices


def test_odometry_may_have_the_name_of_our_pose(ros, tmp_path):
    def pioneer(t, m):
        return {"/pose": odometry(t, m.odometry), "/scan": laser(t, m.scan)}

    run = Run(ros, write(tmp_path / "bag", pioneer), odom="pose")
    poses = run.probe.listen(PoseStamped, "ratnav/pose")
    run.until(END)
    assert run.error(0) < 0.05
    assert poses


@needs_tf
def test_a_bags_own_map_frame_is_not_played(ros, tmp_path):
    def mapped_before(t, m):
        frames = {"/tf": link(t, "odom", "base_link", m.odometry)}
        return sound(t, m) | frames | {"/tf ": link(t, "world", "odom", Pose(5, 5))}

    run = Run(ros, write(tmp_path / "bag", mapped_before))
    heard = run.probe.listen(TF, "tf")
    run.until(END)
    run.probe.wait(lambda: heard and heard[-1].transforms[0].header.frame_id == "map")
    links = {(t.header.frame_id, t.child_frame_id) for m in heard for t in m.transforms}
    assert links == {("map", "odom"), ("odom", "base_link")}


@pytest.mark.long
def test_a_paused_mapper_follows_the_robot_and_learns_nothing(ros, tmp_path):
    run = Run(ros, write(tmp_path / "bag", sound), rate=3)
    run.until(EPOCH + 3)
    assert run.probe.call(SetBool, "stack/pause", data=True).success
    size, since = len(run.node.mapper.built), run.steps[-1][0]
    run.until(since + 3)
    assert len(run.node.mapper.built) == size
    assert run.probe.call(SetBool, "stack/pause", data=False).success
    run.until(END)
    assert len(run.node.mapper.built) > size
    assert run.error(0) < 0.05


def test_a_reset_starts_an_empty_map_and_keeps_the_old_one(ros, tmp_path):
    run = Run(ros, write(tmp_path / "bag", sound), save_map=tmp_path / "map")
    run.probe.wait(lambda: run.nodes["bag_player"].finished)
    run.until(END)
    size = len(run.node.mapper.built)
    assert run.probe.call(Trigger, "stack/reset").success
    assert len(run.node.mapper.built) <= 1
    assert len(StackMap.load(tmp_path / "map/before_reset").places.experiences) == size > 3


@pytest.mark.long
@needs_tf
@pytest.mark.parametrize("top", ["base_link", "base_footprint"])
def test_each_frame_keeps_one_parent_when_odometry_begins_late(ros, tmp_path, top):
    frame, footprint = Pose(3, 4, 1), Pose(0.1 * (top != "base_link"))

    def late(t, m):
        wheels = frame.compose(m.odometry).compose(footprint.inverse())
        frames = {"/tf": link(t, "odom", top, wheels)} if m.time > 5 else {}
        if top != "base_link":
            frames["/tf_static"] = link(t, top, "base_link", footprint)
        return frames | {"/scan": laser(t, m.scan)}

    run = Run(ros, write(tmp_path / "bag", late), rate=8)
    heard = run.probe.listen(TF, "tf")
    run.probe.wait(lambda: run.nodes["bag_player"].finished)
    links = {(t.header.frame_id, t.child_frame_id): t for m in heard for t in m.transforms}
    assert links.keys() == {("map", "odom"), ("odom", top)}
    tree = FrameTree()
    tree.add(links.values())
    by_tf = planar(tree.lookup("map", top)).compose(footprint)
    assert by_tf == pytest.approx(run.steps[-1][1].pose, abs=0.1)
    assert run.error(0) < 0.05


def test_mapping_the_start_again_cancels_no_route(ros, tmp_path):
    run = Run(ros, write(tmp_path / "bag", FAULTS["own body"][0]))
    routes = run.probe.listen(Path, "stack/route")
    run.until(END)
    assert "strike the robot" in run.notices
    assert not routes
