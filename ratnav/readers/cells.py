"""A table's lines, names and numbers, as people type them."""

import math
import re
from collections.abc import Collection, Generator
from contextlib import suppress
from pathlib import Path

from ratnav.errors import InputError
from ratnav.files.text import open_text, require_file

DELIMITERS = ",;\t|"
_MISSING = {"", "na", "n/a", "#n/a", "null", "none"}
_FAILED_CELL = re.compile(r"(#N/A|#[^\sa-z]+?[!?]|##+)[,;|\t]")
_CLOCK = re.compile(r"(?:(\d{1,4}):)?(\d{1,4}):(\d\d(?:[.,]\d+)?)")
_GROUPED = re.compile(r"[-+\u2212]?[1-9]\d{0,2}[.,]\d{3}")


def normal_name(name: str) -> str:
    """'Time (s)', 'time [S]' and 'time_s' are one name."""
    plain = name.lower().replace("µ", "u").replace("μ", "u")
    return "_".join(re.findall(r"[^\W_]+|\ufffd", plain))


def to_number(cell: str) -> float:
    """A cell's number, with either decimal mark and either minus sign. Raises `ValueError`."""
    # float() would read 1_000, which no spreadsheet means as a number.
    return float(cell.replace(",", ".").replace("\u2212", "-").replace("_", "?"))


def read_lines(path: Path) -> Generator[str, None, None]:
    """Those of a text file or a workbook."""
    if path.suffix.lower() == ".xlsx":
        from ratnav.readers.workbook import workbook_lines

        require_file(path)
        yield from workbook_lines(path)
        return
    with open_text(path) as file:
        yield from file


def uncommented(line: str) -> str:
    """Nothing, if it is a comment. With no header to go by, only a sure error is a cell."""
    return "" if line.lstrip().startswith("#") and not _FAILED_CELL.match(line) else line


def is_number(cell: str) -> bool:
    """Whether `to_number` reads it."""
    with suppress(ValueError):
        return to_number(cell) is not None
    return False


class RowParser:
    """Parses rows, and notes which decimal marks the file uses."""

    def __init__(
        self,
        path: Path,
        names: list[str],
        skipped: list[int],
        optional: Collection[str],
        decimal_comma: bool,
    ) -> None:
        self._path = path
        self._names = names
        self._decimal_comma = decimal_comma
        self._skipped = skipped
        needed = (i for i, n in enumerate(names) if n and n not in optional and i not in skipped)
        self._width = 1 + max(needed, default=0)
        self._first: dict[str, tuple[int, str]] = {}
        self._surely_decimal: set[str] = set()

    def parse(self, cells: list[str], line: int) -> list[float]:
        """A value for each name; NaN where a cell is empty or skipped."""
        width = len(self._names)
        if len(cells) < self._width or "".join(cells[width:]).strip():
            raise InputError(
                f"{self._path}: line {line} has {len(cells)} values under {width} names; "
                "mend the row, or export the file again if it is truncated"
            )
        cells = (cells + [""] * width)[:width]
        for i in self._skipped:
            cells[i] = "nan"
        # Any row may need its decimal point noted, until the file has shown one.
        if (not self._decimal_comma or "." in self._first) and "_" not in "".join(cells):
            try:
                return list(map(float, cells))
            except ValueError:
                pass
        return [
            self._cell(c.strip(), name, line) for c, name in zip(cells, self._names, strict=True)
        ]

    def follow_text(self, cells: list[str]) -> bool:
        """Whether the first column holds no numbers, and these cells make a row."""
        wanted = [cell.strip() for i, cell in enumerate(cells) if i not in self._skipped]
        filled = [cell for cell in wanted if cell.lower() not in _MISSING]
        shaped = 0 in self._skipped and len(cells) >= self._width
        return shaped and bool(filled) and all(map(is_number, filled))

    def _cell(self, cell: str, name: str, line: int) -> float:
        if cell.lower() in _MISSING:
            return math.nan
        for mark in ".,":
            if mark in cell:
                self._first.setdefault(mark, (line, cell))
                if not _GROUPED.fullmatch(cell):
                    self._surely_decimal.add(mark)
        if name.startswith("time") and (clock := _CLOCK.fullmatch(cell)):
            if name not in ("time", "time_s", "timestamp"):
                raise InputError(f"{self._path}: line {line}: {name} is a clock's; name it time")
            return 3600 * int(clock[1] or 0) + 60 * int(clock[2]) + to_number(clock[3])
        try:
            return to_number(cell)
        except ValueError:
            raise InputError(
                f"{self._path}: line {line}, column {name!r}: {cell[:40]!r} is not a plain "
                "number; mend it or remove the column"
            ) from None

    def refuse_ambiguity(self) -> None:
        """1,234 may be a decimal or a grouped thousand, unless the rest of the file settles it."""
        if "," not in self._first:
            return
        if "." in self._first or "," not in self._surely_decimal or not self._decimal_comma:
            line, cell = self._first[","]
            raise InputError(
                f"{self._path}: line {line}: the comma in {cell!r} may mark decimals or "
                "thousands; save with decimal points and no thousands separators"
            )
