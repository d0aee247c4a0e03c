"""The experience map as a node, with its services."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header
from std_srvs.srv import SetBool

from brainslam_nodes.mapping.experience_map import ExperienceMap
from brainslam_nodes.mapping.map import MAP, Map
from brainslam_nodes.nodes.topics import ACTIVE, from_centre, from_views
from brainslam_nodes.parameters import BrainSlamParameters
from ratnav.errors import ParameterError, RatnavError
from ratnav.files.claim import unused
from ratnav.geometry import Pose
from ratnav.parameters import Parameters, parameter
from ratnav.ros import qos
from ratnav.ros.map_display import MapDisplay
from ratnav.ros.map_topics import node_table
from ratnav.ros.messages import to_pose_stamped, to_table
from ratnav.ros.node import RatnavNode
from ratnav.ros.parameters import declare_with_model
from ratnav.ros.runner import run_node
from ratnav.ros.saving import Saver
from ratnav.ros.transforms import TransformPublisher
from ratnav.sensors.message_fields import from_pose, seconds
from ratnav.sensors.timeline import Timeline


@dataclass(frozen=True)
class MapOptions(Parameters):
    """Where maps come from and go to."""

    map: str = parameter("", "A stored map to resume, and what `load` reads", changeable=True)
    save_map: str = parameter("", "Where the map is saved", changeable=True)
    save_period: float = parameter(60.0, "Time between automatic saves", "s", (0.1, 1e6))
    localise_only: bool = parameter(False, "Leave the map as it is")


class ExperienceMapNode(RatnavNode):
    """From `odom`, `view_cells` and `pose_cells/centre` to `pose`, `map -> odom` and the graph."""

    _source: Path | None
    _shown: int
    _saved: int

    def __init__(self, **options: Any) -> None:
        super().__init__("experience_map", **options)
        settings, self.parameters = declare_with_model(
            self, MapOptions(), BrainSlamParameters(), ["slam", "experience_map", "frames"]
        )
        if settings.localise_only and not settings.map:
            raise ParameterError("localise_only needs a stored map; set the parameter 'map'")
        self._saver: Saver | None = None
        self._adopt(settings.map, settings.localise_only)
        if file := MAP.claim(settings.save_map, settings.map):
            self._save_to(file)
        frames = self.parameters.frames
        self._timeline = Timeline()
        self._header = Header(frame_id=frames.map)
        self._pose = self.create_publisher(PoseStamped, "pose", qos.STREAM)
        self._active = self.create_publisher(PointCloud2, "experience_map/active", qos.STREAM)
        self._restored = self.create_publisher(PointCloud2, "experience_map/restored", qos.LATCHED)
        self._display = MapDisplay(self)
        self._transforms = TransformPublisher(self, frames.publish_tf)
        inputs = [
            (Odometry, "odom"),
            (PointCloud2, "view_cells"),
            (PointCloud2, "pose_cells/centre"),
        ]
        self.subscribe_together(inputs, self._on_step)
        self.serve("experience_map/save", lambda _: self._save())
        self.serve("experience_map/load", lambda _: self._restore(self._setting("map")))
        self.serve("experience_map/reset", lambda _: self._restore(""))
        self.serve("experience_map/localise_only", self._freeze, SetBool)
        self._show_due = False
        self.every(1.0, self._on_second)
        self.every(settings.save_period, self._save_changes)

    def _on_step(self, odometry: Odometry, views: PointCloud2, centre: PointCloud2) -> None:
        frames = self.parameters.frames
        time = seconds(odometry.header.stamp)
        moved = from_pose(odometry.pose.pose)
        view = from_views(views)
        cells = from_centre(centre)
        if self._timeline.interrupted(time):
            self._map.lose_track()
            self._display.trail.clear()
        pose = self._map.step(time, moved, view, cells)
        self._header = header = Header(stamp=odometry.header.stamp, frame_id=frames.map)
        if pose:
            self._display.trail.append(to_pose_stamped(header, pose))
            self._pose.publish(self._display.trail[-1])
            odom_frame = odometry.header.frame_id or frames.odom
            self._transforms.send(header, odom_frame, pose.compose(moved.inverse()))
        active = [] if self._map.active is None else [(self._map.active,)]
        self._active.publish(to_table(header, np.array(active, ACTIVE)))
        self.health.warning = "" if pose else "lost: no place of the map is recognised yet"
        if self._show_due:
            self._show()

    def _on_second(self) -> None:
        # Drawing waits for the end of a step, where it delays no pose; unless no step has come.
        if self._show_due:
            self._show()
        self._show_due = True

    def _show(self) -> None:
        self._show_due = False
        self._display.show_path()
        if self._shown != self._map.revision:
            self._shown = self._map.revision
            agent = self._map.pose(self._map.active or 0) if len(self._map) else Pose()
            self._display.show_map(self._header, self._map.snapshot(), agent)
        self.health.values["experiences"] = len(self._map)

    def _setting(self, name: str) -> str:
        if not (value := self.get_parameter(name).value):
            raise ParameterError(f"no file is named; set the parameter {name!r}")
        return str(value)

    def _adopt(self, path: str, localise_only: bool) -> None:
        stored = Map.load(path, self.parameters) if path else None
        self._map = ExperienceMap(self.parameters, stored, localise_only)
        self._shown = -1
        self._saved = 0
        self._source = MAP.locate(path).resolve() if path else None

    def _restore(self, path: str) -> str:
        self._save_changes()
        if self.health.error:
            raise RatnavError(f"{self.health.error}, so the map stays; `save` it elsewhere first")
        self._adopt(path, self._map.localise_only and bool(path))
        if target := self.get_parameter("save_map").value:
            # Automatic saves never go over another map, but beside it.
            file = MAP.locate(target)
            self._save_to(file if file.resolve() == self._source else unused(file))
        self._display.trail.clear()
        self._restored.publish(node_table(self._header, self._map.snapshot()))
        return f"the map has {len(self._map)} experiences"

    def _freeze(self, request: SetBool.Request) -> str:
        self._map.localise_only = request.data
        return "localising only" if request.data else "mapping"

    def _save_to(self, file: Path) -> Saver:
        if not self._saver or self._saver.file.resolve() != file.resolve():
            earlier, self._saver = self._saver, Saver(self, file)
            self._saver.holds_another = file.resolve() != self._source
            if earlier:
                with suppress(RatnavError):  # The new file makes up for its failure.
                    earlier.close()
        return self._saver

    def _save(self) -> str:
        saver = self._save_to(MAP.locate(self._setting("save_map")))
        self._saved = -1
        message = saver.save(self._map.snapshot().save)
        self._saved = self._map.revision
        return f"{message}, with {len(self._map)} experiences"

    def _save_changes(self) -> None:
        if self._saver and self._saved != self._map.revision:
            with suppress(RatnavError):  # The saver has told the diagnostics.
                self._saver.save(self._map.snapshot().save)
                self._saved = self._map.revision

    def close(self) -> None:
        """Save the map, if it has changed and has a file of its own. A failure is raised."""
        self._save_changes()
        if self._saver:
            self._saver.close()


def main() -> None:
    """Run the node."""
    run_node(ExperienceMapNode, by_events=True)
