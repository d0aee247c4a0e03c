"""What a robot measures, and how its measurements are placed in space and time."""
