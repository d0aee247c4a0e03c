<!-- The Sphero rig with an emulated toy, which starts by itself. -->
<launch>
  <arg name="namespace" default="" description="The namespace of every node"/>
  <arg name="params_file" default="$(find-pkg-share ratnav)/config/sphero_sim.yaml"
       description="A parameter file"/>
  <arg name="use_sim_time" default="false" description="Follow /clock"/>
  <arg name="rviz" default="false" description="Start rviz"/>
  <arg name="path" default="$(find-pkg-share ratnav)/config/sphero_square.csv"
       description="A path file"/>

  <include file="$(find-pkg-share ratnav)/launch/sphero.launch.xml">
    <arg name="sim" value="true"/>
    <arg name="autostart" value="true"/>
  </include>
</launch>
