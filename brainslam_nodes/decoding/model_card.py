"""What a stored decoder says about itself. Reading it does not need PyTorch."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from brainslam_nodes.decoding.features import Layout
from brainslam_nodes.parameters import BrainSlamParameters
from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.files.storage import Format
from ratnav.readers.choices import counted, listed
from ratnav.recording import Recording, Signal

DECODER = Format("BrainSLAM decoder", 3, "decoder.npz")
#: The groups of parameters that training fixes.
TRAINED_GROUPS = ("signal", "wavelets", "decoder", "compact", "paper")
#: What a model or a checkpoint from before that parameter was trained with.
UNTHINNED = {"wavelets.thinning": False}
#: An error above this share of the chance level is no better than chance.
CHANCE_SHARE = 0.9
#: Sigmas within which a round Gaussian has 95 % of its mass.
SIGMAS_95 = math.sqrt(-2 * math.log(0.05))


@dataclass(frozen=True)
class Training:
    """What a decoder learnt from, and how it did on bins held out from that."""

    recording: str
    synthetic: bool
    start: float
    end: float
    mean_position: list[float]
    median_speed: float
    usual_direction: float
    validation_error: float
    validation_chance: float
    validation_losses: list[list[float]]
    sigma_per_spread: float
    #: The same for smoothed estimates. A decoder of format 1, or the paper's network, has none.
    smoothed_sigma_per_spread: float | None = None
    #: The start and length of a track that wraps, and so was laid on a circle.
    ring: tuple[float, float] | None = None
    #: The kind of place, if the track was discovered, and so has no scale or orientation.
    discovered: str = ""
    #: Why that discovery is not trusted.
    doubts: list[str] = field(default_factory=list)
    #: The recordings that it has since adapted to.
    adapted_to: list[str] = field(default_factory=list)

    @property
    def beats_chance(self) -> bool:
        """Whether held-out position was decoded at all."""
        return self.validation_error < CHANCE_SHARE * self.validation_chance


@dataclass(frozen=True)
class ModelCard:
    """The parameters that a decoder was trained with, the signal that it takes, and its record."""

    parameters: BrainSlamParameters
    layout: Layout
    training: Training
    channel_names: tuple[str, ...] = ()

    @classmethod
    def load(cls, path: str | Path) -> "ModelCard":
        """The card of a stored decoder."""
        with DECODER.read(path) as archive:
            return cls.from_header(archive.header)

    @classmethod
    def from_header(cls, header: dict[str, Any]) -> "ModelCard":
        """The inverse of `header`."""
        parameters = BrainSlamParameters().updated(UNTHINNED | header["parameters"])
        names = tuple(header.get("channel_names", ()))
        return cls(parameters, Layout(**header["layout"]), Training(**header["training"]), names)

    def header(self) -> dict[str, Any]:
        """The card as JSON."""
        values = self.parameters.as_dict()
        return {
            "parameters": {
                k: v for k, v in values.items() if k.partition(".")[0] in TRAINED_GROUPS
            },
            "layout": asdict(self.layout),
            "training": asdict(self.training),
            "channel_names": self.channel_names,
        }

    def name_of(self, channel: int) -> str:
        """Its id, or else its row."""
        return self.channel_names[channel] if self.channel_names else str(channel)

    def rows_among(self, names: Sequence[str]) -> list[int | None]:
        """Where each of the model's channels is among these. A unit may be absent.

        Channels that are mostly named otherwise are taken as they come.
        """
        own = self.channel_names
        row_of = {name: row for row, name in enumerate(names)}
        rows = [row_of.get(name) for name in own]
        shared = len(rows) - rows.count(None)
        enough = len(own) if self.layout.kind == "lfp" else min(len(own), len(names)) / 2
        unique = len(row_of) == len(names) and len(set(own)) == len(own)
        return rows if shared and shared >= enough and unique else list(range(len(names)))

    def at_rate(self, rate: float) -> "ModelCard":
        """The card by which to match the same channels in other bins."""
        return replace(self, layout=replace(self.layout, rate=rate, bin_samples=1))

    def matched(self, recording: Recording, with_new: bool = False) -> Recording:
        """A recording with the model's channels, in its order; `with_new`, the others after them.

        An absent unit is NaN.

        Raises:
            InputError: The recording is not like the one trained on.
        """
        signal = recording.signal
        names = recording.channel_names or tuple(map(str, range(signal.channels)))
        rows = self.rows_among(names) if recording.channel_names else [*range(len(names))]
        self._check(recording, len(rows))
        own = self.channel_names or names
        new = sorted(set(range(len(names))) - set(rows))
        notices = []
        if absent := [name for name, row in zip(own, rows, strict=True) if row is None]:
            notices.append(f"Taken as silent, since it lacks them: the model's {listed(absent)}.")
        if new and not with_new:
            notices.append(
                f"Left out, as unknown to the model: {counted(len(new), 'channel')} "
                f"({listed([names[row] for row in new])}). --adapt learns them."
            )
            new = []
        return replace(
            recording,
            signal=_picked(signal, [*rows, *new]),
            channel_names=(*own, *(names[row] for row in new)),
            channel_labels=(),
            notices=(*recording.notices, *notices),
        )

    def _check(self, recording: Recording, channels: int) -> None:
        signal = recording.signal
        layout = self.layout
        if signal.kind != layout.kind:
            difference = f"holds {signal.kind} and the model takes {layout.kind}"
        elif channels != layout.channels:
            difference = f"has {channels} channels and the model takes {layout.channels}"
        elif not math.isclose(signal.rate, layout.rate, rel_tol=1e-3):
            difference = f"is sampled at {signal.rate:g} Hz and the model at {layout.rate:g} Hz"
        elif signal.samples < layout.bin_samples:
            raise InputError(f"{recording.name}: is too short for one bin; record for longer")
        else:
            return
        raise InputError(
            f"{recording.name}: {difference}; train a model on this set-up with "
            "'ratnav brainslam train'"
        )


def _picked(signal: Signal, rows: list[int | None]) -> Signal:
    present = signal.rows([row or 0 for row in rows])
    if None not in rows:
        return present
    absent = np.array([[row is None] for row in rows])

    def read(first: int, last: int) -> Array:
        return np.where(absent, np.float32(np.nan), present.read(first, last))

    return replace(present, read=read, spikes=(), observed=())
