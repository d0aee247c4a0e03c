"""The training loop of both networks: validation, early stopping, checkpoints and the device."""

import hashlib
import logging
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from llvmlite.binding import get_host_cpu_features

from brainslam_nodes.decoding.examples import Examples
from brainslam_nodes.parameters import BrainSlamParameters, CompactParameters, Schedule
from ratnav.arrays import Array
from ratnav.errors import InputError, ParameterError
from ratnav.files.storage import Format, differences, grouped
from ratnav.progress import progress

CHECKPOINT = Format("training checkpoint", 1, "checkpoint.npz")
_FIRST_DEFAULTS = {"epochs": 12, "evidence": 0.6, "filter_share": 0.5}
_TRAINED = ("signal.", "wavelets.", "decoder.", "compact.", "paper.")
_log = logging.getLogger(__name__)


@contextmanager
def one_thread() -> Iterator[None]:
    """Small tensors gain nothing from threads, whose count would change the rounding."""
    before = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(before)


def weights_of(module: torch.nn.Module) -> dict[str, Array]:
    """A copy of a module's state."""
    return {name: value.cpu().numpy().copy() for name, value in module.state_dict().items()}


def load_weights(module: torch.nn.Module, weights: Mapping[str, Array]) -> None:
    """The inverse of `weights_of`."""
    module.load_state_dict({name: torch.from_numpy(value) for name, value in weights.items()})


def _fingerprint(examples: Examples, settings: object) -> str:
    digest = hashlib.sha256(repr(settings).encode())
    for values in (examples.features, examples.motion.position):
        digest.update(np.ascontiguousarray(values).data)
    return digest.hexdigest()[:16]


def _with_first_defaults(compact: CompactParameters) -> CompactParameters:
    """As the same command gave them in the first release, whose checkpoints are named by them."""
    usual = CompactParameters().as_dict()
    given = compact.as_dict()
    return compact.updated({k: v for k, v in _FIRST_DEFAULTS.items() if given[k] == usual[k]})


@dataclass(frozen=True)
class TrainingTask:
    """One network to train. The losses draw their randomness from torch."""

    name: str
    module: torch.nn.Module
    optimiser: torch.optim.Optimizer
    schedule: Schedule
    batch_loss: Callable[[], torch.Tensor]
    validation_loss: Callable[[], float]
    anneal: bool


class Trainer:
    """Trains networks on one set of examples.

    With a checkpoint folder, an interrupted run resumes to the result it would have reached.
    """

    def __init__(
        self, examples: Examples, parameters: BrainSlamParameters, seed: int, folder: Path | None
    ) -> None:
        wanted = parameters.decoder.device
        available = torch.cuda.is_available()
        if wanted == "cuda" and not available:
            raise ParameterError("PyTorch finds no GPU; set decoder.device to auto or cpu")
        self.device = torch.device("cuda" if available and wanted != "cpu" else "cpu")
        native = self.device.type == "cpu" and get_host_cpu_features().get("avx512bf16", False)
        self.bfloat16 = parameters.decoder.bfloat16 and native
        self.seed = seed
        self._folder = folder
        #: The checkpoints that this run has written or resumed.
        self.checkpoints: set[Path] = set()
        self._setting = {k: v for k, v in parameters.as_dict().items() if k.startswith(_TRAINED)}
        self._setting |= {"seed": seed, "recording": _fingerprint(examples, "")}
        self._fingerprints = [
            _fingerprint(examples, (compact, parameters.paper, seed))
            for compact in (parameters.compact, _with_first_defaults(parameters.compact))
        ]

    def reseed(self, name: str, epoch: int = -1) -> None:
        """Give each epoch of each network a random stream of its own."""
        entropy = np.random.SeedSequence([self.seed, epoch + 1, *name.encode()])
        torch.manual_seed(int(entropy.generate_state(1)[0]))

    def fit(self, task: TrainingTask) -> list[float]:
        """Train, keep the weights that validated best, and return each epoch's validation loss."""
        schedule = task.schedule
        module = task.module
        losses, best = self._resume(task)
        for epoch in progress(range(len(losses), schedule.epochs), f"training {task.name}"):
            if losses and len(losses) - 1 - np.argmin(losses) >= schedule.patience:
                break
            self.reseed(task.name, epoch)
            module.train()
            for step in range(schedule.steps_per_epoch):
                done = (epoch + (step + 1) / schedule.steps_per_epoch) / schedule.epochs
                shape = min(10 * done, (1 + math.cos(math.pi * done)) / 2) if task.anneal else 1
                for group in task.optimiser.param_groups:
                    group["lr"] = schedule.learning_rate * shape
                task.optimiser.zero_grad()
                task.batch_loss().backward()
                torch.nn.utils.clip_grad_norm_(module.parameters(), 1.0)
                task.optimiser.step()
            module.eval()
            with torch.no_grad():
                losses.append(task.validation_loss())
            if not math.isfinite(losses[-1]):
                raise ParameterError(f"training {task.name} diverged; lower its learning_rate")
            if losses[-1] == min(losses):
                best = weights_of(module)
            self._save(task, losses, best)
        load_weights(module, best)
        module.eval()
        return losses

    def finds_only_others(self) -> bool:
        """Whether the folder has checkpoints, of which none is this run's."""
        found = list(self._folder.glob("*.npz")) if self._folder else []
        return bool(found) and not any(p.stem.endswith(tuple(self._fingerprints)) for p in found)

    def describe_others(self) -> list[str]:
        """How each other training that left checkpoints in the folder differs from this one."""
        notices = []
        for path in sorted(self._folder.glob("*.npz")) if self._folder else []:
            differing = ""
            with suppress(InputError), CHECKPOINT.read(path) as archive:
                differing = differences(archive.header["setting"], self._setting)
            notices.append(
                f"{self._folder}: holds another training's checkpoints "
                f"({differing or 'of other data or parameters'}). They are kept, and this one "
                "starts afresh."
            )
        return list(dict.fromkeys(notices))

    def _path(self, task: TrainingTask) -> Path | None:
        # Another run's checkpoints in the same folder have other names, and are left alone.
        if self._folder is None:
            return None
        paths = [self._folder / f"{task.name}-{mark}.npz" for mark in self._fingerprints]
        return next((path for path in paths if path.exists()), paths[0])

    def _save(self, task: TrainingTask, losses: list[float], best: dict[str, Array]) -> None:
        if path := self._path(task):
            arrays = grouped("now", weights_of(task.module)) | grouped("best", best)
            for index, state in task.optimiser.state_dict()["state"].items():
                arrays |= grouped(
                    f"optimiser{index}", {k: v.cpu().numpy() for k, v in state.items()}
                )
            header = {"losses": losses, "setting": self._setting}
            self.checkpoints.add(CHECKPOINT.write(path, header, arrays))

    def _resume(self, task: TrainingTask) -> tuple[list[float], dict[str, Array]]:
        path = self._path(task)
        if path is None or not path.exists():
            return [], {}
        try:
            with CHECKPOINT.read(path) as archive:
                load_weights(task.module, archive.group("now"))
                state = task.optimiser.state_dict()
                for index in state["param_groups"][0]["params"]:
                    stored = archive.group(f"optimiser{index}")
                    state["state"][index] = {k: torch.from_numpy(v) for k, v in stored.items()}
                task.optimiser.load_state_dict(state)
                losses = archive.header["losses"]
        except InputError as error:
            raise InputError(f"{error}, or delete it to train afresh") from None
        _log.info("resuming %s after epoch %d", task.name, len(losses))
        self.checkpoints.add(path)
        return losses, archive.group("best")
