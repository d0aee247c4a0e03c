"""Declares `Parameters` dataclasses on a node.

The node must have declared its overrides automatically: that is how a misspelt one is seen.
"""

import re
import sys
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import TypeVar

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor
from rclpy.node import Node

from ratnav.errors import ParameterError
from ratnav.parameters import FLAGS, Parameters, Spec, typed_values, unknown_parameter

P = TypeVar("P", bound=Parameters)
Q = TypeVar("Q", bound=Parameters)

_BUILT_IN = ("use_sim_time", "start_type_description_service", "qos_overrides.")


def declare(node: Node, options: P) -> P:
    """Apply the node's overrides to its options, and declare them."""
    return declare_with_model(node, options, Parameters(), ())[0]


def declare_with_model(node: Node, options: P, model: Q, used: Sequence[str]) -> tuple[P, Q]:
    """Also take the parameters that a model's nodes share: check all, declare those `used`."""
    typed = _typed(sys.argv)
    given = {
        name: _as_typed(parameter.value, [text for key, text in typed if key == name])
        for name, parameter in node.get_parameters_by_prefix("").items()
        if not name.startswith(_BUILT_IN)
    }
    own = options.as_dict()
    shared = model.as_dict()
    for name in given:
        if name not in own | shared:
            raise ParameterError(unknown_parameter(name, [*own, *shared]))
        node.undeclare_parameter(name)
    options = options.updated({name: given[name] for name in given if name in own})
    model = model.updated({name: given[name] for name in given if name in shared})
    for name, value, spec in (*options.describe(), *model.describe()):
        if name in own or name.partition(".")[0] in used:
            node.declare_parameter(name, value, _descriptor(spec), ignore_override=True)
    return options, model


def _typed(arguments: Sequence[str]) -> list[tuple[str, object]]:
    """The names and texts in the process's parameter files and rules, in the order given."""
    typed = list[tuple[str, object]]()
    for option, argument in pairwise(arguments if "--ros-args" in arguments else ()):
        if option == "--params-file":
            try:
                typed += typed_values(Path(argument))
            except ParameterError as error:
                raise ParameterError(f"{argument}: {error}") from None
        elif option in ("-p", "--param"):
            name, _, text = argument.partition(":=")
            typed.append((name.rpartition(":")[2], text))
    return typed


def _as_typed(value: object, texts: list[object]) -> object:
    """The text that rcl made this value of. It reads 045 as 37, and a colour of off as false."""
    for text in reversed(texts):
        if (read := _by_rcl(str(text))) == value and type(read) is type(value):
            return text
    return value


def _by_rcl(text: str) -> object:
    with suppress(ValueError):
        return int(text, 8 if re.match(r"[-+]?0\d", text) else 0)
    with suppress(ValueError):
        return float(text)
    return FLAGS.get(text.lower())


def _descriptor(spec: Spec) -> ParameterDescriptor:
    unit = f" [{spec.unit}]" if spec.unit else ""
    descriptor = ParameterDescriptor(
        description=spec.description + unit, read_only=not spec.changeable
    )
    if spec.choices:
        descriptor.additional_constraints = f"one of: {', '.join(spec.choices)}"
    if spec.limits and isinstance(spec.default, int):
        low, high = map(int, spec.limits)
        descriptor.integer_range = [IntegerRange(from_value=low, to_value=high, step=1)]
    elif spec.limits:
        lowest, highest = map(float, spec.limits)
        descriptor.floating_point_range = [FloatingPointRange(from_value=lowest, to_value=highest)]
    return descriptor
