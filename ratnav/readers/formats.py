"""Tells which reader a file or folder needs."""

import re
from collections.abc import Callable
from importlib import import_module
from pathlib import Path

from ratnav.errors import InputError
from ratnav.readers.choices import Wanted
from ratnav.recording import Recording

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
RECORDING_SUFFIXES = (".nwb", ".mat", ".hdf5", *TABLE_SUFFIXES)
_OPEN_EPHYS = (".continuous", ".oebin", ".openephys", ".events", ".timestamps")
_MCLUST = {".t", ".t32", ".t64", "._t", "._t32", "._t64"}
_PHY_FILE = re.compile(r"params\.py|.+\.npy|cluster_\w+\.(tsv|csv)")
_KLUSTERS = re.compile(r".+\.((clu|res)\.\d+|\d+\.(clu|res))")


def reader_of(path: Path, units: bool) -> tuple[str, Callable[[Path, Wanted], Recording]]:
    """The format's name and reader, whose library is imported only now.

    A folder may hold a signal and a sorter's output too. `units` says that the second is wanted.
    """
    folder = path if path.is_dir() else path.parent
    suffix = path.suffix.lower()
    inside = {file.suffix.lower() for file in path.iterdir()} if path.is_dir() else set()

    def holds(*patterns: str) -> bool:
        return path.is_dir() and any(next(path.glob(pattern), None) for pattern in patterns)

    binary = suffix in (".dat", ".lfp", ".eeg", ".bin", ".raw")
    described = binary and path.with_suffix(".xml").exists()
    klusters = _KLUSTERS.fullmatch(path.name) or holds("*.clu.*", "*.clu")
    axona = re.fullmatch(r"\.(set|pos|cut|\d+|(eeg|egf)\d*)", suffix) and not (
        described or klusters
    )
    phy = (path == folder or _PHY_FILE.fullmatch(path.name)) and (
        folder / "spike_times.npy"
    ).exists()
    spike_lists = path == folder or re.fullmatch(r"(tracking|spikes.*)\.txt", path.name)
    open_ephys = suffix in _OPEN_EPHYS or path.name in ("settings.xml", "continuous.dat")
    spikeglx = suffix == ".meta" or (suffix == ".bin" and path.with_suffix(".meta").exists())
    intan = {".rhd", ".rhs"} & {suffix, *inside} or (binary and any(folder.glob("info.rh[ds]")))
    suite2p = path.name == "Fall.mat" or (suffix == ".npy" and (folder / "F.npy").exists())
    suite2p = suite2p or holds("F.npy", "plane*/F.npy", "suite2p/plane*/F.npy")
    minian = suffix in (".zarr", ".nc") or holds("[CS].zarr", "minian/[CS].zarr")
    mclust = suffix in _MCLUST or (inside & _MCLUST and (units or ".ncs" not in inside))
    for fits, name, reader in (
        (suite2p, "Suite2p's", "suite2p.read_suite2p"),
        (minian, "Minian's", "cnmf.read_minian"),
        (suffix in (".hdf5", ".h5"), "CaImAn's", "cnmf.read_caiman"),
        (suffix == ".isxd", "Inscopix's", "inscopix.refuse_isxd"),
        (mclust, "MClust's", "mclust.read_mclust"),
        (phy and (units or path != folder), "Phy's", "phy.read_phy"),
        (suffix == ".nwb", "NWB 2", "nwb.read_nwb"),
        (suffix == ".mat", "MATLAB's", "matlab.read_matlab"),
        (binary and path.with_suffix(".yaml").exists(), "raw binary", "binary.read_binary"),
        (axona or ".set" in inside, "Axona's", "axona.read_axona"),
        (suffix in (".ncs", ".nvt") or ".ncs" in inside, "Neuralynx's", "neuralynx.read_neuralynx"),
        (
            open_ephys
            or holds("*.continuous", "*.oebin", "*/*.oebin", "*/*/*.oebin", "*/*/*/*.oebin"),
            "Open Ephys's",
            "open_ephys.read_open_ephys",
        ),
        (spikeglx or holds("*.meta", "*/*.imec*.meta"), "SpikeGLX's", "spikeglx.read_spikeglx"),
        (
            described or klusters or suffix == ".xml" or (".xml" in inside and not (intan or phy)),
            "Neuroscope's",
            "neuroscope.read_neuroscope",
        ),
        (intan, "Intan's", "intan.read_intan"),
        (phy, "Phy's", "phy.read_phy"),
        (
            spike_lists and any(folder.glob("spikes*.txt")),
            "a list of times",
            "spike_lists.read_spike_lists",
        ),
        (suffix in TABLE_SUFFIXES, "a table", "activity_table.read_activity_table"),
        (binary, "raw binary", "binary.read_binary"),
    ):
        if fits:
            module, function = reader.split(".")
            return name, getattr(import_module(f"ratnav.readers.{module}"), function)
    if path.is_dir():
        inner = sorted(file for file in path.iterdir() if file.suffix in RECORDING_SUFFIXES)
        mend = f"did you mean {inner[0]}?" if inner else "name a file"
        raise InputError(f"{path}: is a folder with no recording that ratnav reads; {mend}")
    raise InputError(f"{path}: is not a recording that ratnav reads; convert it to NWB or CSV")


def is_recording(path: Path) -> bool:
    """Whether any reader takes it."""
    try:
        reader_of(path, units=False)
    except InputError:
        return False
    return True


def sortings_within(path: Path) -> list[Path]:
    """Where Phy, Kilosort or CellExplorer left their output, in a session's folder."""
    if not path.is_dir():
        return []
    folders = [file for depth in range(4) for file in path.glob("*/" * depth + "spike_times.npy")]
    return sorted(file.parent for file in folders) or sorted(path.glob("*.spikes.cellinfo.mat"))
