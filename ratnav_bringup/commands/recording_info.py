"""What `ratnav info` says about a recording, or about tracking alone."""

from pathlib import Path

import numpy as np

from ratnav.errors import InputError
from ratnav.readers import TABLE_SUFFIXES
from ratnav.readers.tracks import is_deeplabcut, tracking_contents
from ratnav_bringup.commands.reading import ReadingOptions

_RECORDINGS_TOO = (*TABLE_SUFFIXES, ".mat", ".nvt", ".pos")


def describe_recording(path: Path, reading: ReadingOptions) -> list[str]:
    """All that it holds, with a mark on what would be used; and what would be assumed."""
    recording = reading.quietly(path)
    signal = recording.signal
    tracking = recording.tracking
    kind = "synthetic recording" if recording.synthetic else "recording"
    lines = [
        f"{path}: a {kind} of {signal.duration:.1f} s, from {signal.start:.10g} s",
        f"  {signal.channels} channels of {signal.kind} at {signal.rate:g} Hz",
    ]
    if tracking is None:
        lines.append(f"  {recording.untracked}")
    else:
        width, height = np.ptp(tracking.positions, axis=0)
        lines.append(
            f"  {len(tracking.times)} positions over {width:.2f} x {height:.2f} m; "
            f"{tracking.removed} more were removed"
        )
    lines.append("  it holds, with * for what would be used:")
    lines += [f"    {'*' if part.used else ' '} {part.description}" for part in recording.parts]
    lines += [f"  note: {notice}" for notice in recording.notices]
    if tracking is not None:
        lines.append(f"  try: ratnav brainslam run {path}")
        lines += [f"  or: ratnav cells {path}"] * (signal.kind == "activity")
    return lines


def describe_tracking(path: Path) -> list[str] | None:
    """None, if the file holds no tracking and may have been meant as a recording."""
    use = f"  try: ratnav brainslam run RECORDING --tracking {path}"
    try:
        contents = tracking_contents(path)
    except InputError:
        if path.suffix.lower() in _RECORDINGS_TOO:
            return None
        raise
    kind = "tracking alone"
    if path.suffix.lower() in TABLE_SUFFIXES and is_deeplabcut(path):
        kind = "DeepLabCut's tracking"
    use += " --frame-rate HZ" * contents.numbered + " --body-part NAME" * (len(contents.parts) > 1)
    first, last = contents.stamps[[0, -1]]
    span = (
        f"in frames {first:g} to {last:g}" if contents.numbered else f"from {first:g} to {last:g} s"
    )
    parts = [f"  points: {', '.join(contents.parts)}"] * any(contents.parts)
    return [f"{path}: {kind}, with {len(contents.stamps)} positions {span}", *parts, use]
