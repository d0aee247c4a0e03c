<!-- An evolved retrosplenial network on a robot's, a simulator's or a bag's odometry. -->
<!-- Topics and services: name | type | meaning
  `odom` (in) | `Odometry` or `PoseStamped` | Pose and velocity. Without a twist, velocity comes
      from the poses
  `rsc/activity` | `Image`, 32FC1, 1 x 600 | Rates in Hz; the first 480 are excitatory
  `rsc/spikes` | `PointCloud2` | `neuron` and `age_ms` of each spike since the last pose
  `rsc/route` | `PointCloud2` | `route` (its index; -1 while silent), `progress` from 0 to 1, and
      `correlation`
  `rsc/position` | `PointStamped` | That place
  `rsc/markers`, `rsc/raster` | `MarkerArray`, latched; `Image` | For rviz
-->
<launch>
  <arg name="model" description="The folder that `ratnav rsc evolve` wrote"/>
  <arg name="lesions" default="" description="What is silenced, separated by commas"/>
  <arg name="sim" default="none" description="A simulator to start">
    <choice value="none"/>
    <choice value="builtin"/>
    <choice value="webots"/>
  </arg>
  <arg name="arena" default="walled_octagon" description="An arena file, or a shipped one's name"/>
  <arg name="explore" default="false" description="Drive the robot, by VPCE's random walk"/>
  <arg name="bag" default="" description="A bag whose odometry is played"/>
  <arg name="odom" default="odom" description="A topic of Odometry or PoseStamped"/>
  <arg name="rate" default="1.0" description="Speed of a simulator or bag; 0 is as fast as possible"/>
  <arg name="namespace" default="" description="The namespace of every node"/>
  <arg name="params_file" default="$(find-pkg-share ratnav)/config/rsc.yaml"
       description="A parameter file"/>
  <arg name="sim_params_file" default="$(find-pkg-share ratnav)/config/simulator.yaml"
       description="The built-in simulator's"/>
  <arg name="use_sim_time" default="$(not-equals $(var sim) none)" description="Follow /clock"/>
  <arg name="rviz" default="false" description="Start rviz"/>

  <group unless="$(equals $(var sim) none)">
    <include file="$(find-pkg-share ratnav)/launch/sim.launch.xml">
      <arg name="params_file" value="$(var sim_params_file)"/>
      <arg name="rviz" value="false"/>
    </include>
  </group>

  <group>
    <push-ros-namespace namespace="$(var namespace)"/>
    <set_parameter name="use_sim_time" value="$(var use_sim_time)"/>

    <node pkg="ratnav" exec="rsc_snn_node" output="screen">
      <param from="$(var params_file)"/>
      <param name="model" value="$(var model)" type="str"/>
      <param name="lesions" value="$(var lesions)" type="str"/>
      <remap from="odom" to="$(var odom)"/>
    </node>
    <node pkg="ratnav" exec="vpce_explorer" output="screen" if="$(var explore)">
      <param name="explorer.look" value="false"/>
    </node>
    <!-- Launch cannot compare with an empty string, hence the x. -->
    <node pkg="ratnav" exec="bag_player" output="screen" if="$(not-equals 'x$(var bag)' x)">
      <param name="bag" value="$(var bag)" type="str"/>
      <param name="topics" value="$(var odom)" type="str"/>
      <param name="rate" value="$(var rate)"/>
      <param name="wait_for" value="rsc_snn_node"/>
      <param name="ack_topic" value="rsc/route"/>
    </node>

    <node pkg="rviz2" exec="rviz2" args="-d $(find-pkg-share ratnav)/config/rsc.rviz"
          if="$(var rviz)"/>
  </group>
</launch>
