"""The paper's Figures 2 to 6, as far as a simulation can take them."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from ratnav.errors import RatnavError
from ratnav.progress import progress
from ratnav.results.figures import BLUE, GREY, ORANGE, panels
from ratnav.results.report import Report
from ratnav.tracking import Tracking
from sphero_driver.experiments import figures, measures
from sphero_driver.experiments.sessions import simulate
from sphero_driver.model import maze, protocols
from sphero_driver.model.floor import Floor
from sphero_driver.model.path import Waypoint
from sphero_driver.model.rat_paths import rat_path
from sphero_driver.model.session_log import Session
from sphero_driver.parameters import SpheroParameters

SPEEDS = (0.1, 0.3, 0.5, 0.7)
_LAWS = {"paper": "The paper's law", "pursuit": "Ours"}
_PAPER_SPEEDS = {False: "18.3, 35.2, 51.6, 67.6", True: "13.1, 29.8, 50.2, 70.0"}


@dataclass(frozen=True)
class RigStudy:
    """`repeats` is the paper's 10 crossings at each speed; the other counts scale with it."""

    parameters: SpheroParameters
    seed: int
    repeats: int = 10

    def run(self, rows: Sequence[Waypoint], changes: dict[str, object]) -> Session:
        """The truth of one session."""
        with tempfile.TemporaryDirectory() as folder:
            result = simulate(rows, self.parameters.updated(changes), Path(folder), self.seed)
        if result.cut_short or result.truth is None:
            raise RatnavError(f"a simulated session stopped early: {result.cut_short}")
        return result.truth

    def speed_control(self, report: Report) -> dict[str, Any]:
        """Figure 2."""
        figure, axes = panels(2, 4.6, 2.8, rows=2)
        table = []
        found = {}
        cases = list(product(_LAWS, (False, True)))
        for panel, (law, cart) in zip(axes, progress(cases, "Figure 2"), strict=True):
            name = f"{_LAWS[law]}, {'cart' if cart else 'no cart'}"
            means = []
            for speed in SPEEDS:
                ends = [
                    Waypoint(2.5 * (-1) ** (n + 1), speed, 1.0) for n in range(self.repeats + 1)
                ]
                session = self.run(ends, {"follower.law": law, "simulation.cart": cart})
                driven = measures.speeds(session.times, session.robot)
                along = np.where(session.rows % 2, -1, 1) * session.robot.real
                panel.plot(along[::4], driven[::4], ".", color=BLUE, markersize=0.5)
                panel.axhline(speed, color=GREY, zorder=0)
                means.append(float(np.nanmean(driven[np.abs(session.robot.real) < 0.5])))
            panel.set(title=name, xlabel="Along the room (m)", ylabel="Speed (m/s)")
            found[f"{law}_{'cart' if cart else 'bare'}"] = means
            paper = _PAPER_SPEEDS[cart] if law == "paper" else ""
            table.append([name, ", ".join(f"{100 * mean:.1f}" for mean in means), paper])
        report.heading("Figure 2: speed")
        report.table(["For 10, 30, 50, 70 cm/s", "Simulated", "Real"], table, headline=True)
        report.text(
            "The body was fitted to the paper's speeds, so the first two rows prove nothing."
        )
        report.figure(figure, "Crossings of the room. Steady speed is taken in the middle metre.")
        return found

    def path_replication(self, report: Report, track: Tracking, source: str) -> dict[str, Any]:
        """Figure 3."""
        feeders = protocols.feeders(np.random.default_rng(self.seed), 20 * self.repeats)
        first = track.between(track.times[0], track.times[0] + 12 * self.repeats)
        replayed = rat_path(first, Floor(self.parameters.floor), 0.7, scale=True)[0]
        cases = {
            "Feeders, the paper's law": (feeders, "paper"),
            "Feeders, ours": (feeders, "pursuit"),
            "A rat's track, the paper's law": (replayed, "paper"),
            "A rat's track, ours": (replayed, "pursuit"),
        }
        figure, axes = panels(4, 2.9, 3.1)
        table = []
        found = {}
        for panel, name in zip(axes, progress(cases, "Figure 3"), strict=True):
            rows, law = cases[name]
            session = self.run(rows, {"follower.law": law})
            figures.draw_floor(panel, name, None, rows, session)
            driving = session.states == "following"
            bent = measures.variability(session.robot[driving], session.rows[driving]).mean()
            astray = measures.deviations(session, rows).mean()
            found[name] = {
                "mean_deviation": astray,
                "variability": bent if rows is feeders else None,
            }
            table.append(
                [name, f"{100 * astray:.2f}", f"{100 * bent:.2f}" if rows is feeders else ""]
            )
        table.append(["Feeders, the paper's real robot", "", "2.36"])
        report.heading("Figure 3: paths")
        report.table(["cm", "From the path", "From each run's own chord"], table, headline=True)
        report.figure(
            figure,
            f"The track is from {source}. The paper's target zone of 0.4 m ends each run early.",
        )
        return found

    def shapes(self, report: Report) -> dict[str, Any]:
        """Figure 4."""
        paths = {
            "Clover": protocols.clover(),
            "Hairpin": protocols.hairpin(),
            "Letters": protocols.letters(),
        }
        figure, axes = panels(3, 3.6, 3)
        found = {}
        for panel, name in zip(axes, progress(paths, "Figure 4"), strict=True):
            session = self.run(paths[name], {"simulation.rat": True})
            found[name] = astray = measures.deviations(session, paths[name]).mean()
            figures.draw_floor(panel, f"{name}: {100 * astray:.2f} cm", None, paths[name], session)
        report.heading("Figure 4: shapes")
        report.figure(
            figure, "The robot (blue), with its mean deviation, and a simulated rat (orange)."
        )
        return found

    def two_speeds(self, report: Report) -> dict[str, Any]:
        """Figure 5."""
        rows = protocols.figure_eight()
        session = self.run(rows, {"simulation.rat": True, "follower.laps": self.repeats})
        asked = np.array([row.speed for row in rows])[session.rows - 1]
        driven = measures.speeds(session.times, session.rat)
        found = {}
        figure, (above, along) = panels(2, 4.6, 2.8)
        figures.draw_floor(above, "", None, rows, session)
        for name, speed, colour in (("walk", protocols.WALK, BLUE), ("run", protocols.RUN, ORANGE)):
            leg = asked == speed
            along.plot(session.rat.real[leg], driven[leg], ".", color=colour, markersize=0.5)
            found[name] = float(np.nanmedian(driven[leg & (np.abs(session.rat) < 0.3)]))
        along.set(xlabel="x (m)", ylabel="The rat's speed (m/s)")
        report.heading("Figure 5: two speeds")
        report.text(
            f"At the crossing, the simulated rat's median speeds are {100 * found['walk']:.1f} and "
            f"{100 * found['run']:.1f} cm/s. The real one averaged 19.6 and 55.8."
        )
        report.figure(figure, "The simulated rat follows by construction, and stops now and then.")
        return found

    def nine_goals(self, report: Report) -> dict[str, Any]:
        """Figure 6A."""
        changes = {"floor.arena": maze.ARENA, "simulation.rat": True}
        figure, (panel,) = panels(1, 8, 4.4)
        floor = Floor(self.parameters.updated(changes).floor)
        led = 0
        for goal in progress(maze.trial_order(1, np.random.default_rng(self.seed))[0], "Figure 6"):
            session = self.run(maze.path_to(goal), changes)
            led += maze.visits(session.rat) == [goal]
            figures.draw_floor(panel, "", floor, [], session)
        report.heading("Figure 6: the nine-goal maze")
        report.text(f"The robot led the simulated rat to {led} of the 9 goals.")
        report.figure(figure, "One session's guided trials.")
        return {"goals_reached": led}
