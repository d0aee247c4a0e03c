<!-- The whole experiment in simulation: a Sphero leads a rat, whose synthetic LFP BrainSLAM maps. -->
<launch>
  <arg name="model" description="The folder that `ratnav sphero rat` wrote"/>
  <arg name="save_map" default="" description="Where the map is saved"/>
  <arg name="namespace" default="" description="The namespace of every node"/>
  <arg name="params_file" default="$(find-pkg-share ratnav)/config/brainslam.yaml"
       description="BrainSLAM's parameters"/>
  <arg name="use_sim_time" default="false" description="Follow /clock"/>
  <arg name="rviz" default="false" description="Start rviz, with BrainSLAM's view"/>

  <!-- The rig has an odom, a pose and frames of its own, so it runs a namespace further down. -->
  <group>
    <push-ros-namespace namespace="$(var namespace)"/>
    <group>
      <set_remap from="/tf" to="tf"/>
      <set_remap from="/tf_static" to="tf_static"/>
      <include file="$(find-pkg-share ratnav)/launch/sphero_sim.launch.xml">
        <arg name="namespace" value="rig"/>
        <arg name="params_file" value="$(find-pkg-share ratnav)/config/sphero_sim.yaml"/>
        <arg name="path" value="$(var model)/path.csv"/>
        <arg name="rviz" value="false"/>
      </include>
    </group>
    <node pkg="ratnav" exec="rat_brain" output="screen">
      <param name="model" value="$(var model)" type="str"/>
    </node>
  </group>

  <include file="$(find-pkg-share ratnav)/launch/brainslam.launch.xml">
    <arg name="model" value="$(var model)"/>
  </include>
</launch>
