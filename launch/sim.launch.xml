<!-- A robot in an arena, in either simulator, on the same topics. -->
<launch>
  <arg name="sim" default="builtin" description="The simulator">
    <choice value="builtin"/>
    <choice value="webots"/>
  </arg>
  <arg name="arena" default="walled_octagon" description="An arena file, or a shipped one's name"/>
  <arg name="rate" default="1.0" description="Times real time; 0 is as fast as possible"/>
  <arg name="seed" default="0" description="Of the built-in simulator's noise"/>
  <arg name="start_frame" default="odom" description="The frame that is fixed at the start pose"/>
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
