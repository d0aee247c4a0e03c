"""One map from all the models' cues, and driving to a goal in it."""

from ratnav.sensors.synchroniser import Step, Synchroniser
from ratnav_slam.back_end import Estimate
from ratnav_slam.map.stored import StackMap
from ratnav_slam.mapper import Mapper
from ratnav_slam.parameters import StackParameters

__all__ = ["Estimate", "Mapper", "StackMap", "StackParameters", "Step", "Synchroniser"]
