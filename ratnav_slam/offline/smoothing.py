"""The path as the finished map places it."""

from typing import NamedTuple

import numpy as np

from ratnav.arrays import Array
from ratnav.geometry import Pose, composed, wrap
from ratnav.graph.pose_graph import EDGE, ORIGIN, PoseGraph, refine
from ratnav_slam.back_end import Estimate
from ratnav_slam.localisation.localiser import Tracking
from ratnav_slam.map.graph import KeyframeGraph
from ratnav_slam.odometry.belief import Belief, turned

_LEAST_COVARIANCE = 1e-7 * np.eye(3)


class _Waypoint(NamedTuple):
    """A step at which the robot's offset from a keyframe was known, and the way to it."""

    step: int
    keyframe: int | None
    offset: Belief
    recognised: bool
    since_last: Belief


class PathSmoother:
    """Keeps what a run's steps rest on, so that they can be placed again once the map is done.

    The path is a chain of the front end's moves, tied to the map wherever a keyframe was made
    or recognised. It grows with time, so the live mapper keeps none.
    """

    def __init__(self) -> None:
        self._waypoints: list[_Waypoint] = []
        self._since = Belief(Pose())
        self._steps: list[tuple[float, ...]] = []  # each one's pose and variance since its waypoint
        self._first_on_probation = 0

    def add(self, estimate: Estimate, made: bool) -> None:
        """Note a step that has a pose, and whether it `made` a keyframe."""
        assert estimate.move
        assert estimate.anchor
        self._since.move(estimate.move)
        if estimate.retracted:
            self._forget_views(self._first_on_probation)
        if estimate.state is not Tracking.PROBATION:
            self._first_on_probation = len(self._waypoints)
        if view := estimate.recognition:
            self._mark(view.experience, Belief(view.offset, view.covariance), True)
        if made or not self._waypoints:
            self._mark(*estimate.anchor, False)
        covariance = self._since.covariance
        self._steps.append((*self._since.pose, covariance[0, 0] + covariance[1, 1]))

    def path(self, graph: KeyframeGraph) -> Array:
        """The pose (n, 3) of each step, as the graph now stands."""
        waypoints = self._waypoints
        steps = np.array(self._steps)
        anchors = refine(self._graph(graph)).graph.poses
        starts = [waypoint.step for waypoint in waypoints]
        before = np.searchsorted(starts, np.arange(len(steps)), "right") - 1
        forward = composed(anchors[before], steps[:, :3])
        # What is left over at the next waypoint is shared out as the variance grew.
        legs = np.array([(*w.since_last.pose, 2 * w.since_last.variance[0]) for w in waypoints[1:]])
        legs = legs.reshape(-1, 4)
        left = anchors[1:] - composed(anchors[:-1], legs[:, :3])
        left[:, 2] = wrap(left[:, 2])
        shares = steps[:, 3] / np.append(legs[:, 3] + 1e-12, np.inf)[before]
        path = forward + np.minimum(shares, 1)[:, None] * np.vstack([left, np.zeros(3)])[before]
        path[:, 2] = wrap(path[:, 2])
        return path

    def _mark(self, keyframe: int, offset: Belief, recognised: bool) -> None:
        self._waypoints.append(
            _Waypoint(len(self._steps), keyframe, offset, recognised, self._since)
        )
        self._since = Belief(Pose())

    def _forget_views(self, first: int) -> None:
        for index, waypoint in enumerate(self._waypoints[first:], first):
            if waypoint.recognised:
                self._waypoints[index] = waypoint._replace(keyframe=None)

    def _graph(self, graph: KeyframeGraph) -> PoseGraph:
        """Edges along the path, and then a prior at each waypoint that is still tied to the map."""
        waypoints = self._waypoints
        count = len(self._waypoints)
        held = [w.keyframe is not None and w.keyframe in graph for w in waypoints]
        places = np.zeros((count, 3))
        for index, (_, keyframe, offset, _, since_last) in enumerate(waypoints):
            if keyframe is not None and held[index]:
                places[index] = graph.pose(keyframe).compose(offset.pose)
            else:
                places[index] = Pose(*places[index - 1]).compose(since_last.pose)
        beliefs = [w.since_last for w in waypoints[1:]] + [w.offset for w in waypoints]
        covariances = np.array([turned(b.covariance, -b.pose.yaw) for b in beliefs])
        edges = np.zeros(2 * count - 1, EDGE)
        edges["source"] = np.concatenate([np.arange(count - 1), np.full(count, ORIGIN)])
        edges["target"] = np.concatenate([np.arange(1, count), np.arange(count)])
        edges["measurement"] = [*(w.since_last.pose for w in waypoints[1:]), *places]
        edges["information"] = np.linalg.inv(covariances + _LEAST_COVARIANCE)
        edges["doubtful"][count - 1 :] = [waypoint.recognised for waypoint in waypoints]
        tied = np.concatenate([np.ones(count - 1, bool), held])
        return PoseGraph(places, edges[tied])
