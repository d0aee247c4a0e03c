"""What `ratnav brainslam run`, `train`, `discover` and `map` do."""

import math
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from brainslam_nodes.decoding import train as training
from brainslam_nodes.decoding.adaptation import adapt_decoder
from brainslam_nodes.decoding.decoder import Decoder
from brainslam_nodes.discovery import discover as discovery
from brainslam_nodes.discovery.rate_maps import RateMaps
from brainslam_nodes.experiments.afterwards import Afterwards, Extras, Watcher
from brainslam_nodes.experiments.discovery_reports import (
    report_discovery,
    report_own_frame,
    report_rate_maps,
)
from brainslam_nodes.experiments.nwb_results import write_nwb
from brainslam_nodes.experiments.nwb_subject import find_subject
from brainslam_nodes.experiments.offline import Decoding, Mapping, build_map, decode
from brainslam_nodes.experiments.reports import (
    report_discovered_mapping,
    report_mapping,
    report_training,
    start_report,
)
from brainslam_nodes.mapping.map import Map
from brainslam_nodes.mapping.slam import Slam
from brainslam_nodes.parameters import BrainSlamParameters
from ratnav.analysis.lag import find_lag
from ratnav.errors import InputError
from ratnav.files.claim import lasting
from ratnav.readers import read_recording
from ratnav.readers.choices import counted
from ratnav.recording import Recording, Signal
from ratnav.results.folder import Outcome
from ratnav.results.report import Report

_PATH_SIGMA = 0.05  # of a discovered place's size


@dataclass(frozen=True)
class Job:
    """A recording to work on, the parameters and seed to do it with, and where results go."""

    recording: Recording
    parameters: BrainSlamParameters
    seed: int
    folder: Path
    extras: Extras = field(default_factory=Extras)
    trainings: list[training.Trained] = field(default_factory=list)

    def decode(self, decoder: Decoder, signal: Signal) -> tuple[Decoding, Afterwards]:
        """The causal estimates, and whichever extras are wanted."""
        watcher = Watcher(decoder, self.extras)
        return decode(decoder, signal, watcher), watcher.finish()

    def train(self, signal: Signal) -> Decoder:
        """Train on part of the recording, and store the decoder."""
        part = replace(self.recording, signal=signal)
        checkpoints = lasting(self.folder) / "checkpoints"
        self.trainings.append(made := training.train(part, self.parameters, self.seed, checkpoints))
        made.decoder.save(self.folder)
        return made.decoder

    def outcome(
        self, report: Report, metrics: dict[str, Any], parameters: BrainSlamParameters
    ) -> Outcome:
        """With the training's notices, and the checkpoints that its result makes needless."""
        report.start_with([text for each in self.trainings for text in each.notices], shown=True)
        spent = [path for each in self.trainings for path in each.checkpoints]
        return Outcome(report, metrics, parameters, spent=spent)

    def split(self) -> tuple[Signal, Signal]:
        """The part to train on and the part to map, of the stretch that was tracked."""
        signal = self.recording.signal
        times = self.recording.require_tracking().times
        # A session's file often starts and ends with sleep, off the maze.
        first = math.floor((times[0] - signal.start) * signal.rate) if len(times) else 0
        last = math.ceil((times[-1] - signal.start) * signal.rate) if len(times) else 0
        margin = round(0.02 * signal.samples)
        first, last = (
            first if first > margin else 0,
            last if last < signal.samples - margin else signal.samples,
        )
        if first >= last:
            raise InputError(
                f"{self.recording.name}: tracking and signal share no time; put them on one clock"
            )
        tracked = signal.section(first, last)
        share = self.parameters.decoder.train_fraction
        inside = times[(times >= tracked.start) & (times <= tracked.end)]
        before = (
            np.mean(inside < tracked.start + share * tracked.duration) if len(inside) else share
        )
        if abs(before - share) > min(share, 1 - share) / 2:  # Long gaps would starve one part.
            share = (np.quantile(inside, share) - tracked.start) / tracked.duration
        return tracked.split(share)

    def conclude(
        self,
        title: str,
        decoder: Decoder,
        decoding: Decoding,
        mapping: Mapping,
        afterwards: Afterwards | None = None,
    ) -> Outcome:
        """Write the trajectories and the map, and describe them."""
        mapping.trajectory.write_tum(self.folder / "trajectory.tum")
        decoding.trajectory.write_tum(self.folder / "decoded.tum")
        mapping.map.save(self.folder)
        mapping.map.export(self.folder / "map.g2o")
        card = decoder.card
        afterwards = afterwards or Afterwards()
        afterwards.write(self.folder)
        parameters = self.parameters.updated(card.header()["parameters"])
        report = start_report(title, self.recording, card)
        if self.extras.nwb:
            subject = find_subject(Path(self.recording.name), self.extras.subject)
            results = self.recording, card, decoding, mapping, afterwards, subject
            write_nwb(self.folder / "results.nwb", *results)
            if subject is None:
                report.notice("results.nwb names no animal, which DANDI needs; pass --subject.")
        if card.training.discovered:
            metrics = report_discovered_mapping(report, self.recording, card, decoding, mapping)
            return self.outcome(report, metrics, parameters)
        metrics = report_mapping(
            report, self.recording, card, parameters, decoding, mapping, afterwards.smoothed
        )
        metrics |= report_training(report, card, headline=False)
        return self.outcome(report, metrics, parameters)


def read(path: Path, parameters: BrainSlamParameters, pixels_per_metre: float | None) -> Recording:
    """Read a recording as the parameters say."""
    source = parameters.signal.source
    width = parameters.signal.bin
    return read_recording(path, pixels_per_metre=pixels_per_metre, source=source, spike_bin=width)


def run(job: Job) -> Outcome:
    """Train on the first part of a recording, and map the rest."""
    job.extras.check(job.parameters)
    first, test = job.split()
    decoder = job.train(first)
    decoding, afterwards = job.decode(decoder, test)
    mapping = build_map(Slam(job.parameters), decoding)
    return job.conclude("BrainSLAM", decoder, decoding, mapping, afterwards)


def train(job: Job) -> Outcome:
    """Train on all of a recording."""
    card = job.train(job.recording.signal).card
    report = start_report("BrainSLAM decoder", job.recording, card)
    return job.outcome(report, report_training(report, card, headline=True), job.parameters)


def discover(job: Job) -> Outcome:
    """Find a place, a path and a decoder in all of a recording, and score them if it is tracked."""
    recording = job.recording
    found = discovery.discover(recording, job.parameters, job.seed)
    decoding = Decoding.along(found.path, _PATH_SIGMA)
    built = build_map(Slam(job.parameters), decoding).map
    rates = RateMaps.of(found, recording.signal)
    found.decoder.save(job.folder)
    decoding.trajectory.write_tum(job.folder / "trajectory.tum")
    built.save(job.folder)
    built.export(job.folder / "map.g2o")
    rates.save(job.folder / "rate_maps.npz")

    card = found.decoder.card
    report = start_report("BrainSLAM with no tracking", recording, card)
    metrics: dict[str, Any] = {"recording": recording.name, "synthetic": recording.synthetic}
    metrics |= report_discovery(report, found)
    metrics["aligned"] = report_own_frame(report, recording, decoding.trajectory, built)
    report_rate_maps(report, rates, found.shape)
    return job.outcome(report, metrics, card.parameters)


def map_recording(
    job: Job, decoder: Decoder, stored: Map | None, localise_only: bool, adapt: bool = False
) -> Outcome:
    """Map all of a recording, in a new map or a stored one. An adapted decoder is stored too."""
    notices = []
    if adapt:
        known = decoder.card.layout.channels
        decoder = adapt_decoder(decoder, job.recording)
        decoder.save(job.folder)
        learnt = counted(decoder.card.layout.channels - known, "new channel")
        notices.append(
            f"The model was adapted to all of this recording before it decoded it, with no "
            f"tracking, and learnt {learnt}. The adapted one is this result's decoder.npz."
        )
    recording = decoder.card.matched(job.recording)
    if recording.tracking and (lag := find_lag(recording.signal, recording.tracking)):
        notices.append(f"The errors are not to be trusted: {lag.cause}.")
    job = replace(job, recording=replace(recording, notices=(*recording.notices, *notices)))
    decoding, afterwards = job.decode(decoder, job.recording.signal)
    mapping = build_map(Slam(job.parameters, stored, localise_only), decoding)
    return job.conclude("BrainSLAM", decoder, decoding, mapping, afterwards)
