"""Files of fixed columns, such as TUM's, whose header is optional."""

import array
import re
from collections.abc import Sequence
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


def read_records(path: Path, columns: Sequence[str]) -> tuple[Array, Array]:
    """Rows of just these columns, and their lines.

    A header is optional, and may give another order. Each of `columns` is a pattern for its name,
    which starts with the usual name and a bar.
    """
    usual = [pattern.partition("|")[0] for pattern in columns]
    numbers = RowParser(path, usual, [], (), decimal_comma=True)
    order = list(range(len(columns)))
    named = False  # by a line that is no comment
    wrong = 0  # the first line that is neither row nor header; a title may precede the rows
    values = array.array("d")
    lines = array.array("q")
    for number, line in enumerate(read_lines(path), 1):
        cells = _fields(re.split(r"\s#(?!N/A)", uncommented(line))[0], len(columns))
        if any(map(is_number, cells)) and (lines or len(cells) > len(columns) / 2):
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
            wrong = wrong or (number if cells else 0)
    if wrong and not lines:
        raise InputError(f"{path}: line {wrong} is not '{' '.join(usual)}'; mend it")
    numbers.refuse_ambiguity()
    return np.frombuffer(values).reshape(-1, len(columns))[:, order], np.array(lines)


def _fields(line: str, count: int) -> list[str]:
    """Parted by whatever gives so many."""
    words = line.split()
    if len(words) != count or words[0][-1] in DELIMITERS:
        mark = next((mark for mark in ";|\t," if mark in line), None)
        words = line.strip(DELIMITERS + " \r\n").split(mark)
    return [cell for word in words if (cell := word.strip(' "')) or len(words) > 1]
