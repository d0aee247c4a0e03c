"""The one path from a robot's messages to the mapper's steps, live and offline. It needs no ROS."""
