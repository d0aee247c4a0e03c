"""The paper's Table 1 and Figures 2 and 3, with our figures beside theirs."""

from brainslam_nodes.experiments import figures
from brainslam_nodes.experiments.commands import Job
from brainslam_nodes.experiments.offline import build_map, decode
from brainslam_nodes.experiments.scores import cm, degrees, score_mapping
from brainslam_nodes.mapping.slam import Slam
from ratnav.analysis.ring import on_ring
from ratnav.results.folder import Outcome

#: The published SLAM. `config/brainslam_paper.yaml` holds the same values.
PAPER_SLAM = {
    "slam.correction": "familiarity",
    "pose_cells.retention": 1.0,
    "pose_cells.inhibition_sigma": 1.414,
    "experience_map.match_radius": 100.0,
    "experience_map.optimise": False,
}
# Table 1 and section 3.2: location (cm), direction (deg), speed (cm/s) and SLAM (cm).
_PUBLISHED = {
    "rat 1": (2.188, 7.816, 0.486, 18.353),
    "rat 2": (1.641, 6.997, 0.316, 13.808),
    "rat 3": (1.849, 12.354, 1.487, 28.118),
}


def reproduce(job: Job) -> Outcome:
    """Run the paper's experiment on one recording."""
    training, test = job.split()
    decoder = job.train(training)
    decoding = decode(decoder, test)
    tracking = on_ring(job.recording.require_tracking(), decoder.card.training.ring)
    mapping = build_map(Slam(job.parameters), decoding)
    outcome = job.conclude("BrainSLAM beside its paper", decoder, decoding, mapping)
    report = outcome.report
    scores = outcome.metrics["decoder"]
    if scores is None:
        return outcome

    published = job.parameters.updated(PAPER_SLAM)
    closed = build_map(Slam(published), decoding)
    unclosed = build_map(Slam(published.updated({"slam.correction": "none"})), decoding)
    slam = {"with": score_mapping(closed, tracking), "without": score_mapping(unclosed, tracking)}
    report.heading("Beside the paper")
    report.text(
        "The authors' recordings are not public, so these rows are of different animals and are "
        "not a replication. Ours are causal estimates on held-out data, against raw tracking; the "
        "paper's are against tracking projected on the maze. The SLAM column is the published "
        "method: familiarity only, and no correction of the map."
    )
    rows = [
        [
            "ours, synthetic rat" if job.recording.synthetic else "ours",
            cm(scores.position_error),
            degrees(scores.direction_error),
            cm(scores.speed_error),
            cm(slam["with"].position_error),
        ],
        [
            "chance",
            cm(scores.position_chance),
            degrees(scores.direction_chance),
            cm(scores.speed_chance),
            cm(scores.position_chance),
        ],
        *([f"paper, {rat}", *(f"{v:.1f}" for v in values)] for rat, values in _PUBLISHED.items()),
    ]
    header = ["Table 1", "location (cm)", "direction (deg)", "speed (cm/s)", "SLAM (cm)"]
    report.table(header, rows, headline=True)
    report.figure(
        figures.maps({"with loop closure": closed, "without": unclosed}, tracking),
        "The paper's Figure 3 and its supplement, by the published SLAM.",
    )
    outcome.metrics["published_slam"] = {f"{k}_loop_closure": v for k, v in slam.items()}
    return outcome
