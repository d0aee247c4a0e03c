"""Report sections, each of which also returns its metrics."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

from ratnav.results.report import Report
from ratnav.results.trajectory import Trajectory
from sphero_driver.experiments import figures, measures
from sphero_driver.experiments.sessions import Result
from sphero_driver.model.floor import Floor
from sphero_driver.model.maze import CHANCE, MazeScore
from sphero_driver.model.path import Waypoint
from sphero_driver.model.session_log import Session

SIMULATED = "Simulated: an emulated toy under a rendered camera. No real Sphero has been tried."
_MOST_EVENTS = 200


def write_track(path: Path, session: Session) -> None:
    """The robot from the path's first row on, facing the way that it last moved."""
    begun = np.cumsum(np.isin(session.states, ("following", "pausing"))) > 0
    keep = np.isfinite(session.robot) & (begun | ~begun.any())
    times = session.times[keep]
    places = session.robot[keep]
    moves = places - places[np.searchsorted(times, times - 0.15)]
    latest = np.maximum.accumulate(np.where(np.abs(moves) > 0.005, np.arange(len(moves)), 0))
    poses = np.column_stack([places.real, places.imag, np.angle(moves[latest])])
    Trajectory(times, poses).write_tum(path)


def report_session(
    report: Report, session: Session, floor: Floor, rows: Sequence[Waypoint], closed: bool = False
) -> dict[str, Any]:
    """Tracks, deviation, speeds and events."""
    if not len(session.times):
        report.notice("The session holds no pictures.")
        return {"duration": 0.0}
    metrics: dict[str, Any] = {
        "duration": session.times[-1] - session.times[0],
        "robot_seen": np.isfinite(session.robot).mean(),
        "rat_seen": np.isfinite(session.rat).mean(),
    }
    seen = f"{metrics['robot_seen']:.1%}, {metrics['rat_seen']:.1%}"
    table = [["Duration", f"{metrics['duration']:.1f} s"], ["Robot and rat in view", seen]]
    if rows and len(astray := measures.deviations(session, rows, closed)):
        metrics |= {"mean_deviation": astray.mean(), "max_deviation": astray.max()}
        table.append(
            ["Deviation: mean, most", f"{100 * astray.mean():.2f}, {100 * astray.max():.1f} cm"]
        )
        led = session.rat[np.isfinite(session.rat) & (session.states == "following")]
        if len(led):
            metrics["rat_mean_deviation"] = measures.from_path(led, rows, closed).mean()
            table.append(
                ["The rat's mean deviation", f"{100 * metrics['rat_mean_deviation']:.2f} cm"]
            )
        timing = measures.timing(session, rows)
        metrics |= asdict(timing)
        table.append(["Error of speed", f"{100 * timing.speed_error:.1f} cm/s"])
        if not closed:
            taken = f"{timing.time_taken:.1f} s, of {timing.time_planned:.1f} s planned"
            table.append(["Time on the path", taken])
        metrics["steady_speeds"] = steady = measures.steady_speeds(session, rows)
        for speed in steady[:10]:
            driven = f"{100 * speed.mean:.1f} ± {100 * speed.sd:.1f} cm/s"
            table.append([f"Steady speed, for {100 * speed.asked:g} cm/s", driven])
    apart = np.abs(session.rat - session.robot)
    if len(apart := apart[np.isfinite(apart)]):
        usual, far = np.percentile(apart, [50, 95])
        metrics["rat_to_robot"] = {"median": usual, "p95": far}
        table.append(["Rat to robot: median, 95 %", f"{100 * usual:.0f}, {100 * far:.0f} cm"])
    report.table(["", "Result"], table, headline=True)
    report.figure(figures.plan(floor, rows, session), "The session from above.")
    report.figure(
        figures.speed_profile(session, rows),
        "Asked for (grey), the robot's (blue) and the rat's (orange). Dotted lines are marks.",
    )
    if events := [event for event in session.events if not event[1].startswith("reached")]:
        report.heading("Events")
        lines = [[text, f"{stamp - session.times[0]:.3f}"] for stamp, text in events[:_MOST_EVENTS]]
        report.table(["Event", "Time (s)"], lines)
    return metrics


def report_result(report: Report, result: Result, folder: Path) -> dict[str, Any]:
    """A session that has just run. A simulated one is scored on the truth."""
    follower = result.follower
    write_track(folder / "trajectory.tum", result.session)
    if result.truth:
        report.notice(SIMULATED)
        write_track(folder / "truth.tum", result.truth)
    if result.cut_short:
        report.notice(f"The path was not finished: {result.cut_short}.")
    closed = follower.parameters.follower.laps != 1
    seen = result.session
    metrics = report_session(report, result.truth or seen, follower.floor, follower.rows, closed)
    metrics |= {"simulated": bool(result.truth), "finished": not result.cut_short}
    if result.truth and np.isfinite(seen.robot).any():
        metrics["tracking_error"] = np.nanmean(np.abs(seen.robot - result.truth.robot))
        metrics["robot_seen"] = np.isfinite(seen.robot).mean()
        metrics["collisions"] = result.collisions
    speed = float(np.median([row.speed for row in follower.rows]))
    metrics["friction_factor"] = factor = follower.throttle.friction_factor(speed)
    metrics["lag"] = follower.steering.lag
    report.text(
        f"Calibrated on the way: a friction factor of {factor:+.2f} at {speed:g} m/s, and a lag of "
        f"{follower.steering.lag:.2f} s."
    )
    report.headlines.append(f"Log: {result.log}")
    return metrics


def report_scores(report: Report, scores: Mapping[str, Mapping[int, MazeScore]]) -> dict[str, Any]:
    """Learning curves, with a test of each condition against chance."""
    rows = []
    p_values = {}
    for condition, sessions in scores.items():
        trials, found, first = (
            round(sum(getattr(score, name) for score in sessions.values()))
            for name in ("trials", "successes", "first_attempts")
        )
        chance = CHANCE.successes / CHANCE.trials
        p_values[condition] = p = stats.binomtest(found, trials, chance, "greater").pvalue
        rows.append(
            [condition, str(trials), f"{found / trials:.2f}", f"{first / trials:.2f}", f"{p:.2g}"]
        )
    rows.append(["Chance", "", "0.33", "0.11", ""])
    report.table(["Condition", "Trials", "Found", "At once", "p, binomial"], rows, headline=True)
    report.figure(figures.learning_curves(scores), "By session. Chance is for nine trials.")
    return {"sessions": scores, "chance": CHANCE, "p_values": p_values}
