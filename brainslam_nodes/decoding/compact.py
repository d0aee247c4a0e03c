"""The default decoder: an ensemble of small networks and a filter, pooled over places.

The networks see up to half a minute of history and need no model of the noise. The filter knows
how the animal can move. They err differently, so their pooled posterior beats either.
"""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace

import numpy as np
import torch
from scipy.sparse import csr_matrix
from scipy.special import ndtr, softmax
from torch import Tensor, nn

from brainslam_nodes.decoding.examples import Examples, HeldOut, NetworkOutput
from brainslam_nodes.decoding.features import spread_over
from brainslam_nodes.decoding.place_filter import PlaceFilter, RunningFilter, fit_filter
from brainslam_nodes.decoding.places import (
    geometric_median,
    membership,
    nearness,
    soft_distances,
    visited_places,
)
from brainslam_nodes.decoding.smoothing import Smoother
from brainslam_nodes.decoding.traces import Traces
from brainslam_nodes.decoding.training import (
    Trainer,
    TrainingTask,
    load_weights,
    one_thread,
    weights_of,
)
from brainslam_nodes.parameters import CompactParameters
from ratnav.arrays import Array
from ratnav.files.storage import Archive, grouped

_BASIS = 96  # smooth functions of place that the output is made of
_FLOOR = 1e-3  # of probability, so that neither half can veto a place
# Networks that read counts stay sure of themselves after the cells have drifted. So their posterior
# has a high floor, and they cede this part of their share to the filter.
_LEARNT_FLOOR, _CEDED = 0.5, 0.25
_MOST_HELD_OUT = 2000  # bins of each block that calibrate the uncertainty


class Member(nn.Module):
    """From traces to log-probabilities of places, and scaled vx, vy and speed."""

    basis: Tensor

    def __init__(self, inputs: int, hidden: int, basis: Array) -> None:
        super().__init__()
        self.register_buffer("basis", torch.from_numpy(basis))
        self.layers = nn.Sequential(
            *(nn.Linear(inputs, hidden), nn.GELU(), nn.Dropout(0.3)),
            *(nn.Linear(hidden, hidden), nn.GELU(), nn.Dropout(0.3)),
            nn.Linear(hidden, len(basis) + 3),
        )

    def forward(self, traces: Tensor) -> tuple[Tensor, Tensor]:
        """Takes (batch, scales, width)."""
        output = self.layers(traces.flatten(1))
        return (output[:, :-3] @ self.basis).log_softmax(dim=1), output[:, -3:]


def mean_of(members: list[Member]) -> Callable[[Array], tuple[Array, Array]]:
    """The members' mean answer to one bin's traces, as logits of places and motion.

    On a single bin, PyTorch's own overhead would be half of the live latency.
    """
    linear = [[part for part in m.layers if isinstance(part, nn.Linear)] for m in members]
    layers = [
        (
            np.stack([part.weight.detach().numpy() for part in parts]),
            np.stack([part.bias.detach().numpy() for part in parts]),
        )
        for parts in zip(*linear, strict=True)
    ]
    basis = np.stack([member.basis.numpy() for member in members])

    def answer(traces: Array) -> tuple[Array, Array]:
        values = traces.reshape(1, -1)
        for depth, (weights, bias) in enumerate(layers):
            inputs = values * ndtr(values) if depth else values  # GELU
            values = (weights @ inputs[..., None])[..., 0] + bias
        return (values[:, None, :-3] @ basis).mean(axis=0)[0], values[:, -3:].mean(axis=0)

    return answer


@dataclass(frozen=True)
class CompactNetwork:
    """A filter, and an ensemble that may be empty.

    The ensemble reads the first of a row's features, for which it has `traces`. Any that follow
    were learnt later, by the filter alone.
    """

    places: Array
    spacing: float
    speed_scale: float
    counts: bool
    filter_share: float
    traces: Traces | None
    members: list[Member]
    filter: PlaceFilter
    mixed_spread: bool = True  # not in format 1
    learnt_floor: float = _FLOOR

    def start(self) -> "CompactEstimator":
        """A fresh estimator."""
        return CompactEstimator(self)

    def arrays(self) -> dict[str, Array]:
        """Everything that it has learnt."""
        arrays = {"places": self.places, "scales": np.array([self.spacing, self.speed_scale])}
        arrays["mixed_spread"] = np.array(self.mixed_spread)
        arrays["filter_share"] = np.array(self.filter_share)
        arrays["learnt_floor"] = np.array(self.learnt_floor)
        arrays |= grouped("filter", asdict(self.filter))
        arrays |= grouped("traces", asdict(self.traces)) if self.traces else {}
        for index, member in enumerate(self.members):
            arrays |= grouped(f"member{index}", weights_of(member))
        return arrays

    @classmethod
    def restore(
        cls, archive: Archive, parameters: CompactParameters, counts: bool
    ) -> "CompactNetwork":
        """The inverse of `arrays`."""
        traces = Traces(**stored) if (stored := archive.group("traces")) else None
        members = []
        for index in range(parameters.members if traces else 0):
            weights = archive.group(f"member{index}")
            inputs = stored["mean"].size
            members.append(Member(inputs, parameters.hidden, weights["basis"]).eval())
            load_weights(members[-1], weights)
        spacing, speed_scale = map(float, archive.arrays["scales"])
        return cls(
            places=archive.arrays["places"],
            spacing=spacing,
            speed_scale=speed_scale,
            counts=counts,
            filter_share=float(archive.arrays.get("filter_share", parameters.filter_share)),
            traces=traces,
            members=members,
            filter=PlaceFilter(**archive.group("filter")),
            mixed_spread=bool(archive.arrays.get("mixed_spread", False)),
            learnt_floor=float(archive.arrays.get("learnt_floor", _FLOOR)),
        )


class CompactEstimator:
    """Takes one normalised row after another, and keeps the last one's `posterior` over places.

    Through a row of NaN the filter follows its motion model, and the networks have no say.
    """

    def __init__(self, network: CompactNetwork) -> None:
        self.network = network
        self.posterior = self.learnt = np.zeros(0)
        self.filter = RunningFilter(network.filter, network.counts)
        if network.traces:
            self._next_traces = network.traces.start()
            self._ensemble = mean_of(network.members)
        shares = membership(network.filter.positions, network.places, 0.7 * network.spacing)
        self._to_places = csr_matrix(shares.T)

    def __call__(self, row: Array) -> NetworkOutput:
        """The estimate at the end of a bin."""
        network = self.network
        share = network.filter_share
        belief = self.filter.update(row)
        motion = belief @ network.filter.motions
        self.learnt = np.zeros(0)
        if network.traces:
            own = (self.filter.heed * row)[: len(network.traces.rest)]
            traces = self._next_traces(np.where(np.isnan(own), network.traces.rest, own))
            if not np.isnan(own).all():
                logits, scaled = self._ensemble(traces)
                self.learnt = softmax(logits.astype(float))
                motion = share * motion + (1 - share) * network.speed_scale * scaled
        self.posterior, position, spread = self.pooled(belief, self.learnt)
        return NetworkOutput(position, motion[:2], max(0.0, float(motion[2])), spread)

    def pooled(self, belief: Array, learnt: Array) -> tuple[Array, Array, float]:
        """The posterior, position and spread, from the filter's belief and the networks', if any.

        A product of the two hides their disagreement, so the spread is taken from their mixture.
        """
        network = self.network
        share = network.filter_share
        floors = np.array([_FLOOR, network.learnt_floor]) / len(network.places)
        filtered = (self._to_places @ belief.astype(np.float32)).astype(float)
        learnt, floor = (learnt, floors[1]) if len(learnt) else (filtered, floors[0])
        posterior = (filtered + floors[0]) ** share * (learnt + floor) ** (1 - share)
        posterior /= posterior.sum()
        position, spread = geometric_median(posterior, network.places, network.spacing)
        if network.mixed_spread:
            mixture = share * filtered + (1 - share) * learnt
            spread = float(mixture @ soft_distances(position, network.places, network.spacing))
        return posterior, position, spread


def train_compact(
    examples: Examples, parameters: CompactParameters, trainer: Trainer
) -> tuple[CompactNetwork, list[HeldOut], list[list[float]]]:
    """The network, its held-out estimates and each member's validation losses.

    Each member validates on its own block of time, so the ensemble learns from every bin, and
    every block still has an estimator that never saw it.
    """
    labelled = examples.labelled
    places, spacing = visited_places(examples.motion.position[labelled])
    rows = spread_over(labelled)
    traces, inputs = Traces.fit(examples, rows)
    motion = examples.motion[rows]
    speed_scale = float(np.sqrt(np.mean(motion.speed**2) / 2)) + 1e-6
    targets = (
        membership(motion.position, places, 1.2 * spacing),
        (np.column_stack([motion.velocity, motion.speed]) / speed_scale).astype(np.float32),
        places.astype(np.float32),
    )
    tensors = [torch.from_numpy(values).to(trainer.device) for values in (inputs, *targets)]
    strengths, axes = np.linalg.eigh(nearness(places, places, 1.5 * spacing))
    basis = np.ascontiguousarray((2 * axes * np.sqrt(strengths.clip(0))).T[-_BASIS:])

    def filter_from(part: Array) -> PlaceFilter:
        return fit_filter(examples, part, spacing, parameters, trainer.seed)

    network = CompactNetwork(
        places=places,
        spacing=spacing,
        speed_scale=speed_scale,
        counts=examples.counts,
        filter_share=1 - (1 - parameters.filter_share) * (1 - _CEDED * examples.counts),
        traces=traces,
        members=[],
        filter=filter_from(labelled),
        learnt_floor=_LEARNT_FLOOR if examples.counts else _FLOOR,
    )
    held_out = []
    losses = []
    for index, block in enumerate(np.array_split(labelled, parameters.members)):
        name = f"network{index + 1}"
        trainer.reseed(name)
        member = Member(inputs[0].size, parameters.hidden, basis).to(trainer.device)
        validating = (rows >= block[0]) & (rows <= block[-1])
        with one_thread():
            losses.append(trainer.fit(_task(name, member, tensors, validating, parameters)))
        network.members.append(member.cpu())
        alone = replace(
            network, members=[member], filter=filter_from(np.setdiff1d(labelled, block))
        )
        held_out.append(held_out_both_ways(alone.start(), examples, block[:_MOST_HELD_OUT]))
    return network, held_out, losses


def train_filter(
    examples: Examples, parameters: CompactParameters, seed: int
) -> tuple[CompactNetwork, list[HeldOut], list[list[float]]]:
    """As `train_compact`, of the filter alone, which takes seconds."""
    labelled = examples.labelled
    places, spacing = visited_places(examples.motion.position[labelled])

    def network_from(rows: Array) -> CompactNetwork:
        fitted = fit_filter(examples, rows, spacing, parameters, seed)
        return CompactNetwork(places, spacing, 1.0, examples.counts, 1.0, None, [], fitted)

    held_out = []
    for block in np.array_split(labelled, 5)[1::2]:
        estimator = network_from(np.setdiff1d(labelled, block)).start()
        held_out.append(held_out_both_ways(estimator, examples, block[:_MOST_HELD_OUT]))
    return network_from(labelled), held_out, []


def _task(
    name: str, member: Member, data: list[Tensor], validating: Array, parameters: CompactParameters
) -> TrainingTask:
    inputs, shares, motions, places = data
    learning = torch.from_numpy(np.flatnonzero(~validating))
    checking = torch.from_numpy(np.flatnonzero(validating))

    def batch_loss() -> Tensor:
        rows = learning[torch.randint(len(learning), (parameters.batch_size,))]
        traces = inputs[rows]
        keep = 1 - parameters.channel_dropout
        traces = traces * ((torch.rand_like(traces[:, :1]) < keep) / keep)
        log_places, motion = member(traces + parameters.input_noise * torch.randn_like(traces))
        cross_entropy = -(shares[rows] * log_places).sum(dim=1).mean()
        return cross_entropy + nn.functional.smooth_l1_loss(motion, motions[rows])

    def validation_loss() -> float:
        """The expected error in metres. Cross-entropy would stop training too early."""
        distances = torch.cdist(shares[checking] @ places, places)
        return float((member(inputs[checking])[0].exp() * distances).sum(dim=1).mean())

    optimiser = torch.optim.AdamW(member.parameters(), weight_decay=0.5, fused=True)
    return TrainingTask(
        name, member, optimiser, parameters, batch_loss, validation_loss, anneal=True
    )


def held_out_both_ways(estimator: CompactEstimator, examples: Examples, rows: Array) -> HeldOut:
    """Causal and smoothed estimates of each of `rows` in turn."""
    smoother = Smoother(estimator, examples.step)
    causal = []
    later = []
    for row in rows:
        causal.append(estimator(examples.features[row]))
        later += smoother.step()
    later += smoother.finish()
    return HeldOut(
        rows,
        np.array([each.position for each in causal]),
        np.array([each.spread for each in causal]),
        HeldOut(rows, np.array([e.position for e in later]), np.array([e.spread for e in later])),
    )
