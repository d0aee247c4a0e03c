import json
import re
import runpy
import shlex
from xml.etree import ElementTree

import click
import interface
import pytest
from launching import launch
from samples import ROOT

from ratnav.ros.messages import message_class
from ratnav.ros.transforms import TF_TYPE
from ratnav.simulation import Simulator, load_arena
from ratnav_bringup.commands.cli import main

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").rglob("*.md"))]
EVERY_NODES = {"tf_static", "/parameter_events", "/diagnostics", "/clock", "/tf_static"}


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text()


def test_the_generated_pages_are_current():
    for path, text in runpy.run_path(str(ROOT / "docs/generate.py"))["parameter_pages"]().items():
        assert path.read_text() == text, "run: make docs"
    api = runpy.run_path(str(ROOT / "docs/api_reference.py"))["api_page"]()
    assert page("reference/api") == api, "run: make docs"
    launching = runpy.run_path(str(ROOT / "docs/launch_reference.py"))["launch_page"]()
    assert page("reference/launch") == launching, "run: make docs"


def launch_section(name):
    return page("reference/launch").split(f"## {name}.launch.xml")[1].split("\n## ")[0]


@pytest.mark.parametrize(
    "name", ["brainslam", "replay", "sim", "vpce", "boundary", "sphero", "rsc", "stack"]
)
def test_every_topic_and_service_is_listed_and_none_has_gone(
    ros, ring_model, room_model, rsc_model, name
):
    given = {
        "brainslam": {"model": ring_model},
        "replay": {"model": ring_model},
        "sphero": {"sim": "true", "log": ""},
        "rsc": {"model": rsc_model},
        "vpce": {"model": room_model, "explore": "true"},
    }.get(name, {})
    manuals = launch_section(name) + launch_section("boundary") * (name == "stack")
    offered = set(interface.topics(launch(ros, f"{name}.launch.xml", **given), ros.namespace))
    for topic, kind in (entry.split() for entry in offered if " " in entry):
        row = rf"\|.*`{re.escape(topic)}`.*\|.*`{kind}`"
        assert topic in EVERY_NODES or re.search(row, manuals), topic
    released = json.loads((ROOT / "test/stored/interface_0.2.0.json").read_text())["topics"].get(
        name, []
    )
    without_tf = not message_class(TF_TYPE)
    assert [e for e in set(released) - offered if not (without_tf and "TFMessage" in e)] == []


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_commands_name_only_flags_and_launch_arguments_that_exist(path):
    blocks = "".join(re.findall("```sh(.*?)```", path.read_text(), re.S)).replace("\\\n", "")
    for line in re.findall(r"^ratnav (.+)", blocks, re.M):
        command, words = main, shlex.split(line, comments=True)
        while isinstance(command, click.Group):
            command = command.commands[words.pop(0)]
        command.make_context("ratnav", words)
    for name, given in re.findall(r"^ros2 launch ratnav (\S+)(.*)", blocks, re.M):
        known = {arg.get("name") for arg in ElementTree.parse(ROOT / "launch" / name).iter("arg")}
        assert set(re.findall(r"(\w+):=", given)) <= known


def test_the_example_arena_runs(tmp_path):
    (tmp_path / "arena.yaml").write_text(re.search("```yaml(.*?)```", page("simulators"), re.S)[1])
    robot = Simulator(load_arena(tmp_path / "arena.yaml"))
    assert robot.scan().ranges[180] == pytest.approx(1.79, abs=0.04)


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", path.read_text()):
        target = path.parent / file if file else path
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.+)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
