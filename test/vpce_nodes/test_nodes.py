import threading

import cv2
import numpy as np
import pytest
from probe import Probe
from sensor_msgs.msg import CompressedImage, Image, PointCloud2
from std_msgs.msg import Header
from views import lap
from visualization_msgs.msg import MarkerArray

from ratnav.errors import ParameterError
from ratnav.geometry import Pose
from ratnav.images import ImageSource
from ratnav.images.poses import read_poses
from ratnav.ros import qos
from ratnav.ros.messages import from_image, to_camera_image, to_stamp
from ratnav.ros.newest import NewestOnly
from ratnav.ros.simulator import SimulatorNode
from ratnav.sensors.message_fields import seconds
from ratnav.simulation import SimulatorParameters, load_arena
from ratnav.simulation.scene import Scene
from vpce_nodes import Encoder
from vpce_nodes.nodes.collector import CollectorNode
from vpce_nodes.nodes.encoder import EncoderNode
from vpce_nodes.nodes.explorer import ExplorerNode

IMAGES = lap(5, radius=1.6)
TRUE_POSES = ["--ros-args", "-r", "image_pose:=ground_truth"]


def at(time):
    return Header(stamp=to_stamp(time))


def test_the_encoder_takes_a_compressed_best_effort_camera_and_outlives_bad_images(ros, room_model):
    node, probe = ros.add(EncoderNode, {"model": str(room_model)}), Probe.on(ros)
    activity, firing = (
        probe.listen(Image, "vpce/activity"),
        probe.listen(PointCloud2, "vpce/firing"),
    )
    fields = probe.listen(MarkerArray, "vpce/fields", qos.LATCHED)
    assert "waiting for" in probe.status(node)[0]
    camera = probe.talker(CompressedImage, "image", qos.SENSOR)
    probe.status(node)
    camera.publish(CompressedImage(header=at(1), data=b"broken"))
    probe.wait(lambda: node.health.dropped == 1)
    png = cv2.imencode(".png", IMAGES[1][..., ::-1])[1].tobytes()
    camera.publish(CompressedImage(header=at(2), format="png", data=png))
    probe.wait(lambda: activity and firing and fields)
    expected = Encoder.load(room_model).stream().step(IMAGES[1]).activity
    # The node's thread may round a sum otherwise, since some BLAS kernels go by alignment.
    np.testing.assert_allclose(from_image(activity[0]), [expected], atol=1e-5)
    assert seconds(activity[0].header.stamp) == 2
    assert firing[0].width == len(fields[0].markers) == 12


def test_work_that_falls_behind_skips_to_the_newest_and_says_so(ros):
    probe, gate, done = Probe.on(ros), threading.Event(), []
    newest = NewestOnly(probe, "image", lambda frame: gate.wait(60) and frame, done.append)
    for frame in range(1, 6):
        newest.offer(frame)
    gate.set()
    probe.wait(lambda: len(done) == 2)
    message, values = probe.status(probe)
    assert (done, values["dropped"]) == ([1, 5], "3")
    assert "falling behind" in message


def test_a_flooded_encoder_accounts_for_every_frame_and_ends_on_the_last(ros, room_model):
    node, probe = ros.add(EncoderNode, {"model": str(room_model)}), Probe.on(ros)
    activity, camera = probe.listen(Image, "vpce/activity"), probe.talker(Image, "image")
    for frame in range(1, 101):
        camera.publish(to_camera_image(at(frame), IMAGES[0]))
    probe.wait(lambda: activity and seconds(activity[-1].header.stamp) == 100)
    assert len(activity) + node.health.dropped == 100


@pytest.mark.parametrize("stamped", [False, True])
def test_explorer_and_collector_save_what_the_camera_saw_at_each_pose(ros, tmp_path, stamped):
    small = {"camera.width": 64, "camera.height": 48}
    robot = ros.add(SimulatorNode, {"rate": 0.0, "stamped_cmd_vel": stamped, **small}).simulator
    collector = ros.add(CollectorNode, {"folder": str(tmp_path)}, cli_args=TRUE_POSES)
    explorer = ros.add(ExplorerNode, {"explorer.actions": 2, "wait_for_collector": True})
    Probe.on(ros).wait(lambda: explorer.finished and collector.saved == 16)
    collector.close()
    scene, camera = Scene(load_arena("walled_octagon")), SimulatorParameters().updated(small).camera
    poses, _ = read_poses(tmp_path)
    assert len(poses) == 16 and robot.collisions == 0
    for picture in ImageSource(tmp_path):
        assert np.mean(picture.pixels != scene.image(Pose(*poses[picture.name]), camera)) < 0.01
    with pytest.raises(ParameterError, match="holds images already"):
        ros.add(CollectorNode, {"folder": str(tmp_path)})


def test_the_collector_saves_by_period_with_no_poses(ros, tmp_path):
    node = ros.add(CollectorNode, {"folder": str(tmp_path), "period": 1.0})
    probe = Probe.on(ros)
    camera = probe.talker(Image, "image")
    for frame, image in enumerate(IMAGES):
        camera.publish(to_camera_image(at(frame / 2), image))
    probe.wait(lambda: node.saved == 3)
    np.testing.assert_array_equal(
        [picture.pixels for picture in ImageSource(tmp_path)], IMAGES[::2]
    )
