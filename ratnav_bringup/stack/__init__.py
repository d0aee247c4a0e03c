"""One map from all the models' cues, and driving to a goal in it."""

from ratnav_bringup.stack.mapper import Mapper
from ratnav_bringup.stack.parameters import StackParameters
from ratnav_bringup.stack.stored import StackMap
from ratnav_bringup.stack.timetable import Step, Timetable

__all__ = ["Mapper", "StackMap", "StackParameters", "Step", "Timetable"]
