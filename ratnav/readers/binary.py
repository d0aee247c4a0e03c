"""Raw interleaved samples, which a YAML file beside them describes."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.files import limits
from ratnav.parameters import Parameters, parameter
from ratnav.readers.channels import lfp_recording, numbered
from ratnav.readers.choices import Wanted, Zero
from ratnav.recording import Recording, Signal


@dataclass(frozen=True)
class BinaryLayout(Parameters):
    """The keys of that file. Samples are little-endian."""

    channels: int = parameter(0, "Required", "", (0, limits.CHANNELS))
    rate: float = parameter(0.0, "Required", "Hz", (0, limits.RATE))
    dtype: str = parameter(
        "int16", "Of a sample", choices=("int16", "uint16", "int32", "float32", "float64")
    )
    volts_per_count: float = parameter(0.195e-6, "The default is Intan's", "V", (1e-12, 1e3))
    header_bytes: int = parameter(0, "Skipped at the start", "", (0, 2**31))


def read_binary(path: Path, wanted: Wanted) -> Recording:
    """Unsigned samples have their zero half way up."""
    wanted.takes_units(path, True, False)
    about = path.with_suffix(".yaml")
    layout = BinaryLayout.load(about if about.exists() else None)
    if not (layout.channels and layout.rate):
        raise InputError(
            f"{path}: is raw; write {about.name} beside it, with 'channels: N' and 'rate: HZ'"
        )
    kind = np.dtype(layout.dtype).newbyteorder("<")
    samples, left = divmod(
        path.stat().st_size - layout.header_bytes, layout.channels * kind.itemsize
    )
    if left or samples < 1:
        raise InputError(
            f"{path}: is truncated, or has not {layout.channels} channels of {layout.dtype}; "
            f"check {about.name}"
        )
    raw = np.memmap(path, kind, "r", layout.header_bytes, (samples, layout.channels))
    zero = 2.0**15 * (kind.kind == "u")

    def read(first: int, last: int) -> Array:
        return np.asarray((raw[first:last].T - zero) * layout.volts_per_count, np.float32)

    wanted.notes.say(
        f"By {about.name}, a sample is {layout.dtype}, and a count is {layout.volts_per_count:g} V."
    )
    wanted.notes.zero = Zero.FIRST_SAMPLE
    signal = Signal("lfp", layout.rate, 0.0, layout.channels, samples, read)
    return lfp_recording(path, [numbered(signal)], wanted)
