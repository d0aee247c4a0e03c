"""Makes the reference of launch arguments and topics from the launch files."""

import re
from pathlib import Path
from xml.etree import ElementTree

_INTRODUCTION = """# Launch files and topics

`make docs` writes this page from the launch files. `ros2 launch` needs
[a ROS installation](../installing.md#with-ros-2). With neither `sim` nor `bag`, the nodes listen to
a real robot. `explore`, `seek` and `autostart` **drive the robot**. Name a bag's topics with no
leading slash. As in Nav2, the stack applies its namespace to `tf` too. A *table* is a `PointCloud2`
whose fields are the columns.
"""
_TOPICS = "Topics and services: name | type | meaning"


def _section(path: Path) -> str:
    summary, *others = re.findall(r"<!--(.*?)-->", path.read_text().split("<launch>")[0], re.S)
    lines = [f"## {path.name}", "", " ".join(summary.split()), ""]
    lines += ["| Argument | Default | Meaning |", "|---|---|---|"]
    for argument in ElementTree.parse(path).findall("arg"):
        default = argument.get("default", "required").replace("$(find-pkg-share ratnav)/", "")
        shown = "follows the others" if "$(" in default else default and f"`{default}`"
        choices = ", ".join(f"`{choice.get('value')}`" for choice in argument.findall("choice"))
        meaning = ": ".join(filter(None, [argument.get("description"), choices]))
        lines.append(f"| `{argument.get('name')}` | {shown} | {meaning} |")
    for topics in (text.partition(_TOPICS)[2] for text in others if _TOPICS in text):
        lines += ["", "| Topic or service | Type | Meaning |", "|---|---|---|"]
        lines += [f"| {' '.join(row.split())} |" for row in re.split(r"\n  (?=\S)", topics)[1:]]
    return "\n".join(lines) + "\n"


def launch_page() -> str:
    """The whole page."""
    files = sorted((Path(__file__).parents[1] / "launch").glob("*.launch.xml"))
    return "\n".join([_INTRODUCTION, *map(_section, files)])
