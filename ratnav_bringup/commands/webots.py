"""The commands of the Webots bridge."""

import os
import shutil
import signal
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import click

from ratnav.errors import RatnavError
from ratnav_bringup.commands.options import PATH, result_folder

_START = 300.0  # s; on its first run, Webots downloads the robot
_OWN_TREE = ["--ros-args", "-r", "/tf:=tf", "-r", "/tf_static:=tf_static"]


@click.group()
def webots() -> None:
    """Make Webots worlds, and check a Webots installation."""


@webots.command()
@click.argument("arena")
@click.option("--out", type=PATH, metavar="DIR", help="[out/world]")
@click.option("--overwrite", is_flag=True, help="Replace an earlier world.")
def world(arena: str, out: Path | None, overwrite: bool) -> None:
    """Write a world for ARENA: a file, open_octagon or walled_octagon."""
    from ratnav.simulation import load_arena
    from webots_bridge.world import WORLD_FILE, write_world

    with result_folder(out, "world", [WORLD_FILE], overwrite) as folder:
        with folder.working():
            write_world(load_arena(arena), folder.staging)
        folder.publish()
    click.echo(folder.path / WORLD_FILE)


@contextmanager
def _launched(arena: str, namespace: str) -> Iterator["subprocess.Popen[bytes]"]:
    command = ["ros2", "launch", "ratnav", "sim.launch.xml", "sim:=webots", f"arena:={arena}"]
    command += [f"namespace:={namespace}"] * bool(namespace)
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, start_new_session=True) as launch:
        try:
            yield launch
        finally:
            launch.send_signal(signal.SIGINT)
            with suppress(subprocess.TimeoutExpired):
                launch.wait(20)
            with suppress(ProcessLookupError):
                os.killpg(launch.pid, signal.SIGKILL)


@webots.command()
@click.option(
    "--sim",
    type=click.Choice(["webots", "builtin"]),
    default="webots",
    help="builtin shows what a pass looks like [webots].",
)
@click.option("--namespace", default="", help="As the launch argument.")
def check(sim: str, namespace: str) -> None:
    """Start Webots, and check its topics, driving, lidar, camera and walls."""
    from ratnav.ros.runner import Composition, isolate
    from ratnav.ros.simulator import SimulatorNode
    from webots_bridge import host
    from webots_bridge.self_check import ARENA, SelfCheck

    if sim == "webots":
        cure = "ros2 is not on the PATH; source ROS 2 and this workspace, with webots_ros2_husarion"
        ros2 = shutil.which("ros2")
        _tell([("ROS", bool(ros2), ros2 or cure), *host.findings()])
    isolate()
    with Composition(namespace) as ros:
        if sim == "builtin":
            ros.add(SimulatorNode, {"arena": ARENA, "rate": 0.0}, cli_args=_OWN_TREE)
            findings = list(SelfCheck(ros).run(_START))
        else:
            with _launched(ARENA, namespace) as launch:
                findings = list(SelfCheck(ros).run(_START, lambda: launch.poll() is not None))
    _tell(findings)


def _tell(findings: list[tuple[str, bool, str]]) -> None:
    for name, passed, seen in findings:
        click.echo(f"{'ok' if passed else 'FAILED':6} {name}: {seen}")
    if not all(passed for _, passed, _ in findings):
        raise RatnavError("the simulator failed its check; see docs/simulators.md")
