"""A Sphero that leads a rat (Gianelli, Harland and Fellous 2018): driver, tracker and follower."""

from sphero_driver.model.floor import Floor
from sphero_driver.model.follower import Follower
from sphero_driver.model.path import Waypoint, read_path
from sphero_driver.model.session_log import Session
from sphero_driver.model.tracker import Tracker
from sphero_driver.parameters import SpheroParameters

__all__ = ["Floor", "Follower", "Session", "SpheroParameters", "Tracker", "Waypoint", "read_path"]
