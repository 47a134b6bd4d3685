"""A spreadsheet's distances and durations: where they come from, and in which units."""

import os
from typing import Any, NamedTuple

import numpy as np

from vrpmodel.arrays import Floats
from vrpmodel.data.metrics import METRICS
from vrpmodel.errors import InputError, brief, suggestion
from vrpmodel.files.limits import require_small_matrix
from vrpmodel.files.places import PathLike, as_path, at
from vrpmodel.files.tables import matrix, names, pairs, units
from vrpmodel.files.tables.cells import times
from vrpmodel.files.tables.cells.grid import Grid, text_of
from vrpmodel.files.tables.cells.sizes import size_of
from vrpmodel.files.tables.entries import Entry
from vrpmodel.files.tables.sources import load
from vrpmodel.files.tables.table import Table

MATRICES = ("distance", "duration")


class Travel(NamedTuple):
    metric: str  # empty if the distances are a matrix
    grids: dict[str, Grid]  # the matrices, under "distance" and "duration"
    length: str  # the unit of the distances, or empty if nothing names it

    @property
    def axes(self) -> tuple[str, ...]:
        """The metric needs these coordinates. A matrix needs none."""
        return METRICS[self.metric].coordinates if self.metric else ()


def sources(orders: Table, sheets: dict[str, Grid], distance: PathLike | None) -> Travel:
    """Find where distances and durations come from. `distance` replaces a sheet of distances."""
    grids = {role: grid for role, grid in sheets.items() if role in MATRICES}
    metric = "haversine" if orders.columns.keys() & {"lat", "lon"} else "euclidean"
    if isinstance(distance, str) and distance.lower() in METRICS:
        metric = distance.lower()
        grids.pop("distance", None)
    elif distance is not None:
        if not os.path.exists(file := as_path(distance)) and not file.suffix:
            advice = suggestion(distance, METRICS)
            raise InputError(f"The distance {brief(distance)} is no metric and no file. {advice}")
        grids["distance"] = load(file, "distance")
    if grid := grids.get("distance"):
        length = _unit(grid, "distance", "length")
        if pairs.heading_of(grid, "duration"):
            grids.setdefault("duration", grid)
        if not (length or pairs.heading_of(grid, "distance")):
            length = _unit(grid, "duration", "time")  # the times stand for distances too
            if length:
                grids.setdefault("duration", grid)
        return Travel("", grids, length)
    if metric == "haversine":
        return Travel(metric, grids, "km")
    named = (units.of_column(orders, axis) for axis in "xy")
    return Travel(metric, grids, next((unit for unit in named if size_of(unit, "length")), ""))


def require_travel_times(travel: Travel, orders: Table) -> None:
    """Refuse units shorter than a km without durations, since each unit would take a minute."""
    if "duration" not in travel.grids and (size_of(travel.length, "length") or 1) < 1:
        travel.grids.get("distance", orders.grid).refuse(
            f"The distances are in {brief(travel.length)}, and without durations each of those "
            "would take a minute. Give the distances in km, or give durations: as a sheet "
            '"durations", or as a column "minutes" of a file with a row for each leg.'
        )


def arguments(
    travel: Travel,
    orders: Table,
    places: list[Entry],
    numbered: list[Entry],
    *,
    has_other_times: bool,
) -> dict[str, Any]:
    """Return the `distance` and perhaps the `duration` of the problem.

    `places` is in the order of the rows, and `numbered` has the depots first. With
    `has_other_times`, some column of times is not in minutes, so durations must name their unit.
    """
    found: dict[str, Any] = {"distance": travel.metric}
    for axis in travel.axes:
        if axis not in orders.columns:
            orders.grid.refuse(
                f'There is no column "{axis}", which {travel.metric} distance needs. '
                "Give x and y, or latitude and longitude, or a matrix with --distance.",
                orders.header,
            )
    positions = {id(entry): position for position, entry in enumerate(places)}
    order = [positions[id(entry)] for entry in numbered]
    ids = [str(entry.attributes["id"]) for entry in places]
    for role, grid in travel.grids.items():
        with at(grid.place):
            require_small_matrix(len(places))
        values = pairs.parse(grid, ids, role) if pairs.fits(grid, ids) else matrix.parse(grid, ids)
        if role == "duration":
            values = _in_minutes(values, grid, has_other_times=has_other_times)
        found[role] = values[np.ix_(order, order)]
    return found


def _in_minutes(values: Floats, grid: Grid, *, has_other_times: bool) -> Floats:
    size = size_of(_unit(grid, "duration", "time"), "time")
    if size == 1 or not (size or has_other_times):
        return values
    if any(times.is_time(cell) for row in grid.rows[-2:] for cell in row.cells):
        return values
    if size is None:
        grid.refuse(
            "The durations name no unit, and other times are not in minutes. "
            'Name it in the title of the sheet or the column, as in "durations (min)".'
        )
    return values * size.numerator / size.denominator


def _unit(grid: Grid, role: str, dimension: str) -> str:
    """Find the unit in the heading of the values, in the first cell, or in the grid's name."""
    labels = [*(text_of(row.cells[0]) for row in grid.rows[:1]), grid.name]
    for label in (pairs.heading_of(grid, role) or "", *labels):
        unit = names.key(names.split_unit(label)[1])
        if not unit and len(names.key(label)) > 1:  # one letter may well be an id
            unit = names.key(label)
        if size_of(unit, dimension):
            return unit
    return ""
