"""The animal and the date of a result in NWB, which an archive such as DANDI requires."""

import datetime
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import h5py
from pynwb.file import Subject

from ratnav.parameters import Parameters, parameter

_COPIED = ("subject_id", "species", "sex", "age", "strain", "genotype", "weight", "description")


@dataclass(frozen=True)
class SubjectFacts(Parameters):
    """The keys of the file that `--subject` names."""

    subject_id: str = parameter("", "Its name")
    species: str = parameter("", "In Latin, as Rattus norvegicus")
    sex: str = parameter("", "M, F, or U for unknown")
    age: str = parameter("", "As ISO 8601 has it, such as P90D")


def find_subject(recording: Path, given: SubjectFacts) -> Subject | None:
    """That of an NWB recording, with whatever is given in place of its own."""
    facts: dict[str, object] = {
        key: text for key in _COPIED if (text := _text(recording, f"general/subject/{key}"))
    }
    if born := _date(recording, "general/subject/date_of_birth"):
        facts["date_of_birth"] = born
    facts |= {key: text for key, text in given.as_dict().items() if text}
    return Subject(**facts) if facts else None


def reference_time(recording: Path) -> datetime.datetime | None:
    """The moment from which an NWB recording counts its times."""
    return _date(recording, "timestamps_reference_time")


def _date(recording: Path, key: str) -> datetime.datetime | None:
    with suppress(ValueError):
        return datetime.datetime.fromisoformat(_text(recording, key))
    return None


def _text(recording: Path, key: str) -> str:
    if not (recording.is_file() and h5py.is_hdf5(recording)):
        return ""
    with h5py.File(recording) as file:
        return str(file[key].asstr()[()]) if key in file else ""
