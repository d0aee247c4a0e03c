import numpy as np
import pytest
from samples import write_nwb

from ratnav.errors import InputError
from ratnav.readers import read_recording

RAW = np.arange(3000, dtype=np.int16).reshape(1000, 3)
TRACK = {"data": np.column_stack([np.arange(50.0), np.ones(50)]), "rate": 25.0}


def test_lfp_comes_in_volts_on_its_own_clock(tmp_path):
    lfp = {"data": RAW, "rate": 500.0, "starting_time": 7.0, "conversion": 1e-6, "offset": 0.5}
    path = write_nwb(tmp_path / "a.nwb", lfp | {"channel_conversion": [1.0, 2.0, 3.0]}, channels=3)
    signal = read_recording(path).signal
    assert (signal.kind, signal.rate, signal.start, signal.end) == ("lfp", 500, 7, 9)
    frames = list(signal.section(100, 1000).frames(400))
    assert [frame.time for frame in frames] == pytest.approx([7.2, 8.0, 8.8])
    expected = (RAW[100:] * [1e-6, 2e-6, 3e-6] + 0.5).T
    np.testing.assert_allclose(np.hstack([frame.data for frame in frames]), expected, rtol=1e-6)


def test_stamped_lfp_keeps_its_gaps(tmp_path):
    stamps = 3 + np.arange(1000) / 250
    even = write_nwb(tmp_path / "a.nwb", {"data": RAW, "timestamps": stamps}, channels=3)
    assert read_recording(even).signal.rate == pytest.approx(250)
    broken = write_nwb(
        tmp_path / "b.nwb", {"data": RAW, "timestamps": stamps + (stamps > 5)}, channels=3
    )
    signal = read_recording(broken).signal
    values = signal.read(0, signal.samples)[0]
    assert (signal.rate, signal.start, signal.samples) == (250, 3, 1250)
    assert np.isnan(values[501:751]).all()
    assert np.array_equal(np.delete(values, np.s_[501:751]), RAW[:, 0])


def test_units_are_counted_in_bins_and_lfp_is_preferred(tmp_path):
    spikes = [[1.01, 1.02, 1.35], [], [1.15]]
    path = write_nwb(tmp_path / "a.nwb", {"data": RAW, "rate": 500.0}, spikes, channels=3)
    assert read_recording(path).signal.kind == "lfp"
    signal = read_recording(path, source="units").signal
    assert signal.start == pytest.approx(1.0)
    assert signal.read(0, signal.samples).tolist() == [[2, 0, 0, 1], [0, 0, 0, 0], [0, 1, 0, 0]]


@pytest.mark.parametrize(
    ("extra", "scale"),
    [
        ({"unit": "cm"}, None),
        ({"unit": "meters", "conversion": 0.01}, 7),
        ({"unit": "pixels"}, 100),
    ],
)
def test_position_comes_in_metres(tmp_path, extra, scale):
    path = write_nwb(tmp_path / "a.nwb", spikes=[[1.0]], position=TRACK | extra)
    tracking = read_recording(path, pixels_per_metre=scale).tracking
    np.testing.assert_allclose(tracking.positions, TRACK["data"] / 100)
    assert tracking.times[-1] == pytest.approx(49 / 25)


def test_files_that_cannot_be_used_are_named(tmp_path):
    path = write_nwb(tmp_path / "a.nwb", position=TRACK)
    with pytest.raises(InputError, match="neither LFP nor sorted units"):
        read_recording(path)
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(InputError, match=r"a\.nwb: is truncated"):
        read_recording(path)
    with pytest.raises(InputError, match="no such file"):
        read_recording(tmp_path / "b.nwb")
