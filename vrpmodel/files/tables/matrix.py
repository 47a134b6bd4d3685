"""A matrix of distances or durations, with or without the places' ids along its edges."""

import math
import unicodedata
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from vrpmodel.arrays import Floats
from vrpmodel.errors import InputError, brief, suggestion
from vrpmodel.files.tables.cells import times
from vrpmodel.files.tables.cells.grid import Cell, Grid, Row, letters, text_of
from vrpmodel.files.tables.cells.numbers import Numbers, marks_in, readings

FORBIDDEN = ("null", "∞")  # beside "inf"; an empty cell may be an oversight


def fit(rows: list[Row]) -> int:
    """Score a delimiter: 1 if it gives rows of several cells, and 2 if of equally many."""
    widths = [len(row.cells) for row in rows[-3:]]
    return (max(widths, default=0) > 1) + any(a == b > 1 for a, b in pairwise(widths))


def parse(grid: Grid, ids: Sequence[str]) -> Floats:
    """Read a matrix in the order of `ids`. One without labels is taken to be in that order."""
    rows = [row for row in grid.rows if sum(cell != "" for cell in row.cells) > 1] or grid.rows
    # Ids may be numbers, and then only the count of rows tells labels from distances.
    if len(rows) > len(ids) or any(_is_label(c) for row in rows[:1] for c in row.cells[1:]):
        return _labelled(grid, rows[0], rows[1:], ids)
    if len(rows) < len(ids):
        grid.refuse(f"The matrix has {len(rows)} rows, but there are {len(ids)} places.")
    if {text_of(row.cells[0]) for row in rows} == set(ids) and _width(rows[0]) > len(ids):
        grid.refuse("The rows have labels, and the columns do not. Add a header of ids.")
    top, side = rows[0].cells[1:], [row.cells[0] for row in rows[1:]]
    if rows[0].cells[0] == "" and top == side and len({*map(text_of, top)} & {*ids}) == len(top):
        return _labelled(grid, rows[0], rows[1:], ids)  # which says what place it lacks
    for row in rows:
        if _width(row) > len(ids):
            grid.refuse(f"There are {_width(row)} entries, but {len(ids)} places.", row)
    return _entries(grid, rows, range(len(ids)))


def _labelled(grid: Grid, header: Row, rows: list[Row], ids: Sequence[str]) -> Floats:
    labels, side = as_ids(header.cells, ids), as_ids([row.cells[0] for row in rows], ids)
    has_side = (
        any(_width(row) > len(rows) or _is_label(row.cells[0]) for row in rows)
        or labels[0] == ""
        or (labels[0] not in ids and {*ids} <= {*side})
    )
    # R and whitespace leave out the corner, and then the header begins with a place.
    shift = int(has_side and labels[0] in {*side} - {""} and labels[0] not in labels[1:])
    first = int(has_side and not shift)
    for id in ids:
        if (count := labels[first:].count(id)) > 1:
            grid.refuse(f"The matrix has {count} columns for {brief(id)}. Keep one.", header)
        if not count:
            advice = suggestion(id, labels[first:50])
            if id == labels[0]:
                advice = "The first column must have the labels of the rows."
            elif not advice.startswith("Did"):
                advice = f"One without labels must have just {len(ids)} rows."
            grid.refuse(f"The matrix has no column for {brief(id)}. {advice}", header)
    positions = {label: n + shift for n, label in enumerate(labels) if n >= first}
    for row in rows:
        if _width(row) > _width(header) + shift:
            grid.refuse("There are more entries than labels.", row)
    if not has_side and len(rows) != _width(header):
        grid.refuse(f"The matrix has {len(rows)} rows for {_width(header)} labels.")
    ordered = _by_side(grid, rows, side, ids) if has_side else [rows[positions[id]] for id in ids]
    return _entries(grid, ordered, [positions[id] for id in ids])


def as_ids(cells: Sequence[Cell], ids: Sequence[str]) -> list[str]:
    """Return the labels, replacing one by an id that differs only in case or Unicode form.

    An id that some label spells exactly replaces no other label.
    """
    labels = [text_of(cell) for cell in cells]
    exact = {*labels} & {*ids}
    by_fold = {_folded(id): id for id in ids if id not in exact}
    return [label if label in exact else by_fold.get(_folded(label), label) for label in labels]


def _folded(text: str) -> str:
    return unicodedata.normalize("NFC", text).casefold()


def _by_side(grid: Grid, rows: list[Row], side: list[str], ids: Sequence[str]) -> list[Row]:
    by_label: dict[str, Row] = {}
    for label, row in zip(side, rows, strict=True):
        if by_label.setdefault(label, row) is not row:
            grid.refuse(f"The matrix has two rows for {brief(label)}. Keep one.", row)
    for id in ids:
        if id not in by_label:
            grid.refuse(f"The matrix has no row for {brief(id)}.")
    return [by_label[id] for id in ids]


def _entries(grid: Grid, rows: list[Row], columns: Sequence[int]) -> Floats:
    marks = marks_in({row.cell(column) for row in rows for column in columns})
    number = Numbers(marks, marks, grid.delimiter)
    values = np.zeros((len(rows), len(rows)))
    for i, row in enumerate(rows):
        for j, column in enumerate(columns):
            try:
                values[i, j] = 0 if i == j else entry_of(row.cell(column), number)
            except InputError as error:
                grid.refuse(str(error), row, letters(column))
    return values


def entry_of(cell: Cell, number: Numbers) -> float:
    if cell == "":
        raise InputError("The entry is missing. Give a number, or inf to forbid the leg.")
    if str(cell).lower() in FORBIDDEN:
        return math.inf
    value = times.minutes(cell) if ":" in str(cell) else number(cell)
    if value < 0:
        raise InputError(f"{brief(cell)} is negative. Give 0 or more, or inf to forbid the leg.")
    return value


def _is_label(cell: Cell) -> bool:
    if not isinstance(cell, str) or cell.lower() in ("", "-", *FORBIDDEN):
        return False
    return not (readings(cell) or times.is_time(cell))


def _width(row: Row) -> int:
    return max(number for number, cell in enumerate(row.cells, start=1) if cell != "")
