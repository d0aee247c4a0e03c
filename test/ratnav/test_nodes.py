import os
import time

import pytest
from geometry_msgs.msg import PoseStamped
from probe import Probe
from rclpy.parameter import Parameter
from std_msgs.msg import Header

from ratnav.bags import BagReader
from ratnav.errors import InputError, ParameterError
from ratnav.geometry import Pose
from ratnav.ros import qos
from ratnav.ros.bag_player import BagPlayer
from ratnav.ros.bag_recorder import BagRecorder
from ratnav.ros.messages import message_class, to_pose_stamped, to_stamp
from ratnav.ros.node import RatnavNode
from ratnav.ros.parameters import declare
from ratnav.ros.playback import PlaybackOptions
from ratnav.ros.runner import Composition
from ratnav.ros.transforms import TF_TYPE, TransformPublisher
from ratnav.sensors.message_fields import from_pose, seconds


class Listener(RatnavNode):
    def __init__(self, **options):
        super().__init__("listener", **options)
        self.options, self.poses = declare(self, PlaybackOptions()), []
        self.subscribe(PoseStamped, "pose", lambda m: self.poses.append(from_pose(m.pose)))


def pose(time, x=0.0):
    return to_pose_stamped(Header(stamp=to_stamp(time)), (x, 0, 0))


def test_ros_parameters_come_from_the_dataclass(ros):
    node = ros.add(Listener, {"rate": 3})
    assert node.options.rate == node.get_parameter("rate").value == 3.0
    descriptor = node.describe_parameter("rate")
    assert descriptor.description.startswith("Speed of playback")
    assert descriptor.floating_point_range[0].to_value == 1e6
    assert not node.set_parameters([Parameter("rate", value=2.0)])[0].successful
    with pytest.raises(ParameterError, match="did you mean 'rate'"):
        ros.add(Listener, {"rates": 3.0})


def test_a_node_names_the_topic_it_awaits_and_counts_bad_messages(ros):
    node, probe = ros.add(Listener), Probe.on(ros)
    assert probe.status(node)[0] == f"waiting for {ros.namespace}/pose"
    talker = probe.talker(PoseStamped, "pose")
    talker.publish(pose(1, float("nan")))
    talker.publish(pose(2, 5))
    probe.wait(lambda: node.poses)
    message, values = probe.status(node)
    assert (node.poses, values["dropped"]) == ([Pose(5, 0, 0)], "1")
    assert "NaN" in message


def test_a_best_effort_publisher_is_heard(ros):
    node, probe = ros.add(Listener), Probe.on(ros)
    talker = probe.talker(PoseStamped, "pose", qos.SENSOR)
    probe.every(0.05, lambda: talker.publish(pose(1, 2)))
    probe.wait(lambda: node.poses)
    assert node.poses[0].x == 2


def test_transforms_reach_tf(ros):
    if (tf_message := message_class(TF_TYPE)) is None:
        assert not os.environ.get("RATNAV_REQUIRE_TF")
        pytest.skip("tf2_msgs is not installed; .ci/run builds it")
    probe = Probe.on(ros)
    heard, transforms = probe.listen(tf_message, "/tf"), TransformPublisher(probe)
    probe.every(0.05, lambda: transforms.send(Header(frame_id="a"), "b", Pose(1, 2, 3.14159265)))
    probe.wait(lambda: heard)
    (sent,) = heard[0].transforms
    assert (sent.header.frame_id, sent.child_frame_id) == ("a", "b")
    assert (sent.transform.translation.y, sent.transform.rotation.z) == pytest.approx((2, 1))


@pytest.mark.long
def test_what_is_recorded_replays_whole_with_its_clock(ros, tmp_path):
    bag = tmp_path / "bag"
    with Composition(ros.namespace) as recording:
        recording.add(BagRecorder, {"bag": str(bag), "timing": "header"})
        probe = Probe.on(recording)
        talker = probe.talker(PoseStamped, "pose")
        for i in range(600):
            talker.publish(pose(100 + i / 10, i))
        recording.spin_for(2)
    counts = {topic.name: topic.count for topic in BagReader(bag).topics}
    assert counts[f"{ros.namespace}/pose"] == 600
    with pytest.raises(InputError, match="exists already"):
        ros.add(BagRecorder, {"bag": str(bag)})

    with Composition() as replay:
        probe = Probe.on(replay)
        heard = probe.listen(PoseStamped, f"{ros.namespace}/pose")
        clock = probe.listen(message_class("rosgraph_msgs/msg/Clock"), "/clock")
        options = {"bag": str(bag), "rate": 0.0, "use_sim_time": True, "wait_for": "probe"}
        player = replay.add(BagPlayer, options)
        probe.wait(lambda: player.finished and len(heard) == 600)
        probe.wait(lambda: clock and seconds(clock[-1].clock) > 159.85)
    assert [message.pose.position.x for message in heard] == list(range(600))
    assert seconds(clock[-1].clock) == pytest.approx(159.9)


def test_the_recorder_keeps_the_latched_message_of_every_publisher(ros, tmp_path):
    with Composition(ros.namespace) as recording:
        probe = Probe.on(recording)
        for i in range(3):
            probe.create_publisher(PoseStamped, "mounts", qos.LATCHED).publish(pose(1, i))
        recording.add(BagRecorder, {"bag": str(tmp_path / "bag")})
        probe.wait(lambda: probe.count_subscribers(f"{ros.namespace}/mounts"))
        time.sleep(0.5)  # All three wait in its queue.
        recording.spin_for(1)
    assert len(BagReader(tmp_path / "bag").first(f"{ros.namespace}/mounts", 9)) == 3


def test_real_bags_of_every_container_open(public_data):
    folder = public_data / "bags"
    for path in (
        folder / "turtlebot4",
        folder / "nav2_sim.mcap",
        folder / "husky_ros1.bag",
        *(folder / "containers").iterdir(),
    ):
        bag = BagReader(path)
        topic = max(bag.topics, key=lambda topic: topic.count)
        assert sum(1 for _ in bag.serialised([topic.name])) == topic.count > 0
