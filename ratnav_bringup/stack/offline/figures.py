"""The stack's map, and an animation of its run."""

import io
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from PIL import Image

from brainslam_nodes.mapping.map import Map
from ratnav.arrays import Array
from ratnav.results.figures import BLUE, DARK, GREY, ORANGE, floor_plan, panels
from ratnav_bringup.stack.occupancy import FREE, OCCUPIED, Grid
from ratnav_bringup.stack.offline.chain import Frame


def overview(places: Map, grid: Grid | None, paths: Mapping[str, Array]) -> Figure:
    """The paths, and the experience map over the grid."""
    figure, (left, right) = panels(2, 5.2, 5)
    for (name, path), colour in zip(paths.items(), (GREY, BLUE, DARK), strict=False):
        left.plot(
            *path[:, :2].T, color=colour, linewidth=0.5 if colour == DARK else 1.2, label=name
        )
    left.legend(fontsize="small")
    if grid:
        shades = np.select([grid.cells == FREE, grid.cells == OCCUPIED], [1, 0], 0.85)
        right.imshow(shades, "gray", vmin=0, vmax=1, origin="lower", extent=grid.extent)
    points, links = places.experiences["pose"][:, :2], places.links[~places.links["rejected"]]
    ends = points[np.column_stack([links["source"], links["target"]])]
    colours = np.where(links["closure"], ORANGE, BLUE).tolist()
    right.add_collection(LineCollection(list(ends), colors=colours, linewidths=0.7))
    right.plot(*points.T, ".", color=BLUE, markersize=2)
    floor_plan(left, "the path")
    floor_plan(right, "the map")
    return figure


def animation(frames: Sequence[Frame], extent: float) -> bytes:
    """A GIF of the camera, the pose cells over their whole `extent`, and the growing map."""
    seeing = any(frame.image is not None for frame in frames)
    figure, (*others, cells, floor) = panels(2 + seeing, 3, 3)
    canvas, edges = FigureCanvasAgg(figure), np.linspace(-extent / 2, extent / 2, 62)
    blank = np.zeros((150, 200, 3), np.uint8)
    camera = others[0].imshow(blank) if seeing else None
    activity = cells.imshow(np.zeros((61, 61)), "magma", vmin=0, vmax=1, origin="lower")
    for axes, title in zip([cells, *others], ("pose cells", "camera"), strict=False):
        axes.set(title=title, xticks=[], yticks=[])
    everywhere = np.vstack([frame.places for frame in frames])
    (places,) = floor.plot(*everywhere.T, ".", color=BLUE, markersize=2)
    (robot,) = floor.plot([], [], "o", color=ORANGE)
    floor_plan(floor, "0 s")
    canvas.draw()
    figure.set_layout_engine("none")
    pictures = []
    for frame in frames:
        if camera:
            camera.set_data(blank if frame.image is None else frame.image)
        x, y, _, values = frame.cells.T
        summed = np.histogram2d(y, x, [edges, edges], weights=values)[0]
        activity.set_data(np.sqrt(summed / max(summed.max(), 1e-9)))
        places.set_data(*frame.places.T)
        robot.set_data([frame.pose.x], [frame.pose.y])
        floor.set_title(f"{frame.time - frames[0].time:.0f} s")
        canvas.draw()
        pictures.append(Image.fromarray(np.asarray(canvas.buffer_rgba())[..., :3].copy()))
    file = io.BytesIO()
    pictures[0].save(file, "GIF", save_all=True, append_images=pictures[1:], duration=200, loop=0)
    return file.getvalue()
