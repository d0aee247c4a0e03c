"""The real Nav2 on our mapper, our navigator on the same goals, and AMCL on the same scans.

Source a ROS 2 with Nav2 and ratnav first. Name any of goals, maps and amcl to run those alone.
"""

import harness  # isort: skip

import math
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import rclpy
import second_day
from building_logs import NAMES
from floors import Floor
from geometry_msgs.msg import PoseStamped
from nav2_simple_commander.robot_navigator import BasicNavigator, TaskResult
from nav_msgs.msg import OccupancyGrid, Odometry
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Header, String
from tf2_msgs.msg import TFMessage

from ratnav.arrays import Array
from ratnav.geometry import Pose, planar, quaternion_to_yaw
from ratnav.ros import qos
from ratnav.ros.messages import to_pose_stamped, to_scan, to_stamp
from ratnav.ros.runner import isolate
from ratnav.ros.transforms import transform
from ratnav.sensors.message_fields import from_pose, seconds
from ratnav.simulation import furniture, load_arena
from ratnav_slam import Mapper, StackMap, Step
from ratnav_slam.map.nav2 import Nav2Map
from ratnav_slam.nodes.messages import from_occupancy
from ratnav_slam.offline.chain import Chain
from ratnav_slam.offline.simulation import Ride

HOUSE, GOALS, RATE = load_arena("house"), 20, 3
SERVERS = {
    "controller_server": "nav2_controller",
    "planner_server": "nav2_planner",
    "behavior_server": "nav2_behaviors",
    "bt_navigator": "nav2_bt_navigator",
}
_LONGEST = 240.0  # s of one goal


@contextmanager
def running(*commands: str) -> Iterator[None]:
    """Each after `ros2`."""
    with ExitStack() as stack:
        for command in commands:
            words = ["ros2", *command.split()]
            process = subprocess.Popen(words, stdout=sys.stderr, start_new_session=True)
            stack.callback(os.killpg, process.pid, signal.SIGKILL)
        yield


def nav2(servers: dict[str, str], *settings: str) -> list[str]:
    """The commands that start some servers, and their manager."""
    given = " ".join(f"-p {each}" for each in settings)
    file = Path(__file__).with_name("nav2.yaml")
    manager = f"-p autostart:=true -p bond_timeout:=0.0 -p node_names:=[{','.join(servers)}]"
    return [
        *(
            f"run {pkg} {name} --ros-args --params-file {file} {given}"
            for name, pkg in servers.items()
        ),
        f"run nav2_lifecycle_manager lifecycle_manager --ros-args {manager}",
    ]


class User(BasicNavigator):
    """A script as Nav2's users write them, which also hears the truth."""

    def __init__(self) -> None:
        super().__init__()
        self.last: dict[str, Any] = {}
        for kind, topic, profile in (
            (Odometry, "ground_truth", qos.NEWEST),
            (OccupancyGrid, "map", qos.LATCHED),
            (String, "driving/state", qos.LATCHED),
        ):
            self.create_subscription(
                kind, topic, lambda m, t=topic: self.last.update({t: m}), profile
            )
        self._goals = self.create_publisher(PoseStamped, "goal_pose", 1)

    def hear(self, topic: str) -> Any:
        """Its next message."""
        self.last.pop(topic, None)
        while topic not in self.last:
            rclpy.spin_once(self, timeout_sec=0.1)
        return self.last[topic]

    def drive(self, goal: Pose, ours: bool) -> dict[str, float]:
        """To a goal, by our navigator or by Nav2's."""
        began, least, done = seconds(self.hear("ground_truth").header.stamp), math.inf, False
        stamped = to_pose_stamped(Header(frame_id="map"), goal)
        if ours:
            self._goals.publish(stamped)
            self.hear("driving/state")
        else:
            self.goToPose(stamped)
        while not done:
            truth = self.hear("ground_truth")
            pose, taken = from_pose(truth.pose.pose), seconds(truth.header.stamp) - began
            least = min(least, HOUSE.clearance(pose.x, pose.y))
            state = self.last["driving/state"].data if ours else ""
            done = state in ("arrived", "refused") if ours else self.result_future.done()
            done |= taken > _LONGEST
        arrived = state == "arrived" if ours else self.isTaskComplete()
        arrived = arrived and (ours or self.getResult() == TaskResult.SUCCEEDED)
        result = {"arrived": arrived, "s": taken, "m": goal.to(pose).distance, "room": least}
        print(result, flush=True)
        return result


def goals(folder: Path) -> dict[str, Any]:
    """While mapping, a goal beyond the grid is passed over, as Nav2 would refuse it."""
    sim = f"launch ratnav sim.launch.xml arena:=house rate:={RATE}"
    stored = f"map:={folder} localise_only:=true start:=0,0,0"
    mapper = "launch ratnav mapping.launch.xml use_sim_time:=true"
    stack = f"launch ratnav stack.launch.xml sim:=builtin arena:=house rate:={RATE} camera:=false"
    runs = {
        "Nav2, while we map": [sim, mapper, *nav2(SERVERS)],
        "Nav2, in our stored map": [sim, f"{mapper} {stored}", *nav2(SERVERS)],
        "ours, in that map": [f"{stack} boundary_readout:=false {stored}"],
    }
    scores = {}
    for name, commands in runs.items():
        with running(*commands):
            user, ours, trips = User(), name.startswith("ours"), []
            if ours:
                user.hear("driving/state")
                time.sleep(10)
            else:
                user.waitUntilNav2Active()
            for goal in Floor.of(HOUSE).tour(5 * GOALS, 1):
                left, right, bottom, top = from_occupancy(
                    user.last.get("map") or user.hear("map")
                ).extent
                if len(trips) < GOALS and left < goal.x < right and bottom < goal.y < top:
                    trips.append(user.drive(goal, ours))
            user.destroy_node()
        scores[name] = {
            "reached": sum(t["arrived"] and t["m"] < 0.15 and t["room"] > 0.151 for t in trips),
            **{f"median_{k}": np.median([t[k] for t in trips]) for k in ("s", "m")},
            "least_room": min(t["room"] for t in trips),
        }
    return scores


def maps(folder: Path) -> dict[str, bool]:
    """Its server reads our map, and we read what its saver makes of that."""
    ours = Nav2Map.read(folder / "map.yaml").grid
    with running(*nav2({"map_server": "nav2_map_server"}, f"yaml_filename:={folder}/map.yaml")):
        served = from_occupancy(User().hear("map"))
        saver = f"ros2 run nav2_map_server map_saver_cli -f {folder}/theirs"
        subprocess.run([*saver.split(), "--ros-args", "-p", "save_map_timeout:=30.0"], check=True)
    saved = Nav2Map.read(folder / "theirs.yaml").surveyed
    return {
        name: np.array_equal(grid.cells, ours.cells) and np.allclose(grid.extent, ours.extent)
        for name, grid in {"served": served, "saved": saved}.items()
    }


def amcl_path(folder: Path, steps: Sequence[Step], start: Pose) -> Array:
    """Its online poses (n, 3). Each scan is sent once the last has been answered."""
    first = [f"initial_pose.{name}:={value:.6f}" for name, value in start._asdict().items()]
    servers = {"map_server": "nav2_map_server", "amcl": "nav2_amcl"}
    with running(
        *nav2(servers, f"yaml_filename:={folder}/map.yaml", "set_initial_pose:=true", *first)
    ):
        user, heard, poses = User(), [], []
        user.create_subscription(TFMessage, "tf", lambda m: heard.extend(m.transforms), 100)
        tf, scans = (
            user.create_publisher(TFMessage, "tf", 100),
            user.create_publisher(LaserScan, "scan", 9),
        )
        user._waitForNodeToActivate("amcl")
        correction = start.compose(steps[0].odometry.inverse())
        for index, step in enumerate(steps):
            (scan, mount), stamp = step.cues["scan"].value, to_stamp(10 + index / 10)
            links = [("odom", "base_link", step.odometry), ("base_link", "laser", planar(mount))]
            moves = [transform(Header(stamp=stamp, frame_id=a), b, pose) for a, b, pose in links]
            heard.clear()
            tf.publish(TFMessage(transforms=moves))
            scans.publish(to_scan(Header(stamp=stamp, frame_id="laser"), scan))
            deadline = time.monotonic() + 1
            while time.monotonic() < deadline and not any(
                t.header.frame_id == "map" for t in heard
            ):
                rclpy.spin_once(user, timeout_sec=0.01)
            for link in (each.transform for each in heard if each.header.frame_id == "map"):
                at, turn = link.translation, link.rotation
                correction = Pose(at.x, at.y, quaternion_to_yaw(turn.x, turn.y, turn.z, turn.w))
            poses.append(correction.compose(step.odometry))
        user.destroy_node()
    return np.array(poses)


def amcl(folder: Path) -> dict[str, Any]:
    """Both have only the picture, and are given the start."""
    place, route, robot = second_day.PLACES["car park"]
    first, _, origin = second_day.day(place(0), route, robot, 0)
    days = {name: second_day.second_half(name)[:4] for name in NAMES}
    for share in (0.0, 0.6):
        changed = furniture.rearranged(place(0), place(1), share)
        steps, truth, _ = second_day.day(changed, route[::-1], robot, 1, origin)
        days[f"car park, {share:.0%}"] = (
            second_day.mapped(first),
            steps,
            Pose(*truth[0]),
            truth[:, :2],
        )
    scores = {}
    for name, (stored, steps, start, truth) in days.items():
        stored.export(folder, 0.05)
        mapper = Mapper(None, StackMap.load(folder / "map.yaml"), True, start)
        errors = np.linalg.norm(amcl_path(folder, steps, start)[:, :2] - truth, axis=1)
        scores[name] = {
            "ours": second_day.localised(mapper, steps, truth)["rms_m"],
            "amcl": second_day.rms(errors),
            "amcl_median": np.nanmedian(errors),
        }
        print(name, scores[name], flush=True)
    return scores


if __name__ == "__main__":
    isolate()
    rclpy.init()
    with tempfile.TemporaryDirectory() as out:
        ride = Ride(HOUSE, [Chain(Mapper(), ["scan"])], 0)
        ride.explore()
        house = ride.chains[0].mapper.map()
        house.export(house.save(out).parent, 0.05)
        parts = {"goals": goals, "maps": maps, "amcl": amcl}
        harness.finish({part: parts[part](Path(out)) for part in sys.argv[1:] or parts})
