"""What `ratnav info` says about a file."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from boundary_cell_nodes.model.stored import BOUNDARY_MAP, BoundaryMap
from brainslam_nodes.decoding.model_card import DECODER, ModelCard
from brainslam_nodes.mapping.g2o import read_g2o
from brainslam_nodes.mapping.map import MAP, Map
from ratnav.analysis.relations import Relations
from ratnav.bags import BagReader, is_bag
from ratnav.carmen import is_carmen_log, read_carmen_log
from ratnav.errors import InputError, ParameterError
from ratnav.images.decoding import IMAGE_SUFFIXES, IMAGE_TYPES
from ratnav.images.sources import VIDEO_SUFFIXES, ImageSource, image_files
from ratnav.readers import TABLE_SUFFIXES
from ratnav.readers.tracks import TRACKER_SUFFIXES
from ratnav.results.trajectory import Trajectory
from ratnav.storage import read_archive
from ratnav.text import open_text
from ratnav.yaml_text import parse_yaml
from ratnav_bringup.commands.reading import Reading
from ratnav_bringup.commands.recording_info import describe_recording, describe_tracking
from ratnav_slam.stored import STACK_MAP, StackMap
from rsc_snn_node.evolution.search import CHECKPOINT, History
from rsc_snn_node.model.stored import RSC_MODEL, RscModel
from sphero_driver.model.path import read_path
from sphero_driver.model.session_log import is_session_log
from vpce_nodes.model.encoder import ENCODER, Encoder


def describe(path: Path, reading: Reading | None = None) -> list[str]:
    """Lines that say what a file or folder holds, and which command takes it."""
    if is_bag(path):
        return _bag(path)
    if path.is_dir():
        stored = [
            form.locate(path)
            for form in (DECODER, MAP, ENCODER, BOUNDARY_MAP, RSC_MODEL, CHECKPOINT, STACK_MAP)
        ]
        lines = [line for file in stored if file.exists() for line in describe(file)]
        return lines or (_images(path) if image_files(path) else describe_recording(path, reading))
    if path.suffix.lower() in VIDEO_SUFFIXES | IMAGE_SUFFIXES:
        return _images(path)
    if path.suffix == ".npz":
        return _archive(path)
    if path.suffix == ".g2o":
        graph = read_g2o(path).graph
        size = f"{len(graph.poses)} poses and {len(graph.edges)} edges"
        return [f"{path}: a pose graph of {size}", f"  try: ratnav map optimize {path}"]
    if path.suffix == ".tum":
        times = Trajectory.read_tum(path).times
        return [
            f"{path}: a trajectory of {len(times)} poses",
            f"  try: ratnav slam BAG --truth {path}",
        ]
    if path.suffix.lower() in (".yaml", ".yml"):
        return _yaml(path)
    if path.suffix == ".relations":
        count = len(Relations.read(path))
        return [f"{path}: {count} relations", f"  try: ratnav slam LOG --relations {path}"]
    if is_carmen_log(path):
        return _carmen(path)
    try:
        return describe_recording(path, reading)
    except InputError:
        if path.suffix.lower() in TABLE_SUFFIXES and (other := _table(path)):
            return other
        if path.suffix.lower() in TRACKER_SUFFIXES and (other := describe_tracking(path)):
            return other
        raise


def _table(path: Path) -> list[str] | None:
    """A table that is no recording may be a Sphero's, or tracking."""
    if is_session_log(path):
        return [f"{path}: a Sphero session's log", f"  try: ratnav sphero analyse {path}"]
    with suppress(InputError):
        return [
            f"{path}: a path of {len(read_path(path))} rows",
            f"  try: ratnav sphero follow {path} --sim",
        ]
    return describe_tracking(path)


def _yaml(path: Path) -> list[str]:
    try:
        with open_text(path) as file:
            keys = parse_yaml(file).keys()
    except ParameterError as error:
        raise InputError(f"{path}: {error}") from None
    if "walls" in keys:
        return [f"{path}: an arena", f"  try: ros2 launch ratnav sim.launch.xml arena:={path}"]
    if "occupied_thresh" in keys:
        return [f"{path}: an occupancy grid, for Nav2's map server"]
    return [f"{path}: YAML with {', '.join(map(str, keys))}", f"  try: --params {path}"]


def _bag(path: Path) -> list[str]:
    bag = BagReader(path)
    topics = [f"  {topic.name}: {topic.count} x {topic.type}" for topic in bag.topics]
    sensors = ("nav_msgs/msg/Odometry", "sensor_msgs/msg/LaserScan", *IMAGE_TYPES)
    use = "  no command fits, with no odometry, scans or camera"
    if any(topic.type in sensors for topic in bag.topics):
        use = f"  try: ratnav slam {path}"
    return [f"{path}: a bag of {bag.duration:.1f} s", *topics, use]


def _carmen(path: Path) -> list[str]:
    log = read_carmen_log(path)
    beams = len(log.records[0].scan.ranges)
    return [
        f"{path}: a CARMEN log of {np.ptp(log.stamps):.1f} s",
        f"  {len(log.records)} scans of {beams} beams, from {log.laser}",
        *(f"  {kind}: {count} lines" for kind, count in log.counts.most_common(12)),
        *(f"  {notice}" for notice in log.notices),
        f"  try: ratnav slam {path}",
    ]


def _images(path: Path) -> list[str]:
    source = ImageSource(path)
    height, width, _ = next(iter(source)).pixels.shape
    size = f"{source.expected} images, the first of {width} x {height}"
    return [f"{path}: {size}", f"  try: ratnav vpce fit {path}"]


def _archive(path: Path) -> list[str]:
    header = read_archive(path).header
    lines = [f"{path}: {header['kind']}, format {header['format']}"]
    if header["kind"] == DECODER.kind:
        card = ModelCard.load(path)
        layout, training = card.layout, card.training
        lines += [
            f"  the {card.parameters.decoder.network} network, trained on {training.recording}"
            + (" (synthetic)" if training.synthetic else ""),
            f"  takes {layout.channels} channels of {layout.kind} at {layout.rate:g} Hz",
            f"  validation error {training.validation_error:.3f} m; "
            f"chance {training.validation_chance:.3f} m",
            f"  try: ratnav brainslam map RECORDING --model {path}",
        ]
    elif header["kind"] == ENCODER.kind:
        encoder = Encoder.load(path)
        lines += [
            f"  {encoder.cells.count} place cells on {encoder.parameters.features.name} features, "
            f"from {len(encoder.references)} images; {encoder.places.known.sum()} have a pose",
            f"  try: ratnav vpce match IMAGES --model {path}",
        ]
    elif header["kind"] == BOUNDARY_MAP.kind:
        learnt = BoundaryMap.load(path)
        lines += [
            f"  {len(learnt.boundary_cells)} boundary, {learnt.grid.cells} grid and "
            f"{len(learnt.place_cells)} place cells",
            f"  try: ratnav boundary run BAG --map {path}",
        ]
    elif header["kind"] == RSC_MODEL.kind:
        model = RscModel.load(path)
        lines += [
            f"  matches {len(model.units)} units of {model.source}, on {', '.join(model.routes)}",
            f"  try: ros2 launch ratnav rsc.launch.xml model:={path}",
        ]
    elif header["kind"] == CHECKPOINT.kind:
        history = History.load(path)
        lines += [
            f"  {len(history)} generations; best fitness {history.scores[..., 0].max():.1f}",
            f"  to go on, run the same `ratnav rsc evolve` with --out {path.parent}",
        ]
    elif header["kind"] == STACK_MAP.kind:
        whole = StackMap.load(path)
        lines += [
            f"  {len(whole.places.experiences)} experiences, with {len(whole.scans)} scans, "
            f"{len(whole.glimpses)} images and {len(whole.fixes)} decoded places",
            f"  try: ratnav slam BAG --map {path}",
        ]
    elif header["kind"] == MAP.kind:
        built = Map.load(path)
        frame = "in the tracking's frame" if built.anchored else "in a frame of its own"
        lines.append(
            f"  {len(built.experiences)} experiences and {len(built.links)} links, {frame}"
        )
    return lines
