<!-- Every model on one map, which the robot can drive to a goal in. -->
<launch>
  <arg name="sim" default="none" description="A simulator to start">
    <choice value="none"/>
    <choice value="builtin"/>
    <choice value="webots"/>
  </arg>
  <arg name="arena" default="walled_octagon" description="An arena file, or a shipped one's name"/>
  <arg name="bag" default="" description="A bag whose sensors and frames are played"/>
  <arg name="rate" default="1.0" description="Speed of a simulator or bag; 0 is as fast as possible"/>
  <arg name="odometry" default="wheels" description="What gives the first guess of each move">
    <choice value="wheels"/>
    <choice value="camera"/>
    <choice value="brain"/>
  </arg>
  <arg name="odom" default="odom" description="The wheels' or the Sphero's topic"/>
  <arg name="scan" default="scan" description="The scans' topic"/>
  <arg name="imu" default="imu" description="A gyro's topic; none is needed"/>
  <arg name="lidars" default="" description="Further lidars' topics, separated by commas"/>
  <arg name="points" default="points" description="A point cloud's topic, in place of scans"/>
  <arg name="image" default="image" description="The camera's topic, raw or compressed"/>
  <arg name="camera" default="true" description="Use the camera's cue"/>
  <arg name="boundary" default="$(equals $(var odometry) wheels)" description="Fit scans"/>
  <arg name="boundary_readout" default="$(var boundary)"
       description="Run the boundary cells' own model alongside; the map does not use it"/>
  <arg name="brain_model" default="" description="A decoder, for the brain's cue"/>
  <arg name="rsc_model" default="" description="A retrosplenial network to run on the pose"/>
  <arg name="explore" default="false" description="Map all that can be reached; or random, to wander"/>
  <arg name="map" default="" description="A stored map to resume, or Nav2's map.yaml"/>
  <arg name="start" default="" description="About where in that map the robot starts: x y yaw"/>
  <arg name="keep_out" default="" description="A Nav2 mask's YAML file; no route leads into it"/>
  <arg name="save_map" default="" description="The folder in which the map is saved"/>
  <arg name="localise_only" default="false" description="Leave the map as it is"/>
  <arg name="record" default="false" description="Record a bag"/>
  <arg name="record_to" default="out/stack_bag" description="Its folder; numbered if that exists"/>
  <arg name="namespace" default="" description="The namespace of every node, and of /tf"/>
  <arg name="params_file" default="$(find-pkg-share ratnav)/config/stack.yaml"
       description="A parameter file"/>
  <arg name="boundary_params_file" default="$(find-pkg-share ratnav)/config/boundary.yaml"
       description="The boundary cells'"/>
  <arg name="explorer_params_file" default="$(find-pkg-share ratnav)/config/vpce.yaml"
       description="The explorer's"/>
  <arg name="rsc_params_file" default="$(find-pkg-share ratnav)/config/rsc.yaml"
       description="The retrosplenial network's"/>
  <arg name="sim_params_file" default="$(find-pkg-share ratnav)/config/simulator.yaml"
       description="The built-in simulator's"/>
  <arg name="use_sim_time" default="$(not-equals $(var sim) none)" description="Follow /clock"/>
  <arg name="rviz" default="false" description="Start rviz"/>

  <!-- Launch cannot compare with an empty string, hence the x. -->
  <let name="brain" value="$(not-equals 'x$(var brain_model)' x)"/>
  <let name="playing" value="$(not-equals 'x$(var bag)' x)"/>
  <let name="visual" value="$(equals $(var odometry) camera)"/>
  <let name="neural" value="$(equals $(var odometry) brain)"/>
  <let name="motion" value="$(var odom)"/>
  <let name="motion" value="visual_odom" if="$(var visual)"/>
  <let name="motion" value="brain_odom" if="$(var neural)"/>
  <!-- Where the mapper's pose goes if the robot's odometry has that name, as a Pioneer's has. -->
  <let name="pose" value="pose"/>
  <let name="pose" value="ratnav/pose" if="$(equals $(var motion) pose)"/>
  <let name="pose" value="ratnav/pose" if="$(equals $(var motion) /pose)"/>

  <group>
    <!-- As in Nav2, each robot has its own tree, so that their frames may have the same names. -->
    <set_remap from="/tf" to="tf"/>
    <set_remap from="/tf_static" to="tf_static"/>
    <set_remap from="/clock" to="clock" if="$(equals $(var sim) builtin)"/>

    <group unless="$(equals $(var sim) none)">
      <include file="$(find-pkg-share ratnav)/launch/sim.launch.xml">
        <arg name="params_file" value="$(var sim_params_file)"/>
        <arg name="start_frame" value="map"/>
        <arg name="rviz" value="false"/>
      </include>
    </group>

    <push-ros-namespace namespace="$(var namespace)"/>
    <set_parameter name="use_sim_time" value="$(var use_sim_time)"/>

    <node pkg="ratnav" exec="stack_mapper" output="screen" on_exit="shutdown">
      <param from="$(var params_file)"/>
      <param name="map" value="$(var map)" type="str"/>
      <param name="start" value="$(var start)" type="str"/>
      <param name="save_map" value="$(var save_map)" type="str"/>
      <param name="localise_only" value="$(var localise_only)"/>
      <param name="cues.camera" value="$(var camera)"/>
      <param name="cues.boundary" value="$(var boundary)"/>
      <param name="cues.brain" value="$(var brain)"/>
      <param name="odometry.visual" value="$(var visual)"/>
      <param name="odometry.compass" value="$(var neural)"/>
      <param name="lidars" value="$(var lidars)" type="str"/>
      <remap from="points" to="$(var points)"/>
      <remap from="odom" to="$(var motion)"/>
      <remap from="scan" to="$(var scan)"/>
      <remap from="imu" to="$(var imu)"/>
    </node>
    <node pkg="ratnav" exec="stack_driver" output="screen" unless="$(var playing)">
      <param from="$(var params_file)"/>
      <param name="explore" value="$(equals $(var explore) true)"/>
      <param name="keep_out" value="$(var keep_out)" type="str"/>
      <param name="lidars" value="$(var lidars)" type="str"/>
      <remap from="points" to="$(var points)"/>
      <remap from="odom" to="$(var motion)"/>
      <remap from="scan" to="$(var scan)"/>
    </node>

    <node pkg="ratnav" exec="stack_camera" output="screen" if="$(var camera)"
          respawn="true" respawn_delay="3">
      <param from="$(var params_file)"/>
      <param name="odometry.visual" value="$(var visual)"/>
      <param name="drop_frames" value="$(equals $(var playing) false)"/>
      <remap from="image" to="$(var image)"/>
    </node>
    <node pkg="ratnav" exec="boundary_cells" output="screen" if="$(var boundary_readout)"
          respawn="true" respawn_delay="3">
      <param from="$(var boundary_params_file)"/>
      <param name="frames.publish_tf" value="false"/>
      <remap from="odom" to="$(var motion)"/>
      <remap from="scan" to="$(var scan)"/>
      <remap from="pose" to="boundary_cells/pose"/>
      <remap from="initialpose" to="boundary_cells/initialpose"/>
    </node>
    <node pkg="ratnav" exec="brainslam_decoder" output="screen" if="$(var brain)"
          respawn="true" respawn_delay="3">
      <param name="model" value="$(var brain_model)" type="str"/>
      <param name="frames.publish_tf" value="$(var neural)"/>
      <remap from="odom" to="brain_odom"/>
    </node>
    <node pkg="ratnav" exec="rsc_snn_node" output="screen" if="$(not-equals 'x$(var rsc_model)' x)">
      <param from="$(var rsc_params_file)"/>
      <param name="model" value="$(var rsc_model)" type="str"/>
      <remap from="odom" to="$(var pose)"/>
    </node>

    <node pkg="ratnav" exec="vpce_explorer" output="screen" if="$(equals $(var explore) random)">
      <param from="$(var explorer_params_file)"/>
      <!-- The robot is described once, for all that drives it. -->
      <param from="$(var params_file)"/>
      <param name="in_stack" value="true"/>
      <param name="lidars" value="$(var lidars)" type="str"/>
      <param name="explorer.look" value="false"/>
      <param name="explorer.stride" value="0.5"/>
      <param name="until_goal" value="true"/>
      <param name="needs_mapper" value="true"/>
      <remap from="points" to="$(var points)"/>
      <remap from="odom" to="$(var odom)"/>
      <remap from="scan" to="$(var scan)"/>
    </node>
    <node pkg="ratnav" exec="stack_player" output="screen" if="$(var playing)">
      <param from="$(var params_file)"/>
      <param name="bag" value="$(var bag)" type="str"/>
      <param name="camera" value="$(var camera)"/>
      <param name="lidars" value="$(var lidars)" type="str"/>
      <param name="rate" value="$(var rate)"/>
      <param name="wait_for" value="stack_mapper"/>
      <param name="ack_topic" value="view_cells"/>
      <remap from="odom" to="$(var odom)"/>
      <remap from="scan" to="$(var scan)"/>
      <remap from="points" to="$(var points)"/>
      <remap from="image" to="$(var image)"/>
      <remap from="imu" to="$(var imu)"/>
    </node>
    <node pkg="ratnav" exec="bag_recorder" output="screen" if="$(var record)">
      <param name="bag" value="$(var record_to)" type="str"/>
      <param name="numbered" value="true"/>
    </node>

    <node pkg="rviz2" exec="rviz2" args="-d $(find-pkg-share ratnav)/config/stack.rviz"
          if="$(var rviz)">
      <remap from="scan" to="$(var scan)"/>
      <remap from="image" to="$(var image)"/>
      <remap from="pose" to="$(var pose)"/>
    </node>
  </group>
</launch>
