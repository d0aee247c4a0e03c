"""Signals in several series or files are joined, and what is not neural is left out."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lab_files import (
    NEUROSCOPE,
    said,
    whole,
    write_ncs,
    write_phy,
    write_rhd,
    write_session,
    write_spikeglx,
)

from ratnav.errors import InputError
from ratnav.readers import Choices, TrackingFile, read_recording

COUNTS = np.random.default_rng(0).integers(-500, 500, (1024, 6)).astype("<i2")


def lfp(electrodes, rows=slice(None), **more):
    return {"data": COUNTS[rows, electrodes], "electrodes": electrodes, "rate": 100.0} | more


def test_nwb_shanks_and_epochs_are_joined_and_a_filtered_copy_is_not(tmp_path):
    series = {
        "shank0": lfp([0, 1], slice(400)),
        "shank1": lfp([2, 3, 4]),
        "shank0_later": lfp([0, 1], slice(600, None), starting_time=6.0),
        "shank1_in_theta_band": lfp([2, 3, 4]),
    }
    rat = read_recording(path := write_session(tmp_path / "a.nwb", series))
    expected = COUNTS[:, :5].T.astype(float)
    expected[:2, 400:600] = np.nan
    np.testing.assert_array_equal(whole(rat), expected)
    assert rat.channel_names == ("10", "11", "12", "13", "14")
    assert "and not LFP/shank1_in_theta_band" in said(rat)
    one = read_recording(path, choices=Choices(series="shank1", channels="13-14", start=2, end=3))
    np.testing.assert_array_equal(whole(one), COUNTS[200:300, 3:5].T)
    with pytest.raises(InputError, match="has no series 'shank7'; it has LFP/shank0"):
        read_recording(path, choices=Choices(series="shank7"))


@pytest.mark.long
@given(
    st.sets(st.integers(0, 4), min_size=1), st.lists(st.integers(50, 3000), min_size=5, max_size=5)
)
def test_spikeglx_scales_each_saved_channel_by_its_own_gain(tmp_path_factory, saved, gains):
    saved, path = sorted(saved), tmp_path_factory.mktemp("glx") / "run_g0_t0.imec0.lf.bin"
    write_spikeglx(
        path,
        COUNTS[:, [*saved, 5]],
        acqApLfSy="5,5,1",
        snsApLfSy=f"0,{len(saved)},1",
        snsSaveChanSubset=",".join(str(5 + channel) for channel in saved) + ",10:10",
        imroTbl="(0,5)" + "".join(f"({i} 0 0 500 {gain} 1)" for i, gain in enumerate(gains)),
    )
    rat = read_recording(path)
    assert rat.channel_names == tuple(f"LF{channel}" for channel in saved)
    assert whole(rat) == pytest.approx((COUNTS[:, :5] * 0.6 / 512 / gains)[:, saved].T, rel=1e-5)


def test_spikeglx_prefers_the_lf_band_and_joins_its_triggers(tmp_path):
    for trigger, first in enumerate([7000, 9000]):
        name = f"run_g0_t{trigger}.imec0.lf.bin"
        write_spikeglx(tmp_path / name, COUNTS, snsApLfSy="0,5,1", firstSample=first)
    second = {"imDatPrb_type": 24, "imAiRangeMax": 0.5, "imroTbl": "(24,5)(0 0 0 0 0)"}
    write_spikeglx(tmp_path / "run_g0_t0.imec1.ap.bin", COUNTS, snsApLfSy="5,0,1", **second)
    rat = read_recording(tmp_path)
    assert (rat.signal.start, rat.signal.samples, rat.signal.channels) == (0, 3024, 5)
    assert "left out as sync: SY0" in said(rat) and "1 gap" in said(rat)
    other = read_recording(tmp_path, choices=Choices(series="imec1.ap"))
    assert whole(other) == pytest.approx(COUNTS[:, :5].T * 0.5 / 8192 / 80, rel=1e-5)


def test_intans_files_are_joined_without_their_auxiliary_inputs(tmp_path):
    write_rhd(tmp_path / "rat_100000.rhd", 0, COUNTS[:120, :2])
    write_rhd(tmp_path / "rat_100100.rhd", 120, COUNTS[120:300, :2])
    (tmp_path / "settings.xml").write_text("<IntanRHX/>")
    rat = read_recording(tmp_path)
    assert rat.channel_names == ("A-000", "A-001") and "auxiliary" in said(rat)
    assert whole(rat) == pytest.approx(COUNTS[:300, :2].T * 0.195e-6, abs=1e-9)


def test_intans_header_may_stand_apart_from_its_samples(tmp_path):
    write_rhd(tmp_path / "info.rhd", 0, COUNTS[:0, :2])
    COUNTS[:, :2].tofile(tmp_path / "amplifier.dat")
    np.zeros(1024, "<u2").tofile(tmp_path / "auxiliary.dat")
    np.arange(1024, dtype="<i4").tofile(tmp_path / "time.dat")
    for path in (tmp_path, tmp_path / "amplifier.dat"):
        assert whole(read_recording(path)) == pytest.approx(COUNTS[:, :2].T * 0.195e-6, abs=1e-9)


def test_neuralynx_joins_continued_files_of_any_case_at_the_commonest_rate(tmp_path):
    for channel, name in enumerate(["CSC2", "CSC10"]):
        write_ncs(tmp_path / f"{name}.Ncs", 100, 2000, COUNTS[:512, channel])
        write_ncs(tmp_path / f"{name}_0001.ncs", 100.256, 2000, COUNTS[512:, channel])
    write_ncs(tmp_path / "EMG.ncs", 100, 1000, COUNTS[:, 2])
    rat = read_recording(tmp_path)
    assert rat.channel_names == ("CSC2", "CSC10") and "1 channel at 1000Hz: EMG" in said(rat)
    assert whole(rat) == pytest.approx(COUNTS[:, :2].T * 1e-6, rel=1e-5)
    assert read_recording(tmp_path / "CSC2.Ncs").signal.samples == 1024
    assert read_recording(tmp_path, choices=Choices(series="1000Hz")).channel_names == ("EMG",)


def test_neuroscope_leaves_out_what_is_skipped_or_in_no_group(tmp_path):
    (tmp_path / "a.xml").write_text(NEUROSCOPE)
    COUNTS[:, :4].tofile(tmp_path / "a.lfp")
    rat = read_recording(tmp_path)
    assert rat.channel_names == ("0", "2")
    assert whole(rat) == pytest.approx(COUNTS[:, [0, 2]].T * 20 / 2**16 / 1000, rel=1e-5)
    assert read_recording(tmp_path, choices=Choices(channels="all")).signal.channels == 4


def test_open_ephys_leaves_out_its_accelerometers_and_brings_its_tracking(tmp_path):
    recording = tmp_path / "experiment1/recording1"
    stream, events = recording / "continuous/Board-100.0", recording / "events/Tracking_Port-101.0"
    for folder in (stream, events / "BINARY_group_1"):
        folder.mkdir(parents=True)
    COUNTS[:, :3].tofile(stream / "continuous.dat")
    np.save(stream / "timestamps.npy", 5000 + np.arange(1024))
    messages = np.array([[0.5 + 0.01 * i, 0.25, 640, 480] for i in range(9)], "<f4")
    np.save(events / "BINARY_group_1/data_array.npy", messages.view(np.uint8))
    np.save(events / "BINARY_group_1/timestamps.npy", 7_000_000 + 100_000 * np.arange(9))
    (recording / "sync_messages.txt").write_text(
        "Software time: 7000000@1000000Hz\nProcessor: Board Id: 100 start time: 5000@1000Hz\n"
    )
    channels = [
        {"channel_name": n, "bit_volts": 0.2, "units": "uV"} for n in ("CH1", "CH2", "AUX1")
    ]
    about = {"sample_rate": 1000, "folder_name": "Board-100.0/", "channels": channels}
    structure = {"GUI version": "0.5.5", "events": [], "spikes": [], "continuous": [about]}
    about["num_channels"] = 3
    (recording / "structure.oebin").write_text(json.dumps(structure))
    rat = read_recording(tmp_path, pixels_per_metre=320)
    assert rat.channel_names == ("CH1", "CH2") and "auxiliary: AUX1" in said(rat)
    assert rat.tracking.times[[0, -1]].tolist() == [rat.signal.start, 5.8]
    assert rat.tracking.positions[1] == pytest.approx([1.02, 0.375])
    sorting = write_phy(tmp_path / "kilosort", [100, 900], [1, 1])
    units = read_recording(sorting, pixels_per_metre=320, tracking=TrackingFile(recording))
    assert units.tracking.times[[0, -1]] == pytest.approx([0, 0.8])


@pytest.mark.parametrize(
    ("kind", "table", "gain"),
    [
        (2013, "(2013,5)(0 0 0 0 0)", 100),
        (3020, "(NP3020,5)(0 0 0 2 0)", 100),
        (1110, "(1110,0,0,250,125,1)", 250),
    ],
)
def test_spikeglxs_other_probes_have_their_own_gains(tmp_path, kind, table, gain):
    meta = {"imDatPrb_type": kind, "imroTbl": table, "imMaxInt": 2048, "snsApLfSy": "5,0,1"}
    write_spikeglx(path := tmp_path / "a.imec0.ap.bin", COUNTS, **meta)
    assert whole(read_recording(path)) == pytest.approx(
        COUNTS[:, :5].T * 0.6 / 2048 / gain, rel=1e-5
    )
