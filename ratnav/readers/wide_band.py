"""Wide-band signals, brought down to the LFP band as they are read."""

import numpy as np
from scipy.signal import firwin, upfirdn

from ratnav.arrays import Array
from ratnav.recording import Signal

_LFP_RATE = 2000.0  # Hz, the least that is kept
_TAPS = 24  # for each sample that is kept
_BLOCK_VALUES = 2**22


def as_lfp(signal: Signal) -> Signal:
    """At 2 to 4 kHz, by a whole factor. The filter uses no later sample, and so delays by 6 ms."""
    factor = int(signal.rate / _LFP_RATE + 1e-3) if np.isfinite(signal.rate) else 0
    if not 2 <= factor <= 1000:
        return signal
    taps = firwin(_TAPS * factor + 1, 0.87 / factor).astype(np.float32)
    block = max(_TAPS, _BLOCK_VALUES // (factor * signal.channels))

    def read_block(first: int, last: int) -> Array:
        start = (first - _TAPS) * factor
        wide = signal.read(max(start, 0), last * factor)
        wide = np.pad(wide, ((0, 0), (max(-start, 0), 0)), "edge")
        return upfirdn(taps, wide, down=factor)[:, _TAPS : _TAPS + last - first]

    def read(first: int, last: int) -> Array:
        blocks = (
            read_block(start, min(start + block, last)) for start in range(first, last, block)
        )
        return np.hstack([np.zeros((signal.channels, 0), np.float32), *blocks], dtype=np.float32)

    return Signal(
        "lfp", signal.rate / factor, signal.start, signal.channels, signal.samples // factor, read
    )
