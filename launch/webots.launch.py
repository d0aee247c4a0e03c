"""Webots, with the ROSbot in a world made from an arena. `sim.launch.xml sim:=webots` includes it.

`ros2 launch` runs on the system's Python, so the world is made by ratnav's own executable.
"""

import atexit
import os
import shutil
import subprocess
import tempfile

from ament_index_python.packages import get_package_prefix, get_package_share_directory
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, OpaqueFunction
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from webots_ros2_driver.utils import get_webots_home, has_shared_folder, is_wsl
from webots_ros2_driver.webots_controller import WebotsController

from launch import Action, LaunchContext, LaunchDescription

ARGUMENTS = {
    "arena": ("walled_octagon", "An arena file, or the name of a shipped one"),
    "namespace": ("", "The namespace of the simulator's topics"),
    "rate": ("1.0", "1 is real time; anything else is as fast as Webots can go"),
    "start_frame": ("odom", "The frame that is fixed at the start pose"),
}


def make_world(arena: str) -> str:
    """Write the world to a folder that lasts as long as this launch."""
    folder = tempfile.mkdtemp(prefix="ratnav-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    ratnav = os.path.join(get_package_prefix("ratnav"), "lib", "ratnav", "ratnav")
    command = [ratnav, "webots", "world", "--out", folder, "--", arena]
    made = subprocess.run(command, capture_output=True, text=True)
    if made.returncode:
        raise RuntimeError(made.stderr.strip())
    return made.stdout.strip()


def start(context: LaunchContext) -> list[Action]:
    """Husarion's own bring-up, the supervisor and the bridge."""
    given = context.launch_configurations
    if not has_shared_folder() and not get_webots_home():  # webots_ros2 would ask at a prompt.
        raise RuntimeError("Webots was not found; install R2025a, or set WEBOTS_HOME")
    if not (has_shared_folder() or is_wsl() or os.environ.get("DISPLAY")) and shutil.which(
        "xvfb-run"
    ):
        os.environ.setdefault("WEBOTS_OFFSCREEN", "1")
    husarion = get_package_share_directory("webots_ros2_husarion")
    plugin = os.path.join(get_package_share_directory("ratnav"), "config", "webots_supervisor.urdf")
    rosbot = {
        "world": make_world(given["arena"]),
        "mode": "realtime" if float(given["rate"]) == 1 else "fast",
        "use_sim_time": "true",
    }
    bridge = {
        "arena": ParameterValue(given["arena"], value_type=str),
        "start_frame": given["start_frame"],
        # diff_drive_controller takes a plain Twist only on these.
        "stamped_cmd_vel": os.environ.get("ROS_DISTRO") not in ("humble", "iron"),
        "use_sim_time": True,
    }
    return [
        Node(
            package="ratnav",
            executable="webots_bridge",
            namespace=given["namespace"] or None,
            parameters=[bridge],
            remappings=[("webots/tf", "/tf"), ("webots/tf_static", "/tf_static")],
            output="screen",
        ),
        IncludeLaunchDescription(
            PythonLaunchDescriptionSource(os.path.join(husarion, "launch", "rosbot_launch.py")),
            launch_arguments=rosbot.items(),
        ),
        WebotsController(
            robot_name="ratnav_supervisor", parameters=[{"robot_description": plugin}], respawn=True
        ),
    ]


def generate_launch_description() -> LaunchDescription:
    """Declare the arguments, and start."""
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in ARGUMENTS.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=start)])
