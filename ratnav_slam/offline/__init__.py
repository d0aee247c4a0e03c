"""The stack on a bag, on images or in simulation, with no ROS."""
