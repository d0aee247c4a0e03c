"""The boundary-cell demo: a real rat's path with simulated senses, played through the real node."""

from geometry_msgs.msg import PointStamped, PoseStamped

from boundary_cell_nodes import BoundaryCellParameters
from boundary_cell_nodes.experiments.reports import report_run, write_run
from boundary_cell_nodes.experiments.runs import RunLog
from boundary_cell_nodes.experiments.studies import POLYGONS, BoundaryStudy
from boundary_cell_nodes.nodes.boundary_cells import BoundaryCellNode
from boundary_cell_nodes.synthetic.paths import sargolini
from ratnav.results.folder import Outcome
from ratnav.results.report import Report
from ratnav.ros import qos
from ratnav.ros.bag_player import BagPlayer
from ratnav.ros.runner import Composition
from ratnav.sensors.message_fields import from_pose
from ratnav_bringup.commands.options import Run
from ratnav_bringup.example_bag import write_readings

MINUTES = 5.0


def boundary_demo(run: Run) -> Outcome:
    """Write a bag, and play it through the node as fast as that can follow."""
    parameters = BoundaryCellParameters.load(run.params)
    bag = run.folder / "bag"
    session = BoundaryStudy(sargolini(), parameters, run.seed).session(POLYGONS[5], MINUTES)
    readings = list(session.readings())
    write_readings(bag, readings)
    session.truth.write_tum(run.folder / "truth.tum")
    poses: list[PoseStamped] = []
    places: list[PointStamped] = []
    log = RunLog()
    with Composition() as ros:
        node = ros.add(BoundaryCellNode, parameters.as_dict() | {"seed": run.seed})
        node.create_subscription(PoseStamped, "pose", poses.append, qos.STREAM)
        node.create_subscription(PointStamped, "place_cells/position", places.append, qos.STREAM)
        playback = {"rate": 0.0, "wait_for": node.get_name(), "ack_topic": "pose"}
        ros.add(BagPlayer, playback | {"bag": str(bag)})
        ros.spin_through("node", len(readings), lambda: min(len(poses), len(places)))
    for reading, pose, place in zip(readings, poses, places, strict=True):
        log.add(reading, from_pose(pose.pose), (place.point.x, place.point.y))
    result = log.run(node.navigator)
    write_run(run.folder, result)
    report = Report("Boundary-cell demo")
    report.notice(
        "Simulated sensors, along a real rat's path (Sargolini et al. 2006) stretched to a "
        "pentagon. These are not the paper's figures."
    )
    metrics = report_run(report, result, session.truth, parameters.boundary.tolerance)
    report.headlines.append(f"Bag: {bag}")
    return Outcome(report, metrics | {"synthetic": True}, parameters)
