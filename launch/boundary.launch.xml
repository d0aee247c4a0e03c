<!-- Boundary, grid and place cells on odometry and scans: a robot's, a simulator's or a bag's. -->
<!-- Topics and services: name | type | meaning
  `odom` | `Odometry` | In. Only the pose is used
  `scan` | `LaserScan` | In: any beam count, either way round. Zero, NaN and infinite ranges are no
      return
  `/tf_static` | `TFMessage` | In: the scanner's mount, which may be turned or upside down. Without
      it, `scanner.*` serves, after a wait of 15 scans if those are unset
  `initialpose` | `PoseWithCovarianceStamped` | In: where the robot is in the map, as rviz's 2D Pose
      Estimate sends it
  `pose` | `PoseStamped` | The online estimate
  `place_cells/position` | `PointStamped` | The winning place cell's centre
  `head_direction/activity`, `grid_cells/activity` | `Image` | 32FC1, 1 x cells, from -1 to 1. These
      grid cells are the finest module's
  `grid_modules/activity` | `Image` | The same, with a row for each module
  `boundary_cells/activity`, `place_cells/activity` | `Image` | The same, from 0 to 1. These
      populations grow, and when a boundary cell is forgotten, the indices of those after it change
  `boundary_cells/markers` | `MarkerArray` | Latched: the 2,000 nearest walls and places, and which
      of them fire
  `/tf` | `TFMessage` | `map -> odom`, at each odometry message, once the pose is known. If `odom`
      has another parent, none is sent, and `/diagnostics` says so
  `boundary_cells/save` | `Trigger` | Saves to `save_map` now
  `boundary_cells/relocalise` | `Trigger` | Forgets the pose, and searches for it. While lost,
      `pose` is a guess, and `/diagnostics` says so
-->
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
  <arg name="map" default=""
       description="A stored map to resume. It is searched for the pose, unless 'initialpose' gives that"/>
  <arg name="unknown_start" default="false" description="Asks for a search of that map, which is the default"/>
  <arg name="save_map" default=""
       description="Saved every 60 s and on shutdown. One that exists must be the 'map' being resumed"/>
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
