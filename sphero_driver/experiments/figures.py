"""The rig's figures."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ratnav.results.figures import BLUE, DARK, GREY, ORANGE, floor_plan, panels
from sphero_driver.experiments.measures import speeds
from sphero_driver.model.floor import Floor
from sphero_driver.model.maze import CHANCE, MazeScore
from sphero_driver.model.path import Waypoint
from sphero_driver.model.session_log import Session

_EXAMPLES = 5


def draw_floor(
    axes: Axes, title: str, floor: Floor | None, rows: Sequence[Waypoint], session: Session | None
) -> None:
    """The walls, the path, and where the robot and the rat went."""
    for line in floor.outlines if floor else ():
        axes.plot(*line.T, color=DARK, linewidth=1)
    if rows:
        places = np.array([row.place for row in rows])
        axes.plot(places.real, places.imag, color=GREY, linewidth=4, label="Path")
    if session:
        for track, colour, name in ((session.rat, ORANGE, "Rat"), (session.robot, BLUE, "Robot")):
            if np.isfinite(track).any():
                axes.plot(track.real, track.imag, color=colour, linewidth=0.8, label=name)
    floor_plan(axes, title)


def plan(floor: Floor | None, rows: Sequence[Waypoint], session: Session | None = None) -> Figure:
    """`draw_floor`, alone."""
    figure, (axes,) = panels(1, 9, 5.2)
    draw_floor(axes, "", floor, rows, session)
    if axes.get_legend_handles_labels()[0]:
        figure.legend(loc="outside upper center", ncols=3, frameon=False)
    return figure


def speed_profile(session: Session, rows: Sequence[Waypoint]) -> Figure:
    """Speeds over time, with the user's marks."""
    figure, (axes,) = panels(1, 9, 2.8)
    times = session.times - session.times[0]
    if rows:
        asked = np.array([row.speed for row in rows])[(session.rows - 1).clip(0, len(rows) - 1)]
        asked = np.where(session.states == "following", asked, np.nan)
        axes.plot(times, asked, color=GREY, linewidth=4)
    for track, colour in ((session.rat, ORANGE), (session.robot, BLUE)):
        axes.plot(times, speeds(session.times, track), color=colour, linewidth=0.9)
    for stamp, text in session.events:
        if text.startswith("mark"):
            axes.axvline(stamp - session.times[0], color=DARK, linestyle=":")
    axes.set(xlabel="Time (s)", ylabel="Speed (m/s)", ylim=(0, None))
    return figure


def learning_curves(scores: Mapping[str, Mapping[int, MazeScore]]) -> Figure:
    """Figures 6B to 6D."""
    figure, axes = panels(3, 3.3, 3)
    titles = {
        "successes": "Found in three attempts",
        "errors": "Errors in a trial",
        "first_attempts": "Found at the first attempt",
    }
    for panel, (measure, title) in zip(axes, titles.items(), strict=True):
        for condition, sessions in scores.items():
            values = [getattr(score, measure) for score in sessions.values()]
            panel.plot(list(sessions), values, "o-", label=condition.replace("$", r"\$"))
        panel.axhline(getattr(CHANCE, measure), color=DARK, linestyle="--", label="Chance")
        panel.set(title=title, xlabel="Session", ylim=(0, 3.1 if measure == "errors" else 9.3))
    axes[0].legend(frameon=False)
    return figure
