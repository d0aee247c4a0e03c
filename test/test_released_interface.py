"""What the docs of version 0.2.0 showed is still offered. Its topics are checked in `test_docs`."""

import json
from pkgutil import resolve_name

import interface
import pytest
from samples import ROOT

from ratnav_bringup.commands.cli import main

RELEASED = json.loads((ROOT / "test/stored/interface_0.2.0.json").read_text())


def test_every_command_and_flag():
    assert set(RELEASED["commands"]) - set(interface.commands(main)) == set()


def test_every_launch_argument():
    assert set(RELEASED["launch_arguments"]) - set(interface.launch_arguments(ROOT)) == set()


@pytest.mark.parametrize("name", RELEASED["parameters"])
def test_every_parameter(name):
    assert set(RELEASED["parameters"][name]) - resolve_name(name)().as_dict().keys() == set()


def test_every_name_takes_its_arguments_in_their_order():
    for name, arguments in RELEASED["names"].items():
        home, _, last = name.rpartition(".")
        if arguments is None:
            assert interface.offers(resolve_name(home), last), name
        else:
            assert interface.arguments(resolve_name(name))[: len(arguments)] == arguments, name
