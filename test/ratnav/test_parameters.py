from dataclasses import dataclass, field

import pytest

from ratnav.errors import ParameterError
from ratnav.parameters import Parameters, parameter


@dataclass(frozen=True)
class Wheel(Parameters):
    radius: float = parameter(0.1, "Radius", "m", (0, 1))
    spokes: int = parameter(8, "Spokes", "", (1, 100))


@dataclass(frozen=True)
class Cart(Parameters):
    wheel: Wheel = field(default_factory=Wheel)
    drive: str = parameter("rear", "Drive", choices=("rear", "front"))
    brakes: bool = parameter(True, "Brakes")


def load(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "cart.yaml"
    path.write_text(text, encoding)
    return Cart.load(path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "wheel: {radius: 0.5}  # é",
        "wheel.radius: 5e-1",
        "/**:\r\n  ros__parameters:\r\n    use_sim_time: true\r\n    wheel:\r\n      radius: 0.5",
        "robot:\n  cart:\n    ros__parameters: {wheel.radius: 0.5}",
    ],
)
def test_bare_and_ros_files_give_the_same_parameters(tmp_path, text, encoding):
    assert load(tmp_path, text, encoding) == Cart(Wheel(radius=0.5))


def test_a_whole_number_serves_as_a_float():
    assert repr(Wheel(radius=1).radius) == "1.0"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("wheel: {raduis: 1}", "unknown parameter 'wheel.raduis'; did you mean 'wheel.radius'"),
        ("spokes: 3", "did you mean 'wheel.spokes'"),
        ("wheel.radius: 2", "wheel.radius must be from 0 to 1 m, not 2"),
        ("wheel.radius: .nan", "must be a number"),
        ("wheel.radius: 0,5", "must be a number, not '0,5'"),
        ("wheel.radius: true", "must be a number"),
        ("wheel.spokes: 2.5", "must be a whole number"),
        ("brakes: 1", "must be true or false"),
        ("drive: all", "must be one of rear, front"),
        ("drive: rear\ndrive: front", "at line 2: found duplicate key .drive"),
        ("wheel.spokes: 3\nwheel: {spokes: 4}", "wheel.spokes has two values"),
        ("wheel:\n\tspokes: 3", "not valid YAML at line 2"),
        ("- drive", "expected lines of the form"),
        ("a: &a {b: *a}", "nested too deeply"),
        ("drive: !!python/object/apply:os.getcwd []", "not valid YAML"),
    ],
)
def test_a_mistake_is_named_with_its_file(tmp_path, text, message):
    with pytest.raises(ParameterError, match=rf"cart\.yaml: .*{message}"):
        load(tmp_path, text)


def test_the_constructor_checks_too():
    with pytest.raises(ParameterError, match="spokes must be from 1 to 100"):
        Wheel(spokes=0)
