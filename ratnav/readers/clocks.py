"""The one place where clocks are joined: each source says where its zero is.

`ratnav.analysis.lag` then checks the result by the cells themselves.
"""

from dataclasses import replace

from ratnav.errors import InputError
from ratnav.readers.choices import Notes, Wanted, Zero
from ratnav.readers.position import attached
from ratnav.readers.track import Track
from ratnav.readers.tracks import TrackingFile
from ratnav.recording import Recording, Signal

_HARDLY = 0.5  # of the shorter span
_PARTLY = 0.6  # of the signal's span
_ANOTHER_UNIT = 100  # times the tracking's length


def with_tracking_file(recording: Recording, file: TrackingFile, wanted: Wanted) -> Recording:
    """In place of the recording's own tracking."""
    signal = recording.signal
    if wanted.notes.zero is Zero.UNKNOWN:
        raise InputError(
            f"{recording.name}: gives no frame rate, so no tracking can be joined to it; pass "
            "--imaging-rate, or --frame-times with a table that has a row for each frame"
        )
    track = file.read(day=wanted.notes.day)
    if file.start is None:
        seconds, how = _offset(signal, track, wanted.notes)
        track = replace(track, times=track.times + seconds)
        wanted.notes.say(f"{how}; --tracking-start overrides that.")
    else:
        wanted.notes.say(f"The tracking's first frame is at {file.start:.10g} s, as given.")
    if not (track.times[0] < signal.end and track.times[-1] > signal.start):
        raise InputError(
            f"{file.path}: runs from {track.times[0]:.1f} to {track.times[-1]:.1f} s, and "
            f"the signal from {signal.start:.1f} to {signal.end:.1f} s; pass --tracking-start"
        )
    return attached(replace(recording, tracking=None), track, wanted)


def _offset(signal: Signal, track: Track, notes: Notes) -> tuple[float, str]:
    """What brings the track's times to the signal's clock, and why."""
    if track.zero is Zero.FIRST_FRAME:
        # Spikes do not show when their recording began, so only their clock's zero can serve.
        start, where = (0.0, "spikes' clock") if notes.spikes else (signal.start, "signal")
        return start, (
            f"The video's first frame is assumed to be at {start:.10g} s, where the {where} starts"
        )
    if notes.zero is Zero.FIRST_SAMPLE and track.zero is Zero.ACQUISITION:
        known = track.first_sample is not None
        first = track.times[0] if track.first_sample is None else track.first_sample
        return -first, (
            f"The tracking is moved by {-first:.10g} s, since it counts from the start of "
            "acquisition, and the signal from its first saved sample"
            + ". The video is assumed to start with that sample"
            * (not known)
        )
    return 0.0, "The tracking is assumed to share the signal's clock"


def note_overlap(recording: Recording, notes: Notes) -> None:
    """Warn of a track and a signal that may be on different clocks, or in different units."""
    signal = recording.signal
    tracking = recording.tracking
    if tracking is None or not len(tracking.times):
        return
    first, last = tracking.times[[0, -1]]
    shared = max(min(last, signal.end) - max(first, signal.start), 0)
    spans = (
        f"Tracking runs from {first:.1f} to {last:.1f} s, and the signal from "
        f"{signal.start:.1f} to {signal.end:.1f} s"
    )
    if shared < _HARDLY * min(last - first, signal.duration):
        notes.warn(f"{spans}, so it hardly overlaps. If their clocks differ, trust no result.")
    elif signal.duration > _ANOTHER_UNIT * (last - first):
        notes.warn(f"{spans}. If their units of time differ, trust no result.")
    elif shared < _PARTLY * signal.duration:
        notes.say(f"{spans}. The rest is not used.")
