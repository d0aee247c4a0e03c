"""Sessions without ROS, their analysis, and the paper's experiments."""
