"""Finds sharp-wave ripples in the LFP."""

import numpy as np
from scipy import ndimage
from scipy.signal import butter, sosfiltfilt

from ratnav.arrays import Array
from ratnav.recording import Signal

#: Hz, below which an LFP does not hold the band.
LEAST_RATE = 600.0
_BAND = 150.0, 250.0  # Hz
_SMOOTHING = 0.004  # s
_PEAK, _EDGE = 5.0, 2.0  # robust deviations of the envelope
_SHORTEST, _LONGEST = 0.025, 0.5  # s
_BLOCK, _MARGIN = 20.0, 0.25  # s
_MOST_CHANNELS = 16


def find_ripples(lfp: Signal) -> Array:
    """Their spans (n, 2) in seconds, by the band's power on the channels that show it most."""
    lfp = lfp.rows(_rippling(lfp))
    stride = max(int(lfp.rate // 500), 1)
    block = round(_BLOCK * lfp.rate / stride) * stride
    parts = (_envelope(lfp, first, first + block) for first in range(0, lfp.samples, block))
    power = np.concatenate([part.mean(axis=0)[::stride] for part in parts])
    if not (power > 0).any():
        return np.zeros((0, 2))
    usual = np.median(power[power > 0])
    raised = (power - usual) / (1.48 * np.median(np.abs(power[power > 0] - usual)) + 1e-30)
    runs = (rows for (rows,) in ndimage.find_objects(ndimage.label(raised > _EDGE)[0]))
    spans = np.reshape([[r.start, r.stop] for r in runs if raised[r].max() > _PEAK], (-1, 2))
    spans = lfp.start + spans * stride / lfp.rate
    seconds = spans[:, 1] - spans[:, 0]
    return spans[(seconds >= _SHORTEST) & (seconds <= _LONGEST)]


def _rippling(lfp: Signal) -> list[int]:
    """The quarter of the channels whose envelope has the longest tail, in stretches throughout."""
    firsts = np.linspace(0, lfp.samples, 20, endpoint=False).astype(int)
    samples = np.hstack([_envelope(lfp, at, at + round(3 * lfp.rate))[:, ::10] for at in firsts])
    usual, high = np.percentile(samples, [50, 99.5], axis=1)
    count = min(max(lfp.channels // 4, 1), _MOST_CHANNELS)
    return sorted(np.argsort(high / (usual + 1e-30))[-count:].tolist())


def _envelope(lfp: Signal, first: int, last: int) -> Array:
    margin = round(_MARGIN * lfp.rate)
    start = max(first - margin, 0)
    data = np.nan_to_num(lfp.read(start, min(last + margin, lfp.samples)))
    band = sosfiltfilt(butter(3, _BAND, "bandpass", fs=lfp.rate, output="sos"), data, padlen=0)
    power = ndimage.gaussian_filter1d(band**2, _SMOOTHING * lfp.rate)
    return np.sqrt(power[:, first - start : last - start])
