"""The examples of the API reference, in a folder with the files that it says they use."""

import doctest
import runpy
import shutil

import cv2
import pytest
from command_line import ratnav
from samples import ROOT
from views import lap

ENTRIES = runpy.run_path(str(ROOT / "docs/api_reference.py"))["entries"]()
EXAMPLES = [value for *_, value in ENTRIES if ">>>" in (value.__doc__ or "")]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    ratnav("example", "recording", folder / "rat.nwb")
    (folder / "quick.yaml").write_text("decoder.network: filter")
    ratnav(
        *("brainslam", "train", folder / "rat.nwb"),
        *("--params", folder / "quick.yaml", "--out", folder / "model"),
    )
    (folder / "path.csv").write_text("x_m,y_m,speed_m_s\n0,0,0.3\n0.4,0,0.3\n")
    shutil.copy(ROOT / "test/stored/rsc_model_1.npz", folder / "rsc_model.npz")
    (folder / "images").mkdir()
    for number, image in enumerate(lap(12, radius=1.6)):
        cv2.imwrite(str(folder / f"images/{number}.png"), image[..., ::-1])
    return folder


def test_every_function_has_an_example():
    functions = [value for *_, value in ENTRIES if not isinstance(value, type)]
    assert [value.__name__ for value in functions if value not in EXAMPLES] == []


@pytest.mark.long
@pytest.mark.parametrize("value", EXAMPLES, ids=lambda value: value.__name__)
def test_an_example_gives_what_it_shows(files, monkeypatch, value):
    if "pynapple" in value.__name__:
        pytest.importorskip("pynapple")
    monkeypatch.chdir(files)
    for example in doctest.DocTestFinder(recurse=False).find(value):
        failed, tried = doctest.DocTestRunner().run(example)
        assert tried
        assert not failed
