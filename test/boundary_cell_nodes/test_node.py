import math
import os

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from launching import launch
from nav_msgs.msg import Odometry
from probe import Probe
from sensor_msgs.msg import Image, LaserScan
from sessions import SQUARE, square_run, study
from std_msgs.msg import Header
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

from boundary_cell_nodes import BoundaryMap
from boundary_cell_nodes.nodes.boundary_cells import BoundaryCellNode
from boundary_cell_nodes.nodes.cell_display import POPULATIONS
from ratnav.errors import ParameterError
from ratnav.geometry import Pose, quaternion_to_yaw
from ratnav.ros import qos
from ratnav.ros.messages import message_class, to_odometry, to_pose, to_scan, to_stamp
from ratnav.ros.transforms import TF_TYPE, publish_static, transform
from ratnav.scans import Scan
from ratnav.sensors.message_fields import from_pose
from ratnav.simulation.scene import Scene
from ratnav_bringup.example_bag import write_readings


class Robot:
    """Stands at the square's centre."""

    def __init__(self, probe, odometry=(0, 0, 0), scanner=(0, 0, 0), frame="base_link"):
        self.probe, self.odometry, self.frame, self.time = probe, Pose(*odometry), frame, 0
        ranges = Scene(SQUARE).ranges(Pose(*scanner), np.arange(90) * math.tau / 90, 0.0)
        self.scan = Scan(ranges, 0.0, math.tau / 90, 0.0, 5.0)
        self.poses = probe.listen(PoseStamped, "pose")
        self.odom, self.scans = probe.talker(Odometry, "odom"), probe.talker(LaserScan, "scan")

    def send(self, count):
        for _ in range(count):
            self.time += 1
            stamp = to_stamp(self.time / 10)
            self.scans.publish(to_scan(Header(stamp=stamp, frame_id=self.frame), self.scan))
            header = Header(stamp=stamp, frame_id="odom")
            self.odom.publish(to_odometry(header, "base_link", self.odometry))

    def pose_after(self, count):
        self.send(count)
        self.probe.wait(lambda: len(self.poses) == self.time)
        return from_pose(self.poses[-1].pose)


def test_a_launched_bag_gives_the_offline_poses_and_every_population(ros, tmp_path):
    session, probe = study().session(SQUARE, 0.5), Probe.on(ros)
    write_readings(tmp_path / "bag", session.readings())
    expected, poses = study().run(session), probe.listen(PoseStamped, "pose")
    heard = [probe.listen(Image, f"{name}/activity") for name in POPULATIONS]
    markers = probe.listen(MarkerArray, "boundary_cells/markers", qos.LATCHED)
    launch(ros, "boundary.launch.xml", bag=tmp_path / "bag", rate=0, save_map=tmp_path)
    probe.wait(lambda: min(map(len, [poses, *heard])) == len(expected.pose.times) and markers)
    np.testing.assert_allclose([from_pose(m.pose) for m in poses], expected.pose.poses, atol=1e-5)
    sizes = [100, len(expected.map.boundary_cells), 40]
    assert [messages[-1].width for messages in heard[:3]] == sizes
    assert probe.call(Trigger, "boundary_cells/save").success
    assert BoundaryMap.load(tmp_path).pose == pytest.approx(expected.map.pose, abs=1e-5)


def test_it_resumes_at_a_given_pose_outlives_bad_input_and_guards_other_maps(ros, tmp_path):
    session, first = square_run(2)
    first.map.save(tmp_path)
    with pytest.raises(ParameterError, match="exists; resume it"):
        ros.add(BoundaryCellNode, {"save_map": str(tmp_path)})
    node = ros.add(BoundaryCellNode, {"map": str(tmp_path), "save_map": str(tmp_path)})
    probe, guess = Probe.on(ros), PoseWithCovarianceStamped()
    robot, centre = (
        Robot(probe, (5, 5, 1)),
        first.map.pose.compose(Pose(*session.truth.poses[-2]).inverse()),
    )
    guess.pose.pose = to_pose(centre.compose(Pose(0.08, -0.08, 0.05)))
    probe.talker(PoseWithCovarianceStamped, "initialpose").publish(guess)
    robot.odom.publish(to_odometry(Header(), "base_link", Pose(math.nan)))
    probe.wait(lambda: node.health.dropped == 1 and node.navigator.map().pose != first.map.pose)
    assert robot.pose_after(5) == pytest.approx(centre, abs=0.06)
    node.close()
    assert BoundaryMap.load(tmp_path).pose == pytest.approx(centre, abs=0.06)


def test_it_says_that_it_is_lost_until_it_is_told_its_pose(ros, tmp_path):
    square_run(2)[1].map.save(tmp_path)
    node = ros.add(BoundaryCellNode, {"map": str(tmp_path)})
    probe = Probe.on(ros)
    robot, modules = Robot(probe), probe.listen(Image, "grid_modules/activity")
    found = robot.pose_after(3)
    probe.wait(lambda: "lost" in node.health.warning and modules)
    assert (modules[-1].height, modules[-1].width) == (3, 40)
    node.navigator.place_at(found)
    robot.pose_after(3)
    assert not node.health.warning
    assert probe.call(Trigger, "boundary_cells/relocalise").success
    robot.pose_after(3)
    assert "lost" in node.health.warning


def test_with_no_transform_to_the_scanner_it_goes_on_and_says_so(ros):
    node = ros.add(BoundaryCellNode)
    assert Robot(Probe.on(ros), frame="lost_laser").pose_after(20) == pytest.approx(
        (0, 0, 0), abs=0.01
    )
    assert "no transform to lost_laser" in node.health.warning


def test_it_waits_for_the_scanners_transform_and_publishes_map_to_odom(ros):
    if not message_class(TF_TYPE) and not os.environ.get("RATNAV_REQUIRE_TF"):
        pytest.skip("tf2_msgs is not installed; .ci/run builds it")
    node, probe, mount = ros.add(BoundaryCellNode), Probe.on(ros), Pose(0.2, 0.1, 1.0)
    heard, robot = (
        probe.listen(message_class(TF_TYPE), "/tf"),
        Robot(probe, (1, 2, 0), mount, "rear"),
    )
    node.navigator.place_at(Pose(0, 0, math.pi / 2))
    robot.send(3)
    publish_static(probe, [transform(Header(frame_id="base_link"), "rear", mount)])
    ros.spin_for(0.5)
    robot.pose_after(3)
    cells = node.navigator.boundary_cells.cells
    assert np.maximum(abs(cells["x"]), abs(cells["y"])) == pytest.approx(0.74, abs=0.01)
    probe.wait(lambda: heard)
    (link,) = heard[-1].transforms
    p, q = link.transform.translation, link.transform.rotation
    assert (link.header.frame_id, link.child_frame_id) == ("map", "odom")
    assert (p.x, p.y, quaternion_to_yaw(q.x, q.y, q.z, q.w)) == pytest.approx(
        (2, -1, math.pi / 2), abs=0.02
    )


@pytest.mark.parametrize("cause", ["/tf_static", "/tf", "odom", "lost"])
def test_it_sends_no_transform_that_is_a_guess_or_a_second_parent(ros, tmp_path, cause):
    if not (kind := message_class(TF_TYPE)) and not os.environ.get("RATNAV_REQUIRE_TF"):
        pytest.skip("tf2_msgs is not installed; .ci/run builds it")
    stored = {"map": str(square_run(2)[1].map.save(tmp_path))}
    node = ros.add(
        BoundaryCellNode, {"odom": {"frames.map": "odom"}, "lost": stored}.get(cause, {})
    )
    probe, link = Probe.on(ros), transform(Header(frame_id="world"), "odom", Pose())
    heard, robot = probe.listen(kind, "/tf"), Robot(probe)
    if cause == "/tf_static":
        publish_static(probe, [link])
    elif cause == "/tf":
        probe.talker(kind, "/tf").publish(kind(transforms=[link]))
    probe.wait(lambda: cause[0] != "/" or node.parents)
    robot.pose_after(3)
    robot.pose_after(3)
    assert {"odom": "set frames.map", "lost": "lost"}.get(cause, "world") in node.health.warning
    assert {link.header.frame_id for each in heard for link in each.transforms} <= {"world"}
