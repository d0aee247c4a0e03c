"""What runs with only the libraries that rosdep installs."""

import subprocess
import sys

import pytest
from samples import ROOT

from ratnav.libraries import DISTRIBUTIONS

KEYS = {"cv2": "opencv", "PIL": "pil", "llvmlite": "numba", "threadpoolctl": "sklearn"}
KEYS["ruamel"] = "ruamel.yaml"
MANIFEST = (ROOT / "package.xml").read_text()
ABSENT = [name for name in DISTRIBUTIONS if f">python3-{KEYS.get(name, name)}<" not in MANIFEST]


def without_them(code):
    code = f"import sys; sys.modules.update(dict.fromkeys({ABSENT})); {code}"
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)


def test_the_mapper_and_the_simulator_need_nothing_from_pip():
    assert {"torch", "rosbags"} <= set(ABSENT)
    modules = "ratnav_slam.nodes.mapper, ratnav_slam.nodes.driver, ratnav.ros.simulator"
    assert without_them(f"import {modules}").stderr == ""


@pytest.mark.parametrize(
    ("node", "library"), [("brainslam_decoder", "torch"), ("sphero_driver", "spherov2")]
)
def test_a_node_names_the_library_that_it_lacks(node, library):
    ended = without_them(f"from ratnav_bringup.executables import {node}; {node}()")
    assert ended.returncode == 1
    assert ended.stderr.startswith(f"error: {node} needs {library}")
    assert f"-m pip install {library}" in ended.stderr
