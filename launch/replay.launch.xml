<!-- Tells of each replay in a live signal, a recording or a bag, while it lasts. -->
<!-- Topics and services: name | type | meaning
  `neural_activity` | `Image` | In: 32FC1, units x bins of spike counts, stamped at the first bin's
      start
  `replay` | `PointCloud2` | One row for each replay, while it lasts: `start`, `end`, `p`, `speed`,
      `x`, `y`, `route` and `reverse`
  `replay/markers` | `MarkerArray` | Latched: the routes, and the last replay
-->
<launch>
  <arg name="model" description="A decoder of spikes, from 'ratnav brainslam train'"/>
  <arg name="bin" default="0.02" description="The seconds in which spikes are counted"/>
  <arg name="source" default="none" description="A live stream of counts to listen to">
    <choice value="none"/>
    <choice value="lsl"/>
  </arg>
  <arg name="address" default="127.0.0.1" description="Its computer"/>
  <arg name="stream" default="" description="Of several LSL streams: its name, type or source id"/>
  <arg name="recording" default="" description="A recording to play"/>
  <arg name="epoch" default="" description="The epoch of the recording to play"/>
  <arg name="bag" default="" description="A bag whose neural_activity topic is played"/>
  <arg name="start" default="0.0" description="The share of the recording to skip"/>
  <arg name="rate" default="1.0" description="Speed of playback"/>
  <arg name="namespace" default="" description="The namespace of every node"/>
  <arg name="params_file" default="$(find-pkg-share ratnav)/config/brainslam.yaml"
       description="A parameter file"/>
  <arg name="use_sim_time" default="false" description="Follow /clock, which playback then publishes"/>
  <arg name="rviz" default="false" description="Start rviz"/>

  <group>
    <push-ros-namespace namespace="$(var namespace)"/>
    <set_parameter name="use_sim_time" value="$(var use_sim_time)"/>

    <node pkg="ratnav" exec="brainslam_replay" output="screen">
      <param from="$(var params_file)"/>
      <param name="model" value="$(var model)" type="str"/>
      <param name="replay.bin" value="$(var bin)" type="float"/>
    </node>
    <node pkg="ratnav" exec="lsl_source" output="screen" if="$(equals $(var source) lsl)">
      <param name="model" value="$(var model)" type="str"/>
      <param name="address" value="$(var address)" type="str"/>
      <param name="stream" value="$(var stream)" type="str"/>
      <param name="bin" value="$(var bin)" type="float"/>
    </node>
    <!-- Launch cannot compare with an empty string, hence the x. -->
    <node pkg="ratnav" exec="recording_player" output="screen"
          if="$(not-equals 'x$(var recording)' x)">
      <param name="recording" value="$(var recording)" type="str"/>
      <param name="model" value="$(var model)" type="str"/>
      <param name="epoch" value="$(var epoch)" type="str"/>
      <param name="bin" value="$(var bin)" type="float"/>
      <param name="frame" value="$(var bin)" type="float"/>
      <param name="start" value="$(var start)"/>
      <param name="rate" value="$(var rate)"/>
      <param name="wait_for" value="replay" type="str"/>
    </node>
    <node pkg="ratnav" exec="bag_player" output="screen" if="$(not-equals 'x$(var bag)' x)">
      <param name="bag" value="$(var bag)" type="str"/>
      <param name="topics" value="neural_activity"/>
      <param name="rate" value="$(var rate)"/>
      <param name="wait_for" value="replay" type="str"/>
    </node>

    <node pkg="rviz2" exec="rviz2" args="-d $(find-pkg-share ratnav)/config/replay.rviz"
          if="$(var rviz)"/>
  </group>
</launch>
