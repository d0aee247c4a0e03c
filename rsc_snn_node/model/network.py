"""417 inputs, and 480 + 120 Izhikevich neurons with conductances, STDP and homeostasis."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.parameters import unknown_parameter
from rsc_snn_node.model import neuron_kernel, synapse_kernel
from rsc_snn_node.model.blocks import PATHWAY_OF, in_blocks
from rsc_snn_node.model.genes import Genes
from rsc_snn_node.model.inputs import GROUPS, Spikes
from rsc_snn_node.model.neuron_kernel import aligned_zeros
from rsc_snn_node.model.sizes import EXCITATORY, INPUTS, NEURONS, ROW, SOURCES
from rsc_snn_node.model.synapse_kernel import Blocks, Plasticity
from rsc_snn_node.model.vectors import BLOCK

#: What can be lesioned, and the sources whose synapses then carry nothing.
LESIONS = GROUPS | {
    "recurrent": range(INPUTS, INPUTS + EXCITATORY),
    "inhibition": range(INPUTS + EXCITATORY, SOURCES),
}
_CONNECTED = 0.1
_NO_RASTER = np.zeros((0, ROW), np.uint8)


@dataclass(frozen=True)
class Wiring:
    """Each synapse's source (the inputs, and then the neurons) and neuron, in order of source."""

    sources: Array
    neurons: Array

    def __post_init__(self) -> None:
        sources = self.sources
        neurons = self.neurons
        whole = sources.dtype.kind == neurons.dtype.kind == "i" and sources.shape == neurons.shape
        if not whole or sources.ndim != 1 or (np.diff(sources) < 0).any():
            raise ValueError("its synapses are out of order")
        allowed = np.where(sources < INPUTS, NEURONS, EXCITATORY)
        if not ((sources >= 0) & (sources < SOURCES) & (neurons >= 0) & (neurons < allowed)).all():
            raise ValueError("a synapse leads nowhere")

    @classmethod
    def random(cls, rng: np.random.Generator) -> "Wiring":
        """Inputs reach both kinds of cell, and cells reach only the excitatory ones."""
        joined = rng.random((SOURCES, NEURONS)) < _CONNECTED
        joined[INPUTS:, EXCITATORY:] = False
        np.fill_diagonal(joined[INPUTS:], False)
        return cls(*np.nonzero(joined))

    @property
    def connections(self) -> Array:
        """Each synapse's index in `CONNECTIONS`."""
        within = 2 + (self.sources >= INPUTS + EXCITATORY)
        return np.where(self.sources < INPUTS, self.neurons >= EXCITATORY, within)


def _plasticity(genes: Genes, blocks: Blocks) -> Plasticity:
    """Before any spike, and with every rate at its target."""
    traces = aligned_zeros(synapse_kernel.TRACES)
    traces[synapse_kernel.RATE :][:ROW] = genes.rates[1 * (np.arange(ROW) >= EXCITATORY)]
    limits = [genes.a_plus[PATHWAY_OF], genes.a_minus[PATHWAY_OF], genes.weights]
    return Plasticity(
        traces,
        aligned_zeros(len(blocks.pre)),
        aligned_zeros(len(blocks.slots)),
        np.exp(-1 / np.array([genes.tau_plus_ms, genes.tau_minus_ms])).astype(np.float32),
        np.column_stack(limits).astype(np.float32),
        genes.rates.astype(np.float32),
    )


class Network:
    """Weights start at half their greatest, unless they are given."""

    def __init__(self, genes: Genes, wiring: Wiring, weights: Array | None = None) -> None:
        self.genes = genes
        self.wiring = wiring
        weights = genes.weights[wiring.connections] / 2 if weights is None else weights
        if np.shape(weights) != wiring.neurons.shape or not np.isfinite(weights).all():
            raise ValueError("its weights do not fit its synapses")
        self._weights = np.pad(np.asarray(weights, np.float32), (0, BLOCK))
        self._lesioned: Array | None = None
        self._clock = 0
        self._cells = aligned_zeros(neuron_kernel.SIZE)
        self._blocks = in_blocks(wiring.sources, wiring.neurons, wiring.connections)
        self._plasticity = _plasticity(genes, self._blocks)
        self.rest()

    @property
    def weights(self) -> Array:
        """Each synapse's, in the wiring's order."""
        return self._weights[:-BLOCK]

    def rest(self) -> None:
        """Put every neuron at rest. The weights stay."""
        self._cells[:] = 0
        self._cells[neuron_kernel.V :][:ROW] = -65
        self._cells[neuron_kernel.U :][:ROW] = -13

    def lesion(self, names: Collection[str]) -> None:
        """Silence these of `LESIONS`, and no others. A lesioned network cannot learn."""
        for name in set(names) - set(LESIONS):
            known = list(LESIONS)
            raise InputError(unknown_parameter(name, known, "lesion", f"try {', '.join(known)}"))
        cut = np.isin(self.wiring.sources, [source for name in names for source in LESIONS[name]])
        self._lesioned = self._weights * np.pad(~cut, (0, BLOCK)) if names else None

    def run(self, spikes: Spikes, bins: int = 1, learning: bool = False) -> Array:
        """Spike counts (bins, neurons), in equal shares of the input's time."""
        counts = np.zeros((bins, NEURONS), np.int32)
        self._advance(spikes, learning, counts, _NO_RASTER)
        return counts

    def raster(self, spikes: Spikes, learning: bool = False) -> Array:
        """Whether each neuron fires in each millisecond, as (steps, neurons)."""
        raster = np.zeros((len(spikes.counts), ROW), np.uint8)
        self._advance(spikes, learning, np.zeros((1, NEURONS), np.int32), raster)
        return raster[:, :NEURONS].astype(bool)

    def _advance(self, spikes: Spikes, learning: bool, counts: Array, raster: Array) -> None:
        if learning and self._lesioned is not None:
            raise InputError("a lesioned network cannot learn; clear its lesions first")
        synapse_kernel.advance(
            self._cells,
            self._blocks,
            self._weights if self._lesioned is None else self._lesioned,
            self._plasticity,
            learning,
            self._clock,
            spikes.counts,
            spikes.inputs,
            counts,
            raster,
        )
        self._clock += len(spikes.counts) * learning
