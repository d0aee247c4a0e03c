"""The 13-layer convolutional network of Freud et al. 2024, section 2.2."""

import math
from dataclasses import asdict, dataclass

import numpy as np
import torch
from torch import Tensor, nn

from brainslam_nodes.decoding.examples import Estimator, Examples, HeldOut, NetworkOutput, blocks
from brainslam_nodes.decoding.features import spread_over
from brainslam_nodes.decoding.place_filter import PlaceFilter
from brainslam_nodes.decoding.training import (
    Trainer,
    TrainingTask,
    load_weights,
    one_thread,
    weights_of,
)
from brainslam_nodes.parameters import PaperNetworkParameters
from ratnav.arrays import Array
from ratnav.files.storage import Archive, grouped
from ratnav.tracking import MOVING

_MOST_VALIDATING = 512  # windows


class PaperModule(nn.Module):
    """From scalograms (batch, channels, time, frequency) to position, direction and speed."""

    units: Tensor

    def __init__(self, channels: int, bands: int, parameters: PaperNetworkParameters) -> None:
        super().__init__()
        filters = parameters.filters
        dense = parameters.dense

        def layer(inputs: int, outputs: int, stride: tuple[int, int]) -> list[nn.Module]:
            return [nn.Conv2d(inputs, outputs, 3, stride, padding=1), nn.ELU(inplace=True)]

        strides = [(2, 1), (1, 2)] * 5
        self.within_channels = nn.Sequential(
            *(m for i, s in enumerate(strides) for m in layer(filters if i else 1, filters, s))
        )
        self.across_channels = nn.Sequential(
            *(
                m
                for i in range(3)
                for m in layer(2 * filters if i else filters, 2 * filters, (2, 1))
            )
        )
        cells = math.ceil(parameters.window / 32) * math.ceil(bands / 32) * math.ceil(channels / 8)
        self.heads = nn.ModuleList(
            nn.Sequential(
                *(nn.Linear(2 * filters * cells, dense), nn.ELU()),
                *(nn.Linear(dense, dense), nn.ELU()),
                nn.Linear(dense, outputs),
            )
            for outputs in (2, 1, 1)
        )
        # PyTorch's own initial weights shrink the signal at each layer, and 13 leave none.
        for part in self.modules():
            if isinstance(part, nn.Conv2d):
                nn.init.kaiming_normal_(part.weight)
        # The centre of the maze, its size and a usual speed, so that the heads work near 1.
        self.register_buffer("units", torch.tensor([0.0, 0.0, 1.0, 1.0]))

    def _convolve(self, scalograms: Tensor) -> Tensor:
        batch, channels = scalograms.shape[:2]
        # With filters innermost, no layer has to reorder its input for the processor.
        maps = scalograms.flatten(0, 1)[:, None].clone(memory_format=torch.channels_last)
        maps = self.within_channels(maps)
        # Time now joins the batch, so that the last three layers share their weights across it.
        maps = maps.unflatten(0, (batch, channels)).permute(0, 3, 2, 1, 4).flatten(0, 1)
        return self.across_channels(maps).reshape(batch, -1)

    def forward(self, scalograms: Tensor, bfloat16: bool = False) -> tuple[Tensor, Tensor, Tensor]:
        """In metres, radians and m/s. `bfloat16` is for a CPU, and for the convolutions alone."""
        with torch.autocast("cpu", torch.bfloat16, enabled=bfloat16):
            summary = self._convolve(scalograms).float()
        position, direction, speed = (head(summary) for head in self.heads)
        return (
            self.units[:2] + self.units[2] * position,
            direction[:, 0],
            self.units[3] * speed[:, 0],
        )


def losses(
    outputs: tuple[Tensor, Tensor, Tensor], targets: Tensor
) -> tuple[Tensor, Tensor, Tensor]:
    """Euclidean, cyclic absolute and absolute error; `targets` is (x, y, direction, speed).

    An animal at rest has no direction, so only moving ones count for it.
    """
    position, direction, speed = outputs
    turn = torch.remainder(direction - targets[:, 2] + math.pi, math.tau) - math.pi
    moving = targets[:, 3] > MOVING
    return (
        torch.linalg.vector_norm(position - targets[:, :2], dim=1).mean(),
        (turn.abs() * moving).sum() / moving.sum().clamp(min=1),
        (speed - targets[:, 3]).abs().mean(),
    )


@dataclass(frozen=True)
class PaperNetwork:
    """A trained module. It has no measure of doubt, so its uncertainty is one constant.

    Its `filter` has no say in an estimate, and only checks that the signal is still the same.
    """

    module: PaperModule
    shape: tuple[int, int, int]  # channels, window, bands
    filter: PlaceFilter | None = None

    def start(self) -> Estimator:
        """A fresh estimator. Each window ends at the bin that it estimates."""
        window = np.zeros(self.shape, np.float32)

        def estimate(row: Array) -> NetworkOutput:
            window[:, :-1] = window[:, 1:]
            window[:, -1] = np.nan_to_num(row).reshape(len(window), -1)
            with torch.inference_mode(), one_thread():
                return _estimate(*(part[0] for part in self.module(torch.from_numpy(window)[None])))

        return estimate

    def arrays(self) -> dict[str, Array]:
        """Everything that it has learnt."""
        return weights_of(self.module) | grouped(
            "filter", asdict(self.filter) if self.filter else {}
        )

    @classmethod
    def restore(
        cls, archive: Archive, parameters: PaperNetworkParameters, channels: int, bands: int
    ) -> "PaperNetwork":
        """The inverse of `arrays`."""
        module = PaperModule(channels, bands, parameters).eval()
        load_weights(module, {k: v for k, v in archive.arrays.items() if "/" not in k})
        stored = archive.group("filter")
        shape = channels, parameters.window, bands
        return cls(module, shape, PlaceFilter(**stored) if stored else None)


def _estimate(position: Tensor, direction: Tensor, speed: Tensor) -> NetworkOutput:
    # A tiny speed keeps the direction in the velocity.
    pace = max(1e-6, float(speed))
    angle = float(direction)
    velocity = pace * np.array([math.cos(angle), math.sin(angle)])
    return NetworkOutput(position.numpy().astype(float), velocity, pace, 1.0)


def train_paper(
    examples: Examples, parameters: PaperNetworkParameters, trainer: Trainer
) -> tuple[PaperNetwork, list[HeldOut], list[list[float]]]:
    """The network, its estimates on the validation split, and its validation losses."""
    labelled = examples.labelled
    motion = examples.motion
    cut = round((1 - parameters.validation_fraction) * len(labelled))
    learning = labelled[:cut]
    checking = spread_over(labelled[cut:], _MOST_VALIDATING)
    channels = examples.channels
    bands = examples.features.shape[1] // examples.channels
    targets = np.column_stack([motion.position, motion.direction, motion.speed]).astype(np.float32)
    size = float(targets[learning, :2].std(axis=0).mean()) + 1e-6
    pace = float(targets[learning, 3].std()) + 1e-6
    trainer.reseed("network")
    module = PaperModule(channels, bands, parameters)
    module.units[:] = torch.tensor([*targets[learning, :2].mean(axis=0), size, pace])
    module.to(trainer.device)

    def forward(rows: Array) -> tuple[Tensor, Tensor, Tensor]:
        bfloat16 = trainer.bfloat16 and module.training
        indices = rows[:, None] + np.arange(1 - parameters.window, 1)
        windows = examples.features[indices.clip(0)] * (indices >= 0)[..., None]
        scalograms = torch.from_numpy(windows).unflatten(2, (channels, bands)).transpose(1, 2)
        return module(scalograms.to(trainer.device), bfloat16)

    def loss(rows: Array) -> Tensor:
        wanted = torch.from_numpy(targets[rows]).to(trainer.device)
        position, direction, speed = losses(forward(rows), wanted)
        return position / size + direction + speed / pace

    task = TrainingTask(
        "network",
        module,
        torch.optim.Adam(module.parameters(), amsgrad=True, fused=True),
        parameters,
        lambda: loss(learning[torch.randint(cut, (parameters.batch_size,)).numpy()]),
        lambda: sum(float(loss(rows)) * len(rows) for rows in blocks(checking, 8)) / len(checking),
        anneal=False,
    )
    history = trainer.fit(task)
    with torch.no_grad():
        positions = np.concatenate([forward(rows)[0].cpu() for rows in blocks(checking, 8)])
    network = PaperNetwork(module.cpu(), (channels, parameters.window, bands))
    return network, [HeldOut(checking, positions, np.ones(len(checking)))], [history]
