"""The reports of BrainSLAM's commands."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from brainslam_nodes.decoding.model_card import ModelCard
from brainslam_nodes.experiments import figures
from brainslam_nodes.experiments.discovery_reports import report_own_frame
from brainslam_nodes.experiments.map_measure import Count, MapScores
from brainslam_nodes.experiments.offline import Decoding, Mapping, build_map
from brainslam_nodes.experiments.scores import (
    DecodingScores,
    MappingScores,
    cm,
    degrees,
    floor_covered,
    score_decoding,
    score_map,
    score_mapping,
    why_unmeasurable,
    why_unscorable,
)
from brainslam_nodes.experiments.verdict import AT_CHANCE, report_verdict, training_doubts
from brainslam_nodes.mapping.slam import Slam
from brainslam_nodes.parameters import BrainSlamParameters
from ratnav.analysis.ring import on_ring
from ratnav.arrays import Array
from ratnav.recording import Recording
from ratnav.results.report import Report
from ratnav.tracking import Tracking

#: What each value of `slam.correction` is called in a report.
CORRECTIONS = {
    "position": "position weighed by uncertainty",
    "familiarity": "familiarity only, as in the paper",
    "none": "no loop closure",
}
_LEAST_COVERED = 1 / 3  # of the floor that the animal travelled


def start_report(title: str, recording: Recording, card: ModelCard) -> Report:
    """A report that first says what the data is."""
    report = Report(f"{title}: {Path(recording.name).name}")
    signal = recording.signal
    if recording.synthetic or card.training.synthetic:
        report.notice(
            "Synthetic data: a simulated rat. These figures do not reproduce the paper's."
        )
        if signal.kind == "lfp":
            report.notice(
                "Position enters this synthetic LFP only as spike shapes above 150 Hz. It is no "
                "evidence that real LFP, or its slow rhythms, can be decoded as well."
            )
    for notice in recording.notices:
        report.notice(notice)
    cleaning = (
        f"; cleaning removed {recording.tracking.removed} tracked samples"
        if recording.tracking
        else ""
    )
    training = card.training
    adapted = f", and adapted to {', '.join(training.adapted_to)}" if training.adapted_to else ""
    report.text(
        f"{signal.channels} channels of {'LFP' if signal.kind == 'lfp' else 'activity'} at "
        f"{signal.rate:g} Hz, for {signal.duration:.0f} s{cleaning}. The "
        f"{card.parameters.decoder.network} decoder was "
        f"{'discovered in' if training.discovered else 'trained on'} {training.recording} from "
        f"{training.start:.0f} to {training.end:.0f} s{adapted}."
    )
    if training.ring:
        report.notice(
            f"The track wraps after {training.ring[1]:.2f} m, so it is laid on a circle of that "
            "length about the origin."
        )
    return report


def report_training(report: Report, card: ModelCard, headline: bool) -> dict[str, Any]:
    """Add how training went, and return its metrics."""
    training = card.training
    report.heading("Training")
    for doubt in training_doubts(card) if headline else ():
        report.notice(doubt)
    if headline and not training.beats_chance:
        report.notice(AT_CHANCE.format(where="in validation"))
    row = ["position (cm)", cm(training.validation_error), cm(training.validation_chance)]
    report.table(["held out from training", "error", "chance"], [row], headline)
    if training.validation_losses:
        caption = "Validation loss of each network. A dot marks the epoch that was kept."
        report.figure(figures.learning_curves(training.validation_losses), caption)
    return {"training": {**asdict(training), "position_beats_chance": training.beats_chance}}


def report_mapping(
    report: Report,
    recording: Recording,
    card: ModelCard,
    parameters: BrainSlamParameters,
    decoding: Decoding,
    mapping: Mapping,
    smoothed: Decoding | None = None,
) -> dict[str, Any]:
    """Add the map and, with tracking, its errors beside the other modes'; return the metrics."""
    tracking = recording.tracking and on_ring(recording.tracking, card.training.ring)
    times = decoding.rows["time"]
    chosen = parameters.slam.correction
    unscored = why_unscorable(tracking, times) if tracking else recording.untracked
    if unscored:
        tracking = None
        report.notice(f"Not scored: {unscored.partition('; training')[0]}.")
    mappings = {chosen: mapping}
    for mode in CORRECTIONS if tracking else ():
        if mode != chosen:
            mappings[mode] = build_map(
                Slam(parameters.updated({"slam.correction": mode})), decoding
            )
    slam = {mode: score_mapping(other, tracking) for mode, other in mappings.items()}
    scores = score_decoding(decoding, tracking, card.training) if tracking else None
    later = score_decoding(smoothed, tracking, card.training) if smoothed and tracking else None
    shapes = {}
    if tracking and (unmeasured := why_unmeasurable(mapping, tracking, times)):
        report.notice(f"The map is not measured, since {unmeasured}.")
    elif tracking:
        shapes = {mode: score_map(other, tracking, times) for mode, other in mappings.items()}

    report.text(f"Mapped from {times[0]:.0f} to {times[-1]:.0f} s, from the neural signal alone.")
    trusted = report_verdict(report, card, decoding, scores)
    if tracking:
        _scoring_notices(report, recording.name, card, tracking, times)
    if smoothed:
        _smoothing_notice(report, card)
    if not len(mapping.trajectory.times):
        report.notice("No place of the stored map was recognised, so there is no trajectory.")
    if scores:
        _error_table(report, scores, later, slam)
    if shapes:
        _map_table(report, shapes)
    size = slam[chosen]
    counts = size.experiences, size.links, size.loop_closures, size.rejected_links
    header = ["", "experiences", "links", "loop closures", "rejected links"]
    report.table(header, [["map", *map(str, counts)]], headline=not scores)
    caption = (
        "The experience map. Larger dots were visited more often; rejected links are left out."
    )
    report.figure(figures.maps({"Experience map": mapping}, tracking), caption)
    caption = "The band is the decoder's own 95 % interval."
    if scores:
        caption += f" The truth lay within it for {scores.coverage_95:.0%} of bins."
    report.figure(figures.time_course(decoding, mapping, tracking), caption)
    if tracking:
        report.heading("Loop closure and direction")
        report.figure(
            figures.maps({CORRECTIONS[mode]: m for mode, m in mappings.items()}, tracking),
            "The same decoding, mapped in each mode. Without decoded position a map has no "
            "origin, so it is shifted onto the track before it is drawn and scored.",
        )
        report.figure(
            figures.direction_histograms(decoding, tracking),
            "Decoded direction while the animal ran within 45° of each direction; north is +y.",
        )
    return _run_metrics(recording, card, decoding, trusted) | {
        "decoder": scores,
        "slam": size,
        "slam_by_correction": slam,
        "smoothed": later,
        "map": shapes.get(chosen),
        "map_by_correction": shapes,
    }


def report_discovered_mapping(
    report: Report, recording: Recording, card: ModelCard, decoding: Decoding, mapping: Mapping
) -> dict[str, Any]:
    """As `report_mapping`, for a model whose frame is not the tracking's."""
    trusted = report_verdict(report, card, decoding, None)
    scores = report_own_frame(report, recording, decoding.trajectory, mapping.map)
    metrics = {"aligned": scores, "slam": score_mapping(mapping, None)}
    return _run_metrics(recording, card, decoding, trusted) | metrics


def _run_metrics(
    recording: Recording, card: ModelCard, decoding: Decoding, trusted: bool | None
) -> dict[str, Any]:
    times = decoding.rows["time"]
    return {
        "recording": recording.name,
        "synthetic": recording.synthetic or card.training.synthetic,
        "mapped": {"start": times[0], "end": times[-1]},
        "trusted": trusted,
        "checkup": decoding.checkup,
    }


def _error_table(
    report: Report,
    scores: DecodingScores,
    smoothed: DecodingScores | None,
    slam: dict[str, MappingScores],
) -> None:
    def position(label: str, own: DecodingScores | MappingScores) -> list[str]:
        running = own.running_position_error, scores.running_position_chance
        return [label, *map(cm, (own.position_error, scores.position_chance, *running))]

    direction = degrees(scores.direction_error), degrees(scores.direction_chance)
    rows = [
        position("decoded position (cm)", scores),
        *([position("smoothed position, not causal (cm)", smoothed)] if smoothed else []),
        ["decoded speed (cm/s)", cm(scores.speed_error), cm(scores.speed_chance), "", ""],
        ["decoded direction (deg)", "", "", *direction],
        *(position(f"SLAM, {CORRECTIONS[mode]} (cm)", own) for mode, own in slam.items()),
    ]
    header = ["mean absolute", "error", "chance", "while running", "chance"]
    report.table(header, rows, headline=True)
    report.text(f"The animal ran, at over 5 cm/s, in {scores.running_bins} of {scores.bins} bins.")
    report.text(f"Over 2 s, odometry covers {scores.odometry_gain:.0%} of the true travel.")


def _map_table(report: Report, shapes: dict[str, MapScores]) -> None:
    def count(found: Count | None) -> str:
        return f"{found.map} ({found.right} of {found.maze})" if found else "n/a"

    rows = [
        [
            CORRECTIONS[mode],
            *map(cm, (own.to_track, own.from_track)),
            *map(count, (own.ends, own.junctions)),
            *map(str, (own.stray_experiences, own.false_links, own.cuts, own.pieces)),
        ]
        for mode, own in shapes.items()
    ]
    header = ["map", "to track (cm)", "from track", "ends", "junctions", "strays", "false links"]
    report.table([*header, "cuts", "pieces"], rows, headline=True)
    first = next(iter(shapes.values()))
    report.text(
        "These are mean distances between the graph and the track, both ways. Chance, for points "
        f"anywhere, is {cm(first.chance)}. In brackets is how many of the travelled maze's "
        "ends and junctions the map has; an open field has none. A stray experience, or part of a "
        f"false link, is over {cm(first.tolerance)} cm from the track. An arm shorter than twice "
        "that is not counted, and a tangle can hit ends by luck. At a cut, the animal went "
        "straight on and the map goes a long way round. The decoder learnt the "
        "maze's shape from tracking, so a map shows where the animal went, and no new maze."
    )


def _smoothing_notice(report: Report, card: ModelCard) -> None:
    text = "The smoothed position uses later signal, so no live system could give it."
    if card.training.smoothed_sigma_per_spread is None:
        text += " Its uncertainty is not calibrated; train the model again for that."
    report.notice(text)


def _scoring_notices(
    report: Report, name: str, card: ModelCard, tracking: Tracking, times: Array
) -> None:
    training = card.training
    if Path(name).name == training.recording and times[0] < training.end:
        report.notice("The decoder was trained on part of this stretch, which flatters its errors.")
    if (covered := floor_covered(tracking, times)) < _LEAST_COVERED:
        report.notice(
            f"The mapped part holds no maze: the animal stays on {covered:.0%} of the session's "
            "floor, so these errors say little. Choose the task's time with --from and --to."
        )
