"""Draws the manual's pictures. Those of public data are redrawn only if `RATNAV_DATA` is set."""

import base64
import os
import re
import shlex
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from brainslam_nodes import BrainSlamParameters, Slam, train_decoder
from brainslam_nodes.experiments import figures
from brainslam_nodes.experiments.offline import build_map, decode
from brainslam_nodes.experiments.reports import CORRECTIONS
from brainslam_nodes.synthetic.session import write_session
from ratnav.readers import read_recording

DOCS = Path(__file__).parent
_FIGURE = re.compile(r'data:image/png;base64,([^"]+)"')
#: A command that writes a report, and which of that report's figures is wanted.
_FROM_REPORTS = {
    "boundary": ("demo boundary", 0),
    "sphero": ("demo sphero", 0),
    "rsc": ("demo rsc", 0),
    "vpce": ("vpce goal", 1),
    "goal": ("vpce goal", 0),
    "building": ("slam {data}/buildings/intel.clf.bz2", 0),
}
#: Each tutorial's pictures, by the folder whose report holds them first.
TUTORIALS = {
    "recording": ("cells", "maze", "found"),
    "robot": ("house", "drive", "lab"),
    "experiment": ("remapping",),
}


def tutorial_script(name: str) -> str:
    """The commands of a tutorial that need no ROS."""
    blocks = re.findall("```sh\n(.*?)```", (DOCS / f"tutorial_{name}.md").read_text(), re.S)
    return "".join(block for block in blocks if "ros2 " not in block)


def _shell(script: str, folder: Path) -> None:
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    subprocess.run(["sh", "-ec", script], cwd=folder, env=os.environ | {"PATH": path}, check=True)


def take_figure(folder: Path, index: int, name: str) -> None:
    """Copy a figure out of a folder's report."""
    encoded = _FIGURE.findall((folder / "report.html").read_text())[index]
    (DOCS / f"{name}.png").write_bytes(base64.b64decode(encoded))


def draw_brainslam() -> None:
    """A synthetic rat, mapped in each mode."""
    with tempfile.TemporaryDirectory() as folder:
        recording = read_recording(write_session(Path(folder, "rat.nwb"), 900, seed=0))
        training, test = recording.signal.split(0.8)
        decoding = decode(train_decoder(replace(recording, signal=training)), test)
    mappings = {
        title: build_map(Slam(BrainSlamParameters().updated({"slam.correction": mode})), decoding)
        for mode, title in CORRECTIONS.items()
    }
    figures.maps(mappings, recording.tracking).savefig(DOCS / "brainslam.png", dpi=80)


def draw_from_report(name: str) -> None:
    """One of `_FROM_REPORTS`."""
    command, index = _FROM_REPORTS[name]
    data = os.environ.get("RATNAV_DATA")
    if "{data}" in command and not data:
        return
    with tempfile.TemporaryDirectory() as scratch:
        command = command.format(data=shlex.quote(os.path.abspath(data or "")))
        _shell(f"ratnav {command} --out run", Path(scratch))
        take_figure(Path(scratch, "run"), index, name)


def draw_all() -> None:
    """Every picture but rviz's, and that of the T-maze's replay."""
    draw_brainslam()
    for name in _FROM_REPORTS:
        draw_from_report(name)
    for name, folders in TUTORIALS.items():
        with tempfile.TemporaryDirectory() as scratch:
            _shell(tutorial_script(name), Path(scratch))
            for folder in folders:
                take_figure(Path(scratch, folder), 0, f"tutorial_{folder}")
