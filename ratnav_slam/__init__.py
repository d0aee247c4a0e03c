"""One map from all the models' cues, and driving to a goal in it."""

from ratnav.synchroniser import Step, Synchroniser
from ratnav_slam.mapper import Estimate, Mapper
from ratnav_slam.parameters import StackParameters
from ratnav_slam.stored import StackMap

__all__ = ["Estimate", "Mapper", "StackMap", "StackParameters", "Step", "Synchroniser"]
