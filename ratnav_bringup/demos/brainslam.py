"""The BrainSLAM demo: a synthetic rat, mapped by the real nodes, reported from their bag."""

import tempfile
from dataclasses import replace
from pathlib import Path

from brainslam_nodes.decoding.monitor import Checkup
from brainslam_nodes.experiments.offline import Decoding, Mapping
from brainslam_nodes.mapping.map import Map
from brainslam_nodes.nodes.decoder import DecoderNode
from brainslam_nodes.nodes.experience_map import ExperienceMapNode
from brainslam_nodes.nodes.player import RecordingPlayer
from brainslam_nodes.nodes.pose_cells import PoseCellNode
from brainslam_nodes.nodes.view_cells import ViewCellNode
from brainslam_nodes.observations import Decoded
from brainslam_nodes.parameters import BrainSlamParameters
from ratnav.bags import BagReader
from ratnav.results.folder import Outcome
from ratnav.results.trajectory import Trajectory
from ratnav.ros.bag_recorder import BagRecorder
from ratnav.ros.runner import Composition
from ratnav.sensors.fixes import Fix
from ratnav.sensors.message_fields import from_pose, seconds
from ratnav_bringup.commands.brainslam import synthetic_job
from ratnav_bringup.commands.options import Run

MINUTES = 12.0
_QUICKER = {"compact.members": 2}  # The synthetic rat is easy, and needs no more networks.


def brainslam_demo(run: Run) -> Outcome:
    """Simulate, train, and play the last fifth through the nodes."""
    job = synthetic_job(run, MINUTES)
    if not run.params:
        job = replace(job, parameters=job.parameters.updated(_QUICKER))
    decoder = job.train(job.split()[0])
    bag = run.folder / "bag"
    with tempfile.TemporaryDirectory() as scratch:
        checkup = _run_nodes(job.recording.name, run.folder, job.parameters, bag, Path(scratch))
        built = Map.load(scratch)
    decoding, trajectory = _read_outputs(bag)
    decoding = replace(decoding, checkup=checkup)
    outcome = job.conclude("BrainSLAM demo", decoder, decoding, Mapping(trajectory, built))
    outcome.report.headlines.append(f"Bag: {bag}")
    return outcome


def _run_nodes(
    recording: str, model: Path, parameters: BrainSlamParameters, bag: Path, map_folder: Path
) -> Checkup:
    shared = parameters.as_dict()
    with Composition() as ros:
        nodes = [
            ros.add(BagRecorder, {"bag": str(bag), "timing": "header"}),
            decoder := ros.add(DecoderNode, {**shared, "model": str(model)}),
            ros.add(ViewCellNode, shared),
            ros.add(PoseCellNode, shared),
            ros.add(ExperienceMapNode, {**shared, "save_map": str(map_folder)}),
        ]
        playback = {
            "recording": recording,
            "start": parameters.decoder.train_fraction,
            "rate": 0.0,
            "wait_for": ",".join(node.get_name() for node in nodes),
            "ack_topic": "experience_map/active",
        }
        player = ros.add(RecordingPlayer, shared | playback)
        start = player.signal.start
        seconds_played = int(player.signal.duration)
        ros.spin_through("nodes", seconds_played - 1, lambda: player.position - start)
        ros.spin_until(lambda: player.finished)
        return decoder.stream.monitor.checkup()


def _read_outputs(bag: Path) -> tuple[Decoding, Trajectory]:
    reader = BagReader(bag)
    odometry = {at: message for _, at, message in reader.messages(["/odom"])}
    decoding = Decoding.collect(
        Decoded(
            seconds(message.header.stamp),
            Fix.from_message(message),
            from_pose(odometry[at].pose.pose),
            odometry[at].twist.twist.linear.x,
        )
        for _, at, message in reader.messages(["/decoded_pose"])
        if at in odometry
    )
    poses = [
        (seconds(m.header.stamp), *from_pose(m.pose)) for _, _, m in reader.messages(["/pose"])
    ]
    return decoding, Trajectory.from_rows(poses)
