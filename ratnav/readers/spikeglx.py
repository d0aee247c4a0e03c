"""SpikeGLX's imec streams: a .bin of interleaved samples, which a .meta describes."""

import re
from pathlib import Path

import numpy as np

from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.files.text import open_text
from ratnav.readers.channels import Piece, lfp_recording
from ratnav.readers.choices import Wanted, Zero, counted, listed
from ratnav.recording import Recording, Signal

_STREAM = re.compile(r"(.*?)(?:_t(?:\d+|cat))?\.(imec\d*\.(?:lf|ap)|nidq|obx\d*\.obx)\.meta")
_USUAL_GAINS = {"AP": 500.0, "LF": 250.0}  # of Neuropixels 1.0
_UHD = 1110  # the type of probe whose `imroTbl` starts with the gains of all its channels


def read_spikeglx(path: Path, wanted: Wanted) -> Recording:
    """The named file; or in a folder, every trigger of one stream, with an LF band preferred."""
    wanted.takes_units(path, True, False)
    metas = [path.with_suffix(".meta")]
    if path.is_dir():
        metas = sorted([*path.glob("*.meta"), *path.glob("*/*.meta")])
    streams: dict[str, list[Path]] = {}
    for meta in metas:
        parts = _STREAM.fullmatch(meta.name)
        streams.setdefault(f"{parts[1]}/{parts[2]}" if parts else meta.stem, []).append(meta)
    names = sorted(streams, key=lambda name: (not name.endswith(".lf"), "imec" not in name, name))
    chosen = names[wanted.chosen_series(names)]
    for name in names:
        wanted.notes.found(
            f"stream {name}, in {counted(len(streams[name]), 'file')}", name == chosen
        )
    if len(names) > 1:
        wanted.notes.say(f"Of {len(names)} streams, {chosen} is used. --series names another.")
    files = [meta for meta in streams[chosen] if "_tcat." in meta.name] or streams[chosen]
    if len(files) < len(streams[chosen]):
        wanted.notes.say(f"CatGT's {files[0].stem} is used, and not the files that it was made of.")
    pieces = [_piece(meta, wanted) for meta in files]
    wanted.notes.zero = Zero.FIRST_SAMPLE
    # A sorter counts from the file's first sample, so that is the clock's zero here too.
    zero = min(piece.signal.start for piece in pieces)
    pieces = [Piece(own, signal.moved(-zero)) for own, signal in pieces]
    wanted.notes.say("Time counts from the stream's first saved sample.")
    sync = {name: "sync" for name in pieces[0].names if name.startswith("SY")}
    return lfp_recording(path, pieces, wanted, sync)


def read_meta(path: Path) -> dict[str, str]:
    """Lines of `key=value`. A table's key starts with a tilde, which is dropped."""
    with open_text(path) as file:
        pairs = (line.partition("=") for line in file)
        return {key.strip().lstrip("~"): value.strip() for key, mark, value in pairs if mark}


def _piece(path: Path, wanted: Wanted) -> Piece:
    meta = read_meta(path)
    data = path.with_suffix(".bin")
    if meta.get("typeThis", "imec") != "imec":
        raise InputError(f"{path}: is of SpikeGLX's {meta['typeThis']} board; name a probe's file")
    for key in ("imSampRate", "nSavedChans", "snsApLfSy", "imAiRangeMax"):
        if key not in meta:
            raise InputError(f"{path}: has no {key}; copy it again")
    if not data.exists():
        raise InputError(f"{path}: needs {data.name} beside it; copy that too")
    names = _names(meta)
    count = int(meta["nSavedChans"])
    size = data.stat().st_size
    if len(names) != count:
        raise InputError(f"{path}: names {len(names)} channels, and saves {count}; copy it again")
    if size % (2 * count) or size < int(meta.get("fileSizeBytes", 0)):
        raise InputError(f"{data}: is truncated; copy it again")
    sites = re.findall(r"\([\d:.]+:([01])\)", meta.get("snsGeomMap", meta.get("snsShankMap", "")))
    if unused := [name for name, used in zip(names, sites, strict=False) if used == "0"]:
        wanted.notes.say(f"Kept, though marked as a reference or unused: {listed(unused)}.")
    full_scale = float(meta["imAiRangeMax"]) / _largest_count(meta)
    volts = (full_scale / _gains(meta, names, wanted)).astype(np.float32)[:, None]

    def read(first: int, last: int) -> Array:
        raw = np.fromfile(data, "<i2", (last - first) * count, offset=2 * first * count)
        return raw.reshape(-1, count).T * volts

    rate = float(meta["imSampRate"])
    start = int(meta.get("firstSample", 0)) / rate
    return Piece(names, Signal("lfp", rate, start, count, size // (2 * count), read))


def _names(meta: dict[str, str]) -> tuple[str, ...]:
    """Such as LF7, where 7 is the probe's channel, whichever of them were saved."""
    subset = meta.get("snsSaveChanSubset", "all")
    whole = subset == "all" or "acqApLfSy" not in meta
    counts = map(int, meta["snsApLfSy" if whole else "acqApLfSy"].split(","))
    bands = zip(("AP", "LF", "SY"), counts, strict=True)
    names = [f"{band}{index}" for band, count in bands for index in range(min(count, 2**15))]
    if whole:
        return tuple(names)
    ranges = ([int(end) for end in part.split(":")] for part in subset.split(","))
    return tuple(name for ends in ranges for name in names[ends[0] : ends[-1] + 1])


def _has_fixed_gain(meta: dict[str, str]) -> bool:
    """As from Neuropixels 2.0 on, whose `imroTbl` has other things in the gains' places."""
    kind = int(meta.get("imDatPrb_type", 0))
    return kind in (21, 24) or kind >= 2000


def _largest_count(meta: dict[str, str]) -> int:
    return int(meta.get("imMaxInt", 8192 if _has_fixed_gain(meta) else 512))


def _gains(meta: dict[str, str], names: tuple[str, ...], wanted: Wanted) -> Array:
    """An entry of `imroTbl` is a channel, its bank, its reference, and its AP and LF gains."""
    entries = [entry.split() for entry in re.findall(r"\(([\d ]+)\)", meta.get("imroTbl", ""))]
    fixed = _has_fixed_gain(meta)
    table = {} if fixed else {entry[0]: entry[3:5] for entry in entries if len(entry) >= 5}
    kind = int(meta.get("imDatPrb_type", 0))
    gains = []
    for band, channel in ((name[:2], name[2:]) for name in names):
        if band == "SY":
            gains.append(1.0)
        elif channel in table:
            gains.append(float(table[channel][band == "LF"]))
        elif (stated := f"imChan0{'ap' if fixed else band.lower()}Gain") in meta:
            gains.append(float(meta[stated]))
        elif fixed:
            gains.append(80.0 if kind in (21, 24) else 100.0)
        elif kind == _UHD and (first := re.match(r"\(([\d,]+)\)", meta.get("imroTbl", ""))):
            gains.append(float(first[1].split(",")[3 + (band == "LF")]))
        else:
            gains.append(_USUAL_GAINS[band])
            wanted.notes.say(f"The .meta gives no gain, so {gains[-1]:g} is assumed.")
    return np.array(gains)
