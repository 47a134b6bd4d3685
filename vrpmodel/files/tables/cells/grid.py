"""A sheet's cells, whichever kind of file they came from."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, NoReturn

from vrpmodel.errors import InputError
from vrpmodel.files.limits import MAX_PLACES
from vrpmodel.files.places import at

Cell = str | float  # only a workbook tells numbers from text; an empty cell is ""

MAX_ROWS = MAX_PLACES  # that are not empty, with the header
MAX_CELLS = 8_000_000
MAX_TITLE_ROWS = 30
INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f"))


class Row(NamedTuple):
    number: int
    cells: list[Cell]

    def cell(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""


class Merged(NamedTuple):
    """A workbook shows these cells as one. Only the first of them holds the value."""

    rows: range  # their numbers
    columns: range


class Grid(NamedTuple):
    """A grid holds the non-empty rows of one sheet or CSV file."""

    place: str  # the file, and in a workbook the sheet
    rows: list[Row]
    delimiter: str = ""  # none in a workbook
    merged: Sequence[Merged] = ()
    name: str = ""  # of the sheet, or of the file without its extension

    def where(self, row: Row, column: str | None = None) -> str:
        return f"{self.place}, row {row.number}" + (f", column {column}" if column else "")

    def refuse(self, cause: str, row: Row | None = None, column: str | None = None) -> NoReturn:
        with at(self.where(row, column) if row else self.place):
            raise InputError(cause)


def rows_of(numbered: Iterable[tuple[int, Sequence[Cell]]]) -> list[Row]:
    rows, count = [], 0
    for number, given in numbered:
        require_few_cells(count := count + len(given))
        cells = [_trimmed(cell) if isinstance(cell, str) else cell for cell in given]
        if cells.count("") < len(cells):
            rows.append(Row(number, cells))
        require_few_rows(len(rows))
    return rows


def require_few_rows(count: int) -> None:
    if count > MAX_ROWS:
        raise InputError(f"There are more rows than the limit of {MAX_ROWS:,}.")


def require_few_cells(count: int) -> None:
    if count > MAX_CELLS:
        raise InputError(f"There are more cells than the limit of {MAX_CELLS:,}.")


def text_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def letters(column: int) -> str:
    """Return a column's name in a spreadsheet: A for 0, AA for 26."""
    return (letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def _trimmed(text: str) -> str:
    return (text if text.isascii() else text.translate(INVISIBLE)).strip()
