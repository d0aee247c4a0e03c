<!-- The mapper alone, on a lidar, in slam_toolbox's or AMCL's place. Nothing that drives is started. -->
<launch>
  <arg name="odom" default="odom" description="The wheels' topic; without one, TF is used"/>
  <arg name="scan" default="scan" description="The scans' topic"/>
  <arg name="imu" default="imu" description="A gyro's topic; none is needed"/>
  <arg name="lidars" default="" description="Further lidars' topics, separated by commas"/>
  <arg name="points" default="points" description="A point cloud's topic, in place of scans"/>
  <arg name="map" default="" description="A stored map to resume, or Nav2's map.yaml"/>
  <arg name="start" default="" description="About where in that map the robot starts: x y yaw"/>
  <arg name="save_map" default="" description="The folder in which the map is saved"/>
  <arg name="localise_only" default="false" description="Leave the map as it is"/>
  <arg name="namespace" default="" description="The namespace of the node, and of /tf"/>
  <arg name="params_file" default="$(find-pkg-share ratnav)/config/stack.yaml"
       description="A parameter file"/>
  <arg name="use_sim_time" default="false" description="Follow /clock"/>
  <arg name="rviz" default="false" description="Start rviz"/>

  <group>
    <set_remap from="/tf" to="tf"/>
    <set_remap from="/tf_static" to="tf_static"/>
    <push-ros-namespace namespace="$(var namespace)"/>
    <set_parameter name="use_sim_time" value="$(var use_sim_time)"/>

    <node pkg="ratnav" exec="stack_mapper" output="screen">
      <param from="$(var params_file)"/>
      <param name="map" value="$(var map)" type="str"/>
      <param name="start" value="$(var start)" type="str"/>
      <param name="stand_in" value="true"/>
      <param name="save_map" value="$(var save_map)" type="str"/>
      <param name="localise_only" value="$(var localise_only)"/>
      <param name="lidars" value="$(var lidars)" type="str"/>
      <param name="cues.camera" value="false"/>
      <param name="cues.brain" value="false"/>
      <remap from="odom" to="$(var odom)"/>
      <remap from="scan" to="$(var scan)"/>
      <remap from="points" to="$(var points)"/>
      <remap from="imu" to="$(var imu)"/>
    </node>
    <node pkg="rviz2" exec="rviz2" args="-d $(find-pkg-share ratnav)/config/stack.rviz"
          if="$(var rviz)">
      <remap from="scan" to="$(var scan)"/>
    </node>
  </group>
</launch>
