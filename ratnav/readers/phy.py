"""A folder of Phy or Kilosort. Neo's reader is not used, as it needs the templates too."""

import ast
import math
import re
from pathlib import Path

import numpy as np

from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.files.text import open_text
from ratnav.readers.cells import normal_name
from ratnav.readers.choices import Wanted, Zero
from ratnav.readers.table import read_rows
from ratnav.readers.units import UNSORTED, clustered, units_recording
from ratnav.recording import Recording

#: Files and their columns: a person's labels in Phy, and then Kilosort's own.
_CURATED = [(f"cluster_{name}", "group") for name in ("group.tsv", "groups.csv", "info.tsv")]
_AUTOMATIC = [(f"cluster_{name}.tsv", "kslabel") for name in ("KSLabel", "info")]
_REJECTS = {"noise", "mua"}


def read_phy(path: Path, wanted: Wanted) -> Recording:
    """The folder, or any file in it."""
    folder = path if path.is_dir() else path.parent
    wanted.takes_units(path, False, True)
    samples = _column(folder / "spike_times.npy")
    sources = [folder / f"spike_{name}.npy" for name in ("clusters", "templates")]
    source = next(filter(Path.exists, sources), sources[0])
    clusters = _column(source)
    if len(clusters) != len(samples):
        raise InputError(
            f"{source}: has {len(clusters)} spikes, and spike_times.npy {len(samples)}; "
            "copy both from one sorting"
        )
    units = clustered(samples / sample_rate(folder / "params.py"), clusters)
    labels = _labels(folder, _CURATED)
    if not set(labels.values()) - {*_REJECTS, UNSORTED}:
        labels = _labels(folder, _AUTOMATIC) | {i: k for i, k in labels.items() if k in _REJECTS}
        wanted.notes.say("No cluster was marked as good in Phy, so the sorting is not curated.")
    rest = UNSORTED if set(labels.values()) - _REJECTS else ""
    labelled = [unit._replace(label=labels.get(unit.name, rest)) for unit in units]
    wanted.notes.zero = Zero.FIRST_SAMPLE
    wanted.notes.say("Spike times count from the first sample of the file that was sorted.")
    return units_recording(path, labelled, wanted)


def sample_rate(path: Path) -> float:
    """From `params.py`, which is never run."""
    with open_text(path) as file:
        lines = re.findall(r"^\s*sample_rate\s*=\s*([^#;\n]{1,50})", "".join(file), re.MULTILINE)
    try:
        rate = float(ast.literal_eval(lines[-1].strip()))
    except (IndexError, ValueError, SyntaxError, TypeError):
        rate = math.nan
    if not 0 < rate < math.inf:
        raise InputError(f"{path}: needs a line such as 'sample_rate = 30000', with a plain number")
    return rate


def _column(path: Path) -> Array:
    if not path.exists():
        raise InputError(f"{path}: is missing; copy the sorter's whole folder")
    values = np.load(path, allow_pickle=False)
    if values.dtype.kind not in "iuf" or values.size != max(values.shape, default=0):
        raise InputError(f"{path}: is not a list of numbers, one for each spike; export it again")
    return values.ravel()


def _labels(folder: Path, sources: list[tuple[str, str]]) -> dict[str, str]:
    """From the first of the sources that is there. Kilosort copies its own to Phy's name."""
    for name, column in sources:
        if not ((folder / name).exists() and (folder / name).stat().st_size):
            continue
        rows = [[cell.strip() for cell in row] for row in read_rows(folder / name)]
        for number, header in enumerate([normal_name(cell) for cell in row] for row in rows):
            ids = [at for at, cell in enumerate(header) if cell in ("cluster_id", "id")]
            if ids and column not in header and "kslabel" in header:
                break
            if ids and column in header:
                at = header.index(column)
                below = (row for row in rows[number + 1 :] if len(row) > max(at, ids[0]))
                return {
                    re.sub(r"[.,]0*$", "", row[ids[0]]): row[at].lower() for row in below if row[at]
                }
        else:
            if "info" not in name:
                raise InputError(f"{folder / name}: needs cluster_id and {column}; save it in Phy")
    return {}
