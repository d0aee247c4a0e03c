"""The way in: the command line, the demos and the led rat."""

from ratnav_bringup import moved

moved.install()
