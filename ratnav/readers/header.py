"""Finds the row that names a table's columns."""

import csv
import itertools
import re
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import NamedTuple

from ratnav.readers.cells import DELIMITERS, is_number, normal_name, read_lines

_HEADER_WITHIN = 50  # lines
_SPACED_NAME = re.compile(r'"[^"]*"|[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?')  # as Time (s)


class Header(NamedTuple):
    """The line that names the columns, what parts the cells under it, and the normal names."""

    line: int
    delimiter: str
    names: list[str]
    commented: bool


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return list(_SPACED_NAME.findall(line))
    with suppress(csv.Error):
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return []


def _delimiter(line: str) -> str:
    return max(" " + DELIMITERS, key=lambda mark: line.count(mark) * (mark != " "))


def find_header(path: Path, is_header: Callable[[list[str]], bool]) -> Header | None:
    """The last fitting row above the numbers, since a title can look like a header.

    A comment serves only where no other row does, and only if it fits the first row of numbers.
    """
    with closing(read_lines(path)) as file:
        top = list(itertools.islice(file, _HEADER_WITHIN + 1))
    found: Header | None = None
    for number, line in enumerate(top[:_HEADER_WITHIN], 1):
        delimiter = _delimiter(line)
        commented = line.lstrip().startswith("#")
        cells = _cells(line.lstrip("# ") if delimiter == " " else line, delimiter)
        names = [normal_name(cell) for cell in cells]
        if not is_header(names):
            if found and not commented and any(map(is_number, _cells(line, found.delimiter))):
                break
            continue
        below = (row for row in top[number:] if row.strip(DELIMITERS + " \r\n")[:1] not in "#")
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
        if len(cells) >= count and not "".join(cells[count:]) and any(map(is_number, cells)):
            return mark
        if mark == likeliest != " " and mark in row:
            break
    return ""
