"""A problem from a table of orders, one of the fleet, and perhaps matrices."""

from pathlib import Path
from typing import Any, NamedTuple

from vrpmodel.constraints.catalogue import OF_PLACES
from vrpmodel.data.entities import Customer, Depot, Facility, Vehicle
from vrpmodel.errors import brief
from vrpmodel.files.places import PathLike, as_path
from vrpmodel.files.rules import Classes
from vrpmodel.files.tables import hours, implied, legs, names, notes, units
from vrpmodel.files.tables.cells.grid import Grid
from vrpmodel.files.tables.cells.workbook import Workbook, is_workbook
from vrpmodel.files.tables.entries import Entry, entries_of
from vrpmodel.files.tables.sources import load
from vrpmodel.files.tables.table import Table
from vrpmodel.language.constraint import Constraint
from vrpmodel.problem.origin import Origin

CALLED = ("id", "name", "type")  # the columns in which a row may be called "depot"
OF_CUSTOMERS = [
    a.name for a in OF_PLACES if a.is_column and a.holds in ("load", "volume", "duration", "money")
]


class ExtraInputs(NamedTuple):
    """The caller gives these beside a file. `fleet` and `distance` replace a workbook's sheets."""

    fleet: PathLike | None
    distance: PathLike | None
    facilities: PathLike | None
    constraints: list[Constraint]


def assemble(
    path: Path, grids: dict[str, Grid], rules: Classes, extra: ExtraInputs
) -> tuple[dict[str, Any], Origin]:
    """Return the arguments of `Problem`, and a record of how the tables were read."""
    fleet, distance, facilities, added = extra
    every_rule = [*added, *implied.given(rules)]
    of_orders, of_fleet = implied.headings(every_rule)
    orders = Table(grids["orders"], of_orders)
    site_table = Table(_facilities(facilities), of_orders) if facilities else None
    fleet_grid = grids.get("fleet") if fleet is None else load(as_path(fleet), "fleet")
    fleet_table = Table(fleet_grid, of_fleet) if fleet_grid else None
    tables = list(filter(None, (fleet_table, orders, site_table)))
    travel = legs.sources(orders, grids, distance)
    axes = travel.axes
    converted = units.reconcile(tables, travel.length, is_planar="x" in axes)
    sites = entries_of(site_table, 1, tables) if site_table else []
    places = entries_of(orders, 0, tables)
    vehicles = entries_of(fleet_table, 1, tables) if fleet_table else []
    depots, customers, why = _split(places, vehicles)
    hours.settle(depots, [*customers, *sites])
    hours.require_departure(depots, [*customers, *sites], vehicles, every_rule)
    found = implied.implied(
        *([e.attributes for e in group] for group in (depots, customers, vehicles))
    )
    loads = [name for name in implied.LOADS if name in found]
    _require_limits(orders, fleet_table, loads)
    if found.keys() & {*implied.TIMED} or any(e.attributes.get("duration_cost") for e in vehicles):
        legs.require_travel_times(travel, orders)
    numbered = [*depots, *customers, *sites]
    matrices = legs.arguments(
        travel, orders, [*places, *sites], numbered, has_other_times="time" in converted
    )
    implied.drop_superseded(found, added)
    limits = [implied.LOADS[name] for name in loads]
    arguments = {
        "name": path.stem,
        "depots": [entry.entity(Depot, axes) for entry in depots],
        "customers": [entry.entity(Customer, [*axes, *loads]) for entry in customers],
        "fleet": [entry.entity(Vehicle, limits) for entry in vehicles] or [Vehicle("vehicle")],
        "facilities": [entry.entity(Facility, axes) for entry in sites],
        "constraints": [*found.values(), *implied.given(rules)],
    }
    rows = {entry.attributes["id"]: orders.grid.where(entry.row) for entry in customers}
    said = [
        notes.of_depots({entry.attributes["id"]: entry.row for entry in depots}, why),
        notes.of_columns(found, [orders, *filter(None, [fleet_table])]),
        notes.of_units(tables),
        notes.of_travel(found, travel.length) if "duration" not in matrices else "",
        notes.of_fleet([entry.attributes for entry in vehicles]),
    ]
    return arguments | matrices, Origin(" ".join(filter(None, said)), rows)


def _facilities(given: PathLike) -> Grid:
    """A workbook that holds the orders as well has them on a sheet called "facilities"."""
    if is_workbook(path := as_path(given)):
        book = Workbook(path)
        named = (name for name in book.names if names.key(name) == "facilities")
        return book.sheet(next(named, book.names[0]))
    return load(path, "orders")


def _split(places: list[Entry], vehicles: list[Entry]) -> tuple[list[Entry], list[Entry], str]:
    """Return the depots, the customers, and a remark if the first row was taken for the depot."""
    ids = {entry.attributes["id"] for entry in places}
    for table, row, attributes in vehicles:
        if "depot" in attributes and attributes["depot"] not in ids:
            table.refuse(
                f"No row of the orders has the id {brief(attributes['depot'])}.", row, "depot"
            )
    homes = {entry.attributes.get("depot") for entry in vehicles}
    homes |= {values.get("end_depot") for table, _, values in vehicles if table.knows("end_depot")}
    flags = [
        values.pop("is_depot", False)
        or values["id"] in homes
        or any(str(values.get(name)).lower() == "depot" for name in CALLED)
        for _, _, values in places
    ]
    why = "" if any(flags) else ', the first, since no row is called "depot"'
    flags[0] |= not any(flags)
    depots = [entry for entry, flag in zip(places, flags, strict=True) if flag]
    for table, row, attributes in depots:
        for name in OF_CUSTOMERS:
            if attributes.pop(name, 0):
                table.refuse(
                    f"This row is taken for a depot, which has no {name}. Empty the cell, "
                    'or if the row is a customer, add a row called "depot".',
                    row,
                    name,
                )
    return depots, [entry for entry, flag in zip(places, flags, strict=True) if not flag], why


def _require_limits(orders: Table, fleet: Table | None, loads: list[str]) -> None:
    for name in loads:
        limit, column = implied.LOADS[name], orders.columns[name].label
        if fleet is None:
            cause = f'This needs a fleet with a "{limit}". Give it with --fleet, or as a sheet.'
            orders.refuse(cause, orders.header, name)
        if limit not in fleet.columns:
            cause = f'There is no column "{limit}", which the orders\' {column} needs.'
            fleet.grid.refuse(cause, fleet.header)
