"""From a file's raw positions, in its own unit, to a recording's clean track in metres."""

from dataclasses import replace

import numpy as np

from ratnav.arrays import Array
from ratnav.recording import Recording
from ratnav.tracking import Tracking

_METRES = {
    f"{prefix}{word}": scale
    for short, long, scale in (("", "", 1.0), ("c", "centi", 0.01), ("m", "milli", 0.001))
    for prefix, word in (
        (short, "m"),
        *((long, w) for w in ("meter", "meters", "metre", "metres")),
    )
}
_PIXELS = ("px", "pix", "pixel", "pixels")
_MAX_MEDIAN_SPEED = 3.0  # m/s


def is_length_unit(unit: str) -> bool:
    """Whether positions can be given in `unit`."""
    return unit in _METRES or unit in _PIXELS


def with_tracking(
    recording: Recording, times: Array, points: Array, unit: str, pixels_per_metre: float | None
) -> Recording:
    """Attach the track; or, since mapping needs none, the reason why it cannot be used."""
    unit = unit.strip().lower()
    if unit in _METRES:
        scale = _METRES[unit]
    elif pixels_per_metre is not None:
        scale = 1 / pixels_per_metre
    else:
        named = "pixels" if unit in _PIXELS else f"the unknown unit {unit!r}"
        hint = "" if unit in _PIXELS else ", which is 100 for cm"
        named = named if unit else "an unnamed unit"
        return replace(
            recording, untracked=f"position is in {named}; pass --pixels-per-metre{hint}"
        )

    with np.errstate(divide="ignore", invalid="ignore"):
        speeds = scale * np.linalg.norm(np.diff(points, axis=0), axis=1) / np.diff(times)
    speeds = speeds[np.isfinite(speeds)]
    if len(speeds) == 0:
        return replace(recording, untracked="no position was tracked; this needs x and y")
    if np.median(speeds) > _MAX_MEDIAN_SPEED:
        return replace(
            recording,
            untracked=f"read as {unit}, position moves at {np.median(speeds):.0f} m/s; "
            "correct its unit or scale",
        )
    return replace(recording, tracking=Tracking.cleaned(times, scale * points))
