"""What a user asks of a reader, and what the reader says that it chose."""

import fnmatch
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from pathlib import Path

from ratnav.errors import InputError
from ratnav.recording import Part

_RANGE = re.compile(r"(\d+)(?:-(\d+))?")
_MOST_LISTED = 12


class Zero(Enum):
    """Where a source's times count from."""

    #: Whatever the lab chose, which its other files are taken to share.
    SESSION = auto()
    #: The first saved sample of the signal, as a sorter counts.
    FIRST_SAMPLE = auto()
    #: When the acquisition system was started, which is some time before it began to save.
    ACQUISITION = auto()
    #: A video's own first frame.
    FIRST_FRAME = auto()
    #: It has no true times.
    UNKNOWN = auto()


@dataclass(frozen=True)
class Choices:
    """Overrides of what a reader would choose. Times are seconds on the signal's clock.

    `channels`, `units` and `series` are lists such as "4,17,20-31", "CA1*", "good", "all" or "-7",
    which leaves 7 out. `source` is "lfp" or "units". Calcium traces may need their
    `imaging_rate` in Hz, or a file of `frame_times`.
    """

    start: float | None = None
    end: float | None = None
    epoch: str = ""
    channels: str = ""
    units: str = ""
    series: str = ""
    length_unit: str = ""
    source: str = ""
    imaging_rate: float | None = None
    frame_times: Path | None = None

    def __post_init__(self) -> None:
        if self.imaging_rate is not None and not 0 < self.imaging_rate < math.inf:
            raise InputError("--imaging-rate must be above 0")
        if not self.span[0] < self.span[1]:
            raise InputError("--from must be a time before --to")

    @property
    def span(self) -> tuple[float, float]:
        """From `start` to `end`, which are infinite if they are not given."""
        start = -math.inf if self.start is None else self.start
        return start, math.inf if self.end is None else self.end


@dataclass
class Notes:
    """What a reader met. `epochs` has the names by which each goes, its start and its end."""

    notices: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    parts: list[Part] = field(default_factory=list)
    series: list[str] = field(default_factory=list)
    epochs: list[tuple[list[str], float, float]] = field(default_factory=list)
    #: Whether the signal counts spikes, and so starts at the first of them.
    spikes: bool = False
    #: Whether it is of calcium traces.
    imaged: bool = False
    zero: Zero = Zero.SESSION
    #: The day that was read, of a file with several.
    day: int | None = None
    #: Spans of time that the file marks as invalid.
    invalid: list[tuple[float, float]] = field(default_factory=list)

    def say(self, notice: str) -> None:
        """Tell the user of a choice or an assumption."""
        if notice not in self.notices:
            self.notices.append(notice)

    def warn(self, notice: str) -> None:
        """Tell of a fault, which may also explain a later error."""
        self.say(notice)
        self.doubts.append(notice)

    def found(self, description: str, used: bool) -> None:
        """Note something that the file holds."""
        self.parts.append(Part(description, used))


@dataclass(frozen=True)
class Wanted:
    """How a file is to be read, as `read_recording` says."""

    pixels_per_metre: float | None
    source: str
    spike_bin: float
    choices: Choices
    notes: Notes = field(default_factory=Notes)
    #: Whether another file's tracking replaces the recording's own.
    tracked_elsewhere: bool = False

    def takes_units(self, path: object, has_lfp: bool, has_units: bool) -> bool:
        """Choose between a file's LFP and its units."""
        if not (has_lfp or has_units):
            raise InputError(f"{path}: has neither LFP nor sorted units; export one of them")
        if self.source != "auto" and not (has_units if self.source == "units" else has_lfp):
            raise InputError(
                f"{path}: has no {self.source}, and only {'LFP' if has_lfp else 'sorted units'}"
            )
        asked = self.source == "units" or (self.source == "auto" and bool(self.choices.units))
        units = has_units and (asked or not has_lfp)
        if has_lfp and has_units and self.source == "auto" and not units:
            self.notes.say("It holds LFP and units. The LFP is used; or pass --source units.")
        return units

    def named_series(self, names: Sequence[str]) -> list[int]:
        """Which of some series `--series` names. It may name others instead."""
        self.notes.series += names
        words = _words(self.choices.series)
        return [i for i, name in enumerate(names) if any(_fits(word, name) for word in words)]

    def chosen_series(self, names: Sequence[str], usual: int = 0) -> int:
        """The first of them that is named, or else the `usual` one."""
        return next(iter(self.named_series(names)), usual)

    def require_series(self, path: object) -> None:
        """Refuse a name that fitted no series."""
        for word in _words(self.choices.series):
            if not any(_fits(word, name) for name in self.notes.series):
                held = listed(self.notes.series) or "none to choose from"
                raise InputError(f"{path}: has no series {word!r}; it has {held}")


def listed(names: Sequence[str]) -> str:
    """Some names, or the first and last of many."""
    if len(names) <= _MOST_LISTED:
        return ", ".join(names)
    return f"{', '.join(names[: _MOST_LISTED - 2])} ... {names[-1]}"


def counted(count: int, noun: str) -> str:
    """Such as "1 unit" and "1,200 units"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def pick(
    what: str, text: str, names: Sequence[str], labels: Sequence[str], usual: Sequence[int]
) -> list[int]:
    """The rows that a list names, by name or label. One that only leaves out starts from `usual`.

    `what` starts the error for a word that fits none.
    """
    taken = set[int]()
    dropped = set[int]()
    takes = False
    for word in _words(text):
        drops = word.startswith("-") and word not in names
        rows = _rows(word[1:] if drops else word, names, labels)
        if not rows:
            raise InputError(f"{what} {word.lstrip('-')!r}; it has {listed(names)}")
        (dropped if drops else taken).update(rows)
        takes = takes or not drops
    return sorted((taken if takes else set(usual)) - dropped)


def _words(text: str) -> list[str]:
    return [word.strip() for word in text.split(",") if word.strip()]


def _fits(word: str, name: str) -> bool:
    word = word.lower()
    name = name.lower()
    return any(word == n or fnmatch.fnmatchcase(n, word) for n in (name, name.rpartition("/")[2]))


def _rows(word: str, names: Sequence[str], labels: Sequence[str]) -> list[int]:
    """A number stands for the name that is that number, or else for those that end in it."""
    if word in names:
        return [row for row, name in enumerate(names) if name == word]
    if numbers := _RANGE.fullmatch(word):
        wanted = range(int(numbers[1]), int(numbers[2] or numbers[1]) + 1)
        ends = (re.search(r"\d+$", name) for name in names)
        return [row for row, end in enumerate(ends) if end and int(end[0]) in wanted]
    pairs = enumerate(zip(names, labels, strict=True))
    return [row for row, (n, label) in pairs if word.lower() in ("all", label) or _fits(word, n)]
