import os
import subprocess
import sys

import pytest

CALLER = """
from ratnav.kernels import kernel
from loops.near import (
    doubled,
)

@kernel
def answer():
    return doubled(1)

print(answer(), sum(answer.stats.cache_hits.values()))
"""
NEAR = """
from loops import far
from ratnav.kernels import kernel

@kernel(inline="always")
def doubled(x):
    return 2 * x * far.GAIN
"""


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "loops"
    folder.mkdir()
    for name, text in {"__init__": "\n", "caller": CALLER, "near": NEAR, "far": "GAIN = 1"}.items():
        (folder / f"{name}.py").write_text(text)
    return folder


def run(package, **variables):
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"} | variables
    command = [sys.executable, "-B", "-c", "import loops.caller"]
    done = subprocess.run(command, cwd=package.parent, env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return [int(word) for word in done.stdout.split()]


@pytest.mark.long
def test_a_kernel_is_kept_until_a_file_that_it_uses_changes(package):
    assert run(package) == [2, 0]
    assert run(package) == [2, 1]
    (package / "far.py").write_text("GAIN = 7")
    assert run(package) == [14, 0]


@pytest.mark.long
def test_a_kernel_runs_where_nothing_can_be_written(package):
    # Root may write anywhere, but nobody can make a folder where a file stands.
    (blocked := package / "__pycache__").touch()
    assert run(package, HOME=str(blocked), XDG_CACHE_HOME=str(blocked)) == [2, 0]
