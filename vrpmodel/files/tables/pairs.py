"""A matrix in long form: a row for each leg, with its origin, its destination and its value."""

from collections.abc import Sequence

import numpy as np

from vrpmodel.arrays import Floats
from vrpmodel.errors import InputError, brief
from vrpmodel.files.tables import names, table
from vrpmodel.files.tables.cells.grid import Grid, Row, letters
from vrpmodel.files.tables.cells.numbers import Numbers, marks_in
from vrpmodel.files.tables.matrix import as_ids, entry_of

ENDS = ("origin", "destination")


def fits(grid: Grid, ids: Sequence[str]) -> bool:
    """Detect the long form by its header, or by three columns of which the first two hold ids."""
    if _has_header(grid):
        return True
    rows = grid.rows[1:]
    if len(ids) < 3 or len(rows) <= len(ids) or any(len(row.cells) != 3 for row in rows):
        return False
    return {*as_ids([cell for row in rows for cell in row.cells[:2]], ids)} >= {*ids}


def heading_of(grid: Grid, role: str) -> str | None:
    """Return the heading of the column of distances or of durations, if there is one."""
    column = table.Table(grid, names.LEGS).columns.get(role) if _has_header(grid) else None
    return column.heading if column else None


def parse(grid: Grid, ids: Sequence[str], role: str) -> Floats:
    """`role` is "distance" or "duration". Legs of other places are left out."""
    rows, columns = _rows_and_columns(grid, ids, role)
    marks = marks_in({row.cell(columns[2]) for row in rows})
    number, position = Numbers(marks, marks, grid.delimiter), {id: n for n, id in enumerate(ids)}
    origins, destinations = (as_ids([row.cell(c) for row in rows], ids) for c in columns[:2])
    values = np.where(np.eye(len(ids)), 0.0, np.nan)
    for row, origin, destination in zip(rows, origins, destinations, strict=True):
        if origin != destination and origin in position and destination in position:
            leg = position[origin], position[destination]
            try:
                value = entry_of(row.cell(columns[2]), number)
            except InputError as error:
                grid.refuse(str(error), row, letters(columns[2]))
            if not np.isnan(values[leg]) and values[leg] != value:
                grid.refuse("An earlier row has another value for this leg. Keep one.", row)
            values[leg] = value
    return _completed(grid, values, ids)


def _has_header(grid: Grid) -> bool:
    return any(table.meanings(row, names.LEGS) >= {*ENDS} for row in grid.rows[:3])


def _rows_and_columns(grid: Grid, ids: Sequence[str], role: str) -> tuple[list[Row], list[int]]:
    if not _has_header(grid):
        is_leg = {*as_ids(grid.rows[0].cells[:2], ids)} <= {*ids}
        return grid.rows[0 if is_leg else 1 :], [0, 1, 2]
    legs = table.Table(grid, names.LEGS)
    others = [name for name in legs.columns if name not in (*ENDS, "id")]
    if role not in others and len(others) != 1:
        grid.refuse(f'With a row for each leg, name the column of values "{role}".', legs.header)
    chosen = role if role in others else others[0]
    return legs.rows, [legs.columns[name].number for name in (*ENDS, chosen)]


def _completed(grid: Grid, values: Floats, ids: Sequence[str]) -> Floats:
    missing = np.isnan(values)
    # One triangle, in any order of the places, is how a symmetric matrix is listed.
    is_triangle = sorted(missing.sum(axis=1)) == list(range(len(ids)))
    if is_triangle and not (missing & missing.T).any():
        return np.fmin(values, values.T)
    for i, j in np.argwhere(missing)[:1]:
        grid.refuse(
            f"There is no row for the leg from {brief(ids[i])} to {brief(ids[j])}. "
            "Give a row for each leg, with inf to forbid one."
        )
    return values
