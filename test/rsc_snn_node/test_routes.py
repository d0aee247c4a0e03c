import numpy as np
import pytest
from samples import shuttle_recording

from boundary_cell_nodes.synthetic.paths import sargolini
from ratnav.errors import InputError
from ratnav.readers import read_units
from rsc_snn_node.model.fitness import paired
from rsc_snn_node.model.routes import find_trials


@pytest.mark.parametrize("scale", [0.5, 1, 4])
def test_runs_on_a_track_are_found_split_and_binned_by_position(scale):
    trials = find_trials(shuttle_recording(laps=8, scale=scale))
    assert len(trials.names) == 2
    assert np.bincount(trials.routes).tolist() == [8, 8]
    assert np.bincount(trials.routes[trials.training]).tolist() == [4, 4]
    assert (trials.units.tolist(), trials.left_out) == ([0, 1, 2], 1)
    for training in (True, False):
        rates = trials.profiles(training)
        peaks = [trials.paths()[route, rates[1, route].argmax()] for route in range(2)]
        assert np.array(peaks) / scale == pytest.approx(np.array([[1, 0], [1, 0]]), abs=0.12)
        assert rates[1].max() == pytest.approx(40, rel=0.35)


def test_foraging_in_an_open_field_is_cut_into_stretches():
    trials = find_trials(shuttle_recording(tracking=sargolini()))
    assert np.ptp(trials.outline, axis=0) == pytest.approx([1.05, 1.05], abs=0.06)
    assert trials.training.tolist() == [True, False] * len(trials.names)


@pytest.mark.parametrize("how", [{"laps": 2}, {"scale": 0.001}])
def test_too_few_runs_are_refused(how):
    with pytest.raises(InputError, match="no repeated routes"):
        find_trials(shuttle_recording(**how))


def test_the_real_maze_has_routes_on_which_its_units_repeat(public_data):
    trials = find_trials(read_units(public_data / "neural/wmaze_run2.nwb", 300))
    assert len(trials.names) == 4
    assert paired(trials.profiles(True), trials.profiles(False)).mean() > 0.7


@pytest.mark.parametrize("name", ["open_field_R2192.csv", "open_field_R2336.csv"])
def test_real_open_fields_have_no_routes(public_data, name):
    assert find_trials(read_units(public_data / "neural" / name, None)).open_field
