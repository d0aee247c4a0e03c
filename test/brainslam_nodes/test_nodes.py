import math
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from probe import Probe
from rclpy.parameter import Parameter
from samples import laps, ring_recording
from sensor_msgs.msg import Image, PointCloud2
from std_msgs.msg import Header
from std_srvs.srv import SetBool, Trigger
from visualization_msgs.msg import MarkerArray

from brainslam_nodes import BrainSlamParameters, Decoder, Map, Slam
from brainslam_nodes.experiments.offline import build_map, decode
from brainslam_nodes.nodes.decoder import DecoderNode
from brainslam_nodes.nodes.experience_map import ExperienceMapNode
from brainslam_nodes.nodes.player import RecordingPlayer
from brainslam_nodes.nodes.pose_cells import PoseCellNode
from brainslam_nodes.nodes.topics import decoded_messages
from brainslam_nodes.nodes.view_cells import ViewCellNode
from ratnav.errors import ParameterError
from ratnav.geometry import wrap
from ratnav.readers import read_recording
from ratnav.ros import qos
from ratnav.ros.map_topics import LINKS, NODES
from ratnav.ros.messages import from_table, message_class, to_image, to_stamp
from ratnav.ros.transforms import TF_TYPE
from ratnav.sensors.message_fields import from_pose, seconds

DEFAULTS = BrainSlamParameters()
FAMILIARITY = {"slam.correction": "familiarity"}
PACING = {
    "wait_for": "decoder,view_cells,pose_cells,experience_map",
    "ack_topic": "experience_map/active",
}


def assert_same_as_offline(poses, recording, model, start, changes):
    decoding = decode(Decoder.load(model), read_recording(recording).signal.split(start)[1])
    expected = build_map(Slam(DEFAULTS.updated(changes)), decoding).trajectory
    assert [seconds(m.header.stamp) for m in poses] == pytest.approx(expected.times, abs=1e-8)
    assert np.abs(wrap([from_pose(m.pose) for m in poses] - expected.poses)).max() < 1e-6


@pytest.mark.long
@pytest.mark.parametrize(
    ("rate", "frame", "changes"), [(0.0, 0.1, {}), (8.0, 0.037, {}), (0.0, 0.5, FAMILIARITY)]
)
def test_composed_nodes_match_offline_at_any_speed(ros, rat_nwb, rat_model, rate, frame, changes):
    probe = Probe.on(ros)
    poses = probe.listen(PoseStamped, "pose")
    ros.add(DecoderNode, {"model": str(rat_model)})
    for node in (ViewCellNode, PoseCellNode, ExperienceMapNode):
        ros.add(node, changes)
    options = {"recording": str(rat_nwb), "start": 0.8, "rate": rate, "frame": frame}
    player = ros.add(RecordingPlayer, options | PACING)
    probe.wait(lambda: player.finished)
    assert_same_as_offline(poses, rat_nwb, rat_model, 0.8, changes)


@pytest.mark.long
@pytest.mark.parametrize("rate", [0.0, 30.0])
def test_separate_processes_match_offline_and_save_on_ctrl_c(
    ros, ring_csv, ring_model, tmp_path, rate
):
    probe = Probe.on(ros)
    poses = probe.listen(PoseStamped, "pose")
    settings = {
        "recording_player": {"recording": ring_csv, "model": ring_model, "rate": rate, **PACING},
        "brainslam_decoder": {"model": ring_model},
        "brainslam_view_cells": {},
        "pose_cells": {},
        "experience_map": {"save_map": tmp_path},
    }
    processes = []
    try:
        for name, values in settings.items():
            command = [
                Path(sys.executable).with_name(name),
                "--ros-args",
                "-r",
                f"__ns:={ros.namespace}",
            ]
            command += [word for key, value in values.items() for word in ("-p", f"{key}:={value}")]
            processes.append(subprocess.Popen(command))
        probe.wait(lambda: len(poses) >= 1200 and processes[0].poll() is not None)
        # A node may get Ctrl-C again from launch, at any moment of its ending.
        probe.wait(
            lambda: not [p.send_signal(signal.SIGINT) for p in processes if p.poll() is None]
        )
        assert [process.wait(30) for process in processes] == [0] * 5
    finally:
        for process in processes:
            process.kill()
    assert_same_as_offline(poses, ring_csv, ring_model, 0.0, {})
    assert len(Map.load(tmp_path).experiences) > 30


def test_the_decoder_survives_bad_frames_and_a_restarted_clock(ros, ring_model):
    node, probe = ros.add(DecoderNode, {"model": str(ring_model)}), Probe.on(ros)
    heard, talker = probe.listen(Odometry, "odom"), probe.talker(Image, "neural_activity")
    probe.wait(lambda: probe.count_publishers("odom"))
    good = ring_recording().signal.read(0, 1)
    frames = [(50.0, good), (50.0, good), (50.1, good[:5]), (50.1, good * np.nan), (0.0, good)]
    talker.publish(Image(encoding="rgb8"))
    for time, data in frames:
        talker.publish(to_image(Header(stamp=to_stamp(time)), data))
    probe.wait(lambda: heard and seconds(heard[-1].header.stamp) < 1)
    assert [seconds(m.header.stamp) for m in heard] == pytest.approx([50.1, 50.2, 0.1])
    values = probe.status(node)[1]
    assert (values["dropped"], values["bins without data"]) == ("4", "1")


class Mapper:
    """The three mapping nodes, fed with exact decodings."""

    def __init__(self, ros, resumed=None, **options):
        shared = FAMILIARITY | ({"map": str(resumed)} if resumed else {})
        self.probe, self.time = Probe.on(ros), 0.0
        self.poses = self.probe.listen(PoseStamped, "pose")
        self.steps = self.probe.listen(PointCloud2, "experience_map/active")
        self.node = ros.add(ExperienceMapNode, shared | options)
        ros.add(ViewCellNode, shared)
        ros.add(PoseCellNode, shared)
        inputs = (Odometry, "odom"), (PoseWithCovarianceStamped, "decoded_pose")
        self.talkers = [self.probe.talker(*entry) for entry in inputs]
        ros.spin_for(0.3)

    def run(self, count, **options):
        """Returns the last pose's error."""
        steps = list(laps(count, first_time=self.time, **options))
        expected, self.time = len(self.steps) + len(steps), self.time + len(steps) / 10
        for _, decoded in steps:
            for talker, message in zip(
                self.talkers, decoded_messages(decoded, DEFAULTS.frames), strict=True
            ):
                talker.publish(message)
        self.probe.wait(lambda: len(self.steps) == expected)
        self.probe.ros.spin_for(0.1)
        return math.dist(np.add(from_pose(self.poses[-1].pose)[:2], (0.5, 0)), steps[-1][0][:2])

    def call(self, name, service=Trigger, **request):
        response = self.probe.call(service, f"experience_map/{name}", **request)
        self.probe.ros.spin_for(0.3)
        return response


@pytest.mark.long
def test_services_save_reset_load_and_freeze_the_map(ros, tmp_path):
    mapper = Mapper(ros)
    mapper.run(1.5)
    refusal = mapper.call("save")
    assert (refusal.success, "set the parameter 'save_map'" in refusal.message) == (False, True)
    mapper.node.set_parameters(
        [Parameter(name, value=str(tmp_path)) for name in ("map", "save_map")]
    )
    assert mapper.call("save").success
    saved = Map.load(tmp_path)

    assert mapper.call("reset").message == "the map has 0 experiences"
    mapper.run(0.2, radius=1.0)
    assert mapper.call("load").message == f"the map has {len(saved.experiences)} experiences"
    assert mapper.call("localise_only", SetBool, data=True).success
    assert mapper.run(0.5, start=2.0) < 0.08
    mapper.run(0.2, radius=0.7, start=5.1)
    assert mapper.call("save").success
    np.testing.assert_array_equal(Map.load(tmp_path).experiences, saved.experiences)

    mapper.call("localise_only", SetBool, data=False)
    mapper.run(0.2, radius=0.7, start=6.3)
    mapper.call("save")
    assert len(Map.load(tmp_path).experiences) > len(saved.experiences)


@pytest.mark.long
def test_a_map_resumes_by_parameter_and_reaches_late_subscribers(ros, tmp_path):
    slam = Slam(DEFAULTS.updated(FAMILIARITY))
    for _, decoded in laps(2):
        slam.step(decoded)
    stored = slam.map()
    with pytest.raises(ParameterError, match="exists; resume it"):
        ros.add(ExperienceMapNode, {"save_map": str(stored.save(tmp_path))})
    mapper = Mapper(ros, tmp_path, localise_only=True)
    assert mapper.run(0.5, start=4.0) < 0.08
    ros.spin_for(2.2)
    kinds = {"nodes": PointCloud2, "links": PointCloud2, "markers": MarkerArray}
    nodes, links, markers = (
        mapper.probe.listen(k, f"experience_map/{n}", qos.LATCHED) for n, k in kinds.items()
    )
    mapper.probe.wait(lambda: nodes and links and markers)
    np.testing.assert_allclose(
        from_table(nodes[0], NODES)["x"], stored.experiences["pose"][:, 0], atol=1e-6
    )
    np.testing.assert_array_equal(from_table(links[0], LINKS)["target"], stored.links["target"])
    assert [len(m.points) for m in markers[0].markers] == [
        len(stored.experiences),
        2 * len(stored.links),
    ]


def test_the_map_is_saved_periodically_and_after_a_reset_beside_the_old_one(ros, tmp_path):
    mapper = Mapper(ros, save_map=str(tmp_path), save_period=0.2)
    mapper.run(0.5)
    ros.spin_for(0.5)
    assert (size := len(Map.load(tmp_path).experiences)) > 20
    mapper.call("reset")
    mapper.run(0.2)
    ros.remove(mapper.node)
    assert len(Map.load(tmp_path).experiences) == size
    assert 0 < len(Map.load(tmp_path / "map-2.npz").experiences) < size


@pytest.mark.skipif(
    not message_class(TF_TYPE), reason="tf2_msgs is not installed; .ci/run builds it"
)
def test_map_to_odom_carries_odometry_onto_the_pose(ros):
    mapper = Mapper(ros)
    heard = mapper.probe.listen(message_class(TF_TYPE), "/tf")
    mapper.run(2, drift=0.2)
    (last,), odometry = heard[-1].transforms, list(laps(2, drift=0.2))[-1][1].odometry
    assert (last.header.frame_id, last.child_frame_id) == ("map", "odom")
    correction = PoseStamped().pose
    correction.position.x, correction.position.y = (
        last.transform.translation.x,
        last.transform.translation.y,
    )
    correction.orientation = last.transform.rotation
    assert from_pose(correction).compose(odometry) == pytest.approx(
        from_pose(mapper.poses[-1].pose)
    )
