<!-- The Sphero rig: driver, overhead tracker and follower, on a real toy or an emulated one. -->
<launch>
  <arg name="path" default="" description="A path file; without one, only the joystick drives"/>
  <arg name="sim" default="false" description="Emulate the toy and render the camera"/>
  <arg name="autostart" default="false" description="Drive as soon as the toy connects"/>
  <arg name="log" default="out/sphero" description="The folder of the session's log"/>
  <arg name="joystick" default="false" description="Start the joy package's node"/>
  <arg name="image" default="image" description="The overhead camera's topic"/>
  <arg name="namespace" default="" description="The namespace of every node"/>
  <arg name="params_file" default="$(find-pkg-share ratnav)/config/sphero.yaml"
       description="A parameter file"/>
  <arg name="use_sim_time" default="false" description="Follow /clock"/>
  <arg name="rviz" default="false" description="Start rviz"/>

  <group>
    <push-ros-namespace namespace="$(var namespace)"/>
    <set_parameter name="use_sim_time" value="$(var use_sim_time)"/>

    <group if="$(var sim)">
      <node pkg="ratnav" exec="sphero_simulator" output="screen">
        <param from="$(var params_file)"/>
        <param name="path" value="$(var path)" type="str"/>
      </node>
      <!-- A lab's file names its own camera, which must not steer the emulated toy. -->
      <node pkg="ratnav" exec="sphero_tracker" output="screen">
        <param from="$(var params_file)"/>
        <param name="tracker.source" value="" type="str"/>
        <param name="tracker.corners" value="" type="str"/>
      </node>
    </group>
    <node pkg="ratnav" exec="sphero_tracker" output="screen" unless="$(var sim)">
      <param from="$(var params_file)"/>
      <remap from="image" to="$(var image)"/>
    </node>
    <node pkg="ratnav" exec="sphero_follower" output="screen">
      <param from="$(var params_file)"/>
      <param name="path" value="$(var path)" type="str"/>
      <param name="log" value="$(var log)" type="str"/>
      <param name="autostart" value="$(var autostart)"/>
    </node>
    <node pkg="ratnav" exec="sphero_driver" output="screen">
      <param from="$(var params_file)"/>
      <param name="emulated" value="$(var sim)"/>
    </node>
    <node pkg="joy" exec="joy_node" if="$(var joystick)"/>

    <node pkg="rviz2" exec="rviz2" args="-d $(find-pkg-share ratnav)/config/sphero.rviz"
          if="$(var rviz)">
      <remap from="image" to="$(var image)"/>
    </node>
  </group>
</launch>
