"""View cells: what each cue showed at each experience, and which of those a new input recalls."""

import math
from typing import NamedTuple

import numpy as np

from boundary_cell_nodes.model import outlines
from brainslam_nodes.observations import Fix
from ratnav.arrays import Array, GrowingTable, unit_length
from ratnav.geometry import Pose, apart, wrap
from ratnav_bringup.stack.timetable import Seen
from vpce_nodes.model.glimpses import GLIMPSE, align

SCAN_VIEW = np.dtype([("experience", "u4"), ("outline", outlines.OUTLINE)])
CAMERA_VIEW = np.dtype([("experience", "u4"), ("at", "f8", 3), ("glimpse", GLIMPSE)])
BRAIN_VIEW = np.dtype([("experience", "u4"), ("place", "f8", 2), ("sigma", "f8")])


class Recognition(NamedTuple):
    """The robot's `offset` from an experience, with the variances of its position and heading."""

    cue: str
    experience: int
    offset: Pose
    variance: Array
    strength: float


class Senses(NamedTuple):
    """One step's outline of the walls, glimpse and decoded position."""

    walls: Array | None
    camera: Seen | None
    fix: Fix | None


class _Views:
    """At most one view for each experience."""

    def __init__(self, rows: Array) -> None:
        self.table = GrowingTable(rows.dtype, rows)
        self._rows = {experience: row for row, experience in enumerate(rows["experience"].tolist())}

    def __contains__(self, experience: int) -> bool:
        return experience in self._rows

    @property
    def experiences(self) -> Array:
        """Of each view."""
        return self.table.rows["experience"]

    def _add(self, experience: int, *values: object) -> None:
        self._rows[experience] = self.table.append((experience, *values))


class ScanViews(_Views):
    """Outlines of the walls. A fit is good to about a centimetre."""

    _OVERLAP, _FIRM, _CONFLICT, _FARTHEST = 0.6, 0.03, 0.08, 1.0
    _VARIANCE = np.array([0.01, 0.005]) ** 2

    def learn(self, experience: int, view: Array, offset: Pose) -> None:
        """Keep a view that was had at `offset` from an experience."""
        self._add(experience, outlines.moved(view, offset))

    def _known(self, experience: int) -> Array:
        return self.table.rows["outline"][self._rows[experience]]

    def conflict(self, experience: int, view: Array, offset: Pose) -> float:
        """How far the walls contradict this offset, from 0 to 1."""
        return outlines.conflict(self._known(experience), view, offset)

    def fit(self, experience: int, view: Array, guess: Pose) -> Recognition | None:
        """Recognise one experience, from about this offset."""
        offset, overlap, firmness = outlines.fit(self._known(experience), view, guess)
        fits = (
            overlap > self._OVERLAP
            and firmness > self._FIRM
            and math.hypot(*offset[:2]) < self._FARTHEST
        )
        if not fits or self.conflict(experience, view, offset) > self._CONFLICT:
            return None
        return Recognition("boundary", experience, offset, self._VARIANCE, overlap)

    def search(self, view: Array, allowed: Array, poses: Array, most: int) -> list[Recognition]:
        """Fit the likest of the `allowed` experiences, once for each pose that they suggest."""
        rows = np.flatnonzero(allowed[self.experiences])
        unlike, turns = outlines.resemblance(self.table.rows["outline"]["profile"][rows], view)
        found, tried = [], list[Pose]()
        for best in np.argsort(unlike)[: 8 * most]:
            experience, guess = int(self.experiences[rows[best]]), Pose(yaw=wrap(turns[best]))
            place = Pose(*poses[experience]).compose(guess)
            if len(tried) < most and not any(
                max(map(abs, place.to(other))) < 0.25 for other in tried
            ):
                tried.append(place)
                found.append(self.fit(experience, view, guess))
        return [recognition for recognition in found if recognition]


class CameraViews(_Views):
    """Visual place cells, one recruited for each experience. They say little of position."""

    _ALIKE, _MARGIN = 0.38, 0.1
    _ELSEWHERE = 1.0, 0.8  # m and rad
    _SIMILAR = 0.7, 0.7, 0.35  # m, m and rad over which the same colours stay in sight
    _VISIBLE = 0.004  # of an image
    _VARIANCE = np.array([0.15, 0.08]) ** 2

    def __init__(self, rows: Array, field_of_view: float, only_guide: bool) -> None:
        super().__init__(rows)
        self._field_of_view, self._rival = field_of_view, 0.0
        # Against real odometry, a view helps only if it is from nearly the same spot.
        self._farthest, self._aligned = (math.inf, 0.85) if only_guide else (0.15, 0.92)
        self._centred: tuple[Array, Array] | None = None

    def learn(self, experience: int, seen: Seen, offset: Pose) -> None:
        """Keep a view of a step that was at `offset` from an experience."""
        self._add(experience, offset.compose(seen.at), seen.value)
        self._centred = None

    def _likeness(self, glimpse: Array) -> Array:
        """Cosines about the mean of all views."""
        codes = self.table.rows["glimpse"]["code"]
        if self._centred is None:
            mean = codes.mean(axis=0)
            self._centred = mean, np.maximum(np.linalg.norm(codes - mean, axis=1), 1e-6)
        mean, lengths = self._centred
        direction = unit_length(glimpse["code"] - mean)
        return (codes @ direction - mean @ direction) / lengths

    def recognise(self, seen: Seen, allowed: Array, poses: Array) -> Recognition | None:
        """The likest view, if it stands out from those of other places and lines up with this."""
        usable = allowed[self.experiences]
        if usable.sum() < 3:
            return None
        likeness = np.where(usable, self._likeness(seen.value), -1)
        best = int(likeness.argmax())
        places = poses[self.experiences]
        rival = likeness[apart(places, places[best], *self._ELSEWHERE) >= 1].max(initial=0)
        self._rival += 0.02 * (rival - self._rival)  # High where all places look alike.
        if likeness[best] < max(self._ALIKE, rival + self._MARGIN, self._rival + 2 * self._MARGIN):
            return None
        known = self.table.rows[best]
        step, correlation = align(known["glimpse"]["grey"], seen.value["grey"], self._field_of_view)
        if correlation < self._aligned or abs(step.x) > self._farthest:
            return None
        # The zoom says how far away the view is, but not well enough to place the robot by.
        offset = (
            Pose(*known["at"].tolist())
            .compose(step._replace(x=step.x / 2))
            .compose(seen.at.inverse())
        )
        variance = self._VARIANCE + np.array([step.x**2, 0])
        return Recognition(
            "camera", int(known["experience"]), offset, variance, float(likeness[best])
        )

    def support(self, seen: Seen, poses: Array, places: list[Pose]) -> Array:
        """For each place, by how many nats the colours in sight are likelier there than anywhere.

        Absent colours are left out, since a wall or a passer-by may hide them; so are new ones.
        """
        present = seen.value["colours"] > self._VISIBLE
        known = self.table.rows["glimpse"]["colours"][:, present] > self._VISIBLE
        known = known[:, known.any(axis=0)]
        anywhere = (known.sum(axis=0) + 1) / (len(known) + 2)
        gaps = np.array([place.compose(seen.at) for place in places])[:, None]
        gaps = gaps - poses[self.experiences]
        gaps[..., 2] = wrap(gaps[..., 2])
        weights = np.exp(-0.5 * ((gaps / self._SIMILAR) ** 2).sum(axis=2))
        there = (weights @ known + anywhere) / (weights.sum(axis=1, keepdims=True) + 1)
        return np.log(there / anywhere).sum(axis=1)


class BrainViews(_Views):
    """Decoded positions. They are in a frame of their own, which the views tie to the map."""

    _FEWEST = 12

    def learn(self, experience: int, fix: Fix) -> None:
        """Keep the position that was decoded at an experience."""
        self._add(experience, (fix.x, fix.y), fix.sigma)

    def in_map(self, places: Array, poses: Array) -> Array | None:
        """Decoded places (n, 2) in the map, once the views are spread widely enough to say."""
        rows = self.table.rows
        if len(rows) < self._FEWEST:
            return None
        theirs, ours = rows["place"] @ [1, 1j], poses[self.experiences, :2] @ [1, 1j]
        weights = rows["sigma"] ** -2 / (rows["sigma"] ** -2).sum()
        start, end = weights @ theirs, weights @ ours
        if weights @ np.abs(theirs - start) < 2 * np.median(rows["sigma"]):
            return None
        turn = np.exp(1j * np.angle(np.vdot(weights * (theirs - start), ours - end)))
        moved = (places @ [1, 1j] - start) * turn + end
        return np.column_stack([moved.real, moved.imag])


class ViewCells(NamedTuple):
    """Those of every cue."""

    scans: ScanViews
    glimpses: CameraViews
    fixes: BrainViews
