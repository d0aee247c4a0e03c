"""What `ratnav brainslam replay` does."""

from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backends.backend_pdf import PdfPages
from scipy import stats

from brainslam_nodes.decoding.decoder import Decoder
from brainslam_nodes.decoding.route_fields import RouteFields
from brainslam_nodes.experiments import replay_figures
from brainslam_nodes.experiments.verdict import training_doubts
from brainslam_nodes.parameters import BrainSlamParameters
from brainslam_nodes.replay import ripples
from brainslam_nodes.replay.events import Event, ReplayFinder
from brainslam_nodes.replay.sequences import SHUFFLES
from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.files.storage import atomic_write, write_csv
from ratnav.readers.choices import counted
from ratnav.recording import Recording
from ratnav.results.folder import Outcome
from ratnav.results.report import Report

_COLUMNS = ["start_s", "end_s", "p", "route", "speed_m_s", "direction", "ripple", "units"]
_COLUMNS += ["evidence", "start_x_m", "start_y_m", "end_x_m", "end_y_m"]
_COLUMNS += [f"p_{kind}" for kind in SHUFFLES]
_DRAWN = 12
_FEWEST_SPOILT, _MOST_SPOILT = 500, 1000  # bursts, on which false alarms are measured


def report_replay(
    recording: Recording,
    lfp: Recording | None,
    decoder: Decoder,
    parameters: BrainSlamParameters,
    seed: int,
    folder: Path,
) -> Outcome:
    """Test every burst, and write `events.csv` and `replay.pdf`."""
    finder = ReplayFinder(decoder, parameters.replay, seed)
    fields, alpha = finder.model.fields, parameters.replay.alpha
    recording = decoder.card.at_rate(recording.signal.rate).matched(recording)
    signal = recording.signal
    report = Report(f"Replay in {Path(recording.name).name}")
    try:
        bursts = np.array(list(finder.bursts(signal)), int).reshape(-1, 2)
    except InputError as error:
        raise InputError(f"{recording.name}: {error}") from None
    notices = [*recording.notices]
    rippled = _ripples(lfp, notices)
    if rippled is not None:
        extra = np.round((rippled - signal.start) * signal.rate + [-1, 1]).astype(int)
        extra = extra[
            ~_overlap(extra, bursts) & (extra[:, 0] >= 0) & (extra[:, 1] < signal.samples)
        ]
        bursts = np.unique(np.vstack([bursts, extra]), axis=0)
    spans = [(first, last) for first, last in _at_rest(recording, bursts, fields, notices).tolist()]
    events = finder.find(signal, spans)
    replays = [event for event in events if event.p < alpha]
    rounds = min(-(-_FEWEST_SPOILT // max(len(events), 1)), 10)
    some = (spans * rounds)[:: len(spans) // _MOST_SPOILT + 1]
    spoilt = ([event.p < alpha for event in finder.find(signal, some, kind)] for kind in SHUFFLES)
    alarms = max(spoilt, key=lambda passed: sum(passed) / max(len(passed), 1))

    rows = _rows(events, fields, rippled)
    write_csv(folder / "events.csv", _COLUMNS, rows)
    metrics = _verdict(report, len(events), len(replays), alarms, alpha)
    _figures(report, events, replays, finder, folder)
    kinds = Counter((row[3], row[5]) for row in rows if row[2] < alpha)
    if kinds:
        table = [[*kind, str(count)] for kind, count in kinds.most_common(12)]
        report.table(["route", "direction", "replays"], table, headline=True)
    for notice in (*training_doubts(decoder.card), *notices):
        report.notice(notice)
    if recording.synthetic or decoder.card.training.synthetic:
        report.notice("Synthetic data.")
    metrics |= {"bursts": len(bursts), "ripples": None if rippled is None else len(rippled)}
    return Outcome(report, metrics, parameters)


def _ripples(lfp: Recording | None, notices: list[str]) -> Array | None:
    if lfp is None:
        return None
    if lfp.signal.rate < ripples.LEAST_RATE:
        notices.append(f"The LFP, at {lfp.signal.rate:g} Hz, is too slow to show ripples.")
        return None
    found = ripples.find_ripples(lfp.signal)
    notices.append(f"The LFP has {counted(len(found), 'ripple')}, which are tested as bursts are.")
    return found


def _overlap(spans: Array, others: Array) -> Array:
    """Which spans meet any of the others, which are in order and apart."""
    return np.searchsorted(others[:, 1], spans[:, 0]) < np.searchsorted(others[:, 0], spans[:, 1])


def _at_rest(recording: Recording, bursts: Array, fields: RouteFields, notices: list[str]) -> Array:
    if recording.tracking is None:
        notices.append(
            "With no tracking, bursts of any time are tested, and sweeps of the theta rhythm "
            "during running may pass. --from and --to choose the rest."
        )
        return bursts
    signal = recording.signal
    speeds = recording.tracking.motion(signal.start + bursts.mean(axis=1) / signal.rate).speed
    running = speeds > max(fields.pace / 2, 0.1)
    notices.append(f"Left out, as the animal ran: {counted(int(running.sum()), 'burst')}.")
    return bursts[~running]


def _rows(events: list[Event], fields: RouteFields, rippled: Array | None) -> list[list[Any]]:
    rows = []
    for event in events:
        way = event.sequence
        span = np.array([[event.start, event.end]])
        ripple = "" if rippled is None else int(_overlap(span, rippled)[0])
        rows.append(
            [
                *span[0].round(4).tolist(),
                event.p,
                str(fields.names[way.route]),
                round(way.speed, 3),
                "reverse" if way.reverse else "forward",
                ripple,
                int(event.counts.any(axis=0).sum()),
                round(event.evidence, 2),
                *way.path[[0, -1]].ravel().round(3).tolist(),
                *event.p_values.tolist(),
            ]
        )
    return rows


def _verdict(
    report: Report, tested: int, replays: int, alarms: list[bool], alpha: float
) -> dict[str, Any]:
    """`alarms` tells which shuffled bursts passed, of the kind of which most did."""
    false_alarms = float(np.mean(alarms)) if alarms else None
    metrics = {"events": tested, "replays": replays, "false_alarm_rate": false_alarms}
    if not tested or false_alarms is None:
        report.notice("No burst has enough place cells and speed to be tested.")
        return metrics
    table = [[replays, tested - replays], [sum(alarms), len(alarms) - sum(alarms)]]
    p = float(stats.fisher_exact(table, "greater").pvalue)
    report.verdict(
        f"{replays} of {tested} bursts ({replays / tested:.1%}) replay a route at p < {alpha:g}. "
        f"Once shuffled, up to {false_alarms:.1%} do: that is this recording's "
        f"rate of false alarms. So there is {'more' if p < 0.05 else 'no more'} replay than chance "
        f"gives (p = {p:.2g}), and some {false_alarms * tested:.0f} of them are luck."
    )
    return metrics | {"above_chance_p": p}


def _figures(
    report: Report, events: list[Event], replays: list[Event], finder: ReplayFinder, folder: Path
) -> None:
    best = sorted(replays, key=lambda event: -event.evidence)[:_DRAWN]
    across = replay_figures.ACROSS
    caption = (
        "The best replays. Above is each on the map, from dark to light. Below are its spikes, "
        "with the units in the order of their fields, and its place along the route."
    )
    drawn = [
        (replay_figures.gallery(best[first : first + across], finder.model), caption)
        for first in range(0, len(best), across)
    ]
    drawn.append((replay_figures.time_course(events, replays), "Bursts and replays over time."))
    with atomic_write(folder / "replay.pdf") as file, PdfPages(file) as pages:
        for figure, about in drawn:
            report.figure(figure, about)
            pages.savefig(figure, dpi=200)
