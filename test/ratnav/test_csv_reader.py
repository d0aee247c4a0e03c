import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ratnav.errors import InputError
from ratnav.readers import Choices, read_recording

CLEAN = "time_s,x_cm,y_cm,a,b\n0.2,10.5,20,0,1.25\n0.4,11.5,21,3,0\n0.6,12.5,22,1,2\n"


def read(folder, text, encoding="utf-8", **options):
    path = folder / "run.csv"
    path.write_bytes(text.encode(encoding))
    return read_recording(path, **options)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8"),
        (CLEAN.replace("\n", "\r\n"), "utf-8-sig"),
        (CLEAN.replace("\n", "\r"), "utf-8"),
        (CLEAN.replace(",", "\t"), "utf-16"),
        ("\ufeff" + CLEAN, "utf-16-be"),
        ("Séance 1\n\n" + CLEAN + ",,,,\n\n", "cp1252"),
        ("Time, place and units\n" + CLEAN, "utf-8"),
        (CLEAN.replace(",", ";").replace(".", ","), "utf-8"),
        (CLEAN.replace("time_s,x_cm,y_cm", ' "Time (s)", X [cm],Y (CM) '), "utf-8"),
        (CLEAN.replace("\n", ",\n"), "utf-8"),
        (
            CLEAN.replace("time_s", "time_ms")
            .replace("0.2,", "200,")
            .replace("0.4,", "400,")
            .replace("0.6,", "600,"),
            "utf-8",
        ),
        ("," + CLEAN.replace("\n0", "\n7,0"), "utf-8"),
        (CLEAN.replace("\n", ",9\n").replace("b,9", "b,speed_cm_s"), "utf-8"),
        (CLEAN.replace("\n", ",left\n").replace("b,left", "b,heading"), "utf-8"),
        (CLEAN.replace("\n", ",go,1\n").replace("b,go,1", "b,trial_type,x_velocity"), "utf-8"),
        (CLEAN.replace("0.4,11.5,21,3,0\n", "0.4,11.5,21,3,0\n" * 2), "utf-8"),
        (CLEAN.replace("\n0.4", "\n# rest, then run\n####\n#0.3,1,1,1,1\n0.4"), "utf-8"),
        (CLEAN.replace("a,b", "a,b,Notes").replace("1.25", '1.25,"slow, 1,000"'), "utf-8"),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, text, encoding):
    recording = read(tmp_path, text, encoding)
    signal = recording.signal
    assert (signal.kind, signal.rate, signal.start) == ("activity", 5, pytest.approx(0))
    assert signal.read(0, 3).tolist() == [[0, 3, 1], [1.25, 0, 2]]
    np.testing.assert_allclose(
        recording.tracking.positions, [[0.105, 0.2], [0.115, 0.21], [0.125, 0.22]]
    )


def test_a_missing_row_or_cell_is_nan_and_shifts_nothing(tmp_path):
    signal = read(tmp_path, "t,a\n1,1\n2,\n3,3\n5,5\n6,NA\n").signal
    np.testing.assert_array_equal(signal.read(0, 6), [[1, np.nan, 3, np.nan, 5, np.nan]])


def test_fast_signed_samples_are_lfp(tmp_path):
    signal = read(tmp_path, "time_ms,a\n10,1\n11,-1\n12,2\n").signal
    assert (signal.kind, signal.rate, signal.start) == ("lfp", 1000, 0.01)


def test_pixels_need_a_scale_only_when_the_track_is_needed(tmp_path):
    text = CLEAN.replace("_cm", "_px")
    with pytest.raises(InputError, match="position is in pixels; pass --pixels-per-metre"):
        read(tmp_path, text).require_tracking()
    assert read(tmp_path, text, pixels_per_metre=200).tracking.positions[0, 1] == 0.1


def test_a_plain_x_and_y_need_their_unit_to_be_given(tmp_path):
    text = CLEAN.replace("_cm", "")
    with pytest.raises(InputError, match=r"an unnamed unit; pass .* --length-unit"):
        read(tmp_path, text).require_tracking()
    assert read(tmp_path, text, choices=Choices(length_unit="cm")).tracking.positions[0, 1] == 0.2


def test_centimetres_labelled_as_metres_are_noticed(tmp_path):
    with pytest.raises(InputError, match="moves at 7 m/s; correct its unit"):
        read(tmp_path, CLEAN.replace("_cm", "_m")).require_tracking()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("a,b\n1,2\n", "no header row; it needs a time column"),
        ("time_s,a\n", "no rows"),
        ("time_s,a\n1,2\n", "too short"),
        (CLEAN[:-5], "line 4 has 3 values under 5 names"),
        (CLEAN.replace(",3,", ",three,"), "line 3, column 'a': 'three' is not a plain number"),
        (CLEAN.replace("0.4", "#DIV/0!"), "line 3, column 'time_s': '#DIV/0!' is not a plain"),
        (CLEAN.replace("0.4", "####"), "line 3, column 'time_s'"),
        (CLEAN.replace("0.4", "#N/A"), "line 3: time is missing"),
        (CLEAN.replace("0.6", "0.3"), "line 4: time is missing or runs backwards"),
        (CLEAN.replace("y_cm", "y_m"), "same unit in their names"),
        (CLEAN.replace("time_s", "time_h"), "no known unit"),
        (CLEAN.replace(",a,b", ",,b"), "column 4 has values and no name"),
        (CLEAN.replace("1.25", '"1,250"'), "may mark decimals or thousands"),
        ("t;a\n1;1,250\n2;3\n", "may mark decimals or thousands"),
        ("time,a\n200,1\n400,1\n", "name the column time_ms"),
        ("time_s,x_m,y_m\n1,0,0\n2,0,0\n", "has no activity"),
        ("t,a\n1,1\n2,2\n2,3\n3,4\n4,5\n", "not evenly spaced"),
    ],
)
def test_a_bad_table_is_refused_with_the_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"run\.csv: .*{message}"):
        read(tmp_path, text)


@given(st.integers(0, len(CLEAN)), st.integers(0, 4), st.text(',;"\n\t.-e19x\0 ', max_size=4))
def test_a_damaged_table_is_read_or_refused_on_one_line(tmp_path_factory, at, cut, inserted):
    try:
        signal = read(
            tmp_path_factory.getbasetemp(), CLEAN[:at] + inserted + CLEAN[at + cut :]
        ).signal
    except InputError as error:
        assert "\n" not in str(error)
    else:
        assert signal.read(0, signal.samples).shape == (signal.channels, signal.samples)
