"""How the robot moved since the last step, by its scans and its wheels."""
