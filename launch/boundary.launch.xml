<!-- Boundary, grid and place cells on odometry and scans: a robot's, a simulator's or a bag's. -->
<launch>
  <arg name="sim" default="none" description="A simulator to start">
    <choice value="none"/>
    <choice value="builtin"/>
    <choice value="webots"/>
  </arg>
  <arg name="arena" default="walled_octagon" description="An arena file, or a shipped one's name"/>
  <arg name="explore" default="false" description="Drive the robot, by VPCE's random walk"/>
  <arg name="bag" default="" description="A bag whose odometry, scans and fixed frames are played"/>
  <arg name="odom" default="odom" description="The odometry's topic"/>
  <arg name="scan" default="scan" description="The scans' topic"/>
  <arg name="rate" default="1.0" description="Speed of a simulator or bag; 0 is as fast as possible"/>
  <arg name="map" default="" description="A stored map to resume"/>
  <arg name="unknown_start" default="false" description="Asks for a search of that map, which is the default"/>
  <arg name="save_map" default="" description="Where the map is saved"/>
  <arg name="namespace" default="" description="The namespace of every node"/>
  <arg name="params_file" default="$(find-pkg-share ratnav)/config/boundary.yaml"
       description="A parameter file"/>
  <arg name="explorer_params_file" default="$(find-pkg-share ratnav)/config/vpce.yaml"
       description="The explorer's, with the robot's radius"/>
  <arg name="sim_params_file" default="$(find-pkg-share ratnav)/config/simulator.yaml"
       description="The built-in simulator's"/>
  <arg name="use_sim_time" default="$(not-equals $(var sim) none)" description="Follow /clock"/>
  <arg name="rviz" default="false" description="Start rviz"/>

  <group unless="$(equals $(var sim) none)">
    <include file="$(find-pkg-share ratnav)/launch/sim.launch.xml">
      <arg name="params_file" value="$(var sim_params_file)"/>
      <arg name="start_frame" value="map"/>
      <arg name="rviz" value="false"/>
    </include>
  </group>

  <group>
    <push-ros-namespace namespace="$(var namespace)"/>
    <set_parameter name="use_sim_time" value="$(var use_sim_time)"/>

    <node pkg="ratnav" exec="boundary_cells" output="screen">
      <param from="$(var params_file)"/>
      <param name="map" value="$(var map)" type="str"/>
      <param name="unknown_start" value="$(var unknown_start)"/>
      <param name="save_map" value="$(var save_map)" type="str"/>
      <remap from="odom" to="$(var odom)"/>
      <remap from="scan" to="$(var scan)"/>
    </node>
    <node pkg="ratnav" exec="vpce_explorer" output="screen" if="$(var explore)">
      <param from="$(var explorer_params_file)"/>
      <param name="explorer.look" value="false"/>
      <remap from="odom" to="$(var odom)"/>
      <remap from="scan" to="$(var scan)"/>
    </node>
    <!-- Launch cannot compare with an empty string, hence the x. -->
    <node pkg="ratnav" exec="bag_player" output="screen" if="$(not-equals 'x$(var bag)' x)">
      <param name="bag" value="$(var bag)" type="str"/>
      <param name="topics" value="$(var odom),$(var scan),tf,tf_static" type="str"/>
      <param name="rate" value="$(var rate)"/>
      <param name="wait_for" value="boundary_cells"/>
      <param name="ack_topic" value="pose"/>
      <param name="without_frame" value="odom"/>
      <remap from="odom" to="$(var odom)"/>
      <remap from="scan" to="$(var scan)"/>
    </node>

    <node pkg="rviz2" exec="rviz2" args="-d $(find-pkg-share ratnav)/config/boundary.rviz"
          if="$(var rviz)">
      <remap from="scan" to="$(var scan)"/>
    </node>
  </group>
</launch>
