"""Parameters from one frozen dataclass: checks, files and ROS descriptors derive from it."""

import dataclasses
import difflib
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from ratnav.errors import ParameterError
from ratnav.files.text import open_text
from ratnav.files.yaml_text import parse_yaml

__all__ = ["Parameters"]

Value = bool | int | float | str
V = TypeVar("V", bool, int, float, str)
P = TypeVar("P", bound="Parameters")

_KINDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}
#: The words that ROS takes for a flag, in lower case.
FLAGS = dict.fromkeys(("true", "yes", "on", "y"), True) | dict.fromkeys(
    ("false", "no", "off", "n"), False
)


@dataclass(frozen=True)
class Spec:
    """What one parameter means and which values it takes."""

    default: Value
    description: str
    unit: str = ""
    limits: tuple[float, float] | None = None
    choices: tuple[str, ...] = ()
    changeable: bool = False  # while a node runs

    def check(self, name: str, value: object) -> Any:
        """Return `value` as this parameter's type, or say what is wrong with it."""
        kind = type(self.default)
        if value is None:
            raise ParameterError(f"{name} has no value; give one, in quotes if it starts with #")
        checked = _as_number(value, kind) if kind in (int, float) else value
        if kind is bool and isinstance(value, str):
            checked = FLAGS.get(value.lower(), value)
        if type(checked) is not kind:
            raise ParameterError(f"{name} must be {_KINDS[kind]}, not {value!r}")
        if self.choices and checked not in self.choices:
            raise ParameterError(f"{name} must be one of {', '.join(self.choices)}, not {value!r}")
        if self.limits and not self.limits[0] <= checked <= self.limits[1]:  # type: ignore[operator]
            allowed = f"{self.limits[0]:g} to {self.limits[1]:g} {self.unit}".strip()
            raise ParameterError(f"{name} must be from {allowed}, not {value}")
        return checked


def _as_number(value: object, kind: type) -> object:
    if isinstance(value, bool):
        return value
    try:
        text = value.replace("\u2212", "-") if isinstance(value, str) else ""
        number = float(int(text, 16) if text[:2] == "0x" else text or value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        return value
    return kind(number) if math.isfinite(number) and kind(number) == number else str(value)


def parameter(
    default: V,
    description: str,
    unit: str = "",
    limits: tuple[float, float] | None = None,
    choices: tuple[str, ...] = (),
    changeable: bool = False,
) -> V:
    """Declare a field of a `Parameters` dataclass."""
    spec = Spec(default, description, unit, limits, choices, changeable)
    return dataclasses.field(default=default, metadata={"spec": spec})


@dataclass(frozen=True)
class Parameters:
    """Base of every parameter set. A field is a `parameter(...)`, or a nested set.

    Example:
        >>> from vpce_nodes import VpceParameters
        >>> VpceParameters().updated({"cells.count": 50}).cells.count
        50
    """

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            if spec := field.metadata.get("spec"):
                checked = spec.check(field.name, getattr(self, field.name))
                object.__setattr__(self, field.name, checked)

    def describe(self) -> Iterator[tuple[str, Any, Spec]]:
        """Each parameter's dotted name, value and meaning."""
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if isinstance(value, Parameters):
                for name, inner, spec in value.describe():
                    yield f"{field.name}.{name}", inner, spec
            else:
                yield field.name, value, field.metadata["spec"]

    def as_dict(self) -> dict[str, Value]:
        """Values by dotted name."""
        return {name: value for name, value, _ in self.describe()}

    def updated(self: P, changes: Mapping[str, object]) -> P:
        """A copy with some values changed. Keys are dotted names, or nested mappings."""
        specs = {name: spec for name, _, spec in self.describe()}
        own: dict[str, Any] = {}
        nested: dict[str, dict[str, object]] = {}
        for name, value in _flatten(changes):
            if any(known.startswith(f"{name}.") for known in specs):
                if value is None:  # Its lines are all commented out.
                    continue
                raise ParameterError(f"{name} is a group; under it, indent lines of 'name: value'")
            if name not in specs:
                raise ParameterError(unknown_parameter(name, list(specs)))
            group, dot, rest = name.partition(".")
            target = nested.setdefault(group, {}) if dot else own
            target[rest or name] = specs[name].check(name, value)
        own |= {group: getattr(self, group).updated(values) for group, values in nested.items()}
        return dataclasses.replace(self, **own)

    @classmethod
    def load(cls: type[P], path: str | Path | None) -> P:
        """The defaults, changed by a YAML file: a ROS parameter file, or bare keys."""
        if path is None:
            return cls()
        try:
            return cls().updated(_read_yaml(Path(path)))
        except ParameterError as error:
            raise ParameterError(f"{path}: {error}") from None


def unknown_parameter(
    name: str,
    known: list[str],
    noun: str = "parameter",
    otherwise: str = "the model's page in docs/ lists them",
) -> str:
    """The message for a misspelt name, with the nearest known one."""
    same_leaf = [other for other in known if other.split(".")[-1] == name.split(".")[-1]]
    close = same_leaf or difflib.get_close_matches(name.lower(), known, n=1)
    hint = f"did you mean {close[0]!r}?" if close else otherwise
    return f"unknown {noun} {name!r}; {hint}"


def _flatten(tree: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, object]]:
    if prefix.count(".") > 8:
        raise ParameterError("keys are nested too deeply")
    for key, value in tree.items():
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def typed_values(path: Path) -> Iterator[tuple[str, object]]:
    """Each dotted name in a parameter file, whichever node it is for, and its value as typed."""
    with open_text(path) as file:
        tree = parse_yaml(file)
    for key, value in _flatten(tree):
        if value is not None or not key.endswith("ros__parameters"):
            yield key.rpartition("ros__parameters.")[2], value


def _read_yaml(path: Path) -> dict[str, object]:
    values: dict[str, object] = {}
    for name, value in typed_values(path):
        if name in values and _as_number(values[name], float) != _as_number(value, float):
            raise ParameterError(f"{name} has two values; give it once")
        if name != "use_sim_time":
            values[name] = value
    return values
