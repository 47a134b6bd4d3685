"""The sheets of an xlsx file. Times and dates become the text that a CSV file would have."""

import datetime as dt
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from vrpmodel.errors import InputError, VrpModelError
from vrpmodel.files.places import at
from vrpmodel.files.tables.cells.grid import Cell, Grid, Merged, letters, require_few_rows, rows_of
from vrpmodel.files.text import read_bytes

ZIP, OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
MAX_UNPACKED = 64 * 2**20
LAST_ROW = 2**20
END_OF_FILLED_ROW = re.compile(rb"</c>(?:<c [^<>]*/>)*+</row>")
MERGED = re.compile(rb"<(?:\w+:)?mergeCell\s[^<>]*?ref=.([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})")
# A time past midnight shows as a date just after day 0 of the workbook's date system.
DAY_ZERO = {1900: dt.datetime(1899, 12, 31), 1904: dt.datetime(1904, 1, 1)}


def is_workbook(path: Path) -> bool:
    try:
        if not path.is_file():  # a pipe can be read only once
            return False
        with path.open("rb") as file:
            return file.read(4) in (ZIP, OLD_EXCEL)
    except OSError:
        return False


class Workbook:
    """Only the sheets that are asked for are read."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with at(path), _refusing_damage():
            self._data = read_bytes(path)
            if self._data.startswith(OLD_EXCEL):
                raise InputError("This is an old or a locked Excel file. Save it as plain .xlsx.")
            with zipfile.ZipFile(io.BytesIO(self._data)) as archive:
                # `zipfile` unpacks no more than a member declares.
                if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED:
                    raise InputError(f"It unpacks to over the limit of {MAX_UNPACKED >> 20} MB.")
                # Parsing so many rows would take many seconds.
                for member in archive.infolist():
                    require_few_rows(len(END_OF_FILLED_ROW.findall(archive.read(member))))
            self._book = self._load(values=False)
            self.names: list[str] = [sheet.title for sheet in self._book.worksheets]
            if not self.names:
                raise InputError("The workbook has no sheet.")

    def sheet(self, name: str) -> Grid:
        place = f'{self._path}, sheet "{name}"'
        with at(place), _refusing_damage():
            return Grid(place, rows_of(self._records(name)), merged=self._merged(name), name=name)

    def _merged(self, name: str) -> list[Merged]:
        """Find the merged cells, which openpyxl does not list for a sheet that it streams."""
        from openpyxl.utils.cell import range_boundaries

        with self._book[name]._get_source() as source:
            found = [range_boundaries(ref.decode()) for ref in MERGED.findall(source.read())]
        return [
            Merged(range(top, bottom + 1), range(left - 1, right))
            for left, top, right, bottom in found
        ]

    def _records(self, name: str) -> Iterator[tuple[int, list[Cell]]]:
        saved: Iterator[Any] | None = None  # the same rows with the formulas' values
        first_year = max(self._book.epoch.year, 1900)
        for number, row in enumerate(_rows(self._book[name]), start=1):
            if number > LAST_ROW:
                raise InputError(f"There are more rows than the limit of {LAST_ROW:,}.")
            if saved is None and any(cell.data_type == "f" for cell in row):
                saved = _rows(self._load(values=True)[name], first=number)
            values = row if saved is None else next(saved)
            for column, (cell, value) in enumerate(zip(row, values, strict=True)):
                if cell.data_type == "f" and value.value is None and value.data_type == "n":
                    with at(f"row {number}, column {letters(column)}"):
                        raise InputError(
                            "This formula has no saved value. "
                            "Open the file in a spreadsheet program, and save it again."
                        )
            yield number, [_cell(value, first_year) for value in values]

    def _load(self, *, values: bool) -> Any:
        from openpyxl import load_workbook

        data = io.BytesIO(self._data)
        return load_workbook(data, read_only=True, data_only=values, keep_links=False)


def _rows(sheet: Any, first: int = 1) -> Iterator[Any]:
    sheet.reset_dimensions()  # some programs declare a wrong size
    yield from sheet.iter_rows(min_row=first)


def _cell(cell: Any, first_year: int) -> Cell:
    match value := cell.value:
        case None:
            return ""
        case bool():
            return str(value).lower()
        case int() if re.fullmatch("00+", cell.number_format or ""):
            return str(value).zfill(len(cell.number_format))  # 7, shown as 007
        case int() if abs(value) >= 10**15:
            return str(value)
        case int() | float():
            return float(value)
        case dt.datetime() if value.year == first_year:
            return _clock(value - DAY_ZERO[first_year])
        case dt.datetime() if value.time() == dt.time() and "h" not in cell.number_format.lower():
            return value.date().isoformat()
        case dt.datetime():
            return f"{value.date()} {_clock(value - dt.datetime.combine(value, dt.time()))}"
        case dt.time():
            return _clock(dt.datetime.combine(dt.date.min, value) - dt.datetime.min)
        case dt.timedelta():
            return _clock(value)
    return str(value)


def _clock(span: dt.timedelta) -> str:
    minutes, seconds = divmod(round(span.total_seconds()), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


@contextmanager
def _refusing_damage() -> Iterator[None]:
    """A damaged archive or its XML may make the libraries raise anything."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
            yield
    except (VrpModelError, MemoryError):
        raise
    except Exception:
        raise InputError(
            "This is not an .xlsx workbook, or it is damaged. Save it again as .xlsx or CSV; "
            "if it is an archive, unpack it first."
        ) from None
