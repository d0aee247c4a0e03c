import math

import numpy as np
import pytest
from PIL import Image

from ratnav.errors import InputError
from ratnav.simulation import load_arena
from ratnav.simulation.arena_file import wall_to_add
from ratnav.simulation.textures import paint

LINE = "points: [[1, -1], [1, 1]]"


def arena_of(tmp_path, text, encoding="utf-8"):
    (tmp_path / "arena.yaml").write_text(text, encoding)
    return load_arena(tmp_path / "arena.yaml")


def test_the_octagons_have_the_papers_sizes():
    opened, walled = load_arena("open_octagon"), load_arena("walled_octagon")
    assert [wall.name for wall in opened.standing] == ["outer"]
    corners = {(2.61, 0), (0, 2.61), (1.85, 1.85)}
    assert {(abs(x), abs(y)) for x, y in opened.wall("outer").points} == corners
    assert {mark.at for mark in walled.landmarks} == set(walled.wall("outer").points)
    assert len({mark.colour for mark in walled.landmarks}) == 8
    assert {(mark.radius, mark.height) for mark in walled.landmarks} == {(0.25, 1.5)}
    assert len(walled.standing) == 7
    assert opened.with_wall(opened.wall("south")).wall("south") == walled.wall("south")
    assert walled.wall("south").points == ((-0.75, -1.25), (0.75, -1.25))


@pytest.mark.parametrize(
    ("angles", "first", "last", "length"),
    [
        ("", (3, 1), (3, 1), 4 * math.pi),
        (", from_deg: 0, to_deg: 90", (3, 1), (1, 3), math.pi),
        (", from_deg: 270, to_deg: 90", (1, -1), (1, 3), 2 * math.pi),
    ],
)
def test_a_curved_wall_runs_anticlockwise(tmp_path, angles, first, last, length):
    (wall,) = arena_of(tmp_path, f"walls: [{{center: [1, 1], radius: 2{angles}}}]").walls
    assert (*wall.points[0], *wall.points[-1]) == pytest.approx((*first, *last))
    assert wall.slabs()[:, 3].sum() == pytest.approx(length, rel=1e-3)


def test_a_texture_may_be_a_picture_beside_the_file(tmp_path):
    Image.new("RGB", (30, 20), (10, 200, 30)).save(tmp_path / "poster.png")
    text = f"Walls:\r\n- {{{LINE}, texture: poster.png}}\r\nsky: '#010203'\r\n"
    arena = arena_of(tmp_path, text, "utf-16")
    assert np.unique(paint(arena.walls[0].surface).reshape(-1, 3), axis=0).tolist() == [
        [10, 200, 30]
    ]
    assert arena.sky == (1, 2, 3)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"walls: [{{{LINE}, hieght: 1}}]", "wall 1: unknown key 'hieght'; did you mean 'height'"),
        (f"walls: [{{{LINE}, height: -1}}]", "height must be from"),
        (f"walls: [{{{LINE}, height: .nan}}]", "height must be a number"),
        (f"walls: [{{{LINE}, texture: marble}}]", "is no file, nor one of plain"),
        (f"walls: [{{{LINE}, texture: arena.yaml}}]", "not an image"),
        (f"walls: [{{{LINE}, radius: 1}}]", "both points and an arc"),
        (f"walls: [{{{LINE}, name: 'a\" b'}}]", "needs a name"),
        (f"walls: [{{{LINE}, name: a}}, {{{LINE}, name: a}}]", "two walls are named 'a'"),
        ("walls: [{points: [[1, 1], [1, 1]]}]", "has no length"),
        ("walls: [{points: [[1,5, 1], [1, 2]]}]", r"a point is \[x, y\]"),
        ("walls: [" + "{radius: 1}," * 80 + "]", "over 5000"),
        ("landmarks:\n- at: [1, 1]\n  colour: #ff0000", "landmark 1: colour must be .* in quotes"),
        ("walls: 3", "must be a list"),
        ("sky: blue", "no walls and no landmarks"),
        ("walls: [", "not valid YAML"),
    ],
)
def test_a_mistake_is_named_with_its_place(tmp_path, text, cause):
    with pytest.raises(InputError, match=f"arena.yaml: .*{cause}"):
        arena_of(tmp_path, text)


def test_unknown_arenas_and_walls_list_the_known_ones(tmp_path):
    with pytest.raises(
        InputError, match="one of house, nine_goal_maze, open_octagon, walled_octagon"
    ):
        load_arena("octagon")
    with pytest.raises(InputError, match="it has outer, south"):
        wall_to_add("north", load_arena("open_octagon"), tmp_path)
