"""The rows of a table of orders or of the fleet, each with its id and attributes."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, TypeVar

from vrpmodel.data.entities import Entity
from vrpmodel.errors import InputError, brief
from vrpmodel.files.tables import names
from vrpmodel.files.tables.cells.grid import Row
from vrpmodel.files.tables.table import Table
from vrpmodel.files.tables.values import records

Kind = TypeVar("Kind", bound=Entity)

TOTALS = ("total", "totals", "sum", "grandtotal", "subtotal")


class Entry(NamedTuple):
    table: Table
    row: Row
    attributes: dict[str, Any]

    def entity(self, kind: type[Kind], required: Iterable[str] = ()) -> Kind:
        for name in required:
            if name not in self.attributes:
                self.table.refuse("The cell is empty. Give a number.", self.row, name)
        try:
            return kind(**self.attributes)
        except InputError as error:
            mentioned = (n for n in self.table.columns if f" has {n} " in str(error))
            column = next((self.table.columns[name].label for name in mentioned), None)
            self.table.grid.refuse(str(error), self.row, column)


def entries_of(table: Table, first_id: int, others: Sequence[Table]) -> list[Entry]:
    """Read a table's rows, numbering them if it has no ids. `others` share its time origin."""
    if not table.rows:
        table.grid.refuse("There are no rows below the header.", table.header)
    read = records(table, others)
    entries = [Entry(table, *pair) for pair in zip(table.rows, read, strict=True)]
    seen: dict[Any, Row] = {}
    for number, (_, row, attributes) in enumerate(entries, start=first_id):
        if "id" in table.columns and "id" not in attributes:
            table.refuse("The cell is empty. Give each row an id.", row, "id")
        id = attributes.setdefault("id", number)
        if seen.setdefault(id, row) is not row:
            cause = f"The id {brief(id)} is in row {seen[id].number} too. Ids must differ."
            table.refuse(cause, row, "id")
        if names.key(str(id)) in TOTALS and row is table.rows[-1]:
            table.refuse("This looks like a row of totals. Remove it, or rename it.", row, "id")
    return entries
