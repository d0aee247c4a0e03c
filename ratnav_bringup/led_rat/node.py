"""The led rat's brain as a node."""

import cmath
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sensor_msgs.msg import Image, PointCloud2
from std_msgs.msg import Header

from ratnav.errors import InputError, ParameterError
from ratnav.parameters import Parameters, parameter
from ratnav.ros import qos
from ratnav.ros.messages import to_image, to_stamp
from ratnav.ros.node import RatnavNode
from ratnav.ros.parameters import declare
from ratnav.ros.runner import run_node
from ratnav.sensors.message_fields import seconds
from ratnav.sensors.timeline import Timeline
from ratnav_bringup.led_rat.brain import RatBrain
from sphero_driver.nodes.topics import from_tracks

_LONGEST_GAP = 10.0  # s, after which the signal starts afresh


@dataclass(frozen=True)
class RatBrainOptions(Parameters):
    """Whose brain it is."""

    model: str = parameter("", "The folder that `ratnav sphero rat` wrote")


class RatBrainNode(RatnavNode):
    """From the simulated rat's true place, on `rig/ground_truth`, to `lfp`."""

    def __init__(self, **options: Any) -> None:
        super().__init__("rat_brain", **options)
        if not (model := declare(self, RatBrainOptions()).model):
            raise ParameterError("no rat is named; run `ratnav sphero rat`, and set 'model'")
        self._folder = Path(model).expanduser()
        self._timeline = Timeline()
        self._last = 0.0
        self._brain = RatBrain.load(self._folder)
        self._lfp = self.create_publisher(Image, "lfp", qos.STREAM)
        self.subscribe(PointCloud2, "rig/ground_truth", self._on_truth)

    def _on_truth(self, message: PointCloud2) -> None:
        time = seconds(message.header.stamp)
        rat = from_tracks(message)[1]
        if rat is None or not cmath.isfinite(rat):
            raise InputError("there is no rat; set simulation.rat")
        if self._timeline.jumped_back(time) or time - self._last > _LONGEST_GAP:
            self._brain = RatBrain.load(self._folder)
        self._last = time
        for frame in self._brain.step(time, rat):
            self._lfp.publish(to_image(Header(stamp=to_stamp(frame.time)), frame.data))


def main() -> None:
    """Run the node."""
    run_node(RatBrainNode)
