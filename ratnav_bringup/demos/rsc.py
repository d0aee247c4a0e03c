"""The retrosplenial demo: a small evolution, whose network then runs in the real node."""

import numpy as np
from rclpy.serialization import serialize_message
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header

from ratnav.bags import BagWriter, Topic
from ratnav.results.folder import Outcome
from ratnav.results.report import Report
from ratnav.ros import qos
from ratnav.ros.bag_player import BagPlayer
from ratnav.ros.messages import from_table, nanoseconds, to_odometry, to_stamp
from ratnav.ros.runner import Composition
from ratnav_bringup.commands.options import Run
from rsc_snn_node import RscParameters
from rsc_snn_node.experiments.evolving import evolve, held_out_motion, in_the_room
from rsc_snn_node.experiments.reports import report_evolution
from rsc_snn_node.model.synthetic import synthetic_trials
from rsc_snn_node.nodes.network import ROUTE, RscNode

SMALL = {
    "network": {"learning_trials": 60, "frozen_trials": 40},
    "evolution": {"generations": 6, "children": 8, "parents": 2},
}
_ODOM = Topic("/odom", "nav_msgs/msg/Odometry")


def rsc_demo(run: Run) -> Outcome:
    """Evolve, write the held-out runs as a bag, and play that through the node."""
    parameters = RscParameters.load(run.params) if run.params else RscParameters().updated(SMALL)
    evolved = evolve(synthetic_trials(run.seed), parameters, run.seed, run.folder)
    model = evolved.model.save(run.folder)
    bag = run.folder / "bag"
    motion = list(held_out_motion(evolved.trials))
    writer = BagWriter(bag)
    for time, pose, (speed, _, turn) in motion:
        header = Header(stamp=to_stamp(time), frame_id="odom")
        message = to_odometry(header, "base_link", pose, (speed, turn))
        writer.write(_ODOM, nanoseconds(header.stamp), serialize_message(message))
    writer.close()
    heard: list[PointCloud2] = []
    with Composition() as ros:
        given = in_the_room(parameters).as_dict() | {"model": str(model), "seed": run.seed}
        node = ros.add(RscNode, given)
        node.create_subscription(PointCloud2, "rsc/route", heard.append, qos.STREAM)
        playback = {"rate": 0.0, "wait_for": node.get_name(), "ack_topic": "rsc/route"}
        ros.add(BagPlayer, playback | {"bag": str(bag)})
        ros.spin_through("node", len(motion), lambda: len(heard))
    rows = np.concatenate([from_table(m, ROUTE) for m in heard])
    paths = evolved.model.paths
    decoded = paths[rows["route"], (rows["progress"] * paths.shape[1]).astype(int)]
    report = Report("Retrosplenial demo")
    metrics = report_evolution(report, evolved, decoded)
    report.headlines += [f"Model: {model}", f"Bag: {bag}"]
    return Outcome(report, metrics, parameters)
