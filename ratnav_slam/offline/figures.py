"""The stack's map, and an animation of its run."""

import io
from collections.abc import Mapping, Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from PIL import Image, ImageDraw

from ratnav.arrays import Array
from ratnav.geometry import Pose
from ratnav.graph.places import Places
from ratnav.results.figures import BLUE, DARK, GREY, ORANGE, floor_plan, panels
from ratnav_slam.map.audit import Doubt
from ratnav_slam.map.grid import FREE, OCCUPIED, Grid
from ratnav_slam.offline.log import IMAGE_SIZE, AnimationFrame

_RED = "#d32f2f"
_PURPLE = "#8e24aa"
_SIDE, _MARGIN = 320, 20  # pixels of the animation's map


def draw_grid(axes: Axes, grid: Grid | None) -> None:
    """Free floor in white, walls in black, and what was never seen in grey."""
    if grid:
        shades = np.select([grid.cells == FREE, grid.cells == OCCUPIED], [255, 0], 217)
        shades = shades.astype(np.uint8)
        axes.imshow(shades, "gray", vmin=0, vmax=255, origin="lower", extent=grid.extent)


def drive(grid: Grid | None, path: Array, goal: Pose) -> Figure:
    """A path (n, 2 or more) to a goal, over the grid."""
    figure, (axes,) = panels(1, 5.5, 5.2)
    draw_grid(axes, grid)
    axes.plot(*path[:, :2].T, ".-", color=ORANGE, markevery=[0], markersize=10, label="path")
    axes.plot(goal.x, goal.y, "*", color=BLUE, markersize=14, label="goal")
    axes.legend(loc="upper right")
    floor_plan(axes, "the drive")
    return figure


def overview(
    places: Places,
    grid: Grid | None,
    paths: Mapping[str, Array],
    doubts: Sequence[Doubt] = (),
    metric: bool = True,
) -> Figure:
    """The paths, and the experience map over the grid, with a ring at each doubtful place.

    A map that is not `metric` has no unit of length.
    """
    figure, (left, right) = panels(2, 6.5, 6.2)
    for (name, path), colour in zip(paths.items(), cycle((GREY, ORANGE, BLUE, DARK))):
        left.plot(*path[:, :2].T, color=colour, linewidth=0.5 if colour == DARK else 1, label=name)
    if paths:
        left.legend(fontsize="small", loc="upper right")
    draw_grid(right, grid)
    points = places.experiences["pose"][:, :2]
    links = places.links[~places.links["rejected"]]
    ends = points[np.column_stack([links["source"], links["target"]])]
    colours = np.where(links["closure"], ORANGE, BLUE).tolist()
    right.add_collection(LineCollection(list(ends), colors=colours, linewidths=0.7))
    right.plot(*points.T, ".", color=BLUE, markersize=2)
    for doubt in doubts:
        right.plot(doubt.x, doubt.y, "o", color=_RED, markersize=22, fillstyle="none")
    floor_plan(left, "the path")
    floor_plan(right, "the map")
    for panel in () if metric else (right,) if "truth" in paths else (left, right):
        panel.set(xlabel="x (no scale)", ylabel="y (no scale)")
    return figure


def animation(frames: Sequence[AnimationFrame], extent: float = 1.0) -> bytes:
    """A GIF of the growing map and the pose cells' packets, beside the camera if there is one.

    The map is shown at least `extent` metres across.
    """
    everywhere = np.vstack([frame.places for frame in frames])
    low, high = everywhere.min(axis=0), everywhere.max(axis=0)
    scale = (_SIDE - 2 * _MARGIN) / max((high - low).max(), extent)
    seeing = any(frame.image is not None for frame in frames)

    def dot(pen: ImageDraw.ImageDraw, place: Array, radius: float, colour: str) -> None:
        x, y = _SIDE / 2 + (place[:2] - (low + high) / 2) * [scale, -scale]
        pen.ellipse([x - radius, y - radius, x + radius, y + radius], colour)

    pictures = []
    for frame in frames:
        picture = Image.new("RGB", (_SIDE + seeing * IMAGE_SIZE[0], _SIDE), "white")
        pen = ImageDraw.Draw(picture)
        for place in frame.places:
            dot(pen, place, 1.2, BLUE)
        for packet in frame.cells:
            dot(pen, packet, 2 + 7 * packet[3] ** 0.5, _PURPLE)
        dot(pen, np.array(frame.pose), 4, ORANGE)
        pen.text((4, 2), f"{frame.time - frames[0].time:.0f} s", DARK)
        if frame.image is not None:
            picture.paste(Image.fromarray(frame.image), (_SIDE, (_SIDE - IMAGE_SIZE[1]) // 2))
        pictures.append(picture.quantize(method=Image.Quantize.FASTOCTREE))
    file = io.BytesIO()
    pictures[0].save(file, "GIF", save_all=True, append_images=pictures[1:], duration=200, loop=0)
    return file.getvalue()
