<!-- BrainSLAM on a live signal, a recording or a bag. -->
<!-- Topics and services: name | type | meaning
  `lfp`, `neural_activity` | `Image` | From a live source, a player, or you. 32FC1, channels x
      samples, stamped at the start of the first sample. Any frame length; the rate must be the
      model's
  `odom` | `Odometry` | From `decoder`. Dead reckoning, facing the direction of travel; the twist
      holds decoded speed
  `decoded_pose` | `PoseWithCovarianceStamped` | From `decoder`. Decoded position and its
      uncertainty
  `view_cells` | `PointCloud2` | From `view_cells`. Table: `id`, `strength`; and `x`, `y`, `sigma`,
      which are NaN unless `slam.correction` is `position`
  `pose_cells/centre` | `PointCloud2` | From `pose_cells`. Table: the winning bump's `x`, `y`,
      `yaw`; no row while lost
  `pose_cells/activity` | `PointCloud2` | From `pose_cells`. Active cells: `x`, `y`, heading as `z`,
      `intensity`. x and y wrap every `cells` x `spacing`
  `pose` | `PoseStamped` | From `experience_map`. The online estimate; not published while lost
  `path` | `Path` | From `experience_map`. The last 300 poses, at 1 Hz
  `experience_map/active` | `PointCloud2` | From `experience_map`. Table: the active experience's
      `id`, at every step; no row while lost
  `experience_map/nodes` | `PointCloud2` | From `experience_map`. Table, latched: `x`, `y`, `z`,
      `yaw`, `cell_x`, `cell_y`, `cell_yaw`, `view`, `visits`. The row is the id
  `experience_map/links` | `PointCloud2` | From `experience_map`. Table, latched: `source`,
      `target`, `dx`, `dy`, `dyaw`, `closure`, `rejected`
  `experience_map/markers` | `MarkerArray` | From `experience_map`. Latched: the 1,500 experiences
      and links nearest the agent
  `experience_map/restored` | `PointCloud2` | From `experience_map`. Latched: the nodes table after
      a load or reset, from which view and pose cells take their memory
  `/tf` | `TFMessage` | From `decoder`, `experience_map`. `odom -> base_link` and `map -> odom`,
      where `tf2_msgs` is installed
  `/diagnostics` | `DiagnosticArray` | From all. At 1 Hz: awaited topics, dropped messages and
      sizes. The decoder adds `model fits` and `agreement (bits/s)`, and warns of a model that does
      not fit and of dead channels
  `experience_map/save` | `Trigger` | Saves to the node's parameter `save_map`
  `experience_map/load` | `Trigger` | Replaces the map with the one at the node's parameter `map`
  `experience_map/reset` | `Trigger` | Starts an empty map, and resumes mapping
  `experience_map/localise_only` | `SetBool` | Stops or resumes mapping
-->
<launch>
  <arg name="model" description="What 'ratnav brainslam train', 'run' or 'discover' wrote"/>
  <arg name="source" default="none" description="A live amplifier to listen to">
    <choice value="none"/>
    <choice value="lsl"/>
    <choice value="open_ephys"/>
  </arg>
  <arg name="address" default="127.0.0.1"
       description="Its computer. For Open Ephys, 'host:port' if the data port is not 5556"/>
  <arg name="stream" default="" description="Of several LSL streams: its name, type or source id"/>
  <arg name="scale" default="0.0"
       description="Volts in one unit of the stream; '0' takes the stream's own word"/>
  <arg name="channels" default="" description="Channels to take, such as 1-16; by default, the model's"/>
  <arg name="recording" default="" description="A recording to play"/>
  <arg name="epoch" default="" description="The epoch of the recording to play"/>
  <arg name="units" default="" description="The units of the recording to take"/>
  <arg name="series" default="" description="The series of the recording to take"/>
  <arg name="bag" default=""
       description="A bag whose 'lfp' or 'neural_activity' topic is played, from any namespace"/>
  <arg name="start" default="0.0" description="The share of the recording to skip"/>
  <arg name="rate" default="1.0" description="Speed of playback; 0 is as fast as possible"/>
  <arg name="map" default="" description="A stored map to resume"/>
  <arg name="save_map" default="" description="A folder or '.npz' file to save the map to"/>
  <arg name="localise_only" default="false" description="Leave the stored map as it is"/>
  <arg name="namespace" default="" description="The namespace of every node"/>
  <arg name="params_file" default="$(find-pkg-share ratnav)/config/brainslam.yaml"
       description="A parameter file"/>
  <arg name="use_sim_time" default="false" description="Follow /clock, which playback then publishes"/>
  <arg name="rviz" default="false" description="Start rviz"/>

  <let name="chain" value="decoder,view_cells,pose_cells,experience_map"/>

  <group>
    <push-ros-namespace namespace="$(var namespace)"/>
    <set_parameter name="use_sim_time" value="$(var use_sim_time)"/>

    <node pkg="ratnav" exec="brainslam_decoder" output="screen">
      <param from="$(var params_file)"/>
      <param name="model" value="$(var model)" type="str"/>
    </node>
    <node pkg="ratnav" exec="brainslam_view_cells" output="screen">
      <param from="$(var params_file)"/>
      <param name="map" value="$(var map)" type="str"/>
    </node>
    <node pkg="ratnav" exec="pose_cells" output="screen">
      <param from="$(var params_file)"/>
      <param name="map" value="$(var map)" type="str"/>
    </node>
    <node pkg="ratnav" exec="experience_map" output="screen">
      <param from="$(var params_file)"/>
      <param name="map" value="$(var map)" type="str"/>
      <param name="save_map" value="$(var save_map)" type="str"/>
      <param name="localise_only" value="$(var localise_only)"/>
    </node>

    <node pkg="ratnav" exec="lsl_source" output="screen" if="$(equals $(var source) lsl)">
      <param name="model" value="$(var model)" type="str"/>
      <param name="address" value="$(var address)" type="str"/>
      <param name="stream" value="$(var stream)" type="str"/>
      <param name="channels" value="$(var channels)" type="str"/>
      <param name="scale" value="$(var scale)" type="float"/>
    </node>
    <node pkg="ratnav" exec="open_ephys_source" output="screen"
          if="$(equals $(var source) open_ephys)">
      <param name="model" value="$(var model)" type="str"/>
      <param name="address" value="$(var address)" type="str"/>
      <param name="channels" value="$(var channels)" type="str"/>
      <param name="scale" value="$(var scale)" type="float"/>
    </node>

    <!-- Launch cannot compare with an empty string, hence the x. -->
    <node pkg="ratnav" exec="recording_player" output="screen"
          if="$(not-equals 'x$(var recording)' x)">
      <param name="recording" value="$(var recording)" type="str"/>
      <param name="model" value="$(var model)" type="str"/>
      <param name="epoch" value="$(var epoch)" type="str"/>
      <param name="channels" value="$(var channels)" type="str"/>
      <param name="units" value="$(var units)" type="str"/>
      <param name="series" value="$(var series)" type="str"/>
      <param name="start" value="$(var start)"/>
      <param name="rate" value="$(var rate)"/>
      <param name="wait_for" value="$(var chain)" type="str"/>
      <param name="ack_topic" value="experience_map/active"/>
    </node>
    <node pkg="ratnav" exec="bag_player" output="screen" if="$(not-equals 'x$(var bag)' x)">
      <param name="bag" value="$(var bag)" type="str"/>
      <param name="topics" value="lfp,neural_activity"/>
      <param name="rate" value="$(var rate)"/>
      <param name="wait_for" value="$(var chain)" type="str"/>
      <param name="ack_topic" value="experience_map/active"/>
    </node>

    <node pkg="rviz2" exec="rviz2" args="-d $(find-pkg-share ratnav)/config/brainslam.rviz"
          if="$(var rviz)"/>
  </group>
</launch>
