"""Writes what the docs derive from the code: the reference pages, and pictures."""

import sys
from pathlib import Path

from boundary_cell_nodes import BoundaryCellParameters
from brainslam_nodes import BrainSlamParameters
from ratnav.analysis.cell_parameters import CellAnalysisParameters
from ratnav.parameters import Parameters
from ratnav.simulation import SimulatorParameters
from ratnav_slam import StackParameters
from rsc_snn_node import RscParameters
from sphero_driver import SpheroParameters
from vpce_nodes import VpceParameters

REFERENCE = Path(__file__).parent / "reference"
_INTRODUCTION = """# Parameters: {title}

The same YAML file serves `--params FILE` and `params_file:=FILE`; start from
[config/{name}.yaml](../../config/{name}.yaml). Commands also take bare keys, without the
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
        "A stored model keeps its kind of `features`, and its `cells`, as it was fitted.",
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
    cells = "# Parameters: cells\n\nGive them by `--params FILE`. `make docs` writes this page.\n\n"
    return {REFERENCE / "cells_parameters.md": cells + table(CellAnalysisParameters())} | {
        REFERENCE / f"{name}_parameters.md": _INTRODUCTION.format(
            name=name, title=title, remark=remark
        )
        + table(parameters)
        for name, (title, parameters, remark) in _PAGES.items()
    }


if __name__ == "__main__":
    from api_reference import api_page
    from launch_reference import launch_page
    from pictures import draw_all

    pages = {REFERENCE / "api.md": api_page(), REFERENCE / "launch.md": launch_page()}
    for path, text in (parameter_pages() | pages).items():
        path.write_text(text)
    if "--text" not in sys.argv:
        draw_all()
