<!-- A robot in an arena, in either simulator, on the same topics. -->
<!-- Topics and services: name | type | meaning
  `cmd_vel` | `Twist` | In. A command lasts 0.5 s. It is a `TwistStamped` with the parameter
      `stamped_cmd_vel`, and in Webots from Jazzy on
  `arena/add` | `String` | In: a wall's name, or a new wall in the file's syntax
  `arena/remove` | `String` | In: a wall's name
  `odom` | `Odometry` | From the wheels; in Webots, from the ROSbot's filter of wheels and IMU,
      which also gives `/tf`. It starts at zero, and drifts
  `ground_truth` | `Odometry` | The true pose, in the arena's frame, `world`
  `scan` | `LaserScan` | All round. Webots's turns clockwise
  `image` | `Image` | rgb8, or bgra8 from Webots. Rendered only while something subscribes
  `arena/markers` | `MarkerArray` | The arena, latched
  `/clock` | `Clock` | Simulated time
  `/tf`, `/tf_static` | `TFMessage` | `world -> odom -> base_link`, and the sensors' frames
  `reward` | `Float32` | With `reward_at`: 1 near that place, and else 0
-->
<launch>
  <arg name="sim" default="builtin" description="The simulator">
    <choice value="builtin"/>
    <choice value="webots"/>
  </arg>
  <arg name="arena" default="walled_octagon" description="An arena file, or a shipped one's name"/>
  <arg name="rate" default="1.0"
       description="Times real time. At '0', the built-in simulator takes one step for each 'cmd_vel'. Webots runs flat out at anything but '1'"/>
  <arg name="seed" default="0" description="Of the built-in simulator's noise"/>
  <arg name="start_frame" default="odom"
       description="The frame that is fixed to 'world' at the start pose; 'map' if SLAM runs"/>
  <arg name="reward_at" default="" description="x y, near which the built-in one gives reward"/>
  <arg name="namespace" default="" description="The namespace of every node"/>
  <arg name="params_file" default="$(find-pkg-share ratnav)/config/simulator.yaml"
       description="The built-in simulator's parameters"/>
  <arg name="use_sim_time" default="true" description="Follow /clock, which the simulator publishes"/>
  <arg name="rviz" default="false" description="Start rviz"/>

  <!-- Outside the namespace, which Husarion's bring-up cannot take. -->
  <include file="$(find-pkg-share ratnav)/launch/webots.launch.py"
           if="$(equals $(var sim) webots)"/>

  <group>
    <push-ros-namespace namespace="$(var namespace)"/>
    <set_parameter name="use_sim_time" value="$(var use_sim_time)"/>

    <node pkg="ratnav" exec="simulator" output="screen" if="$(equals $(var sim) builtin)">
      <param from="$(var params_file)"/>
      <param name="arena" value="$(var arena)" type="str"/>
      <param name="rate" value="$(var rate)"/>
      <param name="seed" value="$(var seed)"/>
      <param name="reward_at" value="$(var reward_at)" type="str"/>
      <param name="start_frame" value="$(var start_frame)" type="str"/>
    </node>
    <node pkg="rviz2" exec="rviz2" args="-d $(find-pkg-share ratnav)/config/sim.rviz"
          if="$(var rviz)"/>
  </group>
</launch>
