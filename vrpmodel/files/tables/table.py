"""A grid with a header: which column holds which attribute."""

from bisect import bisect_left
from fractions import Fraction
from typing import NamedTuple, NoReturn

from vrpmodel.constraints.catalogue import ATTRIBUTES, holding
from vrpmodel.data.entities import Customer
from vrpmodel.errors import brief
from vrpmodel.files.tables.cells.grid import MAX_TITLE_ROWS, Cell, Grid, Row, letters, text_of
from vrpmodel.files.tables.names import Names, identifier, key, split_unit, without_unit

OF_CUSTOMERS = [attribute for attribute in ATTRIBUTES if attribute.owner is Customer]
SHAREABLE = (
    *holding("load", "volume", "duration", "money", among=OF_CUSTOMERS),
    "count",
    "fixed_cost",
)
# A table without a header is told these headings first.
USUAL = (
    "id",
    "x",
    "y",
    "lat",
    "lon",
    "demand",
    "count",
    "capacity",
    "max_volume",
    "max_distance",
    "max_duration",
)
WITHOUT_UNITS = ("id", "count", "depot", "skills", "stop", "route", "origin", "destination")


class Column(NamedTuple):
    number: int
    heading: str
    unit: str
    is_known: bool

    @property
    def label(self) -> str:
        return brief(self.heading) if self.heading else letters(self.number)


class Table:
    """`columns` is by attribute name, and `rows` are those below the header.

    `factors` has, for each column in another unit than the problem's, what its numbers are
    multiplied by.
    """

    def __init__(self, grid: Grid, names: Names) -> None:
        self.grid = grid
        self.factors: dict[str, Fraction] = {}
        if not fit(grid.rows, names):
            known = dict.fromkeys(name for name, _ in names.values())
            usual = ", ".join(([name for name in USUAL if name in known] or list(known))[:6])
            grid.refuse(f"There is no header: no row names a column such as {usual}.")
        top = grid.rows[:MAX_TITLE_ROWS]
        self.header = max(top, key=lambda row: fit([row], names))
        self.rows = grid.rows[top.index(self.header) + 1 :]
        self.columns = self._columns(names)
        if grid.delimiter:
            self._require_even_rows()
        self._fill_merged_cells()

    def knows(self, name: str) -> bool:
        return name in self.columns and self.columns[name].is_known

    def cells(self, name: str) -> list[Cell]:
        column = self.columns.get(name)
        return [row.cell(column.number) if column else "" for row in self.rows]

    def refuse(self, cause: str, row: Row, name: str) -> NoReturn:
        self.grid.refuse(cause, row, self.columns[name].label)

    def _columns(self, names: Names) -> dict[str, Column]:
        headings = [text_of(cell) for cell in self.header.cells]
        found = [(meaning, n) for n, h in enumerate(headings) if (meaning := _meaning(h, names))]
        columns: dict[str, Column] = {}
        exact = {name for (name, rank), _ in found if rank == 0}
        for (name, _), number in sorted(found):
            column = Column(number, headings[number], key(split_unit(headings[number])[1]), True)
            if columns.setdefault(name, column) is not column and name not in {"id", *exact}:
                self._refuse_both(columns[name], column, name)
        taken = {column.number for column in columns.values()}
        for number, heading in enumerate(headings):
            name = identifier(without_unit(heading)[0])
            if number not in taken and name:
                if name in columns:
                    self._refuse_both(columns[name], Column(number, heading, "", False), name)
                columns[name] = Column(number, heading, "", False)
        if "id" not in columns and not headings[0] and any(r.cells[0] != "" for r in self.rows):
            columns["id"] = Column(0, "", "", True)  # a data frame's index has no heading
        return columns

    def _refuse_both(self, first: Column, second: Column, name: str) -> NoReturn:
        self.grid.refuse(
            f'The columns {first.label} and {second.label} may both mean "{name}". Rename one.',
            self.header,
        )

    def _fill_merged_cells(self) -> None:
        """Below the header, each cell of a merged block has the value that the block shows."""
        numbers = [row.number for row in self.rows]
        self.rows = [Row(row.number, list(row.cells)) for row in self.rows]
        for rows, columns in self.grid.merged:
            block = self.rows[bisect_left(numbers, rows.start) : bisect_left(numbers, rows.stop)]
            if not block or block[0].number != rows.start:
                continue
            value = block[0].cell(columns.start)
            for name, column in self.columns.items():
                if column.number not in columns:
                    continue
                for row in block:
                    row.cells.extend([""] * (column.number + 1 - len(row.cells)))
                    row.cells[column.number] = value
                    if row is not block[0] and value not in ("", 0) and name in SHAREABLE:
                        self.refuse(
                            f"Cells are merged here, so their rows may share this {name} or each "
                            "have it in full. Unmerge them, and give each row its number.",
                            block[0],
                            name,
                        )

    def _require_even_rows(self) -> None:
        """A cell too many shifts the others. Empty cells at the end of a row may be left off."""
        width = 1 + max(column.number for column in self.columns.values())
        for row in self.rows:
            if any(cell != "" for cell in row.cells[len(self.header.cells) :]):
                self.grid.refuse(
                    f"There are {len(row.cells)} cells, and the header has {width}. "
                    f"Put quotes around a cell that has {brief(self.grid.delimiter)} in it.",
                    row,
                )
        short = [row for row in self.rows if len(row.cells) < width]
        if len(self.rows) > 1 and short == self.rows[-1:]:
            self.grid.refuse(
                f"There are {len(short[0].cells)} cells, and all other rows have {width}. "
                "Is the file cut short?",
                short[0],
            )


def fit(rows: list[Row], names: Names) -> int:
    """Return the largest number of attributes that any one of the first rows names."""
    return max((len(meanings(row, names)) for row in rows[:MAX_TITLE_ROWS]), default=0)


def meanings(row: Row, names: Names) -> set[str]:
    """Return the attributes that a row names."""
    return {meaning[0] for cell in row.cells if (meaning := _meaning(cell, names))}


def _meaning(heading: Cell, names: Names) -> tuple[str, int] | None:
    if not isinstance(heading, str) or len(heading) > 200:
        return None
    if meaning := names.get(key(heading)) or names.get(key(without_unit(heading)[0])):
        return meaning
    meaning = names.get(key(split_unit(heading)[0]))
    return None if meaning and meaning[0] in WITHOUT_UNITS else meaning
