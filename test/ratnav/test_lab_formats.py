"""Each format is written here from its specification, or is a real file."""

import struct

import h5py
import numpy as np
import openpyxl
import pytest
from command_line import ratnav
from hypothesis import given
from hypothesis import strategies as st
from samples import ring_recording, write_csv
from scipy.io import savemat

from brainslam_nodes.decoding.model_card import ModelCard
from ratnav.errors import InputError
from ratnav.readers import TrackingFile, read_recording
from ratnav.readers.wide_band import as_lfp
from ratnav.recording import Signal

RING = ring_recording(seconds=20)
TIMES, PLACES = RING.tracking.times, RING.tracking.positions
COUNTS = np.random.default_rng(0).integers(-999, 999, (2500, 3)).astype("<i2")
NEUROSCOPE = """<parameters><acquisitionSystem><nBits>16</nBits><nChannels>3</nChannels>
<samplingRate>20000</samplingRate><voltageRange>20</voltageRange><amplification>1000</amplification>
</acquisitionSystem><fieldPotentials><lfpSamplingRate>1250</lfpSamplingRate></fieldPotentials>
<anatomicalDescription><channelGroups/></anatomicalDescription></parameters>"""


def whole(recording):
    return recording.signal.read(0, recording.signal.samples)


@pytest.fixture
def untracked(tmp_path):
    return write_csv(tmp_path / "rat.csv", RING, unit=None)


def test_axona_gives_what_the_same_session_gives_as_nwb(public_data):
    ours = read_recording(public_data / "ephys_formats/axona_r1838")
    theirs = read_recording(public_data / "neural/lfp_r1838.nwb")
    assert (ours.signal.rate, ours.signal.start) == (theirs.signal.rate, theirs.signal.start)
    assert np.array_equal(whole(ours), whole(theirs))
    assert np.allclose(ours.tracking.times, theirs.tracking.times, rtol=0, atol=1e-9)
    assert np.allclose(ours.tracking.positions, theirs.tracking.positions, rtol=0, atol=1e-12)


def test_every_real_file_opens(public_data):
    files = [p for name in ("ephys_formats", "cells") for p in (public_data / name).rglob("*.*")]
    assert len(files) > 30
    for file in files:
        signal = read_recording(file, pixels_per_metre=100).signal
        assert np.nanstd(signal.read(0, min(signal.samples, 5000))) > 0, file


def test_gaps_in_a_real_ncs_are_nan_and_the_rest_keeps_its_time(public_data):
    folder = public_data / "ephys_formats/neuralynx"
    full, holed = (whole(read_recording(folder / f"LAHC1{end}.ncs")) for end in ("", "_3_gaps"))
    kept = np.isfinite(holed)
    assert (np.diff(kept[0].astype(int)) < 0).sum() == 3
    assert np.array_equal(holed[kept], full[kept])


def test_real_spike_lists_get_their_clock_from_the_frame_rate(public_data):
    rat = read_recording(public_data / "cells/retrosplenial", pixels_per_metre=100)
    assert rat.channel_names == ("TT3_C2", "TT3_C4", "TT5_C3")
    assert rat.tracking.times[0] == pytest.approx(283.849302)
    assert rat.tracking.positions[0] == pytest.approx([0.9614, 0.5663], abs=1e-4)


def test_a_spike_list_with_decimal_commas_is_not_cut_to_whole_seconds(tmp_path):
    (tmp_path / "tracking.txt").write_text("0.0 1 1\n0.1 1 2\n")
    (tmp_path / "spikes_1.txt").write_text("0,05\n0,07\n")
    with pytest.raises(InputError, match="decimal commas"):
        read_recording(tmp_path)


def test_axonas_egf_is_preferred_and_scaled_by_its_channels_gain(tmp_path):
    (tmp_path / "t.set").write_text("ADC_fullscale_mv 1500\ngain_ch_6 3000\nEEG_ch_1 7\n")
    header = b"sample_rate 4800 hz\r\nbytes_per_sample 2\r\nnum_EGF_samples 9600\r\ndata_start"
    (tmp_path / "t.egf").write_bytes(header + np.full(9600, 2**14, "<i2").tobytes())
    (tmp_path / "t.eeg").write_bytes(b"unread")
    rat = read_recording(tmp_path / "t.set")
    assert (rat.signal.rate, rat.signal.duration) == (2400, 2)
    assert whole(rat) == pytest.approx(0.25e-3, rel=1e-4)
    (tmp_path / "t.egf").write_bytes(header + bytes(100))
    with pytest.raises(InputError, match=r"t\.egf: is truncated"):
        read_recording(tmp_path)


def test_neuroscopes_lfp_has_its_own_rate_and_its_whl(tmp_path):
    (tmp_path / "a.xml").write_text(NEUROSCOPE)
    COUNTS.tofile(tmp_path / "a.lfp")
    (tmp_path / "a.whl").write_text("10\t20\t0\t0\n-1\t-1\t-1\t-1\n11\t21\t0\t0\n12\t22\t0\t0\n")
    rat = read_recording(tmp_path, pixels_per_metre=100)
    assert rat.signal.rate == 1250
    assert whole(rat) == pytest.approx(COUNTS.T * 20 / 2**16 / 1000, rel=1e-5)
    assert rat.tracking.times == pytest.approx([0, 0.0512, 0.0768])


def test_raw_binary_needs_its_description(tmp_path):
    COUNTS.tofile(path := tmp_path / "a.bin")
    with pytest.raises(InputError, match=r"write a\.yaml beside it"):
        read_recording(path)
    (tmp_path / "a.yaml").write_text("channels: 3\nrate: 1000\nvolts_per_count: 1.0e-6\n")
    assert whole(read_recording(path)) == pytest.approx(COUNTS.T * 1e-6, rel=1e-5)
    (tmp_path / "a.yaml").write_text("channels: 7\nrate: 1000\n")
    with pytest.raises(InputError, match="truncated, or has not 7 channels"):
        read_recording(path)


def test_open_ephys_binary_opens_from_any_depth(tmp_path):
    stream = tmp_path / "Record Node 101/experiment1/recording1/continuous/Board-100.Rhythm"
    stream.mkdir(parents=True)
    COUNTS.tofile(stream / "continuous.dat")
    np.save(stream / "sample_numbers.npy", 5000 + np.arange(2500))
    np.save(stream / "timestamps.npy", 5 + np.arange(2500) / 1000)
    channels = ",".join(f'{{"channel_name":"CH{i}","bit_volts":0.195,"units":"uV"}}' for i in "123")
    (stream.parents[1] / "structure.oebin").write_text(
        '{"GUI version":"0.6.7","events":[],"spikes":[],"continuous":[{"sample_rate":1000,'
        f'"folder_name":"Board-100.Rhythm/","num_channels":3,"channels":[{channels}]}}]}}'
    )
    for path in (tmp_path, stream.parents[1] / "structure.oebin", stream / "continuous.dat"):
        rat = read_recording(path)
        assert (rat.signal.rate, rat.signal.start) == (1000, 5)
        assert whole(rat) == pytest.approx(COUNTS.T * 0.195e-6, rel=1e-5)


@given(st.integers(0, 3999), st.sampled_from([20_000, 30_000, 32_556]))
def test_wide_band_keeps_the_lfp_and_loses_the_rest_wherever_it_is_cut(cut, rate):
    time = np.arange(2 * rate) / rate
    wide = np.sin(2 * np.pi * 40 * time) + np.sin(2 * np.pi * 1900 * time)
    lfp = as_lfp(Signal.from_array("lfp", wide[None], rate))
    pieces = np.hstack([lfp.read(0, cut), lfp.read(cut, 4000)])[0]
    expected = np.sin(2 * np.pi * 40 * (np.arange(4000) - 12) / lfp.rate)
    assert np.abs(pieces - expected)[24:].max() < 0.01


@pytest.mark.parametrize("version", ["5", "7.3"])
def test_a_labs_own_matlab_variables_are_found_in_structs_and_cells(tmp_path, version):
    trains, path = [np.array([1.0, 2.0, 2.01]), np.array([19.0, 19.5])], tmp_path / "rat.mat"
    track = {"time_ms": 1000 * TIMES, "x_cm": 100 * PLACES[:, 0], "y_cm": 100 * PLACES[:, 1]}
    if version == "5":
        savemat(path, {"spikes": np.array(trains, object), "lfp": COUNTS, "fs": 125, "pos": track})
    else:
        with h5py.File(path, "w", userblock_size=512) as file:
            cells = [
                file.create_dataset(f"#refs#/{i}", data=t[None]).ref for i, t in enumerate(trains)
            ]
            file.create_dataset("spikes", data=[cells], dtype=h5py.ref_dtype)
            file["lfp"], file["fs"] = COUNTS.T, [[125.0]]
            for name, values in track.items():
                file[f"pos/{name}"] = values[None]
    assert np.array_equal(whole(rat := read_recording(path)), COUNTS.T)
    assert rat.tracking.positions == pytest.approx(PLACES)
    assert whole(read_recording(path, source="units")).sum(axis=1).tolist() == [3, 2]


def test_tracking_may_come_from_a_table_or_a_video_tracker(untracked, tmp_path):
    rows = np.column_stack([1000 * TIMES, 200 * (PLACES + 1)])
    np.savetxt(
        tmp_path / "named.csv", rows, "%.4f", ";", header="Time (ms);X (px);Y (px)", comments=""
    )
    np.savetxt(tmp_path / "bare.txt", rows)
    records = (
        struct.pack("<3HQ1600xh3i200x", 0, 0, 0, round(1000 * t), 0, round(x), round(y), 0)
        for t, x, y in rows
    )
    (tmp_path / "VT1.nvt").write_bytes(bytes(16384) + b"".join(records))
    for name in ("named.csv", "bare.txt", "VT1.nvt"):
        track = read_recording(
            untracked, pixels_per_metre=200, tracking=TrackingFile(tmp_path / name)
        ).tracking
        assert np.column_stack([track.times, track.positions - 1]) == pytest.approx(
            np.column_stack([TIMES, PLACES]), abs=0.003
        )
    with pytest.raises(InputError, match="pass --tracking-start"):
        read_recording(untracked, tracking=TrackingFile(tmp_path / "bare.txt", start=500))


def test_deeplabcut_needs_a_rate_and_a_part_and_drops_what_is_unlikely(untracked, tmp_path):
    likely = np.where(np.arange(200) == 50, 0.1, 0.99)
    rows = np.column_stack([np.arange(200), np.zeros((200, 3)), 200 * PLACES, likely])
    header = (
        "Rat 7; day 2\nscorer"
        + ",net" * 6
        + "\nbodyparts"
        + ",tail" * 3
        + ",nose" * 3
        + "\ncoords"
        + ",x,y,likelihood" * 2
    )
    np.savetxt(path := tmp_path / "dlc.csv", rows, "%g", ",", header=header, comments="")
    command = [
        "cells",
        untracked,
        "--tracking",
        path,
        "--pixels-per-metre",
        200,
        "--out",
        tmp_path / "out",
    ]
    assert "tracks tail, nose; name one" in ratnav(*command, fails=True)
    assert "pass --frame-rate" in ratnav(*command, "--body-part", "nose", fails=True)
    assert "DeepLabCut" in ratnav("info", path)
    given = TrackingFile(path, 0.1, 10, "nose")
    track = read_recording(untracked, pixels_per_metre=200, tracking=given).tracking
    assert track.times == pytest.approx(np.delete(TIMES, 50))
    assert track.positions == pytest.approx(np.delete(PLACES, 50, axis=0), abs=1e-4)


@pytest.mark.long
def test_a_command_decodes_with_tracking_from_another_file(tmp_path, quick_yaml):
    rat = ring_recording()
    rows = np.column_stack([rat.tracking.times, rat.tracking.positions])
    np.savetxt(tmp_path / "xy.csv", rows, "%g", ",", header="time_s,x_m,y_m", comments="")
    assert "tracking alone" in ratnav("info", tmp_path / "xy.csv")
    signal = write_csv(tmp_path / "rat.csv", rat, unit=None)
    ratnav(
        "brainslam",
        "train",
        signal,
        "--tracking",
        tmp_path / "xy.csv",
        "--out",
        tmp_path / "m",
        "--params",
        quick_yaml,
    )
    training = ModelCard.load(tmp_path / "m").training
    assert training.validation_error < training.validation_chance / 3


def test_a_workbook_gives_what_its_csv_gives(tmp_path):
    clean, book = write_csv(tmp_path / "rat.csv", RING), openpyxl.Workbook()
    book.create_sheet("Notes", 0).append(["Session 3"])
    names, *lines = clean.read_text().splitlines()
    for row in (
        ["Rat 7, day 2"],
        [],
        names.upper().split(","),
        *(list(map(float, line.split(","))) for line in lines),
    ):
        book["Sheet"].append(row)
    book.save(path := tmp_path / "rat.xlsx")
    ours, theirs = read_recording(path), read_recording(clean)
    assert np.array_equal(whole(ours), whole(theirs))
    assert np.array_equal(ours.tracking.positions, theirs.tracking.positions)
    book["Sheet"]["D9"] = "=1+1"
    book.save(path)
    with pytest.raises(InputError, match="row 9 has a formula with no value"):
        read_recording(path)


def test_microseconds_in_a_windows_code_page_are_understood(tmp_path):
    (tmp_path / "a.csv").write_bytes("Time (µs);n1\r\n100000;1\r\n200000;2,5\r\n".encode("cp1252"))
    signal = read_recording(tmp_path / "a.csv").signal
    assert (signal.rate, signal.read(0, 2).tolist()) == (10, [[1, 2.5]])
