"""One millisecond of the Izhikevich neurons, compiled. The tests hold the same equations in NumPy.

The state is one flat array. The neurons that pad its rows get no input, and never fire. Nothing
is fused or reordered, so the same input gives the same spikes on any processor.
"""

import numpy as np

from ratnav.arrays import Array
from ratnav.kernels import kernel
from rsc_snn_node.model.sizes import EXCITATORY, ROW
from rsc_snn_node.model.vectors import (
    BLOCK,
    LANES,
    bits_at_least,
    load,
    lowest_bit,
    store,
    where_less,
)

#: A synapse's slot is its neuron, plus ROW if it is inhibitory. The spare ones follow.
SPARE_SLOT = ROW + EXCITATORY
SLOTS = SPARE_SLOT + BLOCK
#: Where each row of the state starts. ARRIVING has a place for every slot.
V, U, AMPA, NMDA, GABA_A, GABA_B, OPEN, ARRIVING = (ROW * row for row in range(8))
SIZE = ARRIVING + SLOTS

TINY = np.float32(1e-20)  # Keeps what decays out of the denormal range, where arithmetic crawls.
_KEEP_EXCITATION = 1 - 1 / 5, 1 - 1 / 150  # of AMPA and NMDA, over 1 ms
_KEEP_INHIBITION = 1 - 1 / 6, 1 - 1 / 150  # of GABA-A and GABA-B
_REGULAR = 0.02, 8.0  # Izhikevich's a and d; both kinds have b = 0.2 and c = -65
_FAST = 0.1, 2.0
inlined = kernel(nogil=True, error_model="numpy", inline="always")


def aligned_zeros(size: int) -> Array:
    """Of float32. They start on a cache line, which makes the loops a quarter faster."""
    room = np.zeros(size + 16, np.float32)
    return room[-room.ctypes.data % 64 // 4 :][:size]


@inlined
def _receive(cells: Array, slot: int, fast: int, slow: int, keep: tuple[float, float]) -> None:
    """A spike adds its weight to a fast and a slow conductance."""
    arriving = load(cells, ARRIVING + slot)
    store(cells, ARRIVING + slot, TINY)
    store(cells, fast, load(cells, fast) * keep[0] + arriving)
    store(cells, slow, load(cells, slow) * keep[1] + arriving)


@inlined
def _unblock(cells: Array, i: int) -> None:
    """Depolarisation opens the NMDA channels."""
    above = load(cells, V + i) + 80
    square = above * above
    store(cells, OPEN + i, square / (3600 + square))


@inlined
def _half_step(cells: Array, i: int, inhibited: bool) -> None:
    v = load(cells, V + i)
    current = (load(cells, AMPA + i) + load(cells, NMDA + i) * load(cells, OPEN + i)) * v
    if inhibited:
        inhibition = load(cells, GABA_A + i) * (v + 70) + load(cells, GABA_B + i) * (v + 90)
        current = current + inhibition
    v = v + 0.5 * ((0.04 * v + 5) * v + (140 - load(cells, U + i)) - current)
    v = where_less(v, 30, v, 30)
    store(cells, V + i, where_less(-90, v, v, -90))


@inlined
def _recover(cells: Array, i: int, a: float) -> int:
    """Step the recovery variable, and give a bit for each neuron that is at its peak."""
    v = load(cells, V + i)
    u = load(cells, U + i)
    store(cells, U + i, u + a * (0.2 * v - u))
    return int(bits_at_least(v, 30))


@kernel(nogil=True, error_model="numpy")
def integrate(cells: Array, fired: Array) -> None:
    """Take up what has arrived, and step. `fired` gets a bit for each neuron, a vector to a word.

    Those that fire must then be `reset`.
    The loops are short so that the processor overlaps their turns. One long loop is much slower.
    """
    for i in range(0, ROW, LANES):
        _unblock(cells, i)
        _receive(cells, i, AMPA + i, NMDA + i, _KEEP_EXCITATION)
    for i in range(0, EXCITATORY, LANES):
        _receive(cells, ROW + i, GABA_A + i, GABA_B + i, _KEEP_INHIBITION)
    for half in range(2):
        for i in range(0, EXCITATORY, LANES):
            _half_step(cells, i, True)
        for i in range(EXCITATORY, ROW, LANES):
            _half_step(cells, i, False)
        if half == 0:
            for i in range(0, ROW, LANES):
                _unblock(cells, i)
    for word in range(EXCITATORY // LANES):
        fired[word] = _recover(cells, LANES * word, _REGULAR[0])
    for word in range(EXCITATORY // LANES, ROW // LANES):
        fired[word] = _recover(cells, LANES * word, _FAST[0])


@inlined
def list_fired(fired: Array, neurons: Array) -> int:
    """Write the neurons that fired to `neurons`, in order, and count them."""
    busy = 0
    for word in range(ROW // LANES):
        busy |= int(fired[word] != 0) << word
    count = 0
    while busy:
        word = lowest_bit(busy)
        bits = np.int64(fired[word])
        neurons[count] = LANES * word + lowest_bit(bits)
        count += 1
        bits &= bits - 1
        fired[word] = bits
        busy ^= int(bits == 0) << word
    return count


@inlined
def reset(cells: Array, neuron: int) -> None:
    """After a spike. On whole vectors this would be a masked store, which is slow on AMD's AVX2."""
    cells[V + neuron] = -65
    cells[U + neuron] += np.float32(_REGULAR[1] if neuron < EXCITATORY else _FAST[1])
