"""The VPCE demo: real nodes explore a simulated arena, and encode a second walk with its cells."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from nav_msgs.msg import Odometry
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header

from ratnav.images import ImageSource
from ratnav.images.poses import ImagePoses
from ratnav.results.folder import Outcome
from ratnav.results.report import Report
from ratnav.ros import qos
from ratnav.ros.messages import from_table, nanoseconds
from ratnav.ros.runner import Composition
from ratnav.ros.simulator import SimulatorNode
from ratnav.sensors.message_fields import from_pose
from ratnav.simulation import load_arena
from ratnav_bringup.commands.options import Run
from vpce_nodes import Encoder, VpceParameters
from vpce_nodes.experiments import figures, scores
from vpce_nodes.experiments.commands import fit_source, report_recognition
from vpce_nodes.model.recognition import Match
from vpce_nodes.nodes.collector import CollectorNode
from vpce_nodes.nodes.encoder import PLACE, EncoderNode
from vpce_nodes.nodes.explorer import ExplorerNode

EXPLORING = 80  # moves
ENCODING = 12  # moves
_STRIDE = 0.5  # m; longer than the paper's, to cover the arena in time
_SIMULATOR = {"arena": "open_octagon", "rate": 0.0, "camera.width": 160, "camera.height": 120}


def vpce_demo(run: Run) -> Outcome:
    """Explore, fit, and encode."""
    parameters = VpceParameters.load(run.params).updated(
        {"explorer.dwell": 0.0, "explorer.stride": _STRIDE}
    )
    source = _collect(run.folder / "images", parameters, run.seed)
    encoder = fit_source(source, parameters, run.seed)
    encoder.save(run.folder)
    places, matches = _encode(run.folder, parameters, (run.seed + 1) % 2**32)

    report = Report("VPCE demo")
    report.notice(
        "Simulated: a robot in the built-in simulator. These are not the paper's figures."
    )
    report.text(
        "A random walk among like walls repeats no route, so most of its views stay unknown."
    )
    summary = (
        f"{encoder.cells.count} place cells from {len(encoder.references)} images of one walk, "
        f"then {len(matches)} views of another."
    )
    report.headlines.append(summary)
    report.text(summary)
    truth = scores.by_pose(places, encoder.places)
    metrics = report_recognition(report, {"sequence": matches}, truth, len(encoder.references))
    _draw(report, encoder, source)
    counts = {"images": len(encoder.references), "queries": len(matches), "synthetic": True}
    return Outcome(report, metrics | counts, parameters)


def _walk(
    ros: Composition, settings: dict[str, Any], seed: int, idle: Callable[[], object]
) -> None:
    """Explore in lockstep with the simulator, which starts once the other nodes are ready."""
    ros.add(SimulatorNode, _SIMULATOR | {"seed": seed})
    ros.spin_until(idle)
    node = ros.add(ExplorerNode, settings | {"seed": seed})
    ros.spin_through("exploring", settings["explorer.actions"], lambda: node.explorer.moves)
    ros.spin_until(lambda: node.finished)
    ros.spin_for(0.3)


def _collect(folder: Path, parameters: VpceParameters, seed: int) -> ImageSource:
    with Composition() as ros:
        remap = ["--ros-args", "-r", "image_pose:=ground_truth"]
        collector = ros.add(CollectorNode, {"folder": str(folder)}, cli_args=remap)
        settings = parameters.as_dict() | {"explorer.actions": EXPLORING}
        _walk(ros, settings, seed, lambda: collector.count_subscribers("capture"))
    return ImageSource(folder)


def _encode(model: Path, parameters: VpceParameters, seed: int) -> tuple[ImagePoses, list[Match]]:
    """The true pose of each view from a walk's stops, and what the encoder made of it."""
    poses = {}
    matches = {}
    views = []

    def on_truth(truth: Odometry) -> None:
        poses[nanoseconds(truth.header.stamp)] = from_pose(truth.pose.pose)

    def on_capture(capture: Header) -> None:
        views.append(nanoseconds(capture.stamp))

    def on_place(place: PointCloud2) -> None:
        reference, likeliest, confidence = from_table(place, PLACE)[0].tolist()
        matches[nanoseconds(place.header.stamp)] = Match(likeliest, confidence, reference >= 0)

    with Composition() as ros:
        shared = parameters.as_dict()
        node = ros.add(EncoderNode, shared | {"model": str(model), "drop_frames": False})
        node.create_subscription(Odometry, "ground_truth", on_truth, qos.STREAM)
        node.create_subscription(PointCloud2, "vpce/place", on_place, qos.STREAM)
        node.create_subscription(Header, "capture", on_capture, qos.STREAM)
        _walk(ros, shared | {"explorer.actions": ENCODING}, seed, lambda: matches)
        ros.spin_until(lambda: views[-1] in matches)
    return ImagePoses(np.array([poses[at] for at in views])), [matches[at] for at in views]


def _draw(report: Report, encoder: Encoder, source: ImageSource) -> None:
    arena = load_arena(str(_SIMULATOR["arena"]))
    stream = encoder.stream()
    images = [picture.pixels for picture in source]
    activity = encoder.cells.activate(stream.extract(images), encoder.parameters.activity)
    report.figure(figures.views(images[-8:]), "The eight views from one stop.")
    report.figure(figures.ensemble(encoder, arena), "The first walk's stops, and the fields.")
    placed = encoder.places.known
    report.figure(
        figures.place_fields(encoder.places.poses[placed], activity[placed], arena),
        "Twelve cells over the first walk, each at the heading that it prefers.",
    )
