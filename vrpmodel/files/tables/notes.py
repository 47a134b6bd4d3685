"""Sentences that tell the user what was assumed in reading a spreadsheet."""

from collections.abc import Mapping, Sequence

from vrpmodel.data.entities import Id
from vrpmodel.errors import brief
from vrpmodel.files.tables.cells.grid import Row
from vrpmodel.files.tables.implied import TIMED, Records
from vrpmodel.files.tables.table import Table
from vrpmodel.language.constraint import Constraint
from vrpmodel.text.terminal import counted

MAX_NAMED = 8


def of_depots(rows: Mapping[Id, Row], why: str) -> str:
    named = ", ".join(f"{brief(id)} (row {row.number}{why})" for id, row in rows.items())
    return f"The depot{'s are' if len(rows) > 1 else ' is'} {named}."


def of_columns(found: Mapping[str, Constraint], tables: Sequence[Table]) -> str:
    """List the implied constraints, and the columns that imply none, as the user may expect one."""
    brought = ", ".join(f"{type(rule).__name__} (from {name})" for name, rule in found.items())
    others = [c.label for table in tables for c in table.columns.values() if not c.is_known]
    text = f"The columns bring {brought or 'no constraints'}."
    return f"{text} No constraint comes from {_some(others)}." if others else text


def of_travel(found: Mapping[str, Constraint], length: str) -> str:
    unit = length or "unit of distance"
    return f"Travel takes a minute per {unit}." if found.keys() & {*TIMED} else ""


def of_units(tables: Sequence[Table]) -> str:
    converted = [
        f"{table.columns[name].label} by {float(factor):.6g}"
        for table in tables
        for name, factor in table.factors.items()
    ]
    return f"Units are converted by multiplying {_some(converted)}." if converted else ""


def of_fleet(vehicles: Records) -> str:
    if not vehicles:
        return "No fleet is given, so there are as many vehicles as needed."
    if uncounted := [brief(vehicle["id"]) for vehicle in vehicles if "count" not in vehicle]:
        return f"The fleet has no count for {_some(uncounted)}, so there are as many as needed."
    total = sum(vehicle["count"] for vehicle in vehicles)
    return f"The fleet has {counted(total, 'vehicle')}."


def _some(words: Sequence[str]) -> str:
    more = len(words) - MAX_NAMED
    return ", ".join(words[:MAX_NAMED]) + (f" and {more:,} more" if more > 0 else "")
