"""Makes one map of two: of other days or robots, or of a run that began off the stored one."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.geometry import composed, wrap
from ratnav_slam.localisation.scan_to_map import MapMatch
from ratnav_slam.loop_closure.overlay import Overlay, Overlayer
from ratnav_slam.map.graph import KeyframeGraph
from ratnav_slam.map.keyframe_map import KeyframeMap
from ratnav_slam.map.revision import VISIT
from ratnav_slam.odometry.belief import Belief
from ratnav_slam.upkeep import revise_by

_SUPPORTED = 8.0  # nats that two maps are of one place
_RIVALLING = 1 / 3  # of those, which no other way of laying them may have
_COVERED = 0.85  # of a keyframe's walls that the base knew of, above which it adds nothing
_BLENDED = 4  # keyframes whose moves a pose follows


class Joint(NamedTuple):
    """How a piece came to lie in a map.

    Each of its keyframes had a pose `before` (n, 3), and now has an offset (n, 3) from an anchor.
    `shared` counts those that the two maps were fitted together by.
    """

    before: Array
    anchors: Array
    offsets: Array
    shared: int

    @classmethod
    def of(cls, graph: KeyframeGraph) -> "Joint":
        """For a map that others will be joined to, and so may bend."""
        return cls(graph.poses.copy(), graph.ids.copy(), np.zeros((len(graph), 3)), 0)

    def carry(self, path: Array, graph: KeyframeGraph) -> Array:
        """Poses (n, 3) in the piece, as the joined graph now places them."""
        left = np.isin(self.anchors, graph.ids)
        before = self.before[left]
        after = composed(graph.poses[graph.rows(self.anchors[left])], self.offsets[left])
        ranks = list(range(1, min(_BLENDED, len(before)) + 1))
        distances, nearest = KDTree(before[:, :2]).query(path[:, :2], ranks)
        weights = 1 / (distances + 0.1) ** 2
        weights /= weights.sum(axis=1, keepdims=True)
        turns = np.exp(1j * (after[:, 2] - before[:, 2]))[nearest]
        points, old, new = (each[:, :2] @ [1, 1j] for each in (path, before, after))
        points = (weights * (new[nearest] + turns * (points[:, None] - old[nearest]))).sum(axis=1)
        yaws = wrap(path[:, 2] + np.angle((weights * turns).sum(axis=1)))
        return np.column_stack([points.real, points.imag, yaws])


def locate(base: KeyframeMap, piece: KeyframeMap) -> Overlay:
    """The one way in which a piece lies over a base.

    Raises:
        InputError: There is none, or there are several.
    """
    best, *rivals = Overlayer(base, piece).find() or [Overlay()]
    if best.nats < _SUPPORTED:
        raise InputError(
            "shares no place with the other maps; map some metres that both have, with "
            "furniture or corners in sight"
        )
    if any(each.nats > _RIVALLING * best.nats and _differ(best, each, base) for each in rivals):
        raise InputError(
            "fits the other maps in more than one way; map on until something tells those "
            "places apart"
        )
    return best


def _differ(one: Overlay, other: Overlay, base: KeyframeMap) -> bool:
    """A bent map may be laid from either end, and that is still one way."""
    offsets = [one.poses[each].to(other.poses[each]) for each in other.known if each in one.poses]
    return not any(off.distance < base.parameters.stride and abs(off.yaw) < 0.5 for off in offsets)


def join(base: KeyframeMap, piece: KeyframeMap, overlay: Overlay, at: int) -> Joint:
    """Add a piece to a base, where an overlay that grew from its keyframe `at` lays it.

    The piece is taken to be the later: it revises the base's scans, and then only those of its
    keyframes stay that add something.
    """
    graph, whole = base.graph, piece.snapshot()
    older = base.scans.added
    frame = overlay.poses[at].compose(piece.graph.pose(at).inverse())
    known = overlay.known
    loose = base.parameters.stride**2 if known else base.parameters.walls.cell_size**2
    ids = base.add_session(
        replace(whole, picture=None), frame, loose * np.eye(3), piece.graph.row(at)
    )
    new_id = dict(zip(piece.graph.ids.tolist(), ids.tolist(), strict=True))
    for keyframe, pose in overlay.poses.items():
        graph.poses[graph.row(new_id[keyframe])] = pose
    for keyframe, match in known.items():
        way = Belief(match.view.offset, match.view.covariance).as_move
        graph.join(match.view.experience, new_id[keyframe], way, closure=True)
    graph.finish()
    rows = np.flatnonzero(np.isin(base.scans.keyframes, [new_id[each] for each in known]))
    for first in range(0, len(rows), VISIT):
        visit = base.scans.rows[rows[first : first + VISIT]]
        revise_by(base, visit["outline"], visit["experience"], base.scans.serials < older)
    spare = {
        new_id[keyframe]: match.view.experience
        for keyframe, match in known.items()
        if _adds_nothing(base, piece, keyframe, match)
    }
    anchors = np.array([spare.get(each, each) for each in ids.tolist()])
    offsets = [graph.pose(a).to(graph.pose(b)) for a, b in zip(anchors, ids, strict=True)]
    base.remove_keyframes(np.array(list(spare), int))
    joint = Joint(piece.graph.poses.copy(), anchors, np.array(offsets), len(known))
    if piece.picture:
        painted = piece.picture.wall_points()
        base.paint(joint.carry(np.pad(painted, ((0, 0), (0, 1))), graph)[:, :2])
    return joint


def _adds_nothing(base: KeyframeMap, piece: KeyframeMap, keyframe: int, match: MapMatch) -> bool:
    views = (piece.images, base.images), (piece.fixes, base.fixes)
    lacking = any(
        keyframe in ours and match.view.experience not in theirs for ours, theirs in views
    )
    near = match.view.offset.distance < base.parameters.stride
    return near and match.overlap + match.conflict > _COVERED and not lacking
