"""An arena, and a small robot like a TurtleBot 3, in Gazebo's SDF."""

import math

from ratnav.geometry import Pose
from ratnav.simulation.arena import Arena, Colour

_SYSTEMS = "physics Physics", "user-commands UserCommands", "imu Imu", "contact Contact"
#: What a world needs, in place of any plugins and physics of its own.
SETTINGS = (
    "<physics type='ode'><max_step_size>0.01</max_step_size>"
    "<real_time_factor>0</real_time_factor></physics>"
    + "".join(
        "<plugin filename='gz-sim-{}-system' name='gz::sim::systems::{}'/>".format(*each.split())
        for each in _SYSTEMS
    )
    + "<plugin filename='gz-sim-sensors-system' name='gz::sim::systems::Sensors'>"
    "<render_engine>ogre2</render_engine></plugin>"
)
GROUND = (
    "<light type='directional' name='lamp'><direction>-0.4 0.2 -0.9</direction></light>"
    "<model name='floor'><static>true</static><link name='floor'><collision name='floor'>"
    "<geometry><plane><normal>0 0 1</normal><size>200 200</size></plane></geometry>"
    "</collision></link></model>"
)


def _solid(name: str, pose: Pose, height: float, shape: str, colour: Colour) -> str:
    body = f"<pose>{pose.x} {pose.y} {height / 2} 0 0 {pose.yaw}</pose><geometry>{shape}</geometry>"
    shade = " ".join(str(channel / 255) for channel in colour)
    material = f"<material><ambient>{shade} 1</ambient><diffuse>{shade} 1</diffuse></material>"
    return (
        f"<collision name='{name}'>{body}</collision>"
        f"<visual name='{name}_look'>{body}{material}</visual>"
    )


def _fixed(name: str, solids: str) -> str:
    return f"<model name='{name}'><static>true</static><link name='all'>{solids}</link></model>"


def box(name: str, pose: Pose, length: float, width: float) -> str:
    """A model that stands still."""
    shape = f"<box><size>{length} {width} 0.5</size></box>"
    return _fixed(name, _solid(name, pose, 0.5, shape, (200, 150, 50)))


def world(arena: Arena) -> str:
    """With nothing but its solids."""
    solids = []
    for wall in arena.standing:
        for *pose, length in wall.slabs().tolist():
            shape = f"<box><size>{length} {wall.thickness} {wall.height}</size></box>"
            solids.append((Pose(*pose), wall.height, shape, wall.surface.colour))
    for mark in arena.landmarks:
        shape = f"<cylinder><radius>{mark.radius}</radius><length>{mark.height}</length></cylinder>"
        solids.append((Pose(*mark.at), mark.height, shape, mark.colour))
    house = _fixed("arena", "".join(_solid(f"s{i}", *each) for i, each in enumerate(solids)))
    return f"<sdf version='1.9'><world name='arena'>{house}</world></sdf>"


def _inertial(mass: float, moment: float, x: float = 0.0) -> str:
    moments = "".join(f"<i{axis}{axis}>{moment}</i{axis}{axis}>" for axis in "xyz")
    centre = f"<pose>{x} 0 0 0 0 0</pose>"
    return f"<inertial>{centre}<mass>{mass}</mass><inertia>{moments}</inertia></inertial>"


def _ball(name: str, radius: float, friction: float, pose: str = "0 0 0") -> str:
    """The second friction acts across a wheel, and the slip lets it creep under load."""
    return (
        f"<collision name='{name}'><pose>{pose} 0 0 0</pose>"
        f"<geometry><sphere><radius>{radius}</radius></sphere></geometry><surface><friction><ode>"
        f"<mu>{friction}</mu><mu2>{friction}</mu2><slip1>0.02</slip1><slip2>0.02</slip2>"
        "</ode></friction></surface></collision>"
    )


def robot(pose: Pose) -> str:
    """It is 0.28 m across. Its wheels slip, and differ in size by 1 %; its gyro has a bias."""
    wheels = "".join(
        f"<link name='{side}'><pose>0 {y} 0.04 0 0 0</pose>{_inertial(0.1, 1e-4)}"
        f"{_ball('tyre', radius, 0.6)}</link>"
        f"<joint name='{side}_axle' type='revolute'><parent>body</parent><child>{side}</child>"
        "<axis><xyz>0 1 0</xyz></axis></joint>"
        for side, y, radius in (("left", 0.09, 0.04), ("right", -0.09, 0.0404))
    )
    return f"""<model name='robot' canonical_link='body'>
<pose>{pose.x} {pose.y} 0.002 0 0 {pose.yaw}</pose>{wheels}
<link name='body'><pose>0 0 0.08 0 0 0</pose>{_inertial(2.0, 0.015, -0.02)}
  {_ball("caster", 0.02, 0.0, "-0.1 0 -0.06")}{_ball("skid", 0.02, 0.0, "0.1 0 -0.059")}
  <collision name='shell'><pose>0 0 0.02 0 0 0</pose>
    <geometry><cylinder><radius>0.14</radius><length>0.14</length></cylinder></geometry></collision>
  <sensor name='bumper' type='contact'>
    <contact><collision>shell</collision><topic>bumper</topic></contact></sensor>
  <sensor name='lidar' type='gpu_lidar'><pose>0 0 0.09 0 0 0</pose><topic>scan</topic>
    <update_rate>5</update_rate><lidar><scan><horizontal><samples>360</samples>
      <min_angle>{-math.pi}</min_angle><max_angle>{math.radians(179)}</max_angle></horizontal></scan>
      <range><min>0.12</min><max>3.5</max></range>
      <noise><type>gaussian</type><stddev>0.01</stddev></noise></lidar></sensor>
  <sensor name='gyro' type='imu'><topic>imu</topic><update_rate>50</update_rate>
    <imu><angular_velocity><z><noise type='gaussian'><stddev>0.003</stddev>
      <bias_mean>0.005</bias_mean></noise></z></angular_velocity></imu></sensor>
  <sensor name='camera' type='camera'><pose>0.1 0 0.05 0 0 0</pose><topic>image</topic>
    <update_rate>5</update_rate><camera><horizontal_fov>1.04</horizontal_fov>
      <image><width>320</width><height>240</height></image></camera></sensor>
</link>
<plugin filename='gz-sim-diff-drive-system' name='gz::sim::systems::DiffDrive'>
  <left_joint>left_axle</left_joint><right_joint>right_axle</right_joint>
  <wheel_separation>0.18</wheel_separation><wheel_radius>0.04</wheel_radius>
  <max_linear_acceleration>1</max_linear_acceleration>
  <min_linear_acceleration>-1</min_linear_acceleration>
  <topic>cmd_vel</topic><odom_topic>odom</odom_topic>
  <odom_publish_frequency>20</odom_publish_frequency></plugin>
<plugin filename='gz-sim-odometry-publisher-system' name='gz::sim::systems::OdometryPublisher'>
  <odom_topic>truth</odom_topic><odom_publish_frequency>20</odom_publish_frequency></plugin>
</model>"""
