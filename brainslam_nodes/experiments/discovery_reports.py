"""What reports say of a place that was discovered."""

from typing import Any

from brainslam_nodes.discovery.discover import Discovery
from brainslam_nodes.discovery.rate_maps import RateMaps
from brainslam_nodes.discovery.shapes import Shape
from brainslam_nodes.discovery.trust import NO_MAP
from brainslam_nodes.experiments import discovery_figures
from brainslam_nodes.experiments.alignment import AlignedScores, score_aligned
from brainslam_nodes.experiments.scores import cm, why_unscorable
from brainslam_nodes.mapping.map import Map
from ratnav.analysis.ring import find_ring, on_ring
from ratnav.readers.choices import counted
from ratnav.recording import Recording
from ratnav.results.report import Report
from ratnav.results.trajectory import Trajectory

_NAMES = {
    Shape.FIELD: "an open field",
    Shape.TRACK: "a track with two ends",
    Shape.RING: "a ring",
    Shape.MAZE: "a branching maze",
}


def report_discovery(report: Report, found: Discovery) -> dict[str, Any]:
    """Add the kind of place and the verdict, and return their metrics."""
    trust = found.trust
    for doubt in trust.doubts:
        report.notice(f"Not trusted: {doubt}.")
    place = _NAMES[found.shape]
    if found.shape == Shape.MAZE and found.arms:
        place += f" with {counted(found.arms.ends, 'end')}"
        place += f" and {counted(found.arms.junctions, 'junction')}"
    place += f", run {counted(found.laps, 'lap')}" if found.laps else ""
    verdict = f"Trusted: the place is {place}." if found.trusted else f"The best guess is {place}."
    if NO_MAP in trust.doubts:
        report.notice("No place was found, and the path means nothing.")
    else:
        report.verdict(f"{verdict} {found.caveat}".strip())
    bits = (f"{value:.2f}" for value in (trust.explained, trust.shuffled))
    report.table(
        ["with no truth", "held-out units", "shuffled", "sigmas", "halves agree"],
        [["bits an event", *bits, f"{trust.score:.0f}", f"{trust.agreement:.0%}"]],
        headline=True,
    )
    report.text(
        "Each half of the session was mapped afresh and tried on the other half. There, three "
        "quarters of the units placed the animal, and the map foretold which of the others would "
        "fire. That shows that the cells move together through a stable map. It cannot show that "
        "the map is of place: head-direction cells give a ring."
    )
    shape = {"shape": found.shape.value, "arms": found.arms, "laps": found.laps}
    return {"trusted": found.trusted, **shape, "trust": trust}


def report_own_frame(
    report: Report, recording: Recording, path: Trajectory, built: Map
) -> AlignedScores | None:
    """Add a path that has a frame of its own and its map, beside any true track."""
    report.notice(
        "Scale and orientation are unknown: the place is drawn 1 across, and may be turned, "
        "mirrored or stretched."
    )
    places = path.poses[:, :2]
    truth = scores = None
    tracking = recording.tracking
    if unscored := why_unscorable(tracking, path.times) if tracking else recording.untracked:
        report.notice(f"Not scored: {unscored.partition('; training')[0]}.")
    elif tracking:
        truth = on_ring(tracking, find_ring(tracking)).motion(path.times).position
    caption = "Found from activity alone."
    if truth is not None:
        scores = score_aligned(places, truth)
        errors = scores.affine_error, scores.read_out_error, scores.chance
        header = ["against tracking", "after an affine fit", "read out", "chance"]
        report.table(header, [["mean error (cm)", *map(cm, errors)]], headline=True)
        report.text(
            "Tracking is used only for these scores. The read-out forgives a bent map, as a "
            "maze's always is: each fifth of the time is placed by its 25 nearest neighbours in "
            "the rest."
        )
        caption += " Each moment has the colour of where the animal truly was."
    report.figure(discovery_figures.beside_truth(places, built, truth), caption)
    if truth is not None:
        figure = discovery_figures.over_time(path.times, places, truth)
        report.figure(figure, "The middle of the session, after the affine fit.")
    return scores


def report_rate_maps(report: Report, rates: RateMaps, shape: Shape) -> None:
    """Add the best of them."""
    track = shape == Shape.TRACK
    report.heading("Rate maps")
    caption = "The best-tuned units over the discovered place, each with its peak."
    caption += " Blue is the way out, and orange the way back." * track
    caption += " The path was fitted to these units, so their maps are sharper than true ones."
    report.figure(discovery_figures.gallery(rates, track), caption)
