<!-- The Sphero rig: driver, overhead tracker and follower, on a real toy or an emulated one. -->
<!-- Topics and services: name | type | meaning
  `cmd_vel` | `Twist` | Follower to driver; `TwistStamped` with the driver's `stamped_cmd_vel`. The
      base is holonomic: only `angular.z` turns it, and the toy turns under it to roll any way,
      backwards too
  `led` | `ColorRGBA` | Follower to driver
  `odom` | `Odometry` | The toy's locator at 20 Hz, carried across reconnections
  `imu` | `Imu` | In `imu_link`, which faces as the mechanism does
  `/tf` | `TFMessage` | `odom -> base_link` and `odom -> imu_link`
  `battery` | `BatteryState` | Latched: the voltage, every 10 s
  `collision` | `Vector3Stamped` | An impact's acceleration, which is backward for a blow to the
      front; zero from an RVR
  `sphero/ready` | `Bool` | Latched: connected, with no write stalled, and not in an emergency stop
  `sphero/run_on` | `Float64` | Latched: the seconds for which the connected toy drives on with no
      commands
  `sphero/emergency_stop`, `sphero/release` | `Trigger` | Stop and ignore all commands; and end that
  `image` | `Image` | To the tracker, or `CompressedImage`; from it, if it opens the camera itself
  `floor_corners` | `String` | Latched: stands in for an empty `tracker.corners`
  `tracks` | `PointCloud2` | For each picture: `x`, `y`, `z` and `target`, which is 0 for the robot
      and 1 for the rat. What is lost has no row
  `ground_truth` | `PointCloud2` | The same from the simulator, for scoring
  `joy` | `Joy` | A tilt takes over at once, inside the fence, and keeps the robot until the next
      start. Buttons mark, halt and start
  `mark` | `String` | An event for the log
  `follower/start`, `follower/halt` | `Trigger` | Start, or resume at the row that was being
      approached; and stop
  `follower/state` | `String` | Latched: halted, calibrating, approaching, following, pausing,
      waiting, manual, lost, fenced or done
  `path` | `Path` | Latched, for rviz
  `follower/markers` | `MarkerArray` | Latched: the walls
-->
<launch>
  <arg name="path" default="" description="A path file; without one, only the joystick drives"/>
  <arg name="sim" default="false"
       description="Emulate the toy and render the camera. 'sphero_sim.launch.xml' sets this and 'autostart'"/>
  <arg name="autostart" default="false" description="Drive as soon as the toy connects"/>
  <arg name="log" default="out/sphero" description="The folder of the session's log"/>
  <arg name="joystick" default="false" description="Start the joy package's node"/>
  <arg name="image" default="image" description="The camera's topic, if 'tracker.source' is empty"/>
  <arg name="namespace" default="" description="The namespace of every node"/>
  <arg name="params_file" default="$(find-pkg-share ratnav)/config/sphero.yaml"
       description="A parameter file"/>
  <arg name="use_sim_time" default="false"
       description="Follow '/clock'. The emulated rig runs in real time, and publishes none"/>
  <arg name="rviz" default="false" description="Start rviz"/>

  <group>
    <push-ros-namespace namespace="$(var namespace)"/>
    <set_parameter name="use_sim_time" value="$(var use_sim_time)"/>

    <group if="$(var sim)">
      <node pkg="ratnav" exec="sphero_simulator" output="screen">
        <param from="$(var params_file)"/>
        <param name="path" value="$(var path)" type="str"/>
      </node>
      <!-- A lab's file names its own camera, which must not steer the emulated toy. -->
      <node pkg="ratnav" exec="sphero_tracker" output="screen">
        <param from="$(var params_file)"/>
        <param name="tracker.source" value="" type="str"/>
        <param name="tracker.corners" value="" type="str"/>
      </node>
    </group>
    <node pkg="ratnav" exec="sphero_tracker" output="screen" unless="$(var sim)">
      <param from="$(var params_file)"/>
      <remap from="image" to="$(var image)"/>
    </node>
    <node pkg="ratnav" exec="sphero_follower" output="screen">
      <param from="$(var params_file)"/>
      <param name="path" value="$(var path)" type="str"/>
      <param name="log" value="$(var log)" type="str"/>
      <param name="autostart" value="$(var autostart)"/>
    </node>
    <node pkg="ratnav" exec="sphero_driver" output="screen">
      <param from="$(var params_file)"/>
      <param name="emulated" value="$(var sim)"/>
    </node>
    <node pkg="joy" exec="joy_node" if="$(var joystick)"/>

    <node pkg="rviz2" exec="rviz2" args="-d $(find-pkg-share ratnav)/config/sphero.rviz"
          if="$(var rviz)">
      <remap from="image" to="$(var image)"/>
    </node>
  </group>
</launch>
