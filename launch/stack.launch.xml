<!-- Every model on one map, which the robot can drive to a goal in. -->
<!-- Topics and services: name | type | meaning
  `odom`, `scan`, `image` (in) | `Odometry`, `LaserScan`, `Image` or `CompressedImage` | The sensors
  `imu` (in) | `Imu` | A gyro, mounted any way up
  `points` (in) | `PointCloud2` | Cut to the heights `inputs.lowest` to `inputs.highest`
  `goal_pose`, `initialpose` (in) | `PoseStamped`, `PoseWithCovarianceStamped` | From rviz, in `map`
  `pose` | `PoseStamped` | The estimate, at about 10 Hz; nothing while lost
  `pose_with_covariance` | `PoseWithCovarianceStamped` | The same with its covariance in the map,
      also while lost
  `tf` | `TFMessage` | `map -> odom`, from `stack_mapper` alone, or from `map` to the topmost frame
      above that: at 50 Hz, dated 0.2 s ahead, and against the `odom -> base_link` that TF has
  `map` | `OccupancyGrid`, latched | The scans, drawn along the corrected path
  `experience_map/nodes`, `experience_map/links`, `experience_map/markers` | `PointCloud2`,
      `MarkerArray`, latched | The graph, as BrainSLAM's
  `view_cells`, `pose_cells/activity` | `PointCloud2` | The recognised experience, if any; and the
      centres of the pose cells' packets
  `path` | `Path` | The last half minute
  `stack/route`, `plan` | `Path` | The driver's route, which is empty if a goal is refused. It also
      follows another planner's on the first
  `cmd_vel` | `Twist` or `TwistStamped` | Sent only while there is a task
  `driving/state`, `driving/why` | `String`, latched | What the driver does, and why it gave up
  `vpce/view` | `Image`, 32FC1 | From `stack_camera`: VPCE's features, colours and a thumbnail
  `camera_info` or `image/camera_info` (in), `vpce/camera_info` | `CameraInfo` | The calibration,
      beside the image's topic; and latched, for the mapper
  `vpce/features` | `String`, latched | The features that the mapper wants of `stack_camera`: a
      stored map's own
  `visual_odom`, `brain_odom` | `Odometry` | The camera's, and the decoder's
  `boundary_cells/pose`, `boundary_cells/initialpose` | `PoseStamped`, `PoseWithCovarianceStamped` |
      Of that read-out, in a frame of its own; its other topics keep their names
  `decoded_pose` | `PoseWithCovarianceStamped` | The decoder's. `ratnav slam` also reads it from a
      bag
  `stack/lidars` (in) | `LaserScan` | Any further lidars, told apart by their frames. A bag's are
      played here
  `stack/save`, `stack/reset`, `driving/explore`, `driving/cancel` | `Trigger` services
  `driving/cancelled` | `Empty` | Passes a cancel on to every node that drives
  `stack/pause` | `SetBool` service | Stops the learning, or resumes it
-->
<launch>
  <arg name="sim" default="none" description="A simulator to start">
    <choice value="none"/>
    <choice value="builtin"/>
    <choice value="webots"/>
  </arg>
  <arg name="arena" default="walled_octagon" description="An arena file, or a shipped one's name"/>
  <arg name="bag" default=""
       description="A ROS 2 or ROS 1 bag to play. Its topics are chosen as 'ratnav slam' chooses them, unless 'odom', 'scan', 'points' or 'image' names one. Nothing is then driven"/>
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
  <arg name="boundary" default="$(equals $(var odometry) wheels)"
       description="Fit scans to boundary cells"/>
  <arg name="boundary_readout" default="$(var boundary)"
       description="Run the boundary cells' own model alongside; the map does not use it"/>
  <arg name="brain_model" default=""
       description="A decoder, which reads 'lfp' or 'neural_activity'"/>
  <arg name="rsc_model" default="" description="A retrosplenial network to run on the pose"/>
  <arg name="explore" default="false"
       description="Map all that can be reached; or, with 'random', wander until a goal comes"/>
  <arg name="map" default="" description="A stored map to resume, or Nav2's map.yaml"/>
  <arg name="start" default="" description="About where in that map the robot starts: x y yaw"/>
  <arg name="keep_out" default="" description="A Nav2 mask's YAML file; no route leads into it"/>
  <arg name="save_map" default=""
       description="A folder, written every 4 s, on 'stack/save' and on shutdown"/>
  <arg name="localise_only" default="false" description="Leave the map as it is"/>
  <arg name="record" default="false" description="Record every topic of the namespace as MCAP"/>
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
