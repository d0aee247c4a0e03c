"""Where in the map the robot is, and how sure that is."""
