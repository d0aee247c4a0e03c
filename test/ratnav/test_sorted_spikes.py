"""Every sorter's files give back the spikes that were written, under their own ids."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lab_files import said, trains, write_klusters, write_phy, write_session, write_tetrode
from scipy.io import savemat

from ratnav.errors import InputError
from ratnav.readers import Choices, TrackingFile, read_recording
from ratnav.readers.units import clustered

#: A spike's millisecond and its cluster. Every format takes clusters from 2 for units.
SPIKES = st.lists(st.tuples(st.integers(0, 10**6), st.integers(2, 40)), min_size=1, max_size=60)


def by_hand(spikes):
    clusters = sorted({cluster for _, cluster in spikes})
    return {str(c): sorted(ms / 1000 for ms, own in spikes if own == c) for c in clusters}


def cell(*items):
    array = np.empty(len(items), object)
    for index, item in enumerate(items):
        array[index] = item
    return array


@given(st.lists(st.integers(-(2**20), 2**20) | st.integers(0, 3), min_size=1))
def test_clustering_loses_and_mixes_no_spike(ids):
    units = clustered(np.arange(len(ids)), np.array(ids))
    assert {unit.name: unit.times.tolist() for unit in units} == {
        str(wanted): [at for at, own in enumerate(ids) if own == wanted] for wanted in ids
    }


@given(SPIKES)
def test_phy(tmp_path_factory, spikes):
    folder = write_phy(tmp_path_factory.mktemp("phy"), *zip(*spikes, strict=True))
    assert trains(read_recording(folder, source="units")) == by_hand(spikes)


@given(SPIKES)
def test_neuroscope(tmp_path_factory, spikes):
    samples, clusters = np.array([*spikes, (5, 0), (6, 1)]).T
    write_klusters(folder := tmp_path_factory.mktemp("klusters"), 1, 20 * samples, clusters)
    assert trains(read_recording(folder)) == by_hand(spikes)


@given(SPIKES)
def test_axona(tmp_path_factory, spikes):
    samples, clusters = np.array([*spikes, (5, 0)]).T
    write_tetrode(folder := tmp_path_factory.mktemp("axona"), 3, 96 * samples, clusters)
    assert trains(read_recording(folder)) == by_hand(spikes)


@given(SPIKES)
def test_a_table_of_spikes_in_any_order(tmp_path_factory, spikes):
    spikes = [*spikes, (0, 2), (7, 3), (9, 2)]  # Even rows would be bins.
    path = tmp_path_factory.mktemp("table") / "spikes.csv"
    path.write_text("Cluster ID;Spike time (ms)\n" + "".join(f"{c}.0;{t}\n" for t, c in spikes))
    assert trains(read_recording(path)) == by_hand(spikes)


@given(SPIKES, st.sampled_from(["cut", "columns", "cell explorer", "matclust", "export"]))
def test_matlab(tmp_path_factory, spikes, layout):
    spikes = sorted({*spikes, (1, 2), (2, 2), (3, 3)})
    times, clusters = np.array(spikes).T * [[0.001], [1]]
    rows = [np.flatnonzero(clusters == number) for number in range(1, 41)]
    ids = [number for number in range(1, 41) if len(rows[number - 1])]
    structs = [{"data": np.c_[times[own], 0 * own]} if len(own) else [] for own in rows]
    variables = {
        "cut": {"ts": times, "cut": clusters},
        "columns": {"spikes": np.c_[clusters, times]},
        "cell explorer": {
            "spikes": {"times": cell(*(times[rows[i - 1]] for i in ids)), "UID": ids}
        },
        "matclust": {
            "clustdata": {"params": np.c_[times * 30000, times], "UnitsPerSec": 30000},
            "clustattrib": {"clusters": cell(*({"index": r + 1} if len(r) else [] for r in rows))},
        },
        "export": {"spikes": cell(cell(cell([], cell(*structs))))},
    }
    savemat(path := tmp_path_factory.mktemp("matlab") / "rat.mat", variables[layout])
    assert trains(read_recording(path)) == by_hand(spikes)


def test_one_unit_in_a_cell_or_a_vector(tmp_path):
    for variables in ({"spikes": cell([1.0, 2.5])}, {"spike_times": [1.0, 2.5]}):
        savemat(tmp_path / "rat.mat", variables)
        assert list(trains(read_recording(tmp_path / "rat.mat")).values()) == [[1.0, 2.5]]


def test_matclusts_epochs_are_joined_and_its_days_are_not(tmp_path):
    def epoch(*times):
        return cell(cell({"time": times}))

    days = cell(cell(epoch(1.0, 2.0), epoch(11.0, 12.0)), cell(epoch(5.0, 6.0)))
    savemat(path := tmp_path / "rat.mat", {"spikes": days})
    assert trains(rat := read_recording(path)) == {"1": [1, 2, 11, 12]}
    assert "day1 is used" in said(rat)
    assert trains(read_recording(path, choices=Choices(series="day2"))) == {"1": [5, 6]}
    assert read_recording(path, choices=Choices(epoch="2")).signal.start == pytest.approx(11)


def test_a_layout_that_is_not_known_is_not_called_truncated(tmp_path):
    savemat(tmp_path / "a.mat", {"spikes": np.ones((5, 7))})
    savemat(tmp_path / "b.mat", {"clustdata": {"other": 1}, "clustattrib": {"other": 1}})
    for name, cause in (("a.mat", "a matrix of 5 x 7"), ("b.mat", "in a layout that ratnav knows")):
        with pytest.raises(InputError, match=cause) as error:
            read_recording(tmp_path / name)
        assert "truncated" not in str(error.value).removeprefix(str(tmp_path))


def test_phys_labels_choose_the_units_and_can_be_overruled(tmp_path):
    group, automatic = {4: "good", 7: "mua", 9: "noise"}, dict.fromkeys([4, 7, 9, 12], "good")
    write_phy(tmp_path, [1, 2, 3, 4], [4, 7, 9, 12], group=group, KSLabel=automatic)
    rat = read_recording(tmp_path / "params.py")
    assert (rat.channel_names, rat.channel_labels) == (("4", "7"), ("good", "mua"))
    assert "noise (9)" in said(rat) and "unsorted (12)" in said(rat)
    for asked, names in {"good": "4", "all": "4 7 9 12", "-mua": "4", "7-12,-9": "7 12"}.items():
        assert read_recording(tmp_path, choices=Choices(units=asked)).channel_names == (
            *names.split(),
        )
    with pytest.raises(InputError, match="has no unit '5'; it has 4, 7, 9, 12"):
        read_recording(tmp_path, choices=Choices(units="5"))
    write_phy(tmp_path, [1, 2, 3, 4], [4, 7, 9, 12], group={9: "noise"})
    assert (rat := read_recording(tmp_path)).channel_names == ("4", "7", "12")
    assert "not curated" in said(rat)


def test_phys_parameters_are_never_run(tmp_path):
    write_phy(tmp_path, [500], [1])
    mark = tmp_path / "ran"
    (tmp_path / "params.py").write_text(f"open({str(mark)!r}, 'w')\nsample_rate = 2e3  # Hz\n")
    assert trains(read_recording(tmp_path)) == {"1": [0.25]}
    (tmp_path / "params.py").write_text("sample_rate = int('30000')\n")
    with pytest.raises(InputError, match="with a plain number"):
        read_recording(tmp_path)
    assert not mark.exists()


def test_units_of_several_shanks_keep_their_shanks_number(tmp_path):
    write_klusters(tmp_path, 2, [20000], [2])
    write_klusters(tmp_path, 10, [40000], [2])
    assert trains(read_recording(tmp_path)) == {"2/2": [1.0], "10/2": [2.0]}
    assert trains(read_recording(tmp_path / "rat.clu.10")) == {"2": [2.0]}
    (tmp_path / "rat.res.2").write_text("1\n2\n")
    with pytest.raises(InputError, match=r"has 1 spikes, and rat\.res\.2 2"):
        read_recording(tmp_path)


def test_one_of_a_tetrodes_cuts_is_chosen_aloud(tmp_path):
    write_tetrode(tmp_path, 1, [96000, 192000], [1, 1], cut="tmf_{}.cut")
    write_tetrode(tmp_path, 1, [96000, 192000], [1, 2])
    assert "t_1.cut is used, and not tmf_1.cut" in said(rat := read_recording(tmp_path))
    assert trains(rat) == {"1": [1.0], "2": [2.0]}
    assert trains(read_recording(tmp_path / "tmf_1.cut")) == {"1": [1.0, 2.0]}


def test_nwb_units_keep_their_ids_and_noise_is_left_out(tmp_path):
    labels = {4: "good", 0: "Noise", 17: "mua"}
    units = [{"id": i, "quality": label, "spike_times": [i + 1.0]} for i, label in labels.items()]
    rat = read_recording(write_session(tmp_path / "a.nwb", units=units))
    assert trains(rat) == {"4": [5.0], "17": [18.0]}
    assert "labelled noise (0)" in said(rat)


def test_a_sessions_folder_gives_the_sorting_within_it(tmp_path):
    write_phy(tmp_path / "kilosort4", [500], [3])
    assert trains(read_recording(tmp_path, source="units")) == {"3": [0.5]}
    write_phy(tmp_path / "other", [250], [4])
    assert "sorting in other is not used" in said(read_recording(tmp_path))
    assert trains(read_recording(tmp_path, choices=Choices(series="other"))) == {"4": [0.25]}


def test_kilosorts_copy_of_its_own_labels_is_no_curation(tmp_path):
    write_phy(tmp_path, [1, 2], [4, 7], KSLabel={"4.0": "good", "7.0": "mua"})
    (tmp_path / "cluster_group.tsv").write_text((tmp_path / "cluster_KSLabel.tsv").read_text())
    assert "not curated" in said(rat := read_recording(tmp_path))
    assert rat.channel_labels == ("good", "mua")


@pytest.mark.parametrize("column", ["shank", "tt", "group"])
def test_clusters_of_one_number_on_two_tetrodes_stay_apart(tmp_path, column):
    (tmp_path / "a.csv").write_text(f"time,probe,{column},cluster\n1,0,1,2\n1.1,0,2,2\n5,0,1,2\n")
    savemat(tmp_path / "a.mat", {"ts": [1, 1.1, 5], "cluster_id": [2] * 3, "tetrode": [1, 2, 1]})
    for name in ("a.csv", "a.mat"):
        assert trains(read_recording(tmp_path / name)) == {"1/2": [1, 5], "2/2": [1.1]}


def test_the_position_of_the_spikes_own_day_is_taken(tmp_path):
    times = np.arange(50) / 10
    spikes = cell(*(cell(cell(cell({"time": [0.0, 5.0]}))) for _ in range(2)))
    days = cell(*(cell({"data": np.c_[times, 10 * times, day + 0 * times]}) for day in (1, 2)))
    savemat(tmp_path / "spikes.mat", {"spikes": spikes})
    savemat(tmp_path / "pos.mat", {"pos": days})
    how = {"tracking": TrackingFile(tmp_path / "pos.mat"), "choices": Choices(series="day2")}
    assert read_recording(tmp_path / "spikes.mat", **how).tracking.positions[0, 1] == 0.02


def test_an_nwb_unit_that_was_not_always_observed_is_named(tmp_path):
    units = [
        {"quality": "good", "spike_times": [1.0, end], "obs_intervals": [[0.0, end]]}
        for end in (9.0, 4.0)
    ]
    assert "which alone counts: 1." in said(
        read_recording(write_session(tmp_path / "a.nwb", units=units))
    )


def test_marking_only_the_rejects_in_phy_keeps_the_rest(tmp_path):
    labels = {"group": {2: "mua", 3: "noise"}, "KSLabel": dict.fromkeys(range(4), "good")}
    rat = read_recording(write_phy(tmp_path, [1, 2, 3, 4], [0, 1, 2, 3], **labels))
    assert rat.channel_labels == ("good", "good", "mua")


@pytest.mark.parametrize(("suffix", "kind"), [(".t", ">u4"), (".t", ">u8"), (".t64", ">u8")])
@pytest.mark.parametrize("ticks", [[15], [10, 20_000, 30_005], [2**32 - 9, 2**32 - 5, 2**32 - 1]])
def test_mclust_has_either_width(tmp_path, suffix, kind, ticks):
    data = b"%%BEGINHEADER\n% T-file\n%%ENDHEADER\n" + np.array(ticks, kind).tobytes()
    (tmp_path / f"R1-2020-01-01-TT2_1{suffix}").write_bytes(data)
    (tmp_path / "R1-2020-01-01-TT2_2._t").write_bytes(data)
    assert trains(read_recording(tmp_path)) == {"TT2_1": [tick / 10_000 for tick in ticks]}
