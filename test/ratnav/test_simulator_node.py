import math

import pytest
from geometry_msgs.msg import Twist, TwistStamped, Vector3
from nav_msgs.msg import Odometry
from probe import Probe
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan
from std_msgs.msg import String
from visualization_msgs.msg import MarkerArray

from ratnav.ros import qos
from ratnav.ros.simulator import SimulatorNode
from ratnav.sensors.message_fields import seconds

FAST = {"arena": "open_octagon", "rate": 20.0, "lidar.noise": 0.0}


@pytest.mark.parametrize("stamped", [False, True])
def test_a_command_moves_the_robot_until_it_is_half_a_second_old(ros, stamped):
    node, probe = ros.add(SimulatorNode, FAST | {"stamped_cmd_vel": stamped}), Probe.on(ros)
    truth, clock = probe.listen(Odometry, "ground_truth"), probe.listen(Clock, "/clock")
    commands = probe.talker(TwistStamped if stamped else Twist, "cmd_vel", qos.SENSOR)
    for speed in (math.nan, 0.1):
        twist = Twist(linear=Vector3(x=speed))
        commands.publish(TwistStamped(twist=twist) if stamped else twist)
        due = len(truth) + 20
        probe.wait(lambda due=due: len(truth) > due)
    assert truth[-1].pose.pose.position.x == pytest.approx(0.05)
    assert node.health.dropped == 1
    assert seconds(clock[-1].clock) == pytest.approx(seconds(truth[-1].header.stamp), abs=0.5)


def test_walls_come_and_go_by_topic_and_a_bad_one_changes_nothing(ros):
    node, probe = ros.add(SimulatorNode, FAST), Probe.on(ros)
    scans = probe.listen(LaserScan, "scan")
    markers = probe.listen(MarkerArray, "arena/markers", qos.LATCHED)
    add, remove = probe.talker(String, "arena/add"), probe.talker(String, "arena/remove")

    def see(beam, distance):
        probe.wait(lambda: scans and abs(scans[-1].ranges[beam] - distance) < 1e-3)

    add.publish(String(data="south"))
    see(90, 1.24)
    add.publish(String(data="{name: door, points: [[1, -1], [1, 1]]}"))
    see(180, 0.99)
    add.publish(String(data="{name: door, points: 7}"))
    remove.publish(String(data="south"))
    see(90, 2.36)
    probe.wait(lambda: node.health.dropped and len(markers[-1].markers) == 1 + 9 + 8)
    assert scans[-1].ranges[180] == pytest.approx(0.99)
