"""What the `ratnav sphero` commands do."""

import itertools
import logging
from contextlib import closing
from pathlib import Path

from PIL import Image

from ratnav.errors import InputError, ParameterError
from ratnav.files.claim import lasting, unused
from ratnav.files.storage import atomic_path
from ratnav.progress import progress
from ratnav.results.figures import BLUE, panels
from ratnav.results.folder import Outcome
from ratnav.results.report import Report
from sphero_driver.experiments import reports
from sphero_driver.experiments.sessions import run_live, simulate
from sphero_driver.model import maze
from sphero_driver.model.floor import Floor
from sphero_driver.model.follower import Follower
from sphero_driver.model.frames import camera_frames, is_camera, video_frames
from sphero_driver.model.path import prepare, read_path
from sphero_driver.model.session_log import Session, SessionLog
from sphero_driver.model.tracker import Tracker
from sphero_driver.parameters import SpheroParameters
from sphero_driver.toy.dialects import unchecked_warning


def follow(path: Path, parameters: SpheroParameters, sim: bool, folder: Path, seed: int) -> Outcome:
    """Check a path, and only then connect and drive it."""
    rows = read_path(path)
    report = Report(f"The Sphero along {path.name}")
    if sim:
        result = simulate(rows, parameters, folder, seed, str(path))
    else:
        if warning := unchecked_warning(parameters.toy):
            logging.getLogger(__name__).warning(warning)
            report.notice(warning)
        result = run_live(Follower(rows, parameters, str(path)), lasting(folder))
    return Outcome(report, reports.report_result(report, result, folder), parameters)


def track(source: str, seconds: float, parameters: SpheroParameters, folder: Path) -> Outcome:
    """Log every picture's sightings. With no corners yet, save a picture to read them from."""
    frames = camera_frames(source) if is_camera(source) else video_frames(source)
    start, picture = next(frames)
    if not parameters.tracker.corners:
        with atomic_path(kept := unused(lasting(folder) / "picture.png")) as path:
            Image.fromarray(picture).save(path)
        raise ParameterError(f"read the floor's corners off {kept}, and set tracker.corners")
    floor = Floor(parameters.floor)
    tracker = Tracker(parameters.tracker, floor)
    with closing(SessionLog(lasting(folder) if is_camera(source) else folder)) as log:
        for stamp, image in progress(itertools.chain([(start, picture)], frames), "tracking"):
            log.sighting(stamp, tracker.step(stamp, image))
            if is_camera(source) and stamp - start > seconds:
                break
    report = Report(f"Tracks in {Path(source).name}")
    session = Session.read(log.path)
    metrics = reports.report_session(report, session, floor, [])
    reports.write_track(folder / "trajectory.tum", session)
    figure, (axes,) = panels(1, 7, 5)
    axes.imshow(picture)
    axes.plot(*tracker.corners[[0, 1, 2, 3, 0]].T, "o-", color=BLUE)
    report.figure(figure, "The first picture, with the floor's corners.")
    report.headlines.append(f"Log: {log.path}")
    return Outcome(report, metrics, parameters)


def analyse(log: Path, path: Path | None, parameters: SpheroParameters) -> Outcome:
    """Report on a log."""
    session = Session.read(log)
    floor = Floor(parameters.floor)
    rows = prepare(read_path(path), floor, parameters.follower, str(path)) if path else []
    if rows and session.rows.max(initial=0) > len(rows):
        raise InputError(f"{path}: has fewer rows than {log} drove; name that session's path")
    report = Report(f"The session in {log.name}")
    closed = any(text.startswith("lap ") for _, text in session.events)
    metrics = reports.report_session(report, session, floor, rows, closed)
    if parameters.floor.arena == maze.ARENA:
        metrics["goals_visited"] = visited = maze.visits(session.rat)
        report.notice(f"The rat visited goals: {', '.join(map(str, visited)) or 'none'}.")
    return Outcome(report, metrics, parameters)
