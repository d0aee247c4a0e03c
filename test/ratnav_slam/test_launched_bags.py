"""Bags as robots give them, played to the live mapper by the launch file."""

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
from probe import Probe
from std_srvs.srv import SetBool, Trigger

from ratnav.geometry import Pose
from ratnav.ros.messages import message_class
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
    ("fault", "expected", "since"),
    [
        pytest.param("odometry only in tf", "taken from TF", 0, marks=needs_tf),
        pytest.param("late mount", "came late", 12.5, marks=needs_tf),
        pytest.param("two lidars", "are used too", 0, marks=needs_tf),
        ("no odometry", "scans alone", 0),
        ("zero stamps", "the bag's own times", 0),
        ("late clock", "clock is 0.4", 12.5),
        ("own body", "strike the robot", 0),
        ("cloud", "", 0),
    ],
)
def test_a_fault_is_mended_and_named(ros, tmp_path, fault, expected, since):
    run = Run(ros, write(tmp_path / "bag", FAULTS[fault][0]), rate=8 if since else 0)
    run.until(END)
    assert run.error(since) < 0.05
    assert not any(estimate.lost for _, estimate in run.steps)
    assert expected in run.notices if expected else not run.notices.strip()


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
    links = {(t.header.frame_id, t.child_frame_id) for m in heard for t in m.transforms}
    assert links == {("map", "odom"), ("odom", "base_link")}


def test_a_paused_mapper_follows_the_robot_and_learns_nothing(ros, tmp_path):
    run = Run(ros, write(tmp_path / "bag", sound), rate=3)
    run.until(EPOCH + 3)
    assert run.probe.call(SetBool, "stack/pause", data=True).success
    size, since = len(run.node.mapper.graph), run.steps[-1][0]
    run.until(since + 3)
    assert len(run.node.mapper.graph) == size
    assert run.probe.call(SetBool, "stack/pause", data=False).success
    run.until(END)
    assert len(run.node.mapper.graph) > size
    assert run.error(0) < 0.05


def test_a_reset_starts_an_empty_map_and_keeps_the_old_one(ros, tmp_path):
    run = Run(ros, write(tmp_path / "bag", sound), save_map=tmp_path / "map")
    run.probe.wait(lambda: run.nodes["bag_player"].finished)
    run.until(END)
    size = len(run.node.mapper.graph)
    assert run.probe.call(Trigger, "stack/reset").success
    assert len(run.node.mapper.graph) <= 1
    assert len(StackMap.load(tmp_path / "map/before_reset").places.experiences) == size > 3
