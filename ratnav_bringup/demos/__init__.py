"""Each model's ROS 2 nodes on synthetic data, in one process."""
