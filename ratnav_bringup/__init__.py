"""The way in: the command line, the demos and the led rat."""
