import math
import os
from dataclasses import replace

import numpy as np
import pytest
from command_line import metrics, ratnav
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from launching import launch
from lifecycle_msgs.srv import GetState
from nav_msgs.msg import OccupancyGrid, Odometry
from probe import Probe
from rclpy.serialization import serialize_message
from samples import ROOT
from sensor_msgs.msg import Image, LaserScan, PointCloud2
from std_msgs.msg import Header
from std_srvs.srv import Trigger

from ratnav.bags import BagWriter, Topic
from ratnav.errors import ParameterError
from ratnav.geometry import Pose
from ratnav.results.trajectory import Trajectory
from ratnav.ros import messages, qos
from ratnav.ros.messages import message_class, to_odometry, to_scan, to_stamp
from ratnav.ros.transforms import TF_TYPE, transform
from ratnav.sensors.message_fields import from_pose, seconds
from ratnav.simulation import Simulator, load_arena
from ratnav_bringup.demos import stack as stack_demo
from ratnav_slam import StackMap
from ratnav_slam.nodes.camera import CameraNode
from ratnav_slam.nodes.mapper import MapperNode
from sphero_driver.nodes.topics import from_tracks

EXPLORING = {"sim": "builtin", "explore": "random", "rate": 3}


def error(nodes):
    """The estimate is the last of the pose cells' packets, and is absent while it is lost."""
    robot, pose = nodes["simulator"].simulator, nodes["stack_mapper"].mapper.activity()[-1]
    return math.dist(robot.arena.start.to(robot.pose)[:2], pose[:2])


@pytest.mark.long
def test_the_demo_maps_and_reaches_a_goal(tmp_path, monkeypatch):
    monkeypatch.setattr(stack_demo, "SECONDS", 15)
    monkeypatch.setattr(stack_demo, "GOALS", 1)
    assert "reached 1 of 1 random goals, with 0 collisions" in ratnav(
        "demo", "stack", "--out", tmp_path
    )
    assert metrics(tmp_path)["ate"] < 0.03


def test_the_nodes_on_a_bag_give_what_the_command_gives(ros, tmp_path):
    robot, bag = Simulator(load_arena("walled_octagon")), BagWriter(tmp_path / "bag")
    for step in range(150):
        robot.step(0.15, 0.9)
        header, sent = Header(stamp=to_stamp(robot.time), frame_id="base_link"), {}
        sent["odom"] = to_odometry(header, "base_link", robot.odometry)
        sent["scan"] = to_scan(header, robot.scan())
        if step % 2 == 0:
            sent["camera/image"] = messages.to_camera_image(header, robot.image())
        for name, message in sent.items():
            kind = f"{type(message).__module__.partition('.')[0]}/msg/{type(message).__name__}"
            bag.write(Topic(f"/robot/{name}", kind), step * 10**8, serialize_message(message))
    bag.close()
    ratnav("slam", tmp_path / "bag", "--out", tmp_path / "offline")
    expected, probe = Trajectory.read_tum(tmp_path / "offline/trajectory.tum"), Probe.on(ros)
    poses, grids = (
        probe.listen(PoseStamped, "pose"),
        probe.listen(OccupancyGrid, "map", qos.LATCHED),
    )
    beliefs = probe.listen(PoseWithCovarianceStamped, "pose_with_covariance")
    read_out = probe.listen(PoseStamped, "boundary_cells/pose")
    nodes = launch(
        ros, "stack.launch.xml", bag=tmp_path / "bag", rate=0, save_map=tmp_path / "live"
    )
    assert "stack_driver" not in nodes
    probe.wait(lambda: len(poses) >= 149 and len(beliefs) >= 149 and grids and read_out)
    assert np.array([from_pose(m.pose) for m in poses[:149]]) == pytest.approx(
        expected.poses[:149], abs=1e-5
    )
    written = np.loadtxt(tmp_path / "offline/covariance.csv", delimiter=",", skiprows=1)
    sent = beliefs[148].pose.covariance[[0, 1, 5, 7, 11, 35]]
    assert sent == pytest.approx(written[148, 1:], abs=1e-8)
    assert set(grids[-1].data) == {-1, 0, 100}
    assert probe.call(Trigger, "stack/save").success
    assert len(StackMap.load(tmp_path / "live").scans) == len(
        StackMap.load(tmp_path / "offline").scans
    )
    with pytest.raises(ParameterError, match="exists; resume it"):
        ros.add(MapperNode, {"save_map": str(tmp_path / "live")})


def test_beside_nav2_it_maps_on_tf_alone_and_dates_its_correction_ahead(ros):
    if not (kind := message_class(TF_TYPE)) and not os.environ.get("RATNAV_REQUIRE_TF"):
        pytest.skip("tf2_msgs is not installed; .ci/run builds it")
    (node,) = launch(ros, "mapping.launch.xml").values()
    probe, robot = Probe.on(ros), Simulator(load_arena("walled_octagon"))
    heard, poses = probe.listen(kind, "tf"), probe.listen(PoseStamped, "pose")
    tf, scans = probe.talker(kind, "tf"), probe.talker(LaserScan, "scan")
    probe.wait(lambda: tf.get_subscription_count() == 2)
    start, frame = robot.pose, Pose(3, 4, 1)
    for step in range(40):
        robot.step(0.15, 0.3)
        header = Header(stamp=to_stamp(10 + step / 10), frame_id="odom")
        wheels = frame.compose(start.to(robot.pose)).compose(Pose(0.005 * step))
        links = [transform(header, "base_link", wheels)]
        links.append(transform(Header(frame_id="base_link"), "laser", Pose(yaw=math.pi)))
        tf.publish(kind(transforms=links))
        scan = replace(robot.scan(), angle_min=0.0)
        scans.publish(to_scan(Header(stamp=header.stamp, frame_id="laser"), scan))
        ros.spin_for(0.02)
    probe.wait(lambda: poses and poses[-1].header.stamp == header.stamp)
    ros.spin_for(0.2)
    link = [m.transforms[0] for m in heard if m.transforms[0].header.frame_id == "map"][-1]
    shift, turn = link.transform.translation, link.transform.rotation
    by_tf = Pose(shift.x, shift.y, 2 * math.atan2(turn.z, turn.w)).compose(wheels)
    assert by_tf == pytest.approx(from_pose(poses[-1].pose), abs=1e-6)
    assert by_tf == pytest.approx(frame.compose(start.to(robot.pose)), abs=0.03)
    assert seconds(link.header.stamp) == pytest.approx(14.1)
    assert "taken from TF" in probe.status(node)[1]["notices"]


def test_a_grid_that_another_program_saved_is_not_written_over(ros, tmp_path):
    (tmp_path / "map.yaml").write_text("image: theirs.pgm")
    with pytest.raises(ParameterError, match="is of another map"):
        ros.add(MapperNode, {"save_map": str(tmp_path)})


def test_the_mapper_drops_and_counts_what_it_cannot_use(ros):
    node, probe = ros.add(MapperNode, {"cues.boundary": False, "cues.brain": False}), Probe.on(ros)
    poses = probe.listen(PoseStamped, "pose")
    odom, views = probe.talker(Odometry, "odom"), probe.talker(Image, "vpce/view")
    for time, x in [(5.0, 0), (5.1, math.nan), (5.2, 1e300), (4.9, 0), (6.0, 0.1)]:
        odom.publish(to_odometry(Header(stamp=to_stamp(time)), "base", Pose(x)))
    views.publish(messages.to_image(Header(), np.zeros((2, 2))))
    probe.wait(lambda: len(poses) == 2)
    assert (probe.status(node)[1]["dropped"], poses[1].pose.position.x) == ("4", 0.1)


@pytest.mark.long
def test_two_robots_keep_apart_and_a_cue_that_dies_is_missed_and_can_come_back(ros):
    one = launch(ros, "stack.launch.xml", namespace="one", **EXPLORING)
    two = launch(
        ros, "stack.launch.xml", namespace="two", arena="open_octagon", camera="false", **EXPLORING
    )
    probe, mapper, steps = Probe.on(ros), one["stack_mapper"], []
    mapper.observers.append(lambda step, _: steps.append(set(step.cues)))
    probe.wait(lambda: {"camera", "scan"} in steps and len(mapper.mapper.built.scans) > 3)
    ros.remove(one["stack_camera"])
    probe.wait(lambda: steps[-20:] == [{"scan"}] * 20)
    probe.wait(lambda: "one/vpce/view" in probe.status(mapper)[0])
    assert probe.status(two["stack_mapper"])[0] == "ok"
    moved = ["--ros-args", "-r", f"__ns:={ros.namespace}/one", "-r", "/tf_static:=tf_static"]
    ros.add(CameraNode, cli_args=moved)
    probe.wait(lambda: steps[-10:] == [{"camera", "scan"}] * 10)
    assert max(error(one), error(two)) < 0.25  # The estimate is a few steps behind the robot.
    assert "lost" not in probe.status(mapper)[0]


@pytest.mark.long
def test_brainslam_maps_the_rat_that_the_sphero_leads(ros, quick_yaml, tmp_path):
    ratnav("sphero", "rat", "--minutes", 2, "--out", tmp_path, "--params", quick_yaml)
    launch(ros, "led_rat.launch.xml", model=tmp_path)
    probe = Probe.on(ros)
    poses, truths = probe.listen(PoseStamped, "pose"), probe.listen(PointCloud2, "rig/ground_truth")
    probe.wait(lambda: len(poses) > 80)
    times, rat = [seconds(m.header.stamp) for m in truths], [from_tracks(m)[1] for m in truths]
    errors = [
        abs(complex(*from_pose(m.pose)[:2]) - np.interp(seconds(m.header.stamp), times, rat))
        for m in poses
    ]
    assert np.median(errors) < metrics(tmp_path)["chance"] / 2


def test_a_script_of_nav2s_finds_its_localiser_active_and_cannot_misplace_it(ros):
    stored = ROOT / "test/stored/stack_map_3.npz"
    (node,) = launch(ros, "mapping.launch.xml", map=stored, start="1 0.5 0").values()
    probe = Probe.on(ros)
    for name in ("amcl", "slam_toolbox"):
        assert probe.call(GetState, f"{name}/get_state").current_state.label == "active"
    given, odom = (
        probe.talker(PoseWithCovarianceStamped, "initialpose"),
        probe.talker(Odometry, "odom"),
    )
    given.publish(PoseWithCovarianceStamped(header=Header(frame_id="map")))
    ros.spin_for(0.2)
    for time in (5.0, 6.0, 9.0):
        odom.publish(to_odometry(Header(stamp=to_stamp(time)), "base", Pose()))
    probe.wait(lambda: node.mapper.activity().size)
    poses = probe.listen(PoseWithCovarianceStamped, "amcl_pose", qos.LATCHED)
    probe.wait(lambda: poses)
    assert from_pose(poses[-1].pose.pose) == pytest.approx((1, 0.5, 0))
