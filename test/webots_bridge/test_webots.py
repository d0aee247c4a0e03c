"""Webots cannot run here. These tests emulate it at its API."""

import ast
import importlib
import re
from functools import partial
from xml.etree import ElementTree

import numpy as np
import pytest
from command_line import ratnav
from fake_webots import FakeWebots, RotatingLidar, arena_in, parse
from launching import node_class
from PIL import Image
from samples import ROOT

from ratnav.geometry import Pose
from ratnav.ros.runner import Composition
from ratnav.sensors.rolling import RollingSweep
from ratnav.simulation import Simulator, SimulatorParameters, load_arena
from ratnav.simulation.scene import Scene
from ratnav.simulation.textures import paint
from webots_bridge import host, names
from webots_bridge.bridge import WebotsBridge
from webots_bridge.self_check import ARENA, SelfCheck
from webots_bridge.world import wall_def, write_world

CURVED = """
start: {at: [0.2, 0.1], heading_deg: 90}
walls:
  - {name: ring-1, radius: 2, height: 0.4, texture: stone}
  - {name: bend, points: [[1, -1], [1, 1], [0, 1]], thickness: 0.1, tile: 0.25}
  - {name: later, points: [[-1, -1], [-1, 1]], present: false}
landmarks: [{at: [-0.5, 0.5], radius: 0.1, colour: teal}]
"""


@pytest.fixture
def curved(tmp_path):
    (tmp_path / "curved.yaml").write_text(CURVED)
    ratnav("webots", "world", tmp_path / "curved.yaml", "--out", tmp_path)
    return load_arena(tmp_path / "curved.yaml"), parse((tmp_path / "arena.wbt").read_text())


def test_a_worlds_solids_give_the_arenas_ranges(curved):
    arena, nodes = curved
    rebuilt, angles = arena_in(nodes), np.linspace(-3, 3, 200)
    assert rebuilt.start == pytest.approx(arena.start)
    assert rebuilt.landmarks == arena.landmarks
    ours, theirs = (Scene(each).ranges(Pose(0.2, 0.1), angles, 0.13) for each in (arena, rebuilt))
    assert theirs == pytest.approx(ours, abs=1e-4)
    solids = [node["name"] for node in nodes if "name" in node]
    assert len(set(solids)) == len(solids)
    assert len({wall_def(name) for name in ("a-b", "a_b", "a_hb", "a__b")}) == 4


def test_a_walls_faces_look_outwards_and_carry_its_texture_to_scale(curved, tmp_path):
    arena, nodes = curved
    (shape,) = next(node for node in nodes if node.get("name") == "wall bend")["children"]
    mesh, (url,) = shape["geometry"], shape["appearance"]["baseColorMap"]["url"]
    np.testing.assert_array_equal(Image.open(tmp_path / url), paint(arena.wall("bend").surface))
    order = np.reshape(mesh["coordIndex"], (-1, 5))[:, :4]
    corners, texels = (np.array(mesh[key]["point"])[order] for key in ("coord", "texCoord"))
    areas = np.cross(corners[:, 1] - corners[:, 0], corners[:, 3] - corners[:, 0])
    # By the divergence theorem, this is the volume only if every face looks out.
    assert (areas * corners.mean(axis=1)).sum() / 3 == pytest.approx(3 * 0.1 * 0.5)
    sides = [np.linalg.norm(np.diff(each, axis=1), axis=2) for each in (corners, texels)]
    assert sides[0] == pytest.approx(0.25 * sides[1], abs=1e-5)


@pytest.mark.long
@pytest.mark.parametrize(
    ("namespace", "commands"),
    [("", "/cmd_vel"), ("/robot", "/cmd_vel"), ("", "/rosbot_base_controller/cmd_vel")],
)
def test_the_self_check_passes_through_the_real_bridge_and_plugin(tmp_path, namespace, commands):
    remapped = ["--ros-args", "-r", "webots/tf:=/tf", "-r", "webots/tf_static:=/tf_static"]
    with Composition(namespace) as ros:
        webots = ros.add(partial(FakeWebots, write_world(load_arena(ARENA), tmp_path), commands))
        ros.add(WebotsBridge, {"arena": ARENA, "stamped_cmd_vel": True}, cli_args=remapped)
        ros.spin_for(0.5)
        assert webots.frames == 0  # Nothing has asked for the camera.
        findings = list(SelfCheck(ros).run(60))
    assert len(findings) == 10
    assert ("sweep", True, "it turns at 12 Hz, which the mapper undoes") in findings
    assert [finding for finding in findings if not finding[1]] == []


def test_the_self_check_names_what_is_missing_or_wrong(ros, tmp_path):
    check = SelfCheck(ros)
    ((_, passed, seen),) = check.run(0.1)
    assert not passed and "scan" in seen and "cmd_vel" in seen
    ros.add(node_class("simulator"), {"arena": "walled_octagon", "rate": 0.0})
    failed = {name for name, passed, _ in check.run(60) if not passed}
    assert failed - {"transforms"} == {
        "ground truth",
        "camera",
        "lidar",
        "arena/add",
        "arena/remove",
    }


def test_the_check_command_passes_on_the_built_in_simulator_and_explains_a_missing_ros(monkeypatch):
    assert ratnav("webots", "check", "--sim", "builtin").count("ok ") == 10
    monkeypatch.setenv("PATH", "")
    assert "ros2 is not on the PATH" in ratnav("webots", "check", fails=True)


def test_the_check_names_a_missing_webots_and_display_before_it_starts_anything(monkeypatch):
    for name in ("DISPLAY", "WEBOTS_HOME", "ROS2_WEBOTS_HOME", "WEBOTS_SHARED_FOLDER"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("PATH", "")
    monkeypatch.setattr(host, "_USUAL", ())
    monkeypatch.setattr(host.platform, "release", lambda: "6.8.0-generic")
    told = ratnav("webots", "check", fails=True)
    assert "set WEBOTS_HOME" in told
    assert "install xvfb" in told


def test_a_texture_in_the_shared_folder_is_named_as_the_host_knows_it(monkeypatch, tmp_path):
    monkeypatch.setenv("WEBOTS_SHARED_FOLDER", f"/Users/lab/shared:{tmp_path}")
    assert host.as_webots_names(tmp_path / "a/b.png") == "/Users/lab/shared/a/b.png"
    assert [passed for _, passed, _ in host.findings()] == [True]


@pytest.mark.parametrize("rolls", [True, False])
def test_a_rotating_lidars_sweep_is_undone_and_a_fixed_ones_is_left(rolls):
    robot = Simulator(load_arena("house"), SimulatorParameters().updated({"robot.step": 0.032}))
    lidar, rolling, errors = RotatingLidar(), RollingSweep(), []
    for step in range(100):
        robot.step(0.0, 1.0)
        scan = lidar.step(robot.scan()) if rolls else robot.scan()
        if (timed := rolling.take(robot.time, scan)) and step > 20:
            for ages in (robot.time - timed[0] - timed[1].times, 0 * scan.angles):
                true = Scene(robot.arena).ranges(robot.pose, scan.angles - ages, 0.13)
                errors.append(np.mean(np.abs(true - scan.ranges) > 0.06))
    undone, left = np.reshape(errors, (-1, 2)).mean(axis=0)
    assert rolling.period == pytest.approx(rolls / 12, abs=0.002)
    assert undone < left / 2 if rolls else undone == left


def test_the_launch_file_names_what_exists():
    text = (ROOT / "launch/webots.launch.py").read_text()
    assert node_class(re.search(r'executable="(\w+)"', text)[1]) is WebotsBridge
    assert f'robot_name="{names.SUPERVISOR}"' in text
    urdf = ElementTree.parse(ROOT / "config" / re.search(r'"(\w+\.urdf)"', text)[1])
    module, _, plugin = urdf.find("webots/plugin").get("type").rpartition(".")
    assert callable(getattr(importlib.import_module(module), plugin)().step)
    (arguments,) = (
        ast.literal_eval(s.value) for s in ast.parse(text).body if isinstance(s, ast.Assign)
    )
    shared = {
        e.get("name"): e.get("default")
        for e in ElementTree.parse(ROOT / "launch/sim.launch.xml").iter("arg")
    }
    assert {name: default for name, (default, _) in arguments.items()}.items() <= shared.items()
