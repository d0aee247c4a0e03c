"""A trained decoder: how it is stored, and its `step` from frames to poses."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from brainslam_nodes.decoding.compact import CompactNetwork
from brainslam_nodes.decoding.examples import Estimator
from brainslam_nodes.decoding.features import FeatureStream, Normaliser
from brainslam_nodes.decoding.model_card import DECODER, ModelCard
from brainslam_nodes.decoding.monitor import Monitor
from brainslam_nodes.decoding.odometry import Odometry
from brainslam_nodes.decoding.paper import PaperNetwork
from brainslam_nodes.decoding.route_fields import RouteFields
from brainslam_nodes.observations import Decoded, Fix
from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.files.storage import Archive, grouped
from ratnav.recording import Frame
from ratnav.sensors.timeline import Timeline

_LONGEST_PAUSE = 1.0  # s without a frame, after which the animal may be anywhere

TrainedNetwork = CompactNetwork | PaperNetwork


@dataclass(frozen=True)
class Decoder:
    """Decodes position, speed and direction. Make one with `train_decoder` or `load`."""

    card: ModelCard
    normaliser: Normaliser
    network: TrainedNetwork
    #: Whether a bin without usable signal is passed over. In format 1 it is decoded as it is.
    coasts: bool = True
    #: As `Odometry` takes it. Formats 1 and 2, and the paper's network, never catch up.
    catch_up: float = math.inf
    #: For finding replay. Only a decoder of spikes in format 3 has them.
    fields: RouteFields | None = None

    def stream(self) -> "DecoderStream":
        """Start decoding a signal that has the channels and the rate of the training signal.

        Returns:
            An object whose `step` takes one `Frame` after another.
        """
        return DecoderStream(self)

    def save(self, path: str | Path) -> Path:
        """Write atomically, so that a failure leaves any older file whole.

        Args:
            path: A `.npz` file, or a folder, which gets `decoder.npz`.

        Returns:
            The file's path.
        """
        scaling = asdict(self.normaliser)
        header = {**self.card.header(), "counts": scaling.pop("counts"), "coasts": self.coasts}
        arrays = grouped("normaliser", scaling) | grouped("network", self.network.arrays())
        arrays["catch_up"] = np.array(self.catch_up)
        if self.fields:
            arrays |= grouped("fields", {k: np.asarray(v) for k, v in asdict(self.fields).items()})
        return DECODER.write(path, header, arrays)

    @classmethod
    def load(cls, path: str | Path) -> "Decoder":
        """Read what `save` wrote, in this or any earlier release.

        Args:
            path: The file, or the folder that holds `decoder.npz`.

        Raises:
            InputError: The file is missing, damaged, of another kind, or from a later release.
        """
        with DECODER.read(path) as archive:
            card = ModelCard.from_header(archive.header)
            counts = archive.header["counts"]
            parameters = card.parameters
            layout = card.layout
            stored = Archive({}, archive.group("network"))
            network: TrainedNetwork
            if parameters.decoder.network == "paper":
                network = PaperNetwork.restore(
                    stored, parameters.paper, layout.channels, layout.bands
                )
            else:
                network = CompactNetwork.restore(stored, parameters.compact, counts)
            normaliser = Normaliser(counts, **archive.group("normaliser"))
            catch_up = float(archive.arrays.get("catch_up", math.inf))
            kept: dict[str, Any] = {
                k: v if v.ndim else v.item() for k, v in archive.group("fields").items()
            }
            coasts = archive.header.get("coasts", False)
            fields = RouteFields(**kept) if kept else None
            return cls(card, normaliser, network, coasts, catch_up, fields)


class DecoderStream:
    """Decodes frames of any size, causally.

    It coasts through bins that have no data or are quite unlike training, and passes over dead
    channels. Its `monitor.checkup()` tells of those, and of whether the model still fits. `watcher`
    hears of each bin's time and estimator.
    """

    def __init__(self, decoder: Decoder) -> None:
        self.monitor = Monitor(decoder.card, decoder.normaliser, decoder.network.filter)
        self.watcher: Callable[[float, Estimator], None] | None = None
        self.features = FeatureStream(decoder.card.layout, decoder.card.parameters)
        self._decoder = decoder
        self._estimate = decoder.network.start()
        self._timeline = Timeline()
        self._end = math.inf
        self._odometry = Odometry(decoder.card.layout.step, decoder.catch_up)

    @property
    def missing_bins(self) -> int:
        """How many bins had no data."""
        return self.monitor.missing_bins

    @property
    def foreign_bins(self) -> int:
        """How many were far louder or fainter than in training."""
        return self.monitor.foreign_bins

    def step(self, frame: Frame) -> list[Decoded]:
        """Decode the next stretch of signal.

        Args:
            frame: Samples (channels, samples) of any length. NaN marks lost samples.

        Returns:
            One result for each bin that the frame completes, which may be none.
        """
        channels = self._decoder.card.layout.channels
        if len(frame.data) != channels:
            raise InputError(
                f"a frame has {len(frame.data)} channels and the model takes {channels}; "
                "send channels x samples, or train on this set-up"
            )
        if self._timeline.jumped_back(frame.time) or frame.time > self._end + _LONGEST_PAUSE:
            self._estimate = self._decoder.network.start()
        self._end = frame.time + frame.data.shape[1] / self._decoder.card.layout.rate
        times, rows = self.features.step(frame)
        return [self._decode(float(time), row) for time, row in zip(times, rows, strict=True)]

    def _decode(self, time: float, row: Array) -> Decoded:
        decoder = self._decoder
        scaled, usable = self.monitor.step(time, row)
        if decoder.coasts and not usable:
            scaled = np.full_like(scaled, np.nan)
        estimate = self._estimate(scaled)
        if self.watcher:
            self.watcher(time, self._estimate)
        x, y = estimate.position.tolist()
        return Decoded(
            time=time,
            fix=Fix(x, y, decoder.card.training.sigma_per_spread * estimate.spread),
            odometry=self._odometry.step(estimate),
            speed=estimate.speed,
        )
