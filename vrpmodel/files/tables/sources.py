"""Loading a table from a CSV file or a workbook."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from vrpmodel.errors import InputError
from vrpmodel.files.places import at
from vrpmodel.files.tables import matrix, names, table
from vrpmodel.files.tables.cells import delimited
from vrpmodel.files.tables.cells.grid import Grid, Row
from vrpmodel.files.tables.cells.workbook import Workbook, is_workbook
from vrpmodel.files.text import read_text

SUFFIXES = (".csv", ".tsv", ".tab")
FITS: dict[str, Callable[[list[Row]], float]] = {
    "orders": partial(table.fit, names=names.ORDERS),
    "fleet": partial(table.fit, names=names.FLEET),
    "plan": partial(table.fit, names=names.PLAN),
    "distance": matrix.fit,
}


def load(path: Path, role: str) -> Grid:
    """Load a file's orders, fleet, distance or plan. In a workbook, take that role's sheet."""
    if is_workbook(path):
        book = Workbook(path)
        return book.sheet(sheets_by_role(book, path).get(role, book.names[0]))
    with at(path):
        text = read_text(path)
    return split(text, path, role)


def split(text: str, path: Path, role: str) -> Grid:
    return delimited.parse(text, str(path), FITS[role])._replace(name=path.stem)


def is_table(path: Path, text: str, role: str, *, is_other: bool, is_likely: bool = False) -> bool:
    """A title may look like another format's first line, so then the file's name counts too."""
    is_named = path.suffix.lower() in SUFFIXES
    if is_other and not is_named:
        return False
    delimiters = delimited.DELIMITERS.replace(" ", "")
    has_header = any(FITS[role](delimited.sample(text, delimiter)) > 1 for delimiter in delimiters)
    return has_header or (not is_other and (is_named or is_likely))


def sheets_by_role(book: Workbook, path: Path) -> dict[str, str]:
    """Map each role to the sheet whose name says that it has that role."""
    found: dict[str, str] = {}
    for name in book.names:
        role, _ = names.SHEETS.get(names.key(names.split_unit(name)[0]), ("", 0))
        if role and found.setdefault(role, name) != name:
            raise InputError(
                f'{path}: The sheets "{found[role]}" and "{name}" may both hold the {role}. '
                "Rename one."
            )
    return found


def sheets_of(path: Path) -> dict[str, Grid]:
    """Load the sheets by role. Orders and fleet are also recognised by their headers."""
    book = Workbook(path)
    named = sheets_by_role(book, path)
    grids = {role: book.sheet(name) for role, name in named.items() if role != "plan"}
    if not {"orders", "fleet"} <= grids.keys():
        others = [book.sheet(name) for name in book.names if name not in named.values()]
        for role, rival in (("orders", "fleet"), ("fleet", "orders")):
            fitting = [g for g in others if FITS[role](g.rows) > max(FITS[rival](g.rows), 1)]
            if role not in grids and len(fitting) > 1:
                raise InputError(f'{path}: Several sheets may hold the {role}. Name one "{role}".')
            grids = ({role: fitting[0]} if fitting else {}) | grids
        grids = ({"orders": others[0]} if others else {}) | grids
    if "orders" not in grids:
        raise InputError(f'{path}: There is no sheet of orders. Name one "orders".')
    return grids
