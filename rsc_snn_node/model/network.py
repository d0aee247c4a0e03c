"""417 inputs, and 480 + 120 Izhikevich neurons with conductances, STDP and homeostasis."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.parameters import unknown_parameter
from rsc_snn_node.model import kernel
from rsc_snn_node.model.genes import Genes
from rsc_snn_node.model.inputs import GROUPS, Spikes
from rsc_snn_node.model.kernel import EXCITATORY, INPUTS, NEURONS, ROW, SOURCES

#: What can be lesioned, and the sources whose synapses then carry nothing.
LESIONS = GROUPS | {
    "recurrent": range(INPUTS, INPUTS + EXCITATORY),
    "inhibition": range(INPUTS + EXCITATORY, SOURCES),
}
_CONNECTED = 0.1
_REGULAR, _FAST = (0.02, 8), (0.1, 2)  # Izhikevich's a and d; both have b = 0.2 and c = -65
_NO_RASTER = np.zeros((0, ROW), np.uint8)


@dataclass(frozen=True)
class Wiring:
    """Each synapse's source (the inputs, and then the neurons) and neuron, in order of source."""

    sources: Array
    neurons: Array

    def __post_init__(self) -> None:
        sources, neurons = self.sources, self.neurons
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


class Network:
    """Weights start at half their greatest, unless they are given."""

    def __init__(self, genes: Genes, wiring: Wiring, weights: Array | None = None) -> None:
        self.genes, self.wiring = genes, wiring
        connections, neurons = wiring.connections, wiring.neurons
        greatest, pathways = genes.weights[connections], np.array([0, 1, 0, 2])[connections]
        self.weights = np.array(greatest / 2 if weights is None else weights, np.float32)
        if self.weights.shape != neurons.shape or not np.isfinite(self.weights).all():
            raise ValueError("its weights do not fit its synapses")
        self._lesioned: Array | None = None
        self._clock, unlearnt = 0, np.zeros(len(neurons))
        amplitudes = genes.a_plus[pathways], genes.a_minus[pathways]
        self._plastic = np.array([unlearnt, unlearnt, *amplitudes, greatest], np.float32)

        order = np.argsort(neurons, kind="stable")
        self._outgoing = np.searchsorted(wiring.sources, np.arange(SOURCES + 1)).astype(np.uint64)
        self._incoming = np.searchsorted(neurons[order], np.arange(NEURONS + 1)).astype(np.uint64)
        self._slots = (neurons + ROW * (pathways == 2)).astype(np.uint16)
        self._sources = (wiring.sources + SOURCES * (pathways == 1))[order].astype(np.uint16)
        self._by_neuron = np.argsort(order).astype(np.uint32)

        fast = np.arange(ROW) >= EXCITATORY
        self._cells = kernel.aligned(np.zeros(kernel.SIZE))
        self._row(kernel.A)[:], self._row(kernel.D)[:] = np.array([_REGULAR, _FAST])[1 * fast].T
        self._row(kernel.RATE)[:] = self._row(kernel.TARGET)[:] = genes.rates[1 * fast]
        self._cells[kernel.TRACE_DECAY :] = np.exp(-1 / genes.tau_minus_ms[np.r_[fast, [2] * ROW]])
        seen_by = np.repeat([0, 2, 1], [INPUTS + EXCITATORY, NEURONS - EXCITATORY, INPUTS])
        decays = np.resize(np.exp(-1 / genes.tau_plus_ms[seen_by]), kernel.PRE_TRACES)
        self._traces = kernel.aligned(np.r_[np.zeros_like(decays), decays])
        self.rest()

    def _row(self, start: int) -> Array:
        return self._cells[start : start + ROW]

    def rest(self) -> None:
        """Put every neuron at rest. The weights stay."""
        self._row(kernel.V)[:], self._row(kernel.U)[:] = -65, -13
        self._cells[kernel.AMPA : kernel.RATE] = self._cells[kernel.ARRIVING : kernel.TRACE] = 0

    def lesion(self, names: Collection[str]) -> None:
        """Silence these of `LESIONS`, and no others. A lesioned network cannot learn."""
        for name in set(names) - set(LESIONS):
            known = list(LESIONS)
            raise InputError(unknown_parameter(name, known, "lesion", f"try {', '.join(known)}"))
        cut = np.isin(self.wiring.sources, [source for name in names for source in LESIONS[name]])
        self._lesioned = self.weights * ~cut if names else None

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
        kernel.advance(
            self._cells,
            self._traces,
            self._outgoing,
            self._slots,
            self.weights if self._lesioned is None else self._lesioned,
            self._incoming,
            self._sources,
            self._by_neuron,
            self._plastic,
            learning,
            self._clock,
            spikes.counts,
            spikes.inputs,
            counts,
            raster,
        )
        self._clock += len(spikes.counts) * learning
