"""Checks what the launch files and rviz configurations name against the real nodes."""

import re
from xml.etree import ElementTree

import pytest
import yaml
from command_line import ratnav
from launching import launch
from probe import Probe
from rclpy.qos import DurabilityPolicy
from rclpy.serialization import serialize_message
from samples import ROOT
from std_msgs.msg import Header
from views import lap

from boundary_cell_nodes import BoundaryCellParameters
from brainslam_nodes import BrainSlamParameters
from brainslam_nodes.experiments.reproduce import PAPER_SLAM
from ratnav import __version__
from ratnav.bags import BagWriter, Topic
from ratnav.errors import ParameterError
from ratnav.images.poses import read_poses
from ratnav.ros.messages import from_table, message_class, to_camera_image, to_stamp
from ratnav.sensors.message_fields import from_pose
from ratnav.simulation import SimulatorParameters
from ratnav_slam import StackParameters
from rsc_snn_node import RscParameters
from sphero_driver import SpheroParameters
from vpce_nodes import Encoder, VpceParameters
from vpce_nodes.nodes.encoder import PLACE

LAUNCH_FILES = sorted((ROOT / "launch").glob("*.launch.xml"))
DISPLAYED = {
    "Image": "sensor_msgs/msg/Image",
    "LaserScan": "sensor_msgs/msg/LaserScan",
    "Map": "nav_msgs/msg/OccupancyGrid",
    "Odometry": "nav_msgs/msg/Odometry",
    "MarkerArray": "visualization_msgs/msg/MarkerArray",
    "Path": "nav_msgs/msg/Path",
    "PointCloud2": "sensor_msgs/msg/PointCloud2",
    "Pose": "geometry_msgs/msg/PoseStamped",
    "PoseWithCovariance": "geometry_msgs/msg/PoseWithCovarianceStamped",
}


def check_rviz(probe, name, frame):
    view = yaml.safe_load((ROOT / "config" / name).read_text())["Visualization Manager"]
    assert view["Global Options"]["Fixed Frame"] == frame
    for display in (d for d in view["Displays"] if "Topic" in d):
        topic = display["Topic"]
        (offer,) = probe.get_publishers_info_by_topic(probe.resolve_topic_name(topic["Value"]))
        assert offer.topic_type == DISPLAYED[display["Class"].split("/")[1]]
        assert topic["Reliability Policy"] in (
            "Best Effort",
            offer.qos_profile.reliability.name.title(),
        )
        latched = offer.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL
        assert latched == (topic["Durability Policy"] == "Transient Local")


@pytest.mark.parametrize("path", LAUNCH_FILES, ids=lambda path: path.name)
def test_a_launch_file_names_only_what_exists(path):
    text, tree = path.read_text(), ElementTree.parse(path)
    arguments = {element.get("name") for element in tree.iter("arg")}
    assert {"namespace", "params_file", "use_sim_time", "rviz"} <= arguments
    declared, used = arguments | {e.get("name") for e in tree.iter("let")}, text
    for _ in range(2):  # What it includes sees these arguments too.
        used += "".join(
            (path.parent / n).read_text() for n in re.findall(r"launch/(\S+.xml)", used)
        )
    assert set(re.findall(r"\$\(var (\w+)\)", text)) <= declared
    assert declared <= set(re.findall(r"\$\(var (\w+)\)", used))
    assert all((ROOT / name).is_file() for name in re.findall(r"share ratnav\)/([\w/.]+)", text))
    # ros2 launch splits the text between substitutions on its own, so no quote may span one.
    assert not any("'" in node.get("args", "") for node in tree.iter("node"))
    depends = {
        element.text for element in ElementTree.parse(ROOT / "package.xml").iter("exec_depend")
    }
    assert {node.get("pkg") for node in tree.iter("node")} <= {"ratnav", *depends}


def test_the_launched_nodes_connect_and_offer_what_rviz_shows(ros, ring_csv, ring_model, tmp_path):
    bag, image = BagWriter(tmp_path / "bag"), "sensor_msgs/msg/Image"
    bag.write(
        Topic("/another_rig/neural_activity", image), 0, serialize_message(message_class(image)())
    )
    bag.close()
    given = {"model": ring_model, "recording": ring_csv, "bag": tmp_path / "bag"}
    nodes = launch(ros, "brainslam.launch.xml", **given)
    probe = Probe.on(ros)
    for player in (nodes["recording_player"], nodes["bag_player"]):
        probe.wait(lambda player=player: player.position >= 0)

    check_rviz(probe, "brainslam.rviz", BrainSlamParameters().frames.map)


@pytest.mark.long
def test_vpce_launches_a_simulator_explores_collects_and_encodes(ros, room_model, tmp_path):
    given = {"model": room_model, "collect": tmp_path / "seen", "explore": "true", "rate": 0}
    nodes, probe = launch(ros, "vpce.launch.xml", sim="builtin", **given), Probe.on(ros)
    assert set(nodes) == {"simulator", "explorer", "collector", "vpce"}
    activity = probe.listen(message_class("sensor_msgs/msg/Image"), "vpce/activity")
    probe.wait(lambda: nodes["collector"].saved >= 3 and activity)
    assert read_poses(tmp_path / "seen")[1] == "world"
    check_rviz(probe, "vpce.rviz", "world")
    check_rviz(probe, "sim.rviz", "world")


@pytest.mark.long
def test_vpce_drives_no_robot_unless_asked(ros, room_model):
    assert set(launch(ros, "vpce.launch.xml", model=room_model)) == {"vpce"}


@pytest.mark.long
def test_vpce_encodes_every_image_of_a_bag_as_the_command_does(ros, room_model, tmp_path):
    bag, images = BagWriter(tmp_path / "bag"), lap(radius=1.6)
    for index, image in enumerate(images, 1):
        data = serialize_message(to_camera_image(Header(stamp=to_stamp(index / 30)), image))
        bag.write(Topic("/front/image_raw", "sensor_msgs/msg/Image"), index * 10**9 // 30, data)
    bag.close()
    given = {"model": room_model, "bag": tmp_path / "bag", "image": "image_raw", "rate": 0}
    probe = Probe.on(ros)
    places = probe.listen(message_class("sensor_msgs/msg/PointCloud2"), "vpce/place")
    launch(ros, "vpce.launch.xml", **given)
    probe.wait(lambda: len(places) == len(images))
    stream = Encoder.load(room_model).stream()
    for message, image in zip(places, images, strict=True):
        best, confidence, known = stream.step(image).match
        expected = best if known else -1, best, pytest.approx(confidence, abs=1e-3)
        assert from_table(message, PLACE)[0].tolist() == expected


def test_boundary_cells_launch_with_a_simulator_that_they_then_follow(ros):
    nodes = launch(ros, "boundary.launch.xml", sim="builtin", explore="true", rate=0)
    probe, robot = Probe.on(ros), nodes["simulator"].simulator
    poses = probe.listen(message_class("geometry_msgs/msg/PoseStamped"), "pose")
    truths = probe.listen(message_class("nav_msgs/msg/Odometry"), "ground_truth")
    probe.wait(lambda: nodes["explorer"].explorer.moves >= 6)
    last = poses[-1]
    probe.wait(lambda: any(truth.header.stamp == last.header.stamp for truth in truths))
    (truth,) = (truth for truth in truths if truth.header.stamp == last.header.stamp)
    found, true = from_pose(last.pose), robot.arena.start.to(from_pose(truth.pose.pose))
    assert found[:2] == pytest.approx(true[:2], abs=0.04)
    check_rviz(probe, "boundary.rviz", "map")


def test_the_simulated_sphero_rig_launches_and_leads_off(ros):
    nodes, probe = launch(ros, "sphero_sim.launch.xml"), Probe.on(ros)
    assert set(nodes) == {"sphero_simulator", "tracker", "follower", "sphero"}
    probe.wait(lambda: nodes["sphero_simulator"].world.toy.firmware.colour == (0, 128, 0))
    check_rviz(probe, "sphero.rviz", "floor")


def test_the_real_sphero_rig_drives_no_toy_that_was_not_named(ros):
    with pytest.raises(ParameterError, match="ratnav sphero scan"):
        launch(ros, "sphero.launch.xml")


@pytest.mark.long
def test_the_retrosplenial_network_launches_on_a_simulator(ros, rsc_model):
    nodes = launch(ros, "rsc.launch.xml", model=rsc_model, sim="builtin", lesions="position")
    probe = Probe.on(ros)
    activity = probe.listen(message_class("sensor_msgs/msg/Image"), "rsc/activity")
    probe.wait(lambda: activity)
    assert probe.status(nodes["rsc_snn_node"])[1]["lesions"] == "position"
    check_rviz(probe, "rsc.rviz", activity[0].header.frame_id)


@pytest.mark.long
def test_the_stack_launches_with_every_part_and_records_a_bag_that_it_can_map(
    ros, rsc_model, tmp_path
):
    given = {"sim": "builtin", "rate": 0, "explore": "true", "rsc_model": rsc_model}
    (tmp_path / "bag").mkdir()
    nodes = launch(ros, "stack.launch.xml", record="true", record_to=tmp_path / "bag", **given)
    probe, image = Probe.on(ros), message_class("sensor_msgs/msg/Image")
    rates, mapper = probe.listen(image, "rsc/activity"), nodes["stack_mapper"].mapper
    probe.wait(lambda: rates and len(mapper.built.images) > 8)
    check_rviz(probe, "stack.rviz", "map")
    if kind := message_class("tf2_msgs/msg/TFMessage"):
        heard = probe.listen(kind, "tf")
        probe.wait(lambda: len(heard) > 10)
        senders = {
            info.node_name for info in probe.get_publishers_info_by_topic(f"{ros.namespace}/tf")
        }
        assert senders == {"stack_mapper", "simulator"}
        links = {(t.header.frame_id, t.child_frame_id) for m in heard for t in m.transforms}
        assert links == {("map", "odom"), ("odom", "base_link")}
    ros.remove(nodes["bag_recorder"])
    said = ratnav("slam", tmp_path / "bag-2", "--out", tmp_path / "out")
    assert all(f"{ros.namespace}/{name} as" in said for name in ("odom", "scan", "image"))


def test_the_shipped_parameter_files_say_what_they_claim():
    assert BoundaryCellParameters.load(ROOT / "config/boundary.yaml") == BoundaryCellParameters()
    assert BrainSlamParameters.load(ROOT / "config/brainslam.yaml") == BrainSlamParameters()
    assert VpceParameters.load(ROOT / "config/vpce.yaml") == VpceParameters()
    assert SimulatorParameters.load(ROOT / "config/simulator.yaml") == SimulatorParameters()
    assert SpheroParameters.load(ROOT / "config/sphero.yaml") == SpheroParameters()
    assert SpheroParameters.load(ROOT / "config/sphero_paper.yaml").follower.law == "paper"
    assert VpceParameters.load(ROOT / "config/vpce_paper.yaml").features.published
    assert StackParameters.load(ROOT / "config/stack.yaml") == StackParameters()
    assert RscParameters.load(ROOT / "config/rsc.yaml") == RscParameters()
    assert RscParameters.load(ROOT / "config/rsc_paper.yaml").network.place_width == 0.4
    paper = BrainSlamParameters.load(ROOT / "config/brainslam_paper.yaml")
    assert paper.decoder.network == "paper"
    assert PAPER_SLAM.items() <= paper.as_dict().items()


def test_the_ros_package_has_the_python_packages_version():
    assert ElementTree.parse(ROOT / "package.xml").findtext("version") == __version__
