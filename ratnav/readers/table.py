"""Tables of numbers as people save them: text or .xlsx, any delimiter, a title above."""

import array
import csv
import itertools
import math
import re
from collections.abc import Callable, Collection, Generator, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ratnav import limits
from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.text import open_text, require_file

_DELIMITERS = ",;\t|"
_MISSING = {"", "na", "n/a", "#n/a", "null", "none"}
_HEADER_WITHIN = 50  # lines
# A spreadsheet's #DIV/0!, #N/A or ####, in any language. It is a cell, and starts no comment.
_FORMULA_ERROR = re.compile(r"#+|#[^\s\da-z.+-][^\sa-z]*")
_FAILED_CELL = re.compile(r"(#N/A|#[^\sa-z]+?[!?]|##+)[,;|\t]")
_GROUPED = re.compile(r"[-+\u2212]?[1-9]\d{0,2}[.,]\d{3}")
_SPACED_NAME = re.compile(r'"[^"]*"|[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?')  # as Time (s)
#: The names of columns that are for people alone.
REMARKS = re.compile(r"(note|comment|remark)s?")


@dataclass(frozen=True)
class Table:
    """Column names, values (rows, columns) and their lines.

    A value is NaN if it is empty or unwanted. `text` holds the columns that were read as text.
    """

    names: list[str]
    values: Array
    lines: Array
    text: dict[str, list[str]]

    def column(self, name: str) -> Array:
        """The values under a name."""
        return self.values[:, self.names.index(name)]


def normal_name(name: str) -> str:
    """'Time (s)', 'time [S]' and 'time_s' are one name."""
    plain = name.lower().replace("µ", "u").replace("μ", "u")
    return "_".join(re.findall(r"[^\W_]+|\ufffd", plain))


def to_number(cell: str) -> float:
    """A cell's number, with either decimal mark and either minus sign. Raises `ValueError`."""
    # float() would read 1_000, which no spreadsheet means as a number.
    return float(cell.replace(",", ".").replace("\u2212", "-").replace("_", "?"))


class Header(NamedTuple):
    """The line that names the columns, what parts the cells under it, and the normal names."""

    line: int
    delimiter: str
    names: list[str]
    commented: bool


def read_table(
    path: Path,
    is_header: Callable[[list[str]], bool],
    expected: str,
    is_wanted: Callable[[str], bool] = lambda _: True,
    is_text: Callable[[str], bool] = lambda _: False,
    optional: Collection[str] = (),
    may_repeat: bool = False,
) -> Table:
    """Read the wanted columns under the row whose normal names satisfy `is_header`.

    A row may end before its `optional` columns. Unless names `may_repeat`, no wanted one does.
    """
    if (header := find_header(path, is_header)) is None:
        raise InputError(f"{path}: found no header row; it needs {expected}")
    names = header.names
    limits.require_within(path, "columns", len(names), limits.CHANNELS + 100, "export fewer")
    used = [] if may_repeat else [n for n in names if n and (is_wanted(n) or is_text(n))]
    if repeated := next((name for name in used if used.count(name) > 1), None):
        raise InputError(f"{path}: has two columns named {repeated}; keep one")
    skipped = [i for i, name in enumerate(names) if is_text(name) or not is_wanted(name)]
    numbers = _Numbers(path, names, skipped, optional, decimal_comma=header.delimiter != ",")
    text: dict[str, list[str]] = {name: [] for name in names if is_text(name)}
    values = array.array("d")
    lines = array.array("q")
    for line, cells in _body(path, header, numbers, is_text(names[0])):
        try:
            values.extend(numbers.parse(cells, line))
        except InputError:
            if [name for name in map(normal_name, cells) if name] == list(filter(None, names)):
                continue  # Files that were joined repeat their header.
            raise
        lines.append(line)
        limits.require_within(path, "values or more", len(values), limits.TABLE_VALUES, "use NWB")
        for name, column in text.items():
            column.append((cells + [""] * len(names))[names.index(name)].strip())
    if not lines:
        raise InputError(f"{path}: has a header and no rows; export it again")
    numbers.refuse_ambiguity()
    for line, *texts in zip(lines, *text.values(), strict=True):
        if "\ufffd" in "".join(texts):
            raise InputError(f"{path}: line {line} is in a legacy code page; save it as UTF-8")
    table = np.frombuffer(values).reshape(len(lines), len(names))
    # An unnamed column is a row index, or what a trailing delimiter leaves.
    named = [i for i, name in enumerate(names) if name and not name.startswith("unnamed_")]
    for i in set(range(1, len(names))) - set(named):
        if not np.isnan(table[:, i]).all():
            raise InputError(f"{path}: column {i + 1} has values and no name; name it")
    return Table([names[i] for i in named], table[:, named], np.array(lines), text)


def _body(
    path: Path, header: Header, numbers: "_Numbers", starts_with_text: bool
) -> Iterator[tuple[int, list[str]]]:
    """The rows under a header and their lines, without the empty ones and the comments."""
    line = header.line
    with closing(_lines(path)) as file:
        rows = itertools.islice(file, header.line, None)
        if header.delimiter == " ":
            rows = (row.replace("\t", " ") for row in rows)  # type: ignore[assignment]
        reader = csv.reader(rows, delimiter=header.delimiter, skipinitialspace=True)
        try:
            for cells in reader:
                if header.line + reader.line_num > line + 1 and _swallows_rows(cells, header):
                    break
                first, line = line + 1, header.line + reader.line_num
                if not "".join(cells).strip():
                    continue
                if not _is_comment(cells):
                    yield first, cells
                elif not cells[0].startswith("# ") and numbers.follow_text(cells):
                    if not starts_with_text and not re.match(r"#\d", cells[0]):
                        raise InputError(
                            f"{path}: line {first} may be a row or a comment; remove its #, or "
                            "put a space after it"
                        )
                    yield first, cells
            else:
                return
        except csv.Error:
            pass
    raise InputError(f"{path}: line {line + 1} opens a quote that it does not close; remove it")


def _swallows_rows(cells: list[str], header: Header) -> bool:
    """Whether a cell of several lines holds rows, and not a long remark."""
    later = (line for cell in cells for line in cell.splitlines()[1:])
    parts = (line.split(header.delimiter.strip() or None) for line in later)
    return any(len(row) > 1 and any(map(_is_number, row)) for row in parts)


def unread_notices(table: Table, is_read: Callable[[str], bool]) -> tuple[str, ...]:
    """What to say of the columns that are neither read nor remarks."""
    unread = [name for name in table.names if not is_read(name) and not REMARKS.fullmatch(name)]
    return (f"Columns that are not read: {', '.join(unread[:12])}.",) if unread else ()


def read_records(path: Path, columns: Sequence[str]) -> tuple[Array, Array]:
    """Rows of just these columns, and their lines.

    A header is optional, and may give another order. Each of `columns` is a pattern for its name,
    which starts with the usual name and a bar.
    """
    usual = [pattern.partition("|")[0] for pattern in columns]
    numbers = _Numbers(path, usual, [], (), decimal_comma=True)
    order = list(range(len(columns)))
    named = False  # by a line that is no comment
    values = array.array("d")
    lines = array.array("q")
    for number, line in enumerate(_lines(path), 1):
        cells = _fields(re.split(r"\s#(?!N/A)", _uncommented(line))[0], len(columns))
        if any(map(_is_number, cells)) and (lines or len(cells) > len(columns) / 2):
            values.extend(numbers.parse(cells, number))
            lines.append(number)
            limits.require_within(path, "values", len(values), limits.TABLE_VALUES, "shorten it")
        elif cells or not lines:
            names = list(map(normal_name, _fields(line.strip().lstrip("#"), len(columns))))
            found = [i for c in columns for i, name in enumerate(names) if re.fullmatch(c, name)]
            if len(found) == len(set(found)) == len(names) == len(columns):
                order = order if lines or (named and not cells) else found
                named |= bool(cells)
                if found == order:
                    continue
            if cells and (lines or len(cells) == len(columns)):
                raise InputError(f"{path}: line {number} is not '{' '.join(usual)}'; mend it")
    numbers.refuse_ambiguity()
    return np.frombuffer(values).reshape(-1, len(columns))[:, order], np.array(lines)


def _fields(line: str, count: int) -> list[str]:
    """Parted by whatever gives so many."""
    words = line.split()
    if len(words) != count or words[0][-1] in _DELIMITERS:
        mark = next((mark for mark in ";|\t," if mark in line), None)
        words = line.strip(_DELIMITERS + " \r\n").split(mark)
    return [cell for word in words if (cell := word.strip(' "')) or len(words) > 1]


def read_rows(path: Path) -> Iterator[list[str]]:
    """The cells of each row that has any, for a table with no one row of names."""
    return (cells for _, _, cells in _split(path))


def read_numbers(path: Path, skip: int = 0) -> Array:
    """A table with no header, after `skip` rows. Spaces may part its columns too."""
    values = array.array("d")
    numbers = None
    width = 0
    for line, delimiter, cells in itertools.islice(_split(path), skip, None):
        width = width or len(cells)
        numbers = numbers or _Numbers(
            path, [str(i + 1) for i in range(width)], [], (), delimiter != ","
        )
        values.extend(numbers.parse(cells, line))
        limits.require_within(path, "values or more", len(values), limits.TABLE_VALUES, "use NWB")
    if numbers is None:
        raise InputError(f"{path}: has no rows; export it again")
    numbers.refuse_ambiguity()
    return np.frombuffer(values).reshape(-1, width)


def _split(path: Path) -> Iterator[tuple[int, str, list[str]]]:
    delimiter = ""
    numbers_began = False
    for number, line in enumerate(_lines(path), 1):
        if _uncommented(line).strip(_DELIMITERS + " \r\n"):
            if not numbers_began:  # A title may be punctuated in any way.
                delimiter = next((mark for mark in ";\t|," if mark in line), " ")
                numbers_began = line.lstrip(' "-+.\u2212')[:1].isdigit()
            try:
                cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            except csv.Error as error:
                raise InputError(f"{path}: is not a table ({error}); export it as CSV") from None
            yield number, delimiter, line.split() if delimiter == " " else cells


def _lines(path: Path) -> Generator[str, None, None]:
    if path.suffix.lower() == ".xlsx":
        from ratnav.readers.workbook import workbook_lines

        require_file(path)
        yield from workbook_lines(path)
        return
    with open_text(path) as file:
        yield from file


def _is_comment(cells: list[str]) -> bool:
    first = cells[0].strip()
    is_value = _FORMULA_ERROR.fullmatch(first) and "".join(cells[1:]).strip()
    return first.startswith("#") and not is_value


def _uncommented(line: str) -> str:
    """Nothing, if it is a comment. With no header to go by, only a sure error is a cell."""
    return "" if line.lstrip().startswith("#") and not _FAILED_CELL.match(line) else line


def _is_number(cell: str) -> bool:
    with suppress(ValueError):
        return to_number(cell) is not None
    return False


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return list(_SPACED_NAME.findall(line))
    with suppress(csv.Error):
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return []


def _delimiter(line: str) -> str:
    return max(" " + _DELIMITERS, key=lambda mark: line.count(mark) * (mark != " "))


def find_header(path: Path, is_header: Callable[[list[str]], bool]) -> Header | None:
    """The last fitting row above the numbers, since a title can look like a header.

    A comment serves only where no other row does, and only if it fits the first row of numbers.
    """
    with closing(_lines(path)) as file:
        top = list(itertools.islice(file, _HEADER_WITHIN + 1))
    found: Header | None = None
    for number, line in enumerate(top[:_HEADER_WITHIN], 1):
        delimiter = _delimiter(line)
        commented = line.lstrip().startswith("#")
        cells = _cells(line.lstrip("# ") if delimiter == " " else line, delimiter)
        names = [normal_name(cell) for cell in cells]
        if not is_header(names):
            if found and not commented and any(map(_is_number, _cells(line, found.delimiter))):
                break
            continue
        below = (row for row in top[number:] if row.strip(_DELIMITERS + " \r\n")[:1] not in "#")
        fits = _delimiter_of(next(below, ""), len(names), delimiter)
        if commented and found and not found.commented and len(found.names) == len(names):
            continue
        if fits or not (commented or delimiter == " "):
            found = Header(number, fits or delimiter, names, commented)
    return found


def _delimiter_of(row: str, count: int, likeliest: str) -> str:
    """What parts a row into so many cells, with a number among them; or nothing."""
    for mark in (likeliest, _delimiter(row), " "):
        cells = _cells(row, mark)
        if len(cells) >= count and not "".join(cells[count:]) and any(map(_is_number, cells)):
            return mark
        if mark == likeliest != " " and mark in row:
            break
    return ""


class _Numbers:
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
        return shaped and bool(filled) and all(map(_is_number, filled))

    def _cell(self, cell: str, name: str, line: int) -> float:
        if cell.lower() in _MISSING:
            return math.nan
        for mark in ".,":
            if mark in cell:
                self._first.setdefault(mark, (line, cell))
                if not _GROUPED.fullmatch(cell):
                    self._surely_decimal.add(mark)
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
