import numpy as np
import pytest

from ratnav.errors import InputError
from ratnav.files.storage import Format, atomic_write

THING = Format("thing", 2, "thing.npz")


def read(form, path):
    with form.read(path) as archive:
        return archive.header["size"], archive.arrays["values"].tolist()


def test_an_archive_is_found_by_its_folder_or_its_file(tmp_path):
    path = THING.write(tmp_path / "run", {"size": 3}, {"values": np.arange(3)})
    assert read(THING, path) == read(THING, tmp_path / "run") == (3, [0, 1, 2])


def test_an_interrupted_write_leaves_the_earlier_file_whole(tmp_path):
    path = tmp_path / "map"
    path.write_bytes(b"earlier")
    with pytest.raises(KeyboardInterrupt), atomic_write(path) as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"earlier"]


def test_other_kinds_newer_formats_and_damage_are_named(tmp_path):
    path = THING.write(tmp_path, {"size": 3}, {"other": np.arange(3)})
    with pytest.raises(InputError, match="holds a thing; name a map"):
        read(Format("map", 2, "map.npz"), path)
    with pytest.raises(InputError, match="has format 2, and this ratnav reads up to 1; upgrade"):
        read(Format("thing", 1, "thing.npz"), path)
    with pytest.raises(InputError, match="is damaged"):
        read(THING, path)
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(InputError, match="is truncated"):
        read(THING, path)
    path.write_text("hello")
    with pytest.raises(InputError, match="is not a model or map"):
        read(THING, path)


def test_a_pickle_is_never_loaded(tmp_path):
    path = THING.write(tmp_path, {"size": 1}, {"values": np.array([{}], object)})
    with pytest.raises(InputError, match="allow_pickle"):
        read(THING, path)
