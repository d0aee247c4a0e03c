"""Searches over genomes, whose genes run from 0 to 1. Each is fixed by its seed and its scores.

Once in each generation, a search is asked for genomes (children, genes) and told their fitness.
"""

import numpy as np

from ratnav.arrays import Array
from rsc_snn_node.model.genes import RANGES
from rsc_snn_node.parameters import EvolutionParameters

_CMA_SIGMA = 0.3  # about that of a uniform first generation


class CommaStrategy:
    """The paper's (3, 15): only three children breed, and no parent survives."""

    def __init__(self, parameters: EvolutionParameters, seed: int) -> None:
        self._parameters = parameters
        self._rng = np.random.default_rng([seed, 3])
        self._parents: Array | None = None

    def ask(self) -> Array:
        """Random at first, and then each parent's mutants in turn."""
        p = self._parameters
        rng = self._rng
        shape = p.children, len(RANGES)
        if self._parents is None:
            return rng.random(shape)
        mutations = rng.normal(0, p.mutation_size, shape) * (rng.random(shape) < p.mutation_chance)
        return np.clip(np.resize(self._parents, shape) + mutations, 0, 1)

    def tell(self, genomes: Array, fitness: Array) -> None:
        """Keep the best, or the better of each of some random pairs."""
        count = self._parameters.parents
        chosen = np.argsort(-fitness, kind="stable")[:count]
        if self._parameters.selection == "tournament":
            ones, others = self._rng.integers(len(genomes), size=(2, count))
            chosen = np.where(fitness[ones] >= fitness[others], ones, others)
        self._parents = genomes[chosen]


class CmaStrategy:
    """CMA-ES, from the `cmaes` library."""

    def __init__(self, parameters: EvolutionParameters, seed: int) -> None:
        from cmaes import CMA

        middle = np.full(len(RANGES), 0.5)
        bounds = np.tile([0.0, 1.0], (len(RANGES), 1))
        self._cma = CMA(middle, _CMA_SIGMA, bounds, seed=seed, population_size=parameters.children)

    def ask(self) -> Array:
        """Draw from the present distribution."""
        return np.array([self._cma.ask() for _ in range(self._cma.population_size)])

    def tell(self, genomes: Array, fitness: Array) -> None:
        """The library minimises."""
        self._cma.tell(list(zip(genomes.copy(), -fitness, strict=True)))
