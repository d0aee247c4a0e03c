"""An evolved network as a ROS 2 node."""
