"""The rig as ROS 2 nodes."""
