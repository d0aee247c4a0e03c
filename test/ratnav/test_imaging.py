"""Each program's calcium traces come back with their cells, at their times."""

import datetime

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lab_files import said, whole
from pynwb import NWBHDF5IO, NWBFile, ophys
from scipy.io import savemat

from ratnav.errors import InputError
from ratnav.readers import Choices, TrackingFile, read_recording
from ratnav.readers.choices import Notes
from ratnav.readers.frames import framed_signal

EVENTS = np.random.default_rng(0).exponential(size=(3, 50)).round(3).astype(np.float32)
MARKS = np.array([[1, 0.9], [0, 0.1], [1, 0.8]])
TIMES = np.arange(1, 51) / 20


def suite2p(folder, plane=0, settings=True):
    (own := folder / f"suite2p/plane{plane}").mkdir(parents=True)
    arrays = {
        "F": 500 + 10 * EVENTS + 70,
        "Fneu": 0 * EVENTS + 100,
        "spks": EVENTS,
        "iscell": MARKS,
    }
    for name, values in arrays.items():
        np.save(own / name, values)
    if settings:
        np.save(own / "ops.npy", {"meanImg": np.ones((4, 4)), "tau": 1.0, "fs": 20.0})
    return folder


def fall(folder):
    variables = {"F": EVENTS, "spks": EVENTS, "iscell": MARKS, "ops": {"fs": 20.0}}
    savemat(folder / "Fall.mat", variables)
    return folder / "Fall.mat"


def caiman(folder):
    with h5py.File(folder / "cnmf.hdf5", "w") as file:
        file["estimates/C"], file["estimates/S"], file["estimates/F_dff"] = (
            -EVENTS,
            EVENTS,
            "NoneType",
        )
        file["estimates/idx_components"], file["params/data/fr"] = [0, 2], 20
    return folder / "cnmf.hdf5"


def minian(folder):
    xarray, _ = pytest.importorskip("xarray"), pytest.importorskip("zarr")
    coordinates = {"unit_id": [0, 2], "frame": 2 * np.arange(50)}
    traces = xarray.DataArray(EVENTS[::2], coordinates, name="S")
    traces.T.to_dataset().to_zarr(folder / "minian/S.zarr", zarr_format=2)
    rows = "".join(f"{frame},{50 + 25 * frame},0\n" for frame in range(100))
    (folder / "timeStamps.csv").write_text(f"Frame Number,Time Stamp (ms),Buffer Index\n{rows}")
    return folder


def inscopix(folder):
    top = " , 0, 1, 2\nTime(s)/Cell Status, accepted, rejected, undecided"
    np.savetxt(folder / "a.csv", np.c_[TIMES, EVENTS.T], "%g", ", ", header=top, comments="")
    return folder / "a.csv"


def nwb(folder):
    file = NWBFile("test", "test", datetime.datetime(2020, 1, 1, tzinfo=datetime.timezone.utc))
    light, device = ophys.OpticalChannel("c", "c", 500.0), file.create_device(name="d")
    plane = file.create_imaging_plane("p", light, "p", device, 900.0, "GCaMP", "CA1")
    module = file.create_processing_module("ophys", "")
    cells = module.add(ophys.ImageSegmentation()).create_plane_segmentation("d", plane, "cells")
    cells.add_column("iscell", "Suite2p's")
    for mark in MARKS:
        cells.add_roi(pixel_mask=[(0, 0, 1.0)], iscell=mark)
    for name, values in {
        "Neuropil": -EVENTS,
        "Fluorescence": 9 + EVENTS,
        "Deconvolved": EVENTS,
    }.items():
        rois = cells.create_roi_table_region("all", region=[0, 1, 2])
        module.add(ophys.Fluorescence(name=name)).create_roi_response_series(
            name="plane0", data=values.T, rois=rois, unit="a.u.", timestamps=TIMES
        )
    with NWBHDF5IO(str(folder / "a.nwb"), "w") as io:
        io.write(file)
    return folder / "a.nwb"


@pytest.mark.parametrize("write", [suite2p, fall, caiman, minian, inscopix, nwb])
def test_the_accepted_cells_come_back_on_time(tmp_path, write):
    rat = read_recording(write(tmp_path), source="units")
    assert rat.channel_names == ("0", "2") and whole(rat) == pytest.approx(EVENTS[::2])
    assert (rat.signal.rate, rat.signal.start) == pytest.approx((20, 0), abs=1e-6)


def test_suite2ps_planes_are_joined_and_its_fluorescence_loses_its_baseline(tmp_path):
    rat = read_recording(suite2p(suite2p(tmp_path), 1), choices=Choices(series="F"))
    assert rat.channel_names == ("plane0/0", "plane0/2", "plane1/0", "plane1/2")
    assert whole(rat)[0] == pytest.approx(10 * (EVENTS[0] - np.median(EVENTS[0])), abs=1e-3)


def test_no_tracking_is_joined_to_frames_of_an_unknown_rate(tmp_path):
    folder, track = suite2p(tmp_path, settings=False), tmp_path / "track.csv"
    np.savetxt(track, np.c_[9 + TIMES, TIMES, TIMES], "%g", ",", header="time_s,x_cm,y_cm")
    assert "gives no frame rate" in said(read_recording(folder))
    with pytest.raises(InputError, match="pass --imaging-rate"):
        read_recording(folder, tracking=TrackingFile(track))
    assert read_recording(folder, choices=Choices(imaging_rate=30)).signal.rate == pytest.approx(30)
    timed = read_recording(folder, tracking=TrackingFile(track), choices=Choices(frame_times=track))
    assert timed.signal.end == pytest.approx(timed.tracking.times[-1])
    track.write_text("1\n2\n3\n")
    with pytest.raises(InputError, match="has 3 times, for 50 frames"):
        read_recording(folder, choices=Choices(frame_times=track))


@given(seed=st.integers(0, 1000))
def test_uneven_frames_keep_their_times_and_no_count_is_lost(seed):
    rng = np.random.default_rng(seed)
    times = np.cumsum(rng.uniform(0.005, 0.06, 400) + 3 * (np.arange(400) == 200))
    clock = framed_signal("a", times, times[None], Notes())
    ends = clock.start + np.arange(1, clock.samples + 1) / clock.rate
    age = ends - clock.read(0, clock.samples)[0]
    assert np.nanmin(age) > -1e-4 and np.nanmax(age) < 0.1
    assert np.isnan(age).sum() / clock.rate == pytest.approx(3, abs=0.15)
    counts = rng.poisson(1, (2, 400)).astype(float)
    summed = framed_signal("a", times, counts, Notes())
    assert np.nansum(summed.read(0, summed.samples)) == counts.sum()
