import math
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
from geometry_msgs.msg import PointStamped, PoseStamped
from nav_msgs.msg import Odometry
from probe import Probe
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from sensor_msgs.msg import Image, PointCloud2
from std_msgs.msg import Header

from ratnav.errors import InputError, ParameterError
from ratnav.geometry import Pose
from ratnav.ros.messages import from_image, from_table, to_odometry, to_pose_stamped, to_stamp
from rsc_snn_node import LiveNetwork, RscModel
from rsc_snn_node.evolution.search import History
from rsc_snn_node.experiments.evolving import held_out_motion
from rsc_snn_node.model.synthetic import synthetic_trials
from rsc_snn_node.nodes.network import SPIKE, RscNode
from rsc_snn_node.parameters import LiveParameters

MOTION = list(islice(held_out_motion(synthetic_trials(0, units=1)), 400))


def errors(live, motion):
    return [math.dist(live.step(*row).position, row[1][:2]) for row in motion]


def test_the_stored_model_and_checkpoint_of_format_1_still_work(rsc_model):
    model = RscModel.load(rsc_model)
    assert model.routes == ("alpha LRL", "alpha RLR", "beta LRL", "beta RLR")
    assert np.median(errors(LiveNetwork(model), MOTION)) < 0.08  # Chance is 1.1 m.
    assert History.load(rsc_model.with_name("rsc_checkpoint_1.npz")).best.named == model.genes.named


def test_poses_alone_and_in_another_frame_will_do(rsc_model):
    origin, model = Pose(1.0, -2.0, 0.7), RscModel.load(rsc_model)
    seen = [(time, origin.to(pose)) for time, pose, _ in MOTION]
    motion = [(time, Pose(3 * x, 3 * y, yaw)) for time, (x, y, yaw) in seen]
    live = LiveNetwork(model, LiveParameters(0.1, *origin, scale=1 / 3))
    assert np.median(errors(live, motion)) < 3 * 0.1


def test_a_robot_that_slides_sideways_is_taken_to_face_where_it_goes(rsc_model):
    facing, sliding = (LiveNetwork(RscModel.load(rsc_model)) for _ in range(2))
    for time in (0.0, 0.3):
        one = facing.step(time, Pose(yaw=math.pi / 2), (0.5, 0, 0))
        other = sliding.step(time, Pose(), (0, 0.5, 0))
    assert one.raster.any()
    assert np.array_equal(one.raster, other.raster)


def test_bad_stamps_and_values_leave_it_running(rsc_model):
    live = LiveNetwork(RscModel.load(rsc_model))
    assert live.step(100.0, Pose()).route == -1
    for bad in [(99.9, Pose()), (101.0, Pose(math.nan)), (101.0, Pose(), (math.inf, 0, 0))]:
        with pytest.raises(InputError):
            live.step(*bad)
    assert [len(live.step(time, Pose()).raster) for time in (1e6, 5.0, 5.0004, 5.02)] == [
        1000,
        0,
        0,
        20,
    ]


def test_a_model_whose_synapses_lead_nowhere_is_named_as_damaged(rsc_model, tmp_path):
    model = RscModel.load(rsc_model)
    with pytest.raises(InputError, match="damaged"):
        RscModel.load(replace(model, weights=model.weights[1:]).save(tmp_path))
    model.wiring.neurons[0] = 700
    with pytest.raises(InputError, match="a synapse leads nowhere"):
        RscModel.load(model.save(tmp_path))


def test_the_node_gives_what_the_model_gives_and_can_be_lesioned_as_it_runs(ros, rsc_model):
    node, probe = ros.add(RscNode, {"model": str(rsc_model)}), Probe.on(ros)
    rates, spikes = probe.listen(Image, "rsc/activity"), probe.listen(PointCloud2, "rsc/spikes")
    places, odometry = probe.listen(PointStamped, "rsc/position"), probe.talker(Odometry, "odom")
    live = LiveNetwork(RscModel.load(rsc_model))

    def lesion(text):
        change = Parameter("lesions", value=text).to_parameter_msg()
        return probe.call(
            SetParameters, "rsc_snn_node/set_parameters", parameters=[change]
        ).results[0]

    for row, (time, pose, (speed, _, turn)) in enumerate(MOTION[:40]):
        if row == 20:
            assert lesion("position, inhibition").successful
            assert "did you mean 'recurrent'" in lesion("recurent").reason
            live.network.lesion(["position", "inhibition"])
        odometry.publish(to_odometry(Header(stamp=to_stamp(time)), "base", pose, (speed, turn)))
        probe.wait(lambda row=row: min(len(rates), len(spikes)) > row)
        expected, table = live.step(time, pose, (speed, 0, turn)), from_table(spikes[row], SPIKE)
        assert from_image(rates[row])[0] == pytest.approx(expected.rates, abs=1e-3)
        assert len(table) == expected.raster.sum()
        assert expected.raster[-1 - table["age_ms"].astype(int), table["neuron"]].all()
    assert probe.status(node)[0] == "ok"
    assert (places[-1].point.x, places[-1].point.y) == expected.position


def test_the_node_takes_poses_and_says_when_they_leave_its_room(ros, rsc_model):
    node, probe = ros.add(RscNode, {"model": str(rsc_model)}), Probe.on(ros)
    probe.talker(PoseStamped, "odom").publish(to_pose_stamped(Header(), (50, 0, 0)))
    assert "outside the model's room" in probe.status(node)[0]


def test_the_node_needs_a_model(ros):
    with pytest.raises(ParameterError, match="ratnav rsc evolve"):
        ros.add(RscNode)
