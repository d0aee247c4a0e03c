"""An open field has no routes, so its session is cut into stretches of time."""

import math

import numpy as np
from scipy import ndimage
from skimage.measure import approximate_polygon, find_contours

from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.geometry import wrap
from ratnav.recording import Recording
from rsc_snn_node.model.trials import BINS, Trials, firing_units, room_round, smooth

_BIN = 0.05  # s, or longer in a session of over `_MOST` stretches
_MOST = 240
_FEWEST = 20
_PIXELS = 40  # along the floor's longer side
_MARGIN = 4  # pixels


def floor_outline(places: Array) -> Array:
    """The corners (n, 2) of a closed line just outside the visited floor, of any shape."""
    pixel = np.ptp(places, axis=0).max() / _PIXELS
    corner = places.min(axis=0) - _MARGIN * pixel
    squares = np.rint((places - corner) / pixel).astype(int)
    floor = np.zeros(squares.max(axis=0) + _MARGIN + 1, bool)
    floor[tuple(squares.T)] = True
    floor = ndimage.binary_erosion(ndimage.binary_dilation(floor, np.ones((7, 7))), np.ones((5, 5)))
    line = max(find_contours(ndimage.binary_fill_holes(floor), 0.5), key=len)
    return np.asarray(corner + pixel * approximate_polygon(line, 0.9))


def cut_into_stretches(recording: Recording) -> Trials:
    """Every other stretch is held out. Head direction is the tracker's, or else that of travel."""
    signal = recording.signal
    tracking = recording.require_tracking()
    joined = max(round(_BIN * signal.rate), math.ceil(signal.samples / (_MOST * BINS)), 1)
    count = signal.samples // joined
    period = joined / signal.rate
    times = signal.start + period * (np.arange(count) + 0.5)
    counts = signal.read(0, count * joined).reshape(-1, count, joined).sum(axis=2)
    motion = tracking.motion(times)
    heading = tracking.heading(times)
    heading = heading if np.isfinite(heading).mean() > 0.5 else motion.direction
    turn = ndimage.gaussian_filter1d(np.nan_to_num(wrap(np.diff(heading, append=np.nan))), 2)
    behaviour = np.column_stack([motion.position, heading, motion.speed, turn / period])
    known = np.flatnonzero(np.isfinite(behaviour).all(axis=1) & np.isfinite(counts).any(axis=0))
    stretches = len(known) // (4 * BINS) * 4  # Each half must be halved again.
    if stretches < _FEWEST:
        raise InputError(
            f"{recording.name}: has no repeated routes, and only {len(known) * period:.0f} s of "
            f"tracking; an open field needs {_FEWEST * BINS * period:.0f} s"
        )
    rows = known[: stretches * BINS].reshape(stretches, BINS)
    counts = np.nan_to_num(counts)
    training = np.arange(stretches) % 2 == 0
    units = firing_units(recording.name, counts[:, rows[training].ravel()])
    places = behaviour[rows[training].ravel(), :2]
    return Trials(
        recording.name,
        recording.synthetic,
        tuple(f"stretch {number + 1}" for number in range(stretches // 2)),
        np.arange(stretches) // 2,
        training,
        behaviour[rows],
        smooth(counts[units][:, rows].swapaxes(0, 1) / period),
        room_round(places),
        units,
        len(counts) - len(units),
        floor_outline(places),
    )
