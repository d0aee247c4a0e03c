"""Nodes that save: what they may replace, and what they say when they cannot."""

import os
import shutil
from pathlib import Path

import cv2
import numpy as np
import pytest
from command_line import ratnav
from diagnostic_msgs.msg import DiagnosticStatus
from folders import contents, files_limited_to, litter, no_space
from probe import Probe
from samples import ROOT
from sensor_msgs.msg import CompressedImage
from std_msgs.msg import Header, String
from std_srvs.srv import Trigger

from brainslam_nodes import Map
from brainslam_nodes.nodes.experience_map import ExperienceMapNode
from ratnav.bags import BagReader
from ratnav.errors import ParameterError, RatnavError
from ratnav.results.growing import GrowingTable
from ratnav.ros.bag_recorder import BagRecorder
from ratnav.ros.messages import to_stamp
from ratnav_slam import StackMap
from ratnav_slam.nodes.mapper import MapperNode
from vpce_nodes.nodes.collector import CollectorNode

STACK = {"map": str(ROOT / "test/stored/stack_map_2.npz"), "save_map": "lab", "save_period": 1e5}
BRAIN = STACK | {"map": str(ROOT / "test/stored/map_1.npz"), "slam.correction": "familiarity"}


def level(probe, node):
    probe.status(node)
    name = node.get_fully_qualified_name()
    return [m.status[0] for m in probe.heard["/diagnostics"] if m.status[0].name == name][-1].level


@pytest.mark.parametrize(
    ("kind", "parameter"),
    [
        (MapperNode, "save_map"),
        (ExperienceMapNode, "save_map"),
        (CollectorNode, "folder"),
        (BagRecorder, "bag"),
    ],
)
def test_a_path_that_cannot_be_written_is_refused_at_the_start(ros, kind, parameter):
    Path("file").touch()
    with pytest.raises(ParameterError, match=r"file.*Not a directory"):
        ros.add(kind, {parameter: "file/inside"})


@pytest.mark.long
@pytest.mark.parametrize(
    ("kind", "settings", "service"),
    [(MapperNode, STACK, "stack/save"), (ExperienceMapNode, BRAIN, "experience_map/save")],
)
def test_a_failed_save_is_an_error_until_one_succeeds(ros, kind, settings, service, monkeypatch):
    node = ros.add(kind, settings)
    probe = Probe.on(ros)
    assert probe.call(Trigger, service).success
    saved = contents("lab")
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", no_space)
        answer = probe.call(Trigger, service)
        assert not answer.success and "lab/" in answer.message and "No space" in answer.message
        assert level(probe, node) == DiagnosticStatus.ERROR
    assert contents("lab") == saved
    assert probe.call(Trigger, service).success
    assert level(probe, node) != DiagnosticStatus.ERROR
    monkeypatch.setattr(os, "fsync", no_space)
    probe.call(Trigger, service)
    with pytest.raises(RatnavError, match="No space"):
        ros.remove(node)
    assert contents("lab") == saved and not litter("lab")


def test_a_maps_files_change_as_one(ros, monkeypatch):
    node, probe = ros.add(MapperNode, STACK), Probe.on(ros)
    assert probe.call(Trigger, "stack/save").success
    before = {path: path.stat().st_ino for path in Path("lab").glob("[!.]*")}
    assert len(before) == 4
    with monkeypatch.context() as patch:
        patch.setattr(StackMap, "export", lambda *_: no_space(0))
        assert not probe.call(Trigger, "stack/save").success
    assert before == {path: path.stat().st_ino for path in before}
    ros.remove(node)


def test_a_live_map_and_a_command_leave_each_other_alone(ros):
    node, probe = ros.add(MapperNode, STACK), Probe.on(ros)
    graph = "map", "optimize", ROOT / "test/stored/map_1.npz", "--out", "lab"
    assert "another run" in ratnav(*graph, "--overwrite", fails=True)
    with pytest.raises(ParameterError, match="another run"):
        ros.add(MapperNode, STACK)
    assert probe.call(Trigger, "stack/save").success
    saved = contents("lab")
    for _ in range(2):
        ratnav("sphero", "path", "clover", "--out", "lab", "--overwrite")
    assert saved.items() <= contents("lab").items()
    ros.remove(node)
    assert Path("lab/path.csv").exists()
    assert "--overwrite" in ratnav("slam", "bag", "--out", "lab", fails=True)


def test_a_resumed_map_that_was_edited_by_hand_is_kept(ros):
    probe = Probe.on(ros)
    ros.remove(ros.add(MapperNode, STACK))
    node = ros.add(MapperNode, STACK | {"map": "lab"})
    assert probe.call(Trigger, "stack/save").success
    assert not Path("lab/replaced").exists()
    Path("lab/map.pgm").write_text("painted")
    before = contents("lab")
    assert "lab/replaced" in probe.call(Trigger, "stack/save").message
    assert contents("lab/replaced") == before
    ros.remove(node)


def test_a_save_after_a_reset_keeps_the_earlier_map(ros):
    Path("lab").mkdir()
    shutil.copy(ROOT / "test/stored/map_1.npz", "lab/map.npz")
    size = len(Map.load("lab").experiences)
    ros.add(ExperienceMapNode, BRAIN | {"map": "lab"})
    probe = Probe.on(ros)
    for service in ("save", "reset", "save"):
        assert probe.call(Trigger, f"experience_map/{service}").success
    assert len(Map.load("lab").experiences) == 0
    assert len(Map.load("lab/replaced-2").experiences) == size


def test_the_collector_says_when_images_are_lost(ros, monkeypatch):
    node, probe = ros.add(CollectorNode, {"folder": "seen", "period": 0.5}), Probe.on(ros)
    camera = probe.talker(CompressedImage, "image")
    png = cv2.imencode(".png", np.zeros((8, 8, 3), np.uint8))[1].tobytes()

    def show(time):
        camera.publish(CompressedImage(header=Header(stamp=to_stamp(time)), format="png", data=png))

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", no_space)
        show(1.0)
        probe.wait(lambda: "seen/000000.png: No space" in node.health.error)
    show(2.0)
    probe.wait(lambda: node.saved and not node.health.error)
    with pytest.raises(RatnavError, match="1 images could not be saved"):
        ros.remove(node)
    assert os.listdir("seen") == ["000000.png"]


def test_the_recorder_replaces_a_bag_only_with_a_whole_one(ros):
    probe = Probe.on(ros)

    def record(topic, size):
        node = ros.add(BagRecorder, {"bag": "bag", "overwrite": True})
        heard = probe.listen(String, topic)
        talker = probe.talker(String, topic)
        probe.wait(lambda: talker.get_subscription_count() == 2)
        talker.publish(String(data="x" * size))
        probe.wait(lambda: heard)
        ros.spin_for(0.3)
        return node

    ros.remove(record("first", 1))
    Path("bag/truth.tum").write_text("mine")
    before = contents("bag")
    node = record("second", 50_000)
    with files_limited_to(100), pytest.raises(RatnavError, match="bag-2: File too large"):
        ros.remove(node)
    assert contents("bag") == before
    ros.remove(record("third", 1))
    assert any(topic.name.endswith("third") for topic in BagReader(Path("bag")).topics)
    assert Path("bag/truth.tum").read_text() == "mine" and not Path("bag-3").exists()


def test_a_logs_rows_wait_for_room_on_the_disk():
    table = GrowingTable(Path("log.csv"))
    with files_limited_to(6), pytest.raises(OSError, match=r"log\.csv"):
        table.add(["one", "two"], ["three", "four"])
    table.add(["five", "six"])
    assert Path("log.csv").read_text() == "one,two\nthree,four\nfive,six\n"
    with files_limited_to(6), pytest.raises(OSError, match=r"log\.csv"):
        try:
            table.add(["seven"])
        except OSError:
            table.close()
