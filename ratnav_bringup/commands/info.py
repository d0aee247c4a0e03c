"""What `ratnav info` says about a file."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from ratnav.analysis.relations import Relations
from ratnav.bags import BagReader, is_bag
from ratnav.errors import InputError, ParameterError
from ratnav.files.carmen import is_carmen_log, read_carmen_log
from ratnav.files.text import open_text
from ratnav.files.yaml_text import parse_yaml
from ratnav.images.decoding import IMAGE_SUFFIXES, IMAGE_TYPES
from ratnav.images.sources import ImageSource, image_files
from ratnav.images.video import VIDEO_SUFFIXES
from ratnav.readers import TABLE_SUFFIXES
from ratnav.readers.tracks import TRACKER_SUFFIXES
from ratnav.results.trajectory import Trajectory
from ratnav_bringup.commands.reading import ReadingOptions
from ratnav_bringup.commands.recording_info import describe_recording, describe_tracking
from sphero_driver.model.path import read_path
from sphero_driver.model.session_log import is_session_log


def describe(path: Path, reading: ReadingOptions) -> list[str]:
    """Lines that say what a file or folder holds, and which command takes it."""
    if is_bag(path):
        return _bag(path)
    if path.is_dir():
        lines = _stored(path) if any(path.glob("*.npz")) else []
        return lines or (_images(path) if image_files(path) else describe_recording(path, reading))
    if path.suffix.lower() in VIDEO_SUFFIXES | IMAGE_SUFFIXES:
        return _images(path)
    if path.suffix == ".npz":
        return _stored(path)
    if path.suffix.lower() in (".g2o", ".graph", ".toro"):
        from ratnav.graph.g2o import read_g2o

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


def _stored(path: Path) -> list[str]:
    """The models take seconds to import, so that waits until one is met."""
    from ratnav_bringup.commands.stored_info import describe_stored, stored_within

    files = stored_within(path) if path.is_dir() else [path]
    return [line for file in files for line in describe_stored(file)]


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
