"""Makes the API reference from the docstrings."""

import importlib
import inspect
import re
import textwrap
from collections import ChainMap
from typing import Any

from ratnav.parameters import Parameters

_INTRODUCTION = """# Python API

`make docs` writes this page from the docstrings. Units are SI, and an `Array` is a NumPy array.
An error that a user can mend is a `ratnav.errors.RatnavError`. Each model's parameters have a page
of their own.

The tests run every example. Each has the names of its own module, and NumPy as `np`. `rat.nwb` is
from `ratnav example recording`, `model` from `ratnav brainslam train` on that, `rsc_model.npz` from
`ratnav rsc evolve`, `path.csv` is a Sphero's path, and `images` a folder of a camera's frames.
"""
#: Each section's modules. A name after a colon is one that the module's `__all__` leads to.
_SECTIONS = {
    "Recordings": ["ratnav.readers:read_recording", "ratnav.recording:Recording,Signal,Frame"],
    "Cells, from a notebook": ["ratnav.notebook", "ratnav.tracking:Tracking"],
    "Poses, scans and parameters": [
        "ratnav.geometry:Pose",
        "ratnav.scans:Scan",
        "ratnav.parameters:Parameters",
    ],
    "BrainSLAM": [
        "brainslam_nodes",
        "brainslam_nodes.decoding.decoder:DecoderStream",
        "brainslam_nodes.decoding.monitor:Checkup",
        "brainslam_nodes.discovery.trust:Trust",
        "brainslam_nodes.replay.events:Event",
        "brainslam_nodes.replay.sequences:Sequence",
    ],
    "Visual place cells": [
        "vpce_nodes:Encoder,Encoding,fit_encoder",
        "vpce_nodes.model.encoder:EncoderStream",
    ],
    "Boundary cells": ["boundary_cell_nodes"],
    "The Sphero rig": ["sphero_driver"],
    "The retrosplenial network": ["rsc_snn_node"],
    "The stack": ["ratnav_slam"],
}


def _markdown(value: Any) -> str:
    """A docstring, with its sections as lists."""
    text, _, example = inspect.cleandoc(value.__doc__ or "").partition("\n\nExample:\n")
    text = re.sub(r"\n {8}(?=\S)", " ", text)
    text = re.sub(r"^ {4}(\w+): ", r"- `\1`: ", text, flags=re.M)
    text = re.sub(r"^(Args|Attributes|Raises):$", r"*\1*\n", text, flags=re.M)
    text = text.replace("Returns:\n    ", "*Returns:* ").replace("\n    ", " ")
    return f"{text}\n\n```pycon\n{textwrap.dedent(example)}\n```" if example else text


def _call(name: str, function: Any) -> str:
    """Without annotations, which differ between versions of Python."""
    shown = []
    for parameter in inspect.signature(function).parameters.values():
        plain = isinstance(parameter.default, str | int | float | tuple | None)
        default = repr(parameter.default) if plain else "..."
        optional = parameter.default is not parameter.empty
        if parameter.kind is parameter.KEYWORD_ONLY and "*" not in shown:
            shown.append("*")
        if parameter.name != "self":
            shown.append(f"{parameter.name}={default}" if optional else parameter.name)
    return f"{name}({', '.join(shown)})"


def _entry(module: str, value: Any) -> list[str]:
    name = value.__name__
    parts = [f"### `{module}.{_call(name, value)}`", _markdown(value)]
    ours = [kind for kind in getattr(value, "__mro__", ()) if kind.__module__ != "builtins"]
    for member, raw in ChainMap(*map(vars, ours)).items():
        found = getattr(value, member, None)
        if member.startswith("_"):
            continue
        if inspect.isroutine(found) and callable(found):
            parts += [f"#### `{_call(f'{name}.{member}', found)}`", _markdown(found)]
        elif isinstance(raw, property):
            parts += [f"#### `{name}.{member}`", _markdown(raw)]
    return parts


def entries() -> list[tuple[str, str, Any]]:
    """Each documented function and class, after its section's title and its module's name."""
    found = []
    for title, sources in _SECTIONS.items():
        for source in sources:
            name, _, chosen = source.partition(":")
            module = importlib.import_module(name)
            values = [getattr(module, n) for n in (chosen.split(",") if chosen else module.__all__)]
            for value in dict.fromkeys(values):
                if chosen or not (isinstance(value, type) and issubclass(value, Parameters)):
                    found.append((title, name, value))
    return found


def api_page() -> str:
    """The whole page."""
    parts = [_INTRODUCTION.strip()]
    for title, module, value in entries():
        parts += [f"## {title}"] * (f"## {title}" not in parts) + _entry(module, value)
    return "\n\n".join(parts) + "\n"
