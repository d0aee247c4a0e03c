"""The stack with a camera and no lidar."""

import csv
import itertools
import math

import cv2
import numpy as np
import pytest
from command_line import metrics, ratnav
from probe import Probe
from rclpy.serialization import serialize_message
from samples import ROOT
from sensor_msgs.msg import CameraInfo, Image
from std_msgs.msg import Header
from views import lap, lap_poses, write_folder

from ratnav.bags import BagWriter, Topic
from ratnav.geometry import Pose
from ratnav.images.lens import Lens
from ratnav.images.sources import image_files
from ratnav.results.trajectory import Trajectory
from ratnav.ros.messages import from_image, to_camera_image, to_stamp
from ratnav.simulation import Simulator, SimulatorParameters, load_arena
from ratnav_slam.nodes.camera import CameraNode
from ratnav_slam.nodes.mapper import MapperNode
from vpce_nodes.model.glimpses import ImageDescriber, from_row
from vpce_nodes.model.tracked_odometry import TrackedOdometry
from vpce_nodes.parameters import FeatureParameters

ARENA, WIDE = load_arena("walled_octagon"), 1.5
ROBOT = Simulator(ARENA, SimulatorParameters().updated({"camera.field_of_view": WIDE}))
START = Pose(1.7, -0.9, 1.2)
#: Ahead, a turn on the spot, and ahead at twice the speed.
STEPS = [Pose(0.03)] * 15 + [Pose(yaw=0.05)] * 10 + [Pose(0.06)] * 10


def drive():
    ROBOT.pose = START
    for step in (Pose(), *STEPS):
        ROBOT.pose = ROBOT.pose.compose(step)
        yield ROBOT.pose, ROBOT.image()


def info(header, image):
    height, width, _ = image.shape
    focal = width / 2 / math.tan(WIDE / 2)
    k = [focal, 0.0, (width - 1) / 2, 0.0, focal, (height - 1) / 2, 0.0, 0.0, 1.0]
    return CameraInfo(header=header, width=width, height=height, k=k)


def test_tracked_features_give_turns_and_relative_speeds_and_no_drift_at_rest():
    odometry, images = TrackedOdometry(WIDE), [image for _, image in drive()]
    poses = [odometry.step(image) for image in images]
    assert poses[-1].yaw == pytest.approx(0.5, abs=0.03)
    slow, fast = poses[0].to(poses[15]).x, poses[25].to(poses[35]).x
    assert fast / slow == pytest.approx(0.6 / 0.45, rel=0.3)
    assert poses[15].to(poses[25]).distance < 0.1 * slow
    assert [odometry.step(images[-1]) for _ in range(20)][-1] == pytest.approx(poses[-1], abs=1e-3)
    assert not odometry.untracked


def test_a_lens_undoes_the_distortion_that_opencv_projects_with():
    points, distortion = np.random.default_rng(0).uniform(-0.4, 0.4, (20, 2)), (-0.2, 0.05, 0, 0.01)
    k = np.array([[500.0, 0, 310], [0, 500, 250], [0, 0, 1]])
    rays = np.insert(points, 2, 1, axis=1)
    pixels = cv2.projectPoints(rays, np.zeros(3), np.zeros(3), k, np.array(distortion))[0][:, 0]
    lens = Lens(640, 500.0, (310.0, 250.0), distortion).resized(320)
    assert lens.points((pixels + 0.5) / 2 - 0.5) == pytest.approx(points, abs=1e-3)
    assert Lens.from_message(CameraInfo(width=640, height=480)) is None


def test_a_bags_camera_info_sets_the_turns_and_the_score_fits_a_scale(tmp_path):
    bag, truth = BagWriter(tmp_path / "bag"), []
    for second, (pose, image) in enumerate(drive(), 10):
        header = Header(stamp=to_stamp(second))
        for name, make in (("image_raw", to_camera_image), ("camera_info", info)):
            message = make(header, image)
            topic = Topic(f"/camera/{name}", f"sensor_msgs/msg/{type(message).__name__}")
            bag.write(topic, second * 10**9, serialize_message(message))
        truth.append((second, 10 * pose.x, 10 * pose.y, pose.yaw))
    bag.close()
    Trajectory.from_rows(truth).write_tum(tmp_path / "truth.tum")
    said = ratnav("slam", tmp_path / "bag", "--truth", tmp_path / "truth.tum", "--out", tmp_path)
    assert "no metric scale" in said
    assert "/camera/camera_info as camera_info" in said
    assert Trajectory.read_tum(tmp_path / "trajectory.tum").poses[-1, 2] == pytest.approx(0.5, 0.1)
    assert metrics(tmp_path)["ate"] < 0.1 * metrics(tmp_path)["chance_ate"]


def test_images_with_a_file_of_veering_odometry_close_their_loop(tmp_path):
    true = [Pose(*row) for row in np.tile(lap_poses(), (2, 1))]
    wheels = [true[0]]
    for before, after in itertools.pairwise(true):
        wheels.append(wheels[-1].compose(before.to(after)).compose(Pose(yaw=0.002)))
    for name, poses in (("truth", true), ("wheels", wheels)):
        Trajectory(np.arange(120.0), np.array(poses)).write_tum(tmp_path / f"{name}.tum")
    files = "--odom", tmp_path / "wheels.tum", "--truth", tmp_path / "truth.tum"
    ratnav("slam", write_folder(tmp_path / "images", lap() * 2), *files, "--out", tmp_path)
    assert metrics(tmp_path)["optimised_ate"] < 0.4 * metrics(tmp_path)["odometry_ate"]


def test_the_camera_node_takes_a_stored_maps_features_and_passes_on_its_calibration(ros):
    mapper = ros.add(MapperNode, {"map": str(ROOT / "test/stored/stack_map_1.npz")})
    ros.add(CameraNode)
    probe, (_, image) = Probe.on(ros), next(drive())
    probe.talker(CameraInfo, "camera_info").publish(info(Header(), image))
    probe.wait(lambda: mapper.mapper._closer.images.field_of_view == pytest.approx(WIDE))
    views, camera = probe.listen(Image, "vpce/view"), probe.talker(Image, "image")
    camera.publish(to_camera_image(Header(), image))
    probe.wait(lambda: views)
    old = ImageDescriber(FeatureParameters(name="multimodal"))(image)
    assert from_row(from_image(views[0]))["code"] == pytest.approx(old["code"])


@pytest.mark.long
def test_a_real_walk_by_night_is_linked_to_the_one_by_day(public_data, tmp_path):
    walks = (public_data / "images/gardens_three" / name for name in ("day_right", "night_right"))
    (tmp_path / "both").mkdir()
    for index, file in enumerate(file for walk in walks for file in image_files(walk)):
        (tmp_path / "both" / f"{index}{file.suffix}").symlink_to(file)
    ratnav("slam", tmp_path / "both", "--out", tmp_path)
    with (tmp_path / "closures.csv").open() as file:
        off = [float(r["time_s"]) - 200 - float(r["earlier_time_s"]) for r in csv.DictReader(file)]
    assert np.sum(np.abs(off) <= 2) > 120
    assert np.abs(off).max() <= 5
