"""Writes what the docs derive from the code: the parameter tables, and the README's picture."""

import tempfile
from dataclasses import replace
from pathlib import Path

from boundary_cell_nodes import BoundaryCellParameters
from brainslam_nodes import BrainSlamParameters, Slam, train_decoder
from brainslam_nodes.experiments import figures
from brainslam_nodes.experiments.offline import build_map, decode
from brainslam_nodes.experiments.reports import CORRECTIONS
from brainslam_nodes.synthetic.session import write_session
from ratnav.parameters import Parameters
from ratnav.readers import read_recording
from ratnav.simulation import SimulatorParameters
from ratnav_slam import StackParameters
from rsc_snn_node import RscParameters
from sphero_driver import SpheroParameters
from vpce_nodes import VpceParameters

DOCS = Path(__file__).parent
_INTRODUCTION = """# Parameters: {title}

The same YAML file serves `--params FILE` and `params_file:=FILE`; start from
[config/{name}.yaml](../config/{name}.yaml). Commands also take bare keys, without the
`/**: ros__parameters:` wrapper. A misspelt key is an error. `make docs` writes this page.

{remark}

"""
_PAGES = {
    "brainslam": (
        "BrainSLAM",
        BrainSlamParameters(),
        "A stored decoder keeps the `signal`, `wavelets`, `decoder`, `compact` and `paper` groups "
        "that it was\ntrained with, whatever a later file says.",
    ),
    "vpce": (
        "visual place cells",
        VpceParameters(),
        "A stored model keeps `features.name`, `features.published` and `cells` as it was fitted.",
    ),
    "boundary": (
        "boundary cells",
        BoundaryCellParameters(),
        "A stored map keeps `grid` as it was learnt.",
    ),
    "sphero": (
        "the Sphero rig",
        SpheroParameters(),
        "In a ROS parameter file, quote `tracker.source` and `toy.address`, which are text.",
    ),
    "rsc": (
        "the retrosplenial network",
        RscParameters(),
        "The node uses `live` alone. An evolution resumes only with the same `network` and "
        "`evolution`, but\nfor `evolution.generations`.",
    ),
    "stack": (
        "the stack",
        StackParameters(),
        "The launch file sets the three cues, `odometry.visual` and `odometry.compass` from its "
        "own arguments.\nThe boundary cells take [their own file](boundary_parameters.md).",
    ),
    "simulator": (
        "the built-in simulator",
        SimulatorParameters(),
        "The models' launch files take this file as `sim_params_file`. Webots uses none of it.",
    ),
}


def table(parameters: Parameters) -> str:
    """A Markdown row for each parameter."""
    lines = ["| Parameter | Default | Allowed | Meaning |", "|---|---|---|---|"]
    for name, value, spec in parameters.describe():
        shown = str(value).lower() if isinstance(value, bool) else value if value != "" else '""'
        limits = f"{spec.limits[0]:g} to {spec.limits[1]:g}" if spec.limits else ""
        default = f"`{shown}` {spec.unit}".strip()
        lines.append(
            f"| `{name}` | {default} | {', '.join(spec.choices) or limits} | {spec.description} |"
        )
    return "\n".join(lines) + "\n"


def parameter_pages() -> dict[Path, str]:
    """Each page's path and text."""
    return {
        DOCS / f"{name}_parameters.md": _INTRODUCTION.format(name=name, title=title, remark=remark)
        + table(parameters)
        for name, (title, parameters, remark) in _PAGES.items()
    }


def draw_picture() -> None:
    """The demo's rat, mapped in each mode."""
    with tempfile.TemporaryDirectory() as folder:
        recording = read_recording(write_session(Path(folder, "rat.nwb"), 900, seed=0))
        training, test = recording.signal.split(0.8)
        decoding = decode(train_decoder(replace(recording, signal=training)), test)
    mappings = {
        title: build_map(Slam(BrainSlamParameters().updated({"slam.correction": mode})), decoding)
        for mode, title in CORRECTIONS.items()
    }
    figures.maps(mappings, recording.tracking).savefig(DOCS / "brainslam.png", dpi=80)


if __name__ == "__main__":
    for path, text in parameter_pages().items():
        path.write_text(text)
    draw_picture()
