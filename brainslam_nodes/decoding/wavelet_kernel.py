"""The inner loop of `MorletBank`.

Sixteen channels are filtered at once, with their sums held in vector registers. Numba does not
vectorise a loop of that shape by itself (it ran 17 times slower), so the loop is given as LLVM IR,
which compiles to whichever vector instructions the processor has.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ratnav.arrays import Array
from ratnav.kernels import kernel

#: Channels in one vector.
LANES = 16
#: Taps in one pass of the loop. A band's number of taps is a multiple of it.
TAP_GROUP = 2
#: Samples between the taps of a slow band. It is odd, so that they spread over the cache.
THINNING = 7


def aligned_samples(groups: int, length: int) -> Array:
    """Zeros (groups, length, LANES), laid out so that no vector straddles two cache lines."""
    size = groups * length * LANES
    raw = np.zeros(size + LANES, np.float32)
    skip = -(raw.ctypes.data // raw.itemsize) % LANES
    return raw[skip : skip + size].reshape(groups, length, LANES)


@intrinsic
def _add_power(
    _: Any, samples: Any, centre: Any, taps: Any, weight: Any, out: Any, b: Any, stride: Any
) -> Any:
    """With after and before the samples at `k * stride` from the centre, lane by lane:

    out[b] += weight * (sum(taps[k, 0] * (after + before))^2 + sum(taps[k, 1] * (after - before))^2)
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        vector = ir.VectorType(ir.FloatType(), LANES)
        fast = ("fast",)
        rows, tap_array, target = (
            context.make_array(signature.args[i])(context, builder, arguments[i]) for i in (0, 2, 4)
        )
        centre = arguments[1]
        weight = arguments[3]
        number = centre.type

        def row(array: Any, index: Any) -> Any:
            first = builder.gep(array.data, [builder.mul(index, number(LANES))])
            return builder.bitcast(first, vector.as_pointer())

        def spread(scalar: Any) -> Any:
            single = builder.insert_element(vector(None), scalar, number(0))
            return builder.shuffle_vector(
                single, single, ir.VectorType(ir.IntType(32), LANES)(None)
            )

        def add_product(pointer: Any, a: Any, b: Any) -> None:
            total = builder.fadd(
                builder.load(pointer, align=4), builder.fmul(a, b, flags=fast), flags=fast
            )
            builder.store(total, pointer, align=4)

        # One pair of sums for each tap of a group, so that no addition waits for the one before.
        sums = [
            [cgutils.alloca_once_value(builder, vector(None)) for _ in range(TAP_GROUP)]
            for _ in ("real", "imaginary")
        ]
        count = builder.extract_value(tap_array.shape, 0)
        with cgutils.for_range_slice(builder, number(0), count, number(TAP_GROUP)) as (first, _):
            for i in range(TAP_GROUP):
                k = builder.add(first, number(i))
                reach = builder.mul(k, arguments[6])
                after = builder.load(row(rows, builder.add(centre, reach)), align=4)
                before = builder.load(row(rows, builder.sub(centre, reach)), align=4)
                for part, fold in enumerate((builder.fadd, builder.fsub)):
                    at = builder.add(builder.add(k, k), number(part))
                    tap = spread(builder.load(builder.gep(tap_array.data, [at])))
                    add_product(sums[part][i], tap, fold(after, before))
        for first_sum, *others in sums:
            total = builder.load(first_sum)
            for other in others:
                total = builder.fadd(total, builder.load(other))
            add_product(row(target, arguments[5]), builder.fmul(spread(weight), total), total)

    whole = types.intp
    return types.void(samples, whole, taps, types.float32, out, whole, whole), generate


@kernel
def binned_power(
    samples: Array,
    taps: Array,
    points: Array,
    weights: Array,
    step: int,
    out: Array,
    start: int,
    stride: int,
) -> None:
    """Add weighted power at each point of each bin to `out` (groups, bands, bins, LANES).

    A row of `points` is (band, centre in the first bin, first tap, last tap + 1), band by band.
    Centres count from the row `start`, and taps are `stride` rows apart.
    """
    for group in range(len(out)):
        rows = samples[group, start:]
        first = 0
        while first < len(points):
            band = points[first, 0]
            last = first + 1
            while last < len(points) and points[last, 0] == band:
                last += 1
            sums = out[group, band]
            wavelet = taps[points[first, 2] : points[first, 3]]
            # A bin's points come together, since they read the same samples.
            for b in range(len(sums)):
                for p in range(first, last):
                    centre = points[p, 1] + b * step
                    _add_power(rows, centre, wavelet, weights[p], sums, b, stride)  # type: ignore
            first = last


@kernel
def smooth(samples: Array, first: int, last: int, out: Array) -> None:
    """Rows `first` to `last` through a triangle that ends at each, so that they can be thinned."""
    width = 2 * THINNING - 1
    for group in range(len(samples)):
        rows = samples[group].reshape(-1)[(first - width + 1) * LANES : last * LANES]
        sums = out[group].reshape(-1)[first * LANES : last * LANES]
        for i in range(len(sums)):
            total = np.float32(0)
            for k in range(width):
                total += np.float32(min(k + 1, width - k) / THINNING**2) * rows[i + k * LANES]
            sums[i] = total


@kernel
def interleave(chunk: Array, offsets: Array, samples: Array, at: int, missing: Array) -> None:
    """Copy (channels, samples) into the lanes from row `at`, less each channel's first value.

    Otherwise an electrode's offset would be a step at the start and at each NaN. A NaN becomes 0,
    and is marked in `missing` (channels, samples).
    """
    for c in range(len(chunk)):
        lane = samples[c // LANES, at:, c % LANES]
        values = chunk[c]
        flags = missing[c]
        for i in range(len(values) if np.isnan(offsets[c]) else 0):
            if np.isfinite(values[i]):
                offsets[c] = values[i]
                break
        offset = offsets[c]
        for i in range(len(values)):
            finite = np.isfinite(values[i])
            lane[i] = values[i] - offset if finite else np.float32(0)
            flags[i] = not finite
