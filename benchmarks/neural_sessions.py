"""Public recordings with tracking, from `neural/` in `RATNAV_DATA`. See docs/contributing.md."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import harness

from brainslam_nodes import BrainSlamParameters, Decoder, train_decoder
from brainslam_nodes.experiments.commands import Job
from ratnav.arrays import Array
from ratnav.readers import Choices, TrackingFile, read_recording
from ratnav.recording import Recording, Signal


class _Source(NamedTuple):
    file: str
    pixels_per_metre: float | None = None  # assumed
    tracking: str = ""
    task: tuple[float | None, float | None] = (None, None)  # s


_SOURCES = {
    "wmaze1": _Source("wmaze_run1.nwb", 300.0),
    "wmaze2": _Source("wmaze_run2.nwb", 300.0),
    "R2192": _Source("open_field_R2192.csv"),
    "R2336": _Source("open_field_R2336.csv"),
    "round_arena": _Source("round_arena/spikes.csv", tracking="round_arena/track.csv"),
    "linear_hc3": _Source("linear_hc3", 100.0),
    "tmaze": _Source("tmaze/spikes.csv", tracking="tmaze/track.csv", task=(5879, 8057)),
    "calcium_linear": _Source("calcium_linear/events.csv"),
    "calcium_ring": _Source("calcium_ring/dff.csv"),
    "amplitude": _Source("field_amplitude_128ch.csv"),
    "r1838": _Source("lfp_r1838.nwb"),
}
NAMES = tuple(_SOURCES)
#: Those of units or other binned activity.
ACTIVITY = NAMES[:-1]


class Session(NamedTuple):
    """A recording, split as `ratnav brainslam run` splits it."""

    recording: Recording
    training: Signal
    test: Signal

    @classmethod
    def named(cls, name: str) -> "Session":
        """One of `NAMES`."""
        source = _SOURCES[name]
        folder = harness.public_data("neural")
        recording = read_recording(
            folder / source.file,
            pixels_per_metre=source.pixels_per_metre,
            tracking=TrackingFile(folder / source.tracking) if source.tracking else None,
            choices=Choices(start=source.task[0], end=source.task[1]),
        )
        return cls.of(recording)

    @classmethod
    def at(cls, path: Path) -> "Session":
        """Any file."""
        return cls.of(read_recording(path))

    @classmethod
    def of(cls, recording: Recording) -> "Session":
        """Any recording."""
        return cls(recording, *Job(recording, BrainSlamParameters(), 0, Path()).split())

    def train(self, seed: int, parameters: BrainSlamParameters | None = None) -> Decoder:
        """Our decoder, on the first part."""
        return train_decoder(replace(self.recording, signal=self.training), parameters, seed)


def with_data(signal: Signal, data: Array) -> Signal:
    """The same clock, with other samples."""
    return Signal.from_array(signal.kind, data, signal.rate, signal.start)
