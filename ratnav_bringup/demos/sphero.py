"""The Sphero demo: the real driver, tracker and follower lead a simulated rat, in real time."""

import numpy as np
from sensor_msgs.msg import PointCloud2

from ratnav.results.folder import Outcome
from ratnav.results.report import Report
from ratnav.ros import qos
from ratnav.ros.runner import Composition
from ratnav.sensors.message_fields import seconds
from ratnav_bringup.commands.options import Run
from sphero_driver import Session, SpheroParameters
from sphero_driver.experiments.reports import report_result
from sphero_driver.experiments.sessions import Result, true_session
from sphero_driver.model.path import write_path
from sphero_driver.model.protocols import figure_eight
from sphero_driver.nodes.driver import ToyDriverNode
from sphero_driver.nodes.follower import FollowerNode
from sphero_driver.nodes.simulator import RigSimulatorNode
from sphero_driver.nodes.topics import from_tracks
from sphero_driver.nodes.tracker import TrackerNode

SIZE = 0.55  # of the paper's figure-eight
_DEMO = {"simulation.rat": True, "tracker.source": "", "tracker.corners": "", "follower.laps": 1}


def sphero_demo(run: Run) -> Outcome:
    """One lap of the figure-eight, at a walk and at a run."""
    parameters = SpheroParameters.load(run.params).updated(_DEMO)
    path = run.folder / "path.csv"
    write_path(path, rows := figure_eight(SIZE))
    shared = parameters.as_dict()
    truths = list[PointCloud2]()
    with Composition() as ros:
        simulator = ros.add(RigSimulatorNode, shared | {"path": str(path), "seed": run.seed})
        ros.add(TrackerNode, shared)
        node = ros.add(
            FollowerNode, shared | {"path": str(path), "log": str(run.folder), "autostart": True}
        )
        ros.add(ToyDriverNode, shared | {"emulated": True})
        node.create_subscription(PointCloud2, "ground_truth", truths.append, qos.STREAM)
        ros.spin_until(lambda: node.state not in ("", "halted"))

        def reached() -> int:
            return len(rows) if node.state in ("done", "halted") else node.follower.itinerary.row

        ros.spin_through("leading", len(rows), reached)
        ros.spin_for(1.0)
        cut_short = node.follower.halted
    assert node.log
    session = Session.read(node.log.path)
    times = [seconds(m.header.stamp) for m in truths]
    truth = true_session(session, np.array(times), *np.array(list(map(from_tracks, truths))).T)
    collisions = simulator.world.body.collisions
    result = Result(session, node.follower, node.log.path, cut_short, truth, collisions)
    report = Report("Sphero demo")
    return Outcome(report, report_result(report, result, run.folder), parameters)
