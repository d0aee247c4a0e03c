"""Nav2's maps as its map server reads them, and what users paint into them."""

import numpy as np
import pytest
from PIL import Image

from ratnav.errors import InputError
from ratnav.geometry import Pose
from ratnav.simulation import furniture
from ratnav.simulation.building import Drive, drive
from ratnav_slam import Mapper, StackMap
from ratnav_slam.map.grid import FREE, OCCUPIED, UNKNOWN, Grid
from ratnav_slam.map.nav2 import Nav2Map
from ratnav_slam.offline.trials import as_step

KEYS = {
    "image": "m.png",
    "resolution": 0.1,
    "origin": "[-1, 2, 0]",
    "negate": 0,
    "occupied_thresh": 0.65,
    "free_thresh": 0.196,
}
SHADES = np.array([[0, 80, 100], [205, 254, 255]], np.uint8)
CELLS = [[UNKNOWN, FREE, FREE], [OCCUPIED, OCCUPIED, UNKNOWN]]  # The lowest row is first.


def saved(folder, pixels=SHADES, **changes):
    keys = {name: value for name, value in (KEYS | changes).items() if value is not None}
    Image.fromarray(pixels).save(folder / keys.get("image", "m.png"))
    (folder / "m.yaml").write_text("".join(f"{name}: {value}\n" for name, value in keys.items()))
    return folder / "m.yaml"


@pytest.mark.parametrize(
    ("pixels", "changes"),
    [
        (SHADES, {}),
        (SHADES, {"image": "m.pgm", "mode": "trinary"}),
        (SHADES, {"image": "a map.bmp"}),
        (255 - SHADES, {"negate": 1}),
        (255 - SHADES, {"negate": "true"}),
        (np.dstack([SHADES] * 3), {}),
        (SHADES.astype(np.uint16) * 257, {}),
        (np.array([[100, 100, 255], [50, 0, 0]], np.uint8), {"mode": "raw"}),
    ],
)
def test_each_way_of_saving_a_map_gives_the_same_cells(tmp_path, pixels, changes):
    grid = Nav2Map.read(saved(tmp_path, pixels, **changes)).grid
    assert (grid.cells.tolist(), grid.origin, grid.resolution) == (CELLS, (-1, 2), 0.1)


def test_a_savers_grey_is_free_by_its_own_threshold_and_that_is_said(tmp_path):
    found = Nav2Map.read(saved(tmp_path, free_thresh=0.25))
    assert (found.grid.cells[0, 0], found.surveyed.cells[0, 0]) == (FREE, UNKNOWN)
    assert "0.196" in found.notices[0]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"resolution": None}, "lacks resolution"),
        ({"resolution": 0}, "resolution"),
        ({"origin": "[1, 2]"}, "origin"),
        ({"mode": "fancy"}, "mode"),
        ({"negate": 1, "occupied_thresh": 1}, "shows no"),
    ],
)
def test_a_map_that_cannot_be_used_is_refused_with_the_cause(tmp_path, changes, cause):
    with pytest.raises(InputError, match=cause):
        StackMap.load(saved(tmp_path, **changes))


@pytest.fixture(scope="module")
def office():
    mapper = Mapper()
    for moment in drive(furniture.office(0), furniture.LAP, Drive()):
        mapper.step(as_step(moment))
    mapper.finish()
    return mapper.map()


def paint(folder, left, right, bottom, top, shade):
    grid = Nav2Map.read(folder / "map.yaml").grid
    corners = (np.array([[left, bottom], [right, top]]) - grid.origin) / grid.resolution
    (x0, y0), (x1, y1) = corners.astype(int).clip(0)
    pixels = np.array(Image.open(folder / "map.pgm"))
    pixels[::-1][y0:y1, x0:x1] = shade
    Image.fromarray(pixels).save(folder / "map.pgm")


def test_a_robot_finds_itself_in_a_picture_alone(office, tmp_path):
    office.export(tmp_path, 0.05)
    mapper = Mapper(None, StackMap.load(tmp_path / "map.yaml"), True)
    for moment in drive(furniture.office(0), furniture.LAP[:1:-1], Drive(), 1):
        estimate = mapper.step(as_step(moment))
    assert estimate.pose == pytest.approx(moment.truth, abs=0.04)


@pytest.mark.parametrize("how", ["painted", "painted, and saved again", "picture", "keep-out"])
def test_a_route_keeps_out_of_what_the_user_has_barred(office, tmp_path, how):
    office.export(office.save(tmp_path).parent, 0.05)
    assert Mapper(None, office, True, Pose()).route(Pose(9, 0))[:, 1].max() < 1
    stored, mask = office, None
    if how == "keep-out":
        mask = Grid(np.full((6, 1), OCCUPIED, np.int8), (4.0, -3.0), 1.0)
    else:
        paint(tmp_path, 4, 4.3, -3, 3, 0)
        stored = StackMap.load(tmp_path / "map.yaml" if how == "picture" else tmp_path)
    if how.endswith("again"):
        stored = StackMap.load(Mapper(None, stored).map().save(tmp_path / "again"))
    assert Mapper(None, stored, True, Pose()).route(Pose(9, 0), mask)[:, 1].max() > 3.6


def test_a_wall_that_is_rubbed_out_is_gone(office, tmp_path):
    office.export(office.save(tmp_path).parent, 0.05)
    paint(tmp_path, 2.5, 5.5, 2.2, 3.8, 254)
    core = np.mgrid[2.6:5.4:0.04, 2.3:3.7:0.04].reshape(2, -1).T
    assert (office.grid(0.05).at(core) == OCCUPIED).any()
    assert not (StackMap.load(tmp_path).grid(0.05).at(core) == OCCUPIED).any()


def test_an_untouched_picture_changes_nothing(office, tmp_path):
    office.export(office.save(tmp_path).parent, 0.05)
    loaded = StackMap.load(tmp_path)
    assert (loaded.scans.tobytes(), loaded.picture, loaded.notices) == (
        office.scans.tobytes(),
        None,
        (),
    )
