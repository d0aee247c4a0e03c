"""What a stored decoder says about itself. Reading it does not need PyTorch."""

import math
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from brainslam_nodes.decoding.features import Layout
from brainslam_nodes.parameters import BrainSlamParameters
from ratnav.errors import InputError
from ratnav.files.storage import Format
from ratnav.recording import Recording

DECODER = Format("BrainSLAM decoder", 2, "decoder.npz")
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

    def own_channels(self, recording: Recording) -> Recording:
        """Of a recording that has them among others, just the channels that were trained on."""
        own = set(self.channel_names)
        names = recording.channel_names
        if not (own and own < set(names)):
            return recording
        rows = [row for row, name in enumerate(names) if name in own]
        labels = recording.channel_labels
        notice = f"Only the {len(rows)} of its {len(names)} channels that the model knows are used."
        return replace(
            recording,
            signal=recording.signal.rows(rows),
            channel_names=tuple(names[row] for row in rows),
            channel_labels=tuple(labels[row] for row in rows) if labels else (),
            notices=(*recording.notices, notice),
        )

    def check(self, recording: Recording) -> None:
        """Refuse a recording that is not like the one trained on."""
        signal = recording.signal
        layout = self.layout
        if signal.kind != layout.kind:
            difference = f"holds {signal.kind} and the model takes {layout.kind}"
        elif signal.channels != layout.channels:
            difference = f"has {signal.channels} channels and the model takes {layout.channels}"
        elif not math.isclose(signal.rate, layout.rate, rel_tol=1e-3):
            difference = f"is sampled at {signal.rate:g} Hz and the model at {layout.rate:g} Hz"
        elif signal.samples < layout.bin_samples:
            raise InputError(f"{recording.name}: is too short for one bin; record for longer")
        else:
            return self._check_order(recording)
        raise InputError(
            f"{recording.name}: {difference}; train a model on this set-up with "
            "'ratnav brainslam train'"
        )

    def _check_order(self, recording: Recording) -> None:
        """Renamed channels are taken as they come, but moved ones would be decoded wrongly."""
        for given, trained in zip(recording.channel_names, self.channel_names, strict=False):
            if given != trained and given in self.channel_names:
                raise InputError(
                    f"{recording.name}: has the column {given!r} where the model has {trained!r}; "
                    "put the columns in the order that it was trained on"
                )
