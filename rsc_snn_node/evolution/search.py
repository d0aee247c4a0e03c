"""Evolution, generation by generation, with a checkpoint after each."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.files.storage import Format, differences
from ratnav.progress import progress
from rsc_snn_node.evolution.strategies import CmaStrategy, CommaStrategy
from rsc_snn_node.evolution.workers import Evaluate
from rsc_snn_node.model.curriculum import Task
from rsc_snn_node.model.genes import RANGES, Genes
from rsc_snn_node.model.trials import Trials
from rsc_snn_node.parameters import EvolutionParameters

CHECKPOINT = Format("retrosplenial evolution", 2, "checkpoint.npz")
_FITNESS = "evolution.fitness"  # Version 1 lacks it, and is the paper's.


@dataclass(frozen=True)
class History:
    """Every individual so far: `genomes` is (generations, children, genes), and `scores` holds
    each one's fitness and mean training correlation. `setting` is all that they depend on."""

    setting: Mapping[str, Any]
    genomes: Array
    scores: Array

    def __len__(self) -> int:
        return len(self.genomes)

    @classmethod
    def empty(cls, task: Task, parameters: EvolutionParameters) -> "History":
        """Before the first generation."""
        setting = {"recording": task.fingerprint, "seed": task.seed}
        for group, values in (("network", task.parameters), ("evolution", parameters)):
            setting |= {f"{group}.{name}": value for name, value in values.as_dict().items()}
        del setting["evolution.generations"]
        setting[_FITNESS] = task.fitness
        shape = 0, parameters.children
        return cls(setting, np.zeros((*shape, len(RANGES))), np.zeros((*shape, 2)))

    @property
    def parameters(self) -> dict[str, Any]:
        """Those of the setting, by their dotted names."""
        return {name: value for name, value in self.setting.items() if "." in name}

    def first(self, generations: int) -> "History":
        """As it stood after so many."""
        return replace(self, genomes=self.genomes[:generations], scores=self.scores[:generations])

    @property
    def best(self) -> Genes:
        """The fittest of all generations."""
        genome = self.genomes.reshape(-1, len(RANGES))[self.scores[..., 0].argmax()]
        return Genes.from_genome(genome, log_weights=self.fitness != "paper")

    @property
    def fitness(self) -> str:
        """The kind that its scores are of."""
        return str(self.setting[_FITNESS])

    def save(self, path: str | Path) -> Path:
        """Store atomically."""
        arrays = {"genomes": self.genomes, "scores": self.scores}
        return CHECKPOINT.write(path, {"setting": self.setting}, arrays)

    @classmethod
    def load(cls, path: str | Path) -> "History":
        """Open a checkpoint, or the folder that holds it."""
        with CHECKPOINT.read(path) as stored:
            setting = dict(stored.header["setting"])
            genomes = stored.arrays["genomes"]
            setting = {_FITNESS: "paper", "evolution.selection": "best"} | setting
            shape = (len(genomes), setting["evolution.children"])
            scores = stored.arrays["scores"]
            if genomes.shape != (*shape, len(RANGES)) or scores.shape != (*shape, 2):
                raise ValueError("its generations are misshapen")
            if not (
                len(genomes) and np.isfinite(scores).all() and (abs(genomes - 0.5) <= 0.5).all()
            ):
                raise ValueError("its genes or scores are out of range")
            return cls(setting, genomes, scores)


def chosen_fitness(parameters: EvolutionParameters, trials: Trials, folder: Path) -> str:
    """`parameters.fitness`, where auto goes on as the folder's checkpoint began."""
    if parameters.fitness != "auto":
        return parameters.fitness
    try:
        return History.load(folder).fitness
    except InputError:  # There is none, or `resumed` will say what is wrong with it.
        return "cross_validated" if trials.can_be_halved else "paper"


def resumed(fresh: History, folder: Path) -> History:
    """The folder's checkpoint, or `fresh` if it has none. Another evolution's is refused."""
    path = CHECKPOINT.locate(folder)
    if not path.exists():
        return fresh
    try:
        found = History.load(path)
    except InputError as error:
        raise InputError(f"{error}, or delete it to evolve afresh") from None
    if differing := differences(found.setting, fresh.setting):
        raise InputError(
            f"{path}: is of another evolution ({differing}), and is kept; to go on with it, "
            "undo that change; to start afresh, choose another --out or delete it"
        )
    return found


def search(
    history: History, parameters: EvolutionParameters, evaluate: Evaluate, folder: Path | None
) -> History:
    """Go on from `history`. Replaying its scores restores the strategy's state exactly."""
    strategy = CmaStrategy if parameters.method == "cma" else CommaStrategy
    searcher = strategy(parameters, history.setting["seed"])
    done = len(history)
    for genomes, scores in zip(history.genomes, history.scores, strict=True):
        searcher.ask()
        searcher.tell(genomes, scores[:, 0])
    for _ in progress(range(done, parameters.generations), "generations"):
        genomes = searcher.ask()
        scores = np.array(list(progress(evaluate(genomes), "individuals", len(genomes))))
        searcher.tell(genomes, scores[:, 0])
        history = History(
            history.setting, np.r_[history.genomes, [genomes]], np.r_[history.scores, [scores]]
        )
        if folder:
            history.save(folder)
    return history.first(parameters.generations)
