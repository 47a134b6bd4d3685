"""A plan as a table with a row for each stop. No cell of it is ever a formula."""

import csv
import io
import math
import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from vrpmodel.data.ids import Positions
from vrpmodel.data.synonyms import by_key
from vrpmodel.files.tables import names, sources
from vrpmodel.files.tables.cells.grid import Grid, Row
from vrpmodel.files.tables.cells.workbook import is_workbook
from vrpmodel.files.tables.table import Table
from vrpmodel.files.tables.values import records
from vrpmodel.fronts.front import Front
from vrpmodel.language.nodes import Choice
from vrpmodel.problem.problem import Problem, model_of
from vrpmodel.solving.results.result import Result

COLUMNS = ("route", "vehicle", "period", "position", "stop", "is_depot")
# A spreadsheet program evaluates a cell that starts like this, unless an apostrophe comes first.
ACTIVE = re.compile(r"\s*[=+\-@＝＋－＠']|[\t\r]")
NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def render_csv(result: Result) -> str:
    return _as_csv(_rows(result))


def render_front_csv(front: Front) -> str:
    """A front has a row for each point, with its objectives and without its routes."""
    records = front.to_rows()
    return _as_csv([[*(records[0] if records else front.objectives)], *map(dict.values, records)])


def _as_csv(rows: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows([escape_formula(cell) for cell in row] for row in rows)
    # Excel reads UTF-8 only after a byte-order mark.
    return text.getvalue() if text.getvalue().isascii() else "\ufeff" + text.getvalue()


def render_xlsx(result: Result) -> bytes:
    from openpyxl import Workbook

    book = Workbook()
    book.remove(book.active)
    facts = [[name, getattr(result, name)] for name in ("status", "cost", "bound", "cause")]
    facts += [["left out", id] for id in result.skipped]
    facts += [["violation", violation.message] for violation in result.violations]
    for title, rows in (("plan", _rows(result)), ("summary", facts)):
        sheet = book.create_sheet(title)
        for number, row in enumerate(rows, start=1):
            for column, value in enumerate(row, start=1):
                _fill(sheet.cell(number, column), value)
    book["plan"].freeze_panes = "A2"
    book.save(data := io.BytesIO())
    return data.getvalue()


def load(path: Path, problem: Problem) -> list[dict[str, Any]] | None:
    """Return the routes, or None if the file is not a spreadsheet."""
    if is_workbook(path) or path.suffix.lower() in sources.SUFFIXES:
        return _routes(sources.load(path, "plan"), problem)
    return None


def _routes(grid: Grid, problem: Problem) -> list[dict[str, Any]]:
    """Stops are in the order of `position`, or without one in that of the rows."""
    keys = _keys_by_column(problem)
    table = Table(grid, {**names.PLAN, **by_key(**dict.fromkeys(keys, ""))})
    for name in ("route", "stop"):
        if name not in table.columns:
            grid.refuse(f'A plan needs a column "{name}".', table.header)
    customers = Positions(place.id for place in (*problem.customers, *problem.facilities))
    depots = Positions(depot.id for depot in problem.depots)
    for ids in (customers.ids, [str(vehicle.id) for vehicle in problem.fleet]):
        for text, count in Counter(id.strip() for id in ids).items():
            if count > 1:
                grid.refuse(
                    f'{count} ids of the problem are "{text}" but for spaces, which a table does '
                    "not keep. Save the plan as .json, or rename them."
                )
    routes: dict[Any, dict[str, Any]] = {}
    cells = records(table)
    decided = {name: key for name, key in keys.items() if any(name in row for row in cells)}
    listed = zip(table.rows, cells, strict=True)
    for row, record in sorted(listed, key=lambda pair: pair[1].get("position", 0)):
        for name in table.columns.keys() & {"route", "stop", "position"} - record.keys():
            table.refuse("The cell is empty.", row, name)
        of_route = {"vehicle": _plain(record.get("vehicle"), grid), "period": record.get("period")}
        of_route["departure"] = record.get("leaves")
        route = routes.setdefault(record["route"], {"stops": []})
        for key, value in of_route.items():
            if value is not None and route.setdefault(key, value) != value:
                grid.refuse(f"Route {record['route']} has another {key} in another row.", row)
        for choice in model_of(problem).rules.choices:
            _note_choice(route, choice, record.get(names.identifier(choice.name)), grid, row)
        stop = _plain(record["stop"], grid)
        is_customer = customers.find(stop) is not None
        if not record.get("is_depot", not is_customer and depots.find(stop) is not None):
            if not is_customer:
                table.refuse(f'The problem has no customer "{stop}".', row, "stop")
            route["stops"].append(stop)
            for name, key in decided.items():
                if name not in record:
                    table.refuse("The cell is empty. Fill it, or empty the column.", row, name)
                route.setdefault(key, []).append(record[name])
    return [routes[key] for key in sorted(routes, key=lambda key: (isinstance(key, str), key))]


def _keys_by_column(problem: Problem) -> dict[str, str]:
    """Map each column that holds a decision of the problem to its key in a route."""
    rules = model_of(problem).rules
    keys = {"start": rules.free_waiting and "starts", "amount": rules.amounts and "amounts"}
    return {name: key for name, key in keys.items() if key}


def _note_choice(route: dict[str, Any], choice: Choice, value: Any, grid: Grid, row: Row) -> None:
    if value is None:
        return
    taken = route.setdefault("choices", {})
    if not choice.per_route:
        taken.setdefault(choice.name, []).append(value)
    elif taken.setdefault(choice.name, value) != value:
        grid.refuse(f"This route has another {choice.name} in another row.", row)


def _rows(result: Result) -> list[list[Any]]:
    """Routes and positions count from 1, as the printed plan does."""
    records = result.to_rows()
    for record in records:
        if model_of(result.problem).rules.free_departure:
            record["leaves"] = result.routes[record["route"]].departure
        record.update(route=record["route"] + 1, position=record["position"] + 1)
    return [list(records[0] if records else COLUMNS), *(list(r.values()) for r in records)]


def escape_formula(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and ACTIVE.match(cell) else cell


def _plain(id: Any, grid: Grid) -> Any:
    is_marked = grid.delimiter and isinstance(id, str) and id[0] == "'" and ACTIVE.match(id[1:])
    return id[1:] if is_marked else id


def _fill(cell: Any, value: Any) -> None:
    is_too_long = isinstance(value, int) and abs(value) >= 10**15
    if is_too_long or (isinstance(value, float) and not math.isfinite(value)):
        value = str(value)
    if isinstance(value, str):
        cell.value = NOT_IN_XML.sub(lambda match: ascii(match[0])[1:-1], value)
        cell.data_type, cell.quotePrefix = "s", bool(ACTIVE.match(value))
    else:
        cell.value = value
