<!-- Visual place cells: collect images, or encode them; on a robot, in a simulator or from a bag. -->
<!-- Topics and services: name | type | meaning
  `image` | `Image` or `CompressedImage` | To the encoder and the collector, which take the
      publisher's type
  `vpce/activity` | `Image` | 32FC1, 1 x cells, with the frame's header
  `vpce/place` | `PointCloud2` | One row: `reference` (its index, or -1 if unknown), `likeliest`,
      `confidence`
  `vpce/fields` | `MarkerArray` | Latched: an arrow at each field's mean pose; in a grid, for a
      model with no poses
  `vpce/firing` | `PointCloud2` | Those fields, with activity as `intensity`
  `odom` | `Odometry` | To the explorer, whose eight headings are the odometry's
  `scan` | `LaserScan` | To the explorer. The mount comes from TF, or else from `scanner.*`
  `stack/lidars`, `points` (in) | `LaserScan`, `PointCloud2` | Further range sensors, which the
      explorer heeds too
  `driving/state` | `String` | Why the explorer stands still, if it does
  `driving/cancel`, `driving/cancelled` | `Trigger` service, `Empty` | Ends the exploring; and tells
      every other node that drives
  `cmd_vel` | `Twist` or `TwistStamped` | From the explorer, as its subscriber wants it, or as
      `cmd_vel_type` says
  `capture` | `Header` | From the explorer: the collector saves the first image from this stamp on
  `image_pose` | `Odometry` | To the collector, for `poses.csv`. The launch file gives it
      `ground_truth` in a simulator, and `odom` otherwise
  `reward` | `Float32` | To the seeker. A positive value counts for the stop at which it is looking
      round
-->
<launch>
  <arg name="model" default="" description="A model from 'ratnav vpce fit', to encode with"/>
  <arg name="collect" default=""
       description="Starts the collector, on a folder with no images yet"/>
  <arg name="explore" default="false" description="Drive the robot, by the paper's random walk"/>
  <arg name="seek" default="false" description="Drive the robot, and learn the way to a reward"/>
  <arg name="map" default="" description="With seek: a stored goal memory to resume"/>
  <arg name="save_map" default="" description="With seek: where that memory is saved"/>
  <arg name="reward_at" default="" description="x y, near which the built-in simulator gives reward"/>
  <arg name="period" default="1.0" description="Seconds between saved images, if not exploring"/>
  <arg name="sim" default="none" description="A simulator to start">
    <choice value="none"/>
    <choice value="builtin"/>
    <choice value="webots"/>
  </arg>
  <arg name="arena" default="walled_octagon" description="An arena file, or a shipped one's name"/>
  <arg name="bag" default="" description="A bag to encode. None of its frames is dropped"/>
  <arg name="image" default="image"
       description="The camera's topic. For a bag, give it with no leading slash"/>
  <arg name="rate" default="1.0" description="Speed of a simulator or bag; 0 is as fast as possible"/>
  <arg name="seed" default="0" description="Of the walk, and of the simulator's noise"/>
  <arg name="namespace" default="" description="The namespace of every node"/>
  <arg name="params_file" default="$(find-pkg-share ratnav)/config/vpce.yaml"
       description="A parameter file"/>
  <arg name="sim_params_file" default="$(find-pkg-share ratnav)/config/simulator.yaml"
       description="The built-in simulator's"/>
  <arg name="use_sim_time" default="$(not-equals $(var sim) none)" description="Follow /clock"/>
  <arg name="rviz" default="false" description="Start rviz"/>

  <!-- Launch cannot compare with an empty string, hence the x. -->
  <let name="collecting" value="$(not-equals 'x$(var collect)' x)"/>
  <let name="explore" value="false" if="$(var seek)"/>
  <let name="live" value="$(equals 'x$(var bag)' x)"/>
  <let name="every" value="$(var period)"/>
  <let name="every" value="0.0" if="$(var explore)"/>
  <let name="poses" value="ground_truth"/>
  <let name="poses" value="odom" if="$(equals $(var sim) none)"/>
  <let name="fixed_frame" value="world"/>
  <let name="fixed_frame" value="odom" if="$(equals $(var sim) none)"/>

  <group unless="$(equals $(var sim) none)">
    <include file="$(find-pkg-share ratnav)/launch/sim.launch.xml">
      <arg name="params_file" value="$(var sim_params_file)"/>
      <arg name="rviz" value="false"/>
    </include>
  </group>

  <group>
    <push-ros-namespace namespace="$(var namespace)"/>
    <set_parameter name="use_sim_time" value="$(var use_sim_time)"/>

    <node pkg="ratnav" exec="vpce_explorer" output="screen" if="$(var explore)">
      <param from="$(var params_file)"/>
      <param name="seed" value="$(var seed)"/>
      <param name="wait_for_collector" value="$(var collecting)"/>
    </node>
    <node pkg="ratnav" exec="vpce_seeker" output="screen" if="$(var seek)">
      <param from="$(var params_file)"/>
      <param name="seed" value="$(var seed)"/>
      <param name="map" value="$(var map)" type="str"/>
      <param name="save_map" value="$(var save_map)" type="str"/>
    </node>
    <node pkg="ratnav" exec="vpce_collector" output="screen" if="$(var collecting)">
      <param name="folder" value="$(var collect)" type="str"/>
      <param name="period" value="$(var every)"/>
      <remap from="image" to="$(var image)"/>
      <remap from="image_pose" to="$(var poses)"/>
    </node>
    <node pkg="ratnav" exec="vpce_encoder" output="screen" if="$(not-equals 'x$(var model)' x)">
      <param from="$(var params_file)"/>
      <param name="model" value="$(var model)" type="str"/>
      <param name="drop_frames" value="$(var live)"/>
      <remap from="image" to="$(var image)"/>
    </node>
    <node pkg="ratnav" exec="bag_player" output="screen" unless="$(var live)">
      <param name="bag" value="$(var bag)" type="str"/>
      <param name="topics" value="$(var image)" type="str"/>
      <param name="rate" value="$(var rate)"/>
      <param name="wait_for" value="vpce"/>
      <param name="ack_topic" value="vpce/activity"/>
    </node>

    <node pkg="rviz2" exec="rviz2" if="$(var rviz)"
          args="-d $(find-pkg-share ratnav)/config/vpce.rviz -f $(var fixed_frame)">
      <remap from="image" to="$(var image)"/>
    </node>
  </group>
</launch>
