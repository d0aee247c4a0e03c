import importlib
import subprocess
import sys

import pytest

from ratnav_bringup.moved import MOVED


@pytest.mark.parametrize(("old", "new"), MOVED.items())
def test_a_module_that_moved_imports_from_its_old_place(old, new):
    assert importlib.import_module(f"ratnav_bringup.{old}") is importlib.import_module(new)


def test_a_program_for_the_first_release_runs_in_a_fresh_python():
    program = """
from ratnav.geometry import Pose
from ratnav_bringup import cli, stack_commands
from ratnav_bringup.stack import *
from ratnav_bringup.stack.offline.chain import Chain, Log
from ratnav_bringup.stack.timetable import PERIOD, Seen
import ratnav_bringup.stack.occupancy

mapper, timetable = Mapper(StackParameters()), Timetable()
for time in range(5):
    for step in timetable.add("odometry", time, Pose(time)):
        estimate = mapper.step(step)
assert estimate.pose == Pose(4) and isinstance(mapper.map(), StackMap)
assert cli.main.commands["slam"] is stack_commands.slam
assert ratnav_bringup.stack.occupancy.Grid
"""
    subprocess.run([sys.executable, "-c", program], check=True)
