"""The network's inner loop: spikes, their delivery, and plasticity.

Synapses go in blocks of one size, and each step first lists the blocks that it needs. So the
processor can foresee every loop's end, which is much of the engine's speed.
"""

from typing import NamedTuple

import numpy as np

from ratnav.arrays import Array
from ratnav.kernels import kernel
from rsc_snn_node.model.neuron_kernel import (
    ARRIVING,
    SLOTS,
    TINY,
    inlined,
    integrate,
    list_fired,
    reset,
)
from rsc_snn_node.model.sizes import EXCITATORY, INPUTS, NEURONS, ROW, SOURCES
from rsc_snn_node.model.vectors import BLOCK, LANES, add_looked_up, prefetch

#: Rows of the traces: each slot's neuron's; each source's, as excitatory cells see it; each
#: input's, as inhibitory ones do; and each neuron's rate. Gaps keep each pathway to whole vectors.
POST = 0
PRE = SLOTS + 15
PRE_TO_INHIBITORY = PRE + SOURCES + 8
RATE = PRE_TO_INHIBITORY + INPUTS + 15
TRACES = RATE + ROW

_F = np.float32
_U = np.uint64
_SECOND = 1000  # steps: both the interval of weight updates, and the rate's time constant
_RATE_KEEP = _F(1 - 1 / _SECOND)
_QUEUED_AT_ONCE = 16  # blocks; more than a cell usually has
_ALPHA = _F(0.1)
_GAMMA = _F(50)
_compiled = kernel(nogil=True, error_model="numpy")


class Blocks(NamedTuple):
    """The synapses in blocks, twice: by their source, and by their neuron.

    `outgoing` and `incoming` give each source's and each neuron's first block. For each lane of a
    block, `slots` holds where it leads, and `pre` which trace it reads. An outgoing block's
    synapses are of one `connection`, and their weights go from its `start` to the next block's.
    `twin` leads from a synapse to its incoming lane. No cell has more than `most` blocks.
    """

    outgoing: Array
    slots: Array
    start: Array
    connection: Array
    incoming: Array
    pre: Array
    twin: Array
    most: int


class Plasticity(NamedTuple):
    """The traces, and what STDP has summed in each lane since the last update.

    `keep` is the share of a trace that lasts a step, as (pre and post, pathways). `limits` holds
    each connection's A+, A- and greatest weight. `targets` are the two kinds of cell's rates.
    """

    traces: Array
    potentiation: Array
    depression: Array
    keep: Array
    limits: Array
    targets: Array


@inlined
def _fade(traces: Array, start: int, stop: int, keep: np.float32) -> None:
    for i in range(start, stop):
        traces[i] = traces[i] * keep + TINY


@_compiled
def _decay(traces: Array, keep: Array) -> None:
    _fade(traces, POST, POST + EXCITATORY, keep[1, 0])
    _fade(traces, POST + EXCITATORY, POST + ROW, keep[1, 1])
    _fade(traces, POST + ROW, POST + ROW + EXCITATORY, keep[1, 2])
    _fade(traces, SLOTS, PRE + INPUTS + EXCITATORY, keep[0, 0])
    _fade(traces, PRE + INPUTS + EXCITATORY, PRE_TO_INHIBITORY, keep[0, 2])
    _fade(traces, PRE_TO_INHIBITORY, RATE, keep[0, 1])
    _fade(traces, RATE, TRACES, _RATE_KEEP)


@_compiled
def _update_weights(blocks: Blocks, weights: Array, plasticity: Plasticity) -> None:
    """w += [alpha w (1 - R/R0) + D] R0 / (T (1 + 50 |1 - R/R0|)), with T = 1 s."""
    traces, potentiation, depression, _, limits, targets = plasticity
    slots = blocks.slots
    start = blocks.start
    twin = blocks.twin
    scaling = np.empty(SLOTS, np.float32)
    gain = np.empty(SLOTS, np.float32)
    for slot in range(SLOTS):
        target = targets[int(slot % ROW >= EXCITATORY)]
        error = _F(1) - traces[RATE + slot % ROW] / target
        scaling[slot] = _ALPHA * error
        gain[slot] = target / (_F(1) + _GAMMA * abs(error))
    for block in range(len(start) - 1):
        kind = blocks.connection[block]
        a_plus = limits[kind, 0]
        a_minus = limits[kind, 1]
        greatest = limits[kind, 2]
        lane = _U(BLOCK * block)
        for k in range(_U(start[block]), _U(start[block + 1])):
            slot = slots[lane]
            stdp = a_plus * potentiation[twin[k]] + a_minus * depression[lane]
            weight = weights[k] + (scaling[slot] * weights[k] + stdp) * gain[slot]
            weights[k] = _F(0) if weight < _F(1e-12) else min(weight, greatest)
            lane += _U(1)
    potentiation[:] = 0
    depression[:] = 0


@inlined
def _queue(first_blocks: Array, cell: int, queue: Array, length: int) -> int:
    """Append a cell's blocks. What is written beyond them is overwritten or ignored."""
    first = first_blocks[_U(cell)]
    count = np.int64(first_blocks[_U(cell + 1)] - first)
    for i in range(_QUEUED_AT_ONCE):
        queue[_U(length + i)] = first + i
    for i in range(_QUEUED_AT_ONCE, count):
        queue[_U(length + i)] = first + i
    return int(length + count)


@inlined
def _mark_input(traces: Array, source: int) -> None:
    """Nearest-neighbour STDP: a spike sets its trace, and does not add to it."""
    traces[PRE + source] = _F(1)
    traces[PRE_TO_INHIBITORY + source] = _F(1)


@inlined
def _mark_neuron(traces: Array, neuron: int) -> None:
    traces[RATE + neuron] += _F(1)
    traces[POST + neuron] = _F(1)
    traces[POST + ROW + min(neuron, EXCITATORY)] = _F(1)
    traces[PRE + INPUTS + neuron] = _F(1)


@_compiled
def advance(
    cells: Array,
    blocks: Blocks,
    weights: Array,
    plasticity: Plasticity,
    learning: bool,
    clock: int,
    input_counts: Array,
    input_spikes: Array,
    counts: Array,
    raster: Array,
) -> None:
    """One step of 1 ms for each of `input_counts`. `weights` has a spare block at its end.

    Spikes are added to `counts` (bins, neurons), and to `raster` (steps, ROW) if that has rows.
    """
    outgoing, slots, start, _, incoming, pre, _, most = blocks
    traces, potentiation, depression, keep, _, _ = plasticity
    fired = np.zeros(ROW // LANES, np.uint32)
    neurons = np.empty(ROW, np.uint32)
    outward = np.empty((NEURONS + 256) * most + _QUEUED_AT_ONCE, np.uint32)
    inward = np.empty_like(outward)
    steps = len(input_counts)
    taken = 0
    for step in range(steps):
        integrate(cells, fired)
        firing = list_fired(fired, neurons)
        row = _U(step * len(counts) // steps)
        inputs = range(taken, taken + input_counts[step])
        taken += input_counts[step]
        leaving = 0
        arriving = 0
        for index in range(firing):
            neuron = neurons[index]
            reset(cells, neuron)
            counts[row, neuron] += 1
            if len(raster):
                raster[step, neuron] = 1
            leaving = _queue(outgoing, INPUTS + neuron, outward, leaving)
            if learning:
                arriving = _queue(incoming, neuron, inward, arriving)
        for index in inputs:
            leaving = _queue(outgoing, input_spikes[index], outward, leaving)
        if learning:
            # The synapses outgrow the nearer caches, so they are fetched while the traces decay.
            for index in range(arriving):
                prefetch(pre, _U(BLOCK) * inward[index])
                prefetch(potentiation, _U(BLOCK) * inward[index])
            for index in range(leaving):
                prefetch(slots, _U(BLOCK) * outward[index])
                prefetch(depression, _U(BLOCK) * outward[index])
                prefetch(weights, start[outward[index]])
            _decay(traces, keep)
            for index in range(arriving):
                add_looked_up(potentiation, _U(BLOCK) * inward[index], traces, pre)
            for index in range(firing):
                _mark_neuron(traces, neurons[index])
            for index in inputs:
                _mark_input(traces, input_spikes[index])
        for index in range(leaving):
            first = _U(BLOCK) * outward[index]
            synapse = _U(start[outward[index]])
            if learning:
                add_looked_up(depression, first, traces, slots)
            for i in range(BLOCK):
                cells[_U(ARRIVING) + slots[first + _U(i)]] += weights[synapse + _U(i)]
        if learning and (clock + step + 1) % _SECOND == 0:
            _update_weights(blocks, weights, plasticity)
