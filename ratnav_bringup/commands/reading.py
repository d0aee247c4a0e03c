"""The one set of options with which every command reads a recording."""

import functools
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ratnav.errors import InputError
from ratnav_bringup.commands.options import PATH

if TYPE_CHECKING:
    from ratnav.readers import Choices, TrackingFile
    from ratnav.recording import Recording
    from ratnav.results.folder import Outcome

#: Each option's flag, the argument that it fills, its type, its placeholder and its help.
_SCALE = [("--pixels-per-metre", "scale", float, "N", "The scale of tracking that is in pixels.")]
_TRACKING = [
    ("--tracking", "path", PATH, "FILE", "Positions in a file of their own."),
    ("--tracking-start", "start", float, "S", "Their first time, on the signal's clock."),
    ("--frame-rate", "frame_rate", float, "HZ", "Of tracking that has no times."),
    ("--body-part", "body_part", str, "NAME", "The point to follow; or two, as nose,neck."),
]
_CHOICES = [
    ("--length-unit", "length_unit", str, "UNIT", "m, cm, mm or px, whatever the file says."),
    ("--from", "start", float, "S", "Leave out all before this time."),
    ("--to", "end", float, "S", "Leave out all after this time."),
    ("--epoch", "epoch", str, "NAME", "Use only the epochs with this tag or number."),
    ("--source", "source", click.Choice(["lfp", "units"]), None, "Of a file that has both."),
    ("--channels", "channels", str, "LIST", "Such as 0-31, 'CA1*', all, or -7 to leave 7 out."),
    ("--units", "units", str, "LIST", "Likewise, by their ids or labels."),
    ("--series", "series", str, "LIST", "The signal or position to use, as info names them."),
    ("--imaging-rate", "imaging_rate", float, "HZ", "Of calcium traces that have no times."),
    ("--frame-times", "frame_times", PATH, "FILE", "Or a table with each frame's time."),
]
#: As a file of tracking, it stands for the recording's own.
_OWN = Path("-")


@dataclass
class ReadingOptions:
    """What the options said; and the `notices` of the recordings that have been read by them."""

    pixels_per_metre: float | None
    tracking: "TrackingFile | None"
    choices: "Choices"
    given: bool
    notices: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    #: For the second of two recordings, if any option was given twice.
    second: "ReadingOptions | None" = None

    def read(
        self, path: Path, source: str = "auto", spike_bin: float = 0.1, label: str = ""
    ) -> "Recording":
        """A terminal gets the notices at once, after any `label`, since the work may be long."""
        recording = self.quietly(path, source, spike_bin)
        for notice in recording.notices:
            self.notices.append(label + notice)
            if sys.stdout.isatty():
                click.echo(self.notices[-1])
        self.doubts.extend(recording.doubts)
        return recording

    def pair(self, paths: tuple[Path, Path]) -> list["Recording"]:
        """The units of two recordings, or of two parts of one."""
        from ratnav.readers import UNIT_BIN

        second = replace(self.second or self, notices=self.notices, doubts=self.doubts)
        if self.tracking and self.tracking == second.tracking and paths[0] != paths[1]:
            raise click.ClickException("one --tracking file cannot serve two recordings; give two")
        turns = zip((self, second), paths, ("First: ", "Second: "), strict=True)
        return [own.read(path, "units", UNIT_BIN, label) for own, path, label in turns]

    def quietly(self, path: Path, source: str = "auto", spike_bin: float = 0.1) -> "Recording":
        """For a caller that shows the notices itself."""
        from ratnav.readers import read_recording

        return read_recording(
            path,
            pixels_per_metre=self.pixels_per_metre,
            source=source,
            spike_bin=spike_bin,
            tracking=self.tracking,
            choices=self.choices,
        )

    def units(self, path: Path) -> "Recording":
        """In bins as short as a tracker's frame."""
        from ratnav.readers import UNIT_BIN

        return self.read(path, "units", UNIT_BIN)

    def lfp(self, path: Path) -> "Recording | None":
        """The LFP beside a recording's units, if it has any."""
        from ratnav.readers import TABLE_SUFFIXES, read_recording

        if path.suffix.lower() in TABLE_SUFFIXES:
            return None
        choices = replace(self.choices, source="lfp", units="", channels="")
        with suppress(InputError):
            return read_recording(path, source="lfp", choices=choices)
        return None

    def require_file(self, path: object) -> None:
        """Refuse options that have no recording to act on."""
        if self.given and not path:
            raise click.ClickException("these options need a RECORDING")


def reading_options(command: Callable[..., Any], most: int = 1) -> Callable[..., Any]:
    """Add the options, which reach the command as one `reading`. Each may come `most` times."""

    @functools.wraps(command)
    def gather(*positional: Any, **arguments: Any) -> Any:
        given = {flag: arguments.pop(_key(flag)) for flag, *_ in (*_SCALE, *_TRACKING, *_CHOICES)}
        if most == 1 and given["--epoch"]:
            given["--epoch"] = (",".join(given["--epoch"]),)
        for flag, values in given.items():
            if len(values) > most:
                raise click.ClickException(f"{flag} is given {len(values)} times; give it once")
        reading = _options(given, 0)
        if any(len(values) > 1 for values in given.values()):
            reading.second = _options(given, -1)
        return command(*positional, reading=reading, **arguments)

    decorated: Callable[..., Any] = gather
    for flag, _, kind, placeholder, text in reversed([*_SCALE, *_TRACKING, *_CHOICES]):
        option = click.option(
            flag, _key(flag), type=kind, metavar=placeholder, help=text, multiple=True
        )
        decorated = option(decorated)
    return decorated


def _options(given: dict[str, tuple[Any, ...]], turn: int) -> ReadingOptions:
    from ratnav.readers import Choices, TrackingFile

    scale, tracking, choices = (
        {name: given[flag][turn] for flag, name, *_ in options if given[flag]}
        for options in (_SCALE, _TRACKING, _CHOICES)
    )
    if tracking and "path" not in tracking:
        raise click.ClickException("these options need both a RECORDING and --tracking")
    file = TrackingFile(**tracking) if tracking and tracking["path"] != _OWN else None
    return ReadingOptions(scale.get("scale"), file, Choices(**choices), bool(tracking or choices))


def reads(work: Callable[..., "Outcome"], most: int = 1) -> Callable[..., "Outcome"]:
    """As `reading_options`, for work whose report must then hold the notices."""

    @functools.wraps(work)
    def noting(*positional: Any, reading: ReadingOptions, **arguments: Any) -> "Outcome":
        try:
            outcome = work(*positional, reading=reading, **arguments)
        except InputError as error:
            if not reading.doubts:
                raise
            raise InputError(f"{error}. {' '.join(reading.doubts)}") from None
        outcome.report.start_with(reading.notices, shown=sys.stdout.isatty())
        return outcome

    return reading_options(noting, most)


reads_two = functools.partial(reads, most=2)


def _key(flag: str) -> str:
    return "reading" + flag[1:].replace("-", "_")
