import pytest
from rigs import settings

from ratnav.errors import ParameterError
from sphero_driver import SpheroParameters
from sphero_driver.emulator.world import World
from sphero_driver.experiments.check import Check
from sphero_driver.experiments.check_report import PARAMETER_FILE, check_toy
from sphero_driver.model.floor import Floor
from sphero_driver.parameters import MODELS, ToyParameters
from sphero_driver.toy.dialects import unchecked_warning
from sphero_driver.toy.driver import Driver
from sphero_driver.toy.readings import SIGNED


def checked(folder, **simulation):
    return check_toy(
        settings(simulation=simulation, floor={"length": 2.0}), True, folder, 0
    ).metrics


def measured(parameters):
    rig = World(Floor(), parameters.simulation)
    check, farthest, step = Check(Driver(rig.device, parameters.toy, rig), rig), [0], rig.body.step

    def watched(duration):
        step(duration)
        farthest[0] = max(farthest[0], abs(rig.body.position))

    rig.body.step = watched
    check.run()
    assert farthest[0] < 1.3
    assert rig.now() < 120
    return check.findings


@pytest.mark.parametrize("model", MODELS)
def test_a_sound_toy_passes_with_the_emulators_own_traits(model):
    findings = measured(settings(simulation={"model": model}))
    assert findings.signs == dict.fromkeys(SIGNED, 1)
    assert findings.round_trip == pytest.approx(0.08, abs=0.02)
    assert findings.speed_ratio == pytest.approx(1, abs=0.08)
    timeout = 2.0 if model in ("bolt", "bolt+", "mini") else 0.5
    assert timeout - 0.15 < findings.run_on < timeout + 0.4
    assert all(0.13 < distance < 0.27 for _, distance in findings.roll_outs)


@pytest.mark.parametrize("name", SIGNED)
def test_a_wrong_sign_is_found_and_the_parameters_correct_it(name, tmp_path):
    metrics = checked(tmp_path, model="bolt", inverted=name)
    assert [reading for reading, sign in metrics["signs"].items() if sign != 1] == [name]
    written = SpheroParameters.load(tmp_path / PARAMETER_FILE)
    assert (written.toy.inverted, written.toy.checked, written.floor.length) == (name, "SB-EMUL", 2)
    assert measured(written).signs == dict.fromkeys(SIGNED, 1)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [({"latency": 4.0}, "link is slow"), ({"times_out": False}, "does not stop by itself")],
)
def test_a_toy_with_a_fault_is_refused_and_gets_no_parameters(fault, cause, tmp_path):
    (refusal,) = checked(tmp_path, model="mini", **fault)["refusals"]
    assert cause in refusal
    assert not (tmp_path / PARAMETER_FILE).exists()


def test_only_a_toy_whose_time_out_cannot_be_set_needs_the_check():
    for name in ("SB-1234", "BP-1234", "SM-1234"):
        assert "ratnav sphero check" in unchecked_warning(ToyParameters(name=name, checked="SB-0"))
        assert not unchecked_warning(ToyParameters(name=name, checked=name))
    assert not unchecked_warning(ToyParameters(name="SK-1234"))


def test_a_misspelt_reading_is_named():
    with pytest.raises(ParameterError, match=r"toy\.inverted has 'yow'"):
        Driver(None, ToyParameters(inverted="yow"))
