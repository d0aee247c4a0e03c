"""Tables of numbers as people save them: text or .xlsx, any delimiter, a title above."""

import array
import csv
import itertools
import re
from collections.abc import Callable, Collection, Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ratnav.arrays import Array
from ratnav.errors import InputError
from ratnav.files import limits
from ratnav.readers.cells import (
    DELIMITERS,
    RowParser,
    is_number,
    normal_name,
    read_lines,
    uncommented,
)
from ratnav.readers.header import Header, find_header

# A spreadsheet's #DIV/0!, #N/A or ####, in any language. It is a cell, and starts no comment.
_FORMULA_ERROR = re.compile(r"#+|#[^\s\da-z.+-][^\sa-z]*")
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


def read_table(
    path: Path,
    is_header: Callable[[list[str]], bool],
    expected: str,
    is_wanted: Callable[[str], bool] = lambda _: True,
    is_text: Callable[[str], bool] = lambda _: False,
    optional: Collection[str] = (),
    may_repeat: bool = False,
    may_be_cut: bool = False,
) -> Table:
    """Read the wanted columns under the row whose normal names satisfy `is_header`.

    A row may end before its `optional` columns. Unless names `may_repeat`, no wanted one does.
    If the file `may_be_cut` by a crash, a last row that is too short is left out.
    """
    if (header := find_header(path, is_header)) is None:
        raise InputError(f"{path}: found no header row; it needs {expected}")
    names = header.names
    limits.require_within(path, "columns", len(names), limits.CHANNELS + 100, "export fewer")
    used = [] if may_repeat else [n for n in names if n and (is_wanted(n) or is_text(n))]
    if repeated := next((name for name in used if used.count(name) > 1), None):
        raise InputError(f"{path}: has two columns named {repeated}; keep one")
    skipped = [i for i, name in enumerate(names) if is_text(name) or not is_wanted(name)]
    numbers = RowParser(path, names, skipped, optional, decimal_comma=header.delimiter != ",")
    text: dict[str, list[str]] = {name: [] for name in names if is_text(name)}
    values = array.array("d")
    lines = array.array("q")
    body = itertools.chain(_body(path, header, numbers, is_text(names[0])), [(0, [])])
    for (line, cells), (following, _) in itertools.pairwise(body):
        if may_be_cut and not following and len(cells) < len(names):
            break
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
    path: Path, header: Header, numbers: RowParser, starts_with_text: bool
) -> Iterator[tuple[int, list[str]]]:
    """The rows under a header and their lines, without the empty ones and the comments."""
    line = header.line
    with closing(read_lines(path)) as file:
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
    return any(len(row) > 1 and any(map(is_number, row)) for row in parts)


def unread_notices(table: Table, is_read: Callable[[str], bool]) -> tuple[str, ...]:
    """What to say of the columns that are neither read nor remarks."""
    unread = [name for name in table.names if not is_read(name) and not REMARKS.fullmatch(name)]
    return (f"Columns that are not read: {', '.join(unread[:12])}.",) if unread else ()


def read_rows(path: Path) -> Iterator[list[str]]:
    """The cells of each row that has any, for a table with no one row of names."""
    return (cells for _, _, cells in _split(path))


def read_numbers(path: Path, skip: int = 0, only: Collection[int] = (), lost: str = "") -> Array:
    """A table with no header, after `skip` rows. Spaces may part its columns too.

    If `only` some columns are wanted, the others are NaN, and so is a cell that says `lost`.
    """
    values = array.array("d")
    numbers = None
    width = 0
    for line, delimiter, cells in itertools.islice(_split(path), skip, None):
        width = width or len(cells)
        if numbers is None:
            skipped = [i for i in range(width) if only and i not in only]
            names = [str(i + 1) for i in range(width)]
            numbers = RowParser(path, names, skipped, (), delimiter != ",")
        if lost:
            cells = ["" if cell.strip() == lost else cell for cell in cells]
        values.extend(numbers.parse(cells, line))
        limits.require_within(path, "values or more", len(values), limits.TABLE_VALUES, "use NWB")
    if numbers is None:
        raise InputError(f"{path}: has no rows; export it again")
    numbers.refuse_ambiguity()
    return np.frombuffer(values).reshape(-1, width)


def _split(path: Path) -> Iterator[tuple[int, str, list[str]]]:
    delimiter = ""
    numbers_began = False
    for number, line in enumerate(read_lines(path), 1):
        if uncommented(line).strip(DELIMITERS + " \r\n"):
            if not numbers_began:  # A title may be punctuated in any way.
                delimiter = next((mark for mark in ";\t|," if mark in line), " ")
                numbers_began = line.lstrip(' "-+.\u2212')[:1].isdigit()
            try:
                cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            except csv.Error as error:
                raise InputError(f"{path}: is not a table ({error}); export it as CSV") from None
            yield number, delimiter, line.split() if delimiter == " " else cells


def _is_comment(cells: list[str]) -> bool:
    first = cells[0].strip()
    is_value = _FORMULA_ERROR.fullmatch(first) and "".join(cells[1:]).strip()
    return first.startswith("#") and not is_value
