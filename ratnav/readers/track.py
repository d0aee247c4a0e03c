"""A tracker's raw output."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ratnav.arrays import Array
from ratnav.readers.choices import Zero


@dataclass(frozen=True)
class Track:
    """Raw positions in their `unit`. `scale` is the pixels in a metre, if the file says.

    `headings` are the head's, in radians. Times count from its `zero`. `notices` says what its
    reader assumed.
    """

    times: Array
    points: Array
    unit: str
    scale: float | None = None
    headings: Array | None = None
    name: str = ""
    zero: Zero = Zero.SESSION
    notices: tuple[str, ...] = ()
    #: The time of the first saved sample of the signal beside it, if that is known.
    first_sample: float | None = None

    @classmethod
    def joined(cls, tracks: Sequence["Track"]) -> "Track":
        """Parts of one tracker's output, in one unit."""
        tracks = sorted(tracks, key=lambda track: track.times[:1].tolist())
        headings = [track.headings for track in tracks if track.headings is not None]
        return replace(
            tracks[0],
            times=np.concatenate([track.times for track in tracks]),
            points=np.vstack([track.points for track in tracks]),
            headings=np.concatenate(headings) if len(headings) == len(tracks) else None,
            name=" + ".join(dict.fromkeys(track.name for track in tracks)),
        )

    def noting(self, notice: str) -> "Track":
        """With one more notice."""
        return replace(self, notices=(*self.notices, notice))

    def with_second_light(self, points: Array) -> "Track":
        """With the headings that its points give, unless it was hardly ever seen."""
        headings = facing(self.points, points)
        if np.isfinite(headings).sum() <= 0.1 * np.isfinite(self.points[:, 0]).sum():
            return self
        return replace(self, headings=headings).noting(
            "Position is the first light's. The head is taken to point to it from the second."
        )

    def with_angles(self, angles: Array, name: str, unit: str = "") -> "Track":
        """With a column of headings. With no `unit`, their range tells degrees from radians."""
        known = angles[np.isfinite(angles)]
        if not len(known) or not np.ptp(known):
            return self
        stated = unit.lower()[:3] in ("deg", "rad")
        wide = bool(np.abs(known).max() > 2 * np.pi + 0.1)
        degrees = unit.lower().startswith("deg") if stated else wide
        if stated and not degrees and wide and 180 < np.ptp(known) <= 360:
            degrees = True  # NWB's default unit is often left in place.
        notice = f"Head direction is {name}, read as {'degrees' if degrees else 'radians'}."
        return replace(self, headings=np.radians(angles) if degrees else angles).noting(notice)


def seen_points(points: Array) -> Array:
    """Most trackers write 0, 0 where they saw nothing."""
    return np.where(points.any(axis=1, keepdims=True), points, np.nan)


def facing(front: Array, back: Array) -> Array:
    """The direction from one point to another, in each row; NaN where they coincide."""
    x, y = (front - back).T
    return np.where((x != 0) | (y != 0), np.arctan2(y, x), np.nan)


def along_a_line(distances: Array) -> Array:
    """Linear positions as points on the x axis."""
    return np.column_stack([distances, 0 * distances])
