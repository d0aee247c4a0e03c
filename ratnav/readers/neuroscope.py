"""Neuroscope's LFP, through Neo, and Klusters' sorted spikes, which Neo's raw readers lack."""

import re
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from neo import rawio

from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.files.text import open_text
from ratnav.readers.channels import lfp_recording, numbered
from ratnav.readers.choices import Wanted, Zero
from ratnav.readers.neo_streams import require_whole, stream_channels, stream_pieces
from ratnav.readers.position import attached
from ratnav.readers.system_tracks import read_whl
from ratnav.readers.units import NOISE, UNSORTED, Unit, clustered, grouped, units_recording
from ratnav.recording import Recording

#: A shank's file, as `rat.clu.1` or `rat.1.clu`.
SORTED = re.compile(r"(.+?)(?:\.(?:clu|res)\.(\d+)|\.(\d+)\.(?:clu|res))")
_SIGNALS = (".lfp", ".eeg", ".dat")


def read_neuroscope(path: Path, wanted: Wanted) -> Recording:
    """The session that an .xml describes, with its .whl. A named file chooses what is read."""
    shank = SORTED.fullmatch(path.name)
    about = _description(path.with_name(f"{shank[1]}.xml") if shank else path)
    tree = ElementTree.parse(about).getroot()
    named = [path] if path.suffix in _SIGNALS else []
    signals = [file for file in (*named, *map(about.with_suffix, _SIGNALS)) if file.exists()]
    shanks = _shanks(about, shank and (shank[2] or shank[3]))
    if not (signals or shanks):
        raise InputError(f"{about}: has no .lfp, .eeg, .dat or .clu file beside it; copy that too")
    wanted.notes.zero = Zero.FIRST_SAMPLE
    units = wanted.takes_units(path, bool(signals) and not shank, bool(shanks))
    for file in dict.fromkeys(signals):
        wanted.notes.found(f"the signal in {file.name}", not units and file == signals[0])
    if units:
        rate = _number(about, tree, "acquisitionSystem/samplingRate")
        groups = {number: _units(file, rate) for number, file in shanks.items()}
        recording = units_recording(path, grouped(groups), wanted)
    else:
        for file in shanks.values():
            wanted.notes.found(f"sorted spikes in {file.name}", False)
        recording = _lfp(path, about, tree, signals[0], wanted)
    positions = about.with_suffix(".whl")
    if wanted.tracked_elsewhere or not positions.exists():
        return recording
    # As in Neuroscope, the rate under `video` is the camera's, and says nothing of the .whl.
    entries = (
        e for e in tree.findall("files/file") if e.findtext("extension", "").strip() == "whl"
    )
    if (entry := next(entries, None)) is None:
        return attached(recording, read_whl(positions), wanted)
    frame_rate = _number(about, entry, "samplingRate")
    wanted.notes.say(f"By {about.name}, {positions.name} has {frame_rate:g} frames a second.")
    return attached(recording, read_whl(positions, frame_rate), wanted)


def _description(path: Path) -> Path:
    found = sorted(path.glob("*.xml")) if path.is_dir() else [path.with_suffix(".xml")]
    if len(found) > 1:
        raise InputError(f"{path}: holds {', '.join(file.name for file in found)}; name one")
    if not found or not found[0].exists():
        raise InputError(f"{path}: needs the session's .xml, for its rate; copy that too")
    return found[0]


def _number(about: Path, tree: ElementTree.Element, key: str) -> float:
    text = (tree.findtext(key) or "").strip()
    if not re.fullmatch(r"\d+(\.\d*)?", text) or not float(text):
        raise InputError(f"{about}: has no {key}, so it is not Neuroscope's; name another file")
    return float(text)


def _lfp(
    path: Path, about: Path, tree: ElementTree.Element, data: Path, wanted: Wanted
) -> Recording:
    if _number(about, tree, "acquisitionSystem/nBits") > 16:
        raise InputError(f"{data}: has 32-bit samples; describe it as raw binary, in a .yaml")
    require_whole(data, 0, 2 * int(_number(about, tree, "acquisitionSystem/nChannels")))
    reader = rawio.NeuroScopeRawIO(str(about), str(data))
    stream_channels(reader)
    signal = stream_pieces(reader)[0].signal
    if data.suffix != ".dat":  # Neo would give it the wide-band rate.
        signal = replace(signal, rate=_number(about, tree, "fieldPotentials/lfpSamplingRate"))
    piece = numbered(signal)
    entries = tree.findall("anatomicalDescription/channelGroups/group/channel")
    skips = {(entry.text or "").strip(): entry.get("skip") == "1" for entry in entries}
    spare = {name: "in no group" for name in piece.names if skips and name not in skips}
    spare |= {name: "skipped" for name, skipped in skips.items() if skipped}
    return lfp_recording(path, [piece], wanted, spare)


def _shanks(about: Path, only: str | None) -> dict[str, Path]:
    """The .clu file of each."""
    found = {}
    for file in about.parent.iterdir():
        parts = SORTED.fullmatch(file.name)
        if parts and parts[1] == about.stem and "clu" in file.name.removeprefix(parts[1]):
            found[parts[2] or parts[3]] = file
    return {number: found[number] for number in sorted(found, key=int) if only in (None, number)}


def _units(clu: Path, rate: float) -> list[Unit]:
    """A .clu starts with its count of clusters. Cluster 0 is noise, and 1 is unsorted."""
    res = clu.with_name("res".join(clu.name.rsplit("clu", 1)))
    if not res.exists():
        raise InputError(f"{clu}: needs {res.name} beside it, for its times; copy that too")
    clusters = _whole_numbers(clu)[1:]
    samples = _whole_numbers(res)
    if len(clusters) != len(samples):
        raise InputError(
            f"{clu}: has {len(clusters)} spikes, and {res.name} {len(samples)}; "
            "copy both from one sorting"
        )
    return clustered(samples / rate, clusters, {0: NOISE, 1: UNSORTED})


def _whole_numbers(path: Path) -> Array:
    if not path.stat().st_size:
        return np.zeros(0, np.int64)
    with open_text(path) as file:
        try:
            return np.loadtxt(file, np.int64, ndmin=2).squeeze(axis=1)
        except ValueError:
            raise InputError(f"{path}: is not one whole number a line; export it again") from None
