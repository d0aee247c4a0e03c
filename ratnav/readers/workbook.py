"""An .xlsx workbook as lines of CSV, so that it is read as any table is."""

import csv
import io
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path

import openpyxl

from ratnav.errors import InputError, RatnavError, first_line
from ratnav.files import limits


def workbook_lines(path: Path) -> Iterator[str]:
    """The rows of its one sheet with numbers. A formula gives the value that was last shown."""
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
        limits.require_within(path, "bytes unpacked", size, limits.UNPACKED, "export it as CSV")
        with warnings.catch_warnings(), path.open("rb") as file:
            warnings.simplefilter("ignore")  # about styles and extensions
            yield from _lines(
                path,
                *(openpyxl.load_workbook(file, True, data_only=shown) for shown in (True, False)),
            )
    except RatnavError:
        raise
    except Exception as error:  # zipfile, XML and openpyxl share no narrower base class.
        raise InputError(
            f"{path}: is truncated or not .xlsx ({first_line(error)}); save it again"
        ) from None


def _lines(path: Path, values: openpyxl.Workbook, formulas: openpyxl.Workbook) -> Iterator[str]:
    filled = [
        sheet
        for sheet in values.worksheets
        if any(
            isinstance(v, int | float)
            for row in sheet.iter_rows(max_row=100, values_only=True)
            for v in row
        )
    ]
    # EthoVision adds sheets of hardware and trial control to that of a track.
    filled = [sheet for sheet in filled if sheet.title.startswith("Track-")] or filled
    if len(filled) > 1:
        names = ", ".join(sheet.title for sheet in filled)
        raise InputError(
            f"{path}: has numbers on the sheets {names}; save the one to use by itself"
        )
    sheets = (sheet := (filled or values.worksheets)[0]), formulas[sheet.title]
    for each in sheets:
        each.reset_dimensions()  # Some writers state a size that would cut the rows short.
    width = 0
    for number, (row, typed) in enumerate(
        zip(*(s.iter_rows(values_only=True) for s in sheets), strict=True), 1
    ):
        if any(
            value is None and entry is not None for value, entry in zip(row, typed, strict=True)
        ):
            raise InputError(
                f"{path}: row {number} has a formula with no value; open the file and save it"
            )
        width = max(width, len(row))
        line = io.StringIO()
        cells = ["" if value is None else " ".join(str(value).splitlines()) for value in row]
        csv.writer(line, delimiter="\t").writerow(cells + [""] * (width - len(cells)))
        yield line.getvalue()
