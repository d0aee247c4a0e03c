"""The engine in plain loops, kept for programs that import it. `Network` runs `synapse_kernel`.

Neurons are rows of one flat array, whose fixed length lets the compiler vectorise over them.
Nothing is fused or reordered, so the same input gives the same spikes on any processor.
"""

import numpy as np

from ratnav.arrays import Array
from ratnav.kernels import kernel
from rsc_snn_node.model.neuron_kernel import aligned as aligned
from rsc_snn_node.model.sizes import EXCITATORY as EXCITATORY
from rsc_snn_node.model.sizes import INPUTS, NEURONS, ROW, SOURCES

# A synapse's slot is its neuron, plus ROW if it is inhibitory. ARRIVING and TRACE span both.
V, U, A, D, OPEN, AMPA, NMDA, GABA_A, GABA_B, RATE, TARGET = (ROW * row for row in range(11))
ARRIVING, TRACE, TRACE_DECAY, SIZE = (ROW * row for row in (11, 13, 15, 17))
#: Each source's trace as excitatory cells see it, and then each input's as inhibitory ones do.
PRE_TRACES = SOURCES + INPUTS + 6  # whole vectors

_F = np.float32
_KEEP = tuple(_F(1 - 1 / tau_ms) for tau_ms in (5, 150, 6, 150))
_TINY = _F(1e-20)  # Keeps what decays out of the denormal range, where arithmetic crawls.
_SECOND = 1000  # steps: both the interval of weight updates, and the rate's time constant
_RATE_KEEP = _F(1 - 1 / _SECOND)
_ALPHA = _F(0.1)
_GAMMA = _F(50)
_compiled = kernel(nogil=True, error_model="numpy")


@_compiled
def _integrate(cells: Array, fired: Array) -> None:
    """In short loops, which the processor overlaps. One long loop takes twice the time."""
    for i in range(ROW):
        excitation = cells[ARRIVING + i]
        inhibition = cells[ARRIVING + ROW + i]
        cells[ARRIVING + i] = cells[ARRIVING + ROW + i] = _TINY
        cells[AMPA + i] = cells[AMPA + i] * _KEEP[0] + excitation
        cells[NMDA + i] = cells[NMDA + i] * _KEEP[1] + excitation
        cells[GABA_A + i] = cells[GABA_A + i] * _KEEP[2] + inhibition
        cells[GABA_B + i] = cells[GABA_B + i] * _KEEP[3] + inhibition
    for _ in range(2):
        for i in range(ROW):
            s = (cells[V + i] + _F(80)) * (cells[V + i] + _F(80))
            cells[OPEN + i] = cells[AMPA + i] + cells[NMDA + i] * (s / (_F(3600) + s))
        for i in range(ROW):
            v = cells[V + i]
            inhibition = cells[GABA_A + i] * (v + _F(70)) + cells[GABA_B + i] * (v + _F(90))
            own = (_F(0.04) * v + _F(5)) * v + (_F(140) - cells[U + i])
            v += _F(0.5) * (own - (cells[OPEN + i] * v + inhibition))
            v = _F(30) if v > _F(30) else v
            cells[V + i] = _F(-90) if v < _F(-90) else v
    for i in range(ROW):
        v = cells[V + i]
        u = cells[U + i]
        spiked = v >= _F(30)
        fired[i] = spiked
        cells[V + i] = _F(-65) if spiked else v
        cells[U + i] = u + cells[A + i] * (_F(0.2) * v - u) + cells[D + i] * _F(spiked)


@_compiled
def _decay(cells: Array, traces: Array) -> None:
    for i in range(2 * ROW):
        cells[TRACE + i] = cells[TRACE + i] * cells[TRACE_DECAY + i] + _TINY
    for i in range(ROW):
        cells[RATE + i] = cells[RATE + i] * _RATE_KEEP + _TINY
    for i in range(PRE_TRACES):
        traces[i] = traces[i] * traces[PRE_TRACES + i] + _TINY


@_compiled
def _update_weights(
    cells: Array, slots: Array, weights: Array, plastic: Array, by_neuron: Array
) -> None:
    """w += [alpha w (1 - R/R0) + D] R0 / (T (1 + 50 |1 - R/R0|)), with T = 1 s."""
    potentiation, depression, a_plus, a_minus, greatest = plastic
    scaling = np.empty(2 * ROW, np.float32)
    gain = np.empty(2 * ROW, np.float32)
    for slot in range(2 * ROW):
        target = cells[TARGET + slot % ROW]
        error = _F(1) - cells[RATE + slot % ROW] / target
        scaling[slot], gain[slot] = _ALPHA * error, target / (_F(1) + _GAMMA * abs(error))
    for k in range(len(weights)):
        slot = slots[k]
        stdp = a_plus[k] * potentiation[by_neuron[k]] + a_minus[k] * depression[k]
        weight = weights[k] + (scaling[slot] * weights[k] + stdp) * gain[slot]
        weights[k] = _F(0) if weight < _F(1e-12) else min(weight, greatest[k])
    potentiation[:] = depression[:] = 0


@_compiled
def advance(
    cells: Array,
    traces: Array,
    outgoing: Array,
    slots: Array,
    weights: Array,
    incoming: Array,
    sources: Array,
    by_neuron: Array,
    plastic: Array,
    learning: bool,
    clock: int,
    input_counts: Array,
    input_spikes: Array,
    counts: Array,
    raster: Array,
) -> None:
    """One step of 1 ms for each of `input_counts`.

    `outgoing` indexes the synapses by source, as `slots` and `weights` hold them. `incoming`
    indexes them by neuron, as `sources` and the potentiation do; `by_neuron` leads from the first
    order to the second. Spikes are added to `counts` (bins, neurons), and to `raster` (steps, ROW)
    if that has rows.
    """
    potentiation = plastic[0]
    depression = plastic[1]
    arriving = cells[ARRIVING:TRACE]
    post_traces = cells[TRACE:TRACE_DECAY]
    fired = np.zeros(ROW, np.uint8)
    eights = fired.view(np.uint64)
    active = np.empty(NEURONS + 256, np.uint32)
    steps = len(input_counts)
    taken = 0
    for step in range(steps):
        _integrate(cells, fired)
        if len(raster):
            raster[step] = fired
        if learning:
            _decay(cells, traces)
        count = 0
        row = counts[step * len(counts) // steps]
        for word in range(NEURONS // 8):
            if eights[word]:
                for i in range(8 * word, 8 * word + 8):
                    active[count] = INPUTS + i
                    count += fired[i]
        for source in active[:count]:
            i = source - INPUTS
            row[i] += 1
            if learning:  # Nearest-neighbour STDP: a spike sets its trace, and does not add to it.
                cells[RATE + i] += _F(1)
                post_traces[i] = post_traces[ROW + i] = _F(1)
                for k in range(incoming[i], incoming[i + 1]):
                    potentiation[k] += traces[sources[k]]
        for _ in range(input_counts[step]):
            active[count] = input_spikes[taken]
            count = count + 1
            taken = taken + 1
        for source in active[:count]:
            if learning:
                traces[source] = _F(1)
                if source < INPUTS:
                    traces[SOURCES + source] = _F(1)
                for k in range(outgoing[source], outgoing[source + 1]):
                    arriving[slots[k]] += weights[k]
                    depression[k] += post_traces[slots[k]]
            else:
                for k in range(outgoing[source], outgoing[source + 1]):
                    arriving[slots[k]] += weights[k]
        if learning and (clock + step + 1) % _SECOND == 0:
            _update_weights(cells, slots, weights, plastic, by_neuron)
