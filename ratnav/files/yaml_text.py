"""The one place where YAML is parsed."""

from typing import IO, Any

from ruamel.yaml import YAML, YAMLError
from ruamel.yaml.constructor import DuplicateKeyError, SafeConstructor
from ruamel.yaml.nodes import CollectionNode, Node

from ratnav.errors import ParameterError
from ratnav.files import limits


class _AsTyped(SafeConstructor):
    """Only a value's user knows whether 010 is a number or a name, and off a flag or a colour."""


for _kind in ("bool", "int", "float", "timestamp"):
    _AsTyped.add_constructor(f"tag:yaml.org,2002:{_kind}", SafeConstructor.construct_scalar)


def _size(node: Node | None, known: dict[int, int]) -> int:
    """Its values, with each alias counted in full. One that holds itself is a `RecursionError`."""
    if not isinstance(node, CollectionNode):
        return 1
    if id(node) not in known:
        parts = (item if isinstance(item, tuple) else (item,) for item in node.value)
        known[id(node)] = 1 + sum(_size(child, known) for part in parts for child in part)
    return known[id(node)]


def parse_yaml(file: IO[str]) -> dict[Any, Any]:
    """The mapping that a file holds; an empty one if it holds nothing.

    Each value is the text that was typed, or None if there is none. `Spec.check` gives it a type.
    """
    limit = limits.YAML_SIZE
    text = file.read(limit + 1)
    yaml = YAML(typ="safe", pure=True)
    yaml.Constructor = _AsTyped
    try:
        if len(text) > limit or _size(yaml.compose(text), {}) > limit:
            raise ParameterError(
                f"has over {limit:,} characters, or values once aliases are expanded"
            )
        tree = yaml.load(text) or {}
    except RecursionError:
        raise ParameterError("keys are nested too deeply") from None
    except (YAMLError, DuplicateKeyError, ValueError, TypeError, AssertionError) as error:
        mark = getattr(error, "problem_mark", None)
        where = f" at line {mark.line + 1}" if mark else ""
        cause = str(getattr(error, "problem", None) or "it cannot be parsed")
        raise ParameterError(f"not valid YAML{where}: {' '.join(cause.split())[:200]}") from None
    if not isinstance(tree, dict):
        raise ParameterError("expected lines of the form 'name: value'")
    return tree
