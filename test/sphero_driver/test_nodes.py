import cmath
import signal
import subprocess
import sys
import time
from contextlib import closing

import cv2
import pytest
from geometry_msgs.msg import Twist, TwistStamped, Vector3, Vector3Stamped
from nav_msgs.msg import Odometry
from probe import Probe
from rigs import world
from sensor_msgs.msg import BatteryState, Imu, Joy, PointCloud2
from std_msgs.msg import Bool, ColorRGBA, Float64, Header, String
from std_srvs.srv import Trigger

from ratnav.ros import qos
from sphero_driver import Session
from sphero_driver.emulator.camera import CameraView
from sphero_driver.emulator.server import ToyServer
from sphero_driver.model.tracker import Sighting
from sphero_driver.nodes.driver import ToyDriverNode
from sphero_driver.nodes.follower import FollowerNode
from sphero_driver.nodes.topics import emulator_socket, from_tracks, to_tracks
from sphero_driver.nodes.tracker import TrackerNode

FORWARD = Twist(linear=Vector3(x=0.4))


@pytest.fixture
def probe(ros):
    return Probe.on(ros)


@pytest.fixture
def bolt(probe):
    """A BOLT, whose firmware would roll on for 2 s."""
    rig = world("bolt")
    with rig.in_real_time(), closing(ToyServer(rig.toy, emulator_socket(probe))):
        yield rig


def keep_sending(probe, message, topic="cmd_vel"):
    publisher = probe.talker(type(message), topic)
    return probe.every(0.05, lambda: publisher.publish(message))


@pytest.mark.long
def test_the_driver_node_drives_reports_and_obeys_the_emergency_stop(ros, probe, bolt):
    node = ros.add(ToyDriverNode, {"emulated": True, "simulation.model": "bolt"})
    odometry, imu = probe.listen(Odometry, "odom"), probe.listen(Imu, "imu")
    battery, bumps = (
        probe.listen(BatteryState, "battery"),
        probe.listen(Vector3Stamped, "collision"),
    )
    keep_sending(probe, FORWARD)
    keep_sending(probe, ColorRGBA(r=1.0, b=0.2), "led")
    probe.wait(lambda: odometry and odometry[-1].pose.pose.position.x > 0.4 and battery)
    assert odometry[-1].twist.twist.linear.x == pytest.approx(0.4, abs=0.1)
    assert imu[-1].linear_acceleration.z == pytest.approx(9.81, abs=0.01)
    assert (battery[0].voltage, bolt.toy.firmware.colour) == (pytest.approx(7.9), (255, 0, 51))

    bolt.body.collisions += 1
    probe.wait(lambda: bumps)
    assert "a collision was reported, in 16 bytes" in probe.status(node)[0]
    bolt.toy.corrupt_packets = 1
    probe.wait(lambda: not bolt.toy.corrupt_packets)
    assert "a corrupt packet was dropped" in probe.status(node)[0]

    assert probe.call(Trigger, "sphero/emergency_stop").success
    probe.wait(lambda: not bolt.body.command)
    assert "emergency stop" in probe.status(node)[0]
    assert not bolt.body.command
    probe.call(Trigger, "sphero/release")
    probe.wait(lambda: bolt.body.command)


@pytest.mark.long
def test_a_stalled_link_is_announced_and_the_driver_comes_back(ros, probe):
    rig = world("bolt")
    node = ros.add(ToyDriverNode, {"emulated": True})
    ready = probe.listen(Bool, "sphero/ready", qos.LATCHED)
    node.driver._find = rig.device
    with rig.in_real_time():
        probe.wait(lambda: ready and ready[-1].data)
        rig.toy.stall = 60.0
        probe.wait(lambda: not ready[-1].data)
        rig.toy.stall = 0.0
        assert "has stalled" in probe.status(node)[0]
        probe.wait(lambda: ready[-1].data)


def test_the_follower_warns_of_a_bolt_that_was_not_checked(ros):
    node = ros.add(FollowerNode, {"log": "", "toy.name": "SB-1234"})
    assert "ratnav sphero check" in node.health.values["notices"]


def test_a_stamped_command_drives_only_if_it_is_fresh(ros, probe, bolt):
    node = ros.add(
        ToyDriverNode, {"emulated": True, "simulation.model": "bolt", "stamped_cmd_vel": True}
    )
    message = TwistStamped(twist=FORWARD)
    message.header.stamp.sec = 5
    keep_sending(probe, message)
    probe.wait(lambda: node.driver.ready)
    assert "stale on arrival" in probe.status(node)[0]
    assert bolt.body.position == 0
    message.header.stamp.sec = 0
    probe.wait(lambda: bolt.body.command)


@pytest.mark.long
@pytest.mark.parametrize(
    ("model", "number"),
    [("bolt", signal.SIGINT), ("bolt", signal.SIGTERM), ("sphero2", signal.SIGKILL)],
)
def test_the_toy_stops_when_the_drivers_process_ends(ros, probe, model, number):
    rig = world(model)
    command = [sys.executable, "-c", "from sphero_driver.nodes.driver import main; main()"]
    command += ["--ros-args", "-r", f"__ns:={ros.namespace}", "-p", "emulated:=true"]
    # With both time-outs long, only the ending itself can stop the toy in time.
    for setting in (
        f"simulation.model:={model}",
        "toy.stale_after:=2.0",
        "toy.firmware_timeout:=2.0",
    ):
        command += ["-p", setting]
    with rig.in_real_time(), closing(ToyServer(rig.toy, emulator_socket(probe))):
        process = subprocess.Popen(command)
        try:
            keep_sending(probe, FORWARD)
            probe.wait(lambda: abs(rig.body.velocity) > 0.3)
            process.send_signal(number)
            start = rig.now()
            while rig.body.command and rig.now() - start < 5:
                time.sleep(0.002)
            assert rig.now() - start <= 0.5
            assert process.wait(30) == (-9 if number == signal.SIGKILL else 0)
        finally:
            process.kill()


def test_the_follower_node_starts_yields_to_the_joystick_halts_and_logs(ros, probe, tmp_path):
    (tmp_path / "path.csv").write_text("x_m,y_m,speed_m_s\n0,0,0.3\n1,0,0.3\n")
    node = ros.add(FollowerNode, {"path": str(tmp_path / "path.csv"), "log": str(tmp_path)})
    commands, tracks = probe.listen(Twist, "cmd_vel"), probe.talker(PointCloud2, "tracks")

    def see():
        now = probe.get_clock().now()
        place = 0.05 * cmath.exp(2e-9j * now.nanoseconds)
        tracks.publish(to_tracks(Header(stamp=now.to_msg()), Sighting(place, None)))

    camera = probe.every(0.03, see)
    assert probe.call(Trigger, "follower/start").message == "the toy is not ready"
    probe.talker(Bool, "sphero/ready", qos.LATCHED).publish(Bool(data=True))
    ros.spin_for(0.2)
    assert not any(command.linear.x for command in commands)
    assert probe.call(Trigger, "follower/start").success
    probe.wait(lambda: commands and commands[-1].linear.x > 0)

    stick = keep_sending(probe, Joy(axes=[0.0, 1.0], buttons=[1]), "joy")
    probe.wait(lambda: commands[-1].linear.y > 0 and node.state == "manual")
    camera.cancel()
    ros.spin_for(0.5)
    commands.clear()
    ros.spin_for(0.3)
    assert commands == []  # With the tracker dead, the driver's commands go stale.
    stick.cancel()
    probe.talker(String, "mark").publish(String(data="baited"))
    probe.call(Trigger, "follower/halt")
    probe.wait(lambda: commands and commands[-1] == Twist())
    events = [text for _, text in Session.read(tmp_path / "session.csv").events]
    assert events == [
        "started",
        "mark",
        "the joystick took over",
        "lost: no picture comes",
        "mark baited",
        "halted: asked to",
    ]


def test_the_tracker_node_reads_a_video_and_reports_what_is_lost(ros, probe, tmp_path):
    camera, path = world(floor={}).camera, str(tmp_path / "floor.avi")
    video = cv2.VideoWriter(path, cv2.VideoWriter_fourcc(*"MJPG"), 30, (640, 480))
    for frame in range(45):
        video.write(camera.render(CameraView(0, 1 + 0.5j, (0, 0, 0), (0j, 1), frame >= 40)))
    video.release()
    tracks = probe.listen(PointCloud2, "tracks")
    node = ros.add(TrackerNode, {"tracker.source": path, "tracker.corners": camera.corners})
    probe.wait(lambda: node.finished)
    ros.spin_for(0.2)
    assert from_tracks(tracks[-10]) == pytest.approx((1 + 0.5j, 0), abs=0.01)
    assert from_tracks(tracks[-1]).robot is None


@pytest.mark.parametrize(
    ("fault", "cause"), [("repeats", "the picture is frozen"), ("ceases", "no picture comes")]
)
def test_the_follower_node_says_why_a_dead_camera_stopped_it(ros, probe, fault, cause):
    node = ros.add(FollowerNode, {"log": ""})
    commands, tracks = probe.listen(Twist, "cmd_vel"), probe.talker(PointCloud2, "tracks")
    probe.talker(Float64, "sphero/run_on", qos.LATCHED).publish(Float64(data=2.0))
    probe.talker(Bool, "sphero/ready", qos.LATCHED).publish(Bool(data=True))
    probe.wait(lambda: node.follower.run_on == 2)

    def see():
        now = probe.get_clock().now().to_msg()
        tracks.publish(to_tracks(Header(stamp=now), Sighting(0j, None)))

    camera = probe.every(0.03, see)
    keep_sending(probe, Joy(axes=[0.0, 1.0]), "joy")
    probe.wait(lambda: commands and commands[-1].linear.y > 0)
    if fault == "ceases":
        camera.cancel()
    probe.wait(lambda: cause in node.health.warning and commands[-1] == Twist())
    assert cause in probe.status(node)[0]
