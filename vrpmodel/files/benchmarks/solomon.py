"""Solomon's (1987) format: a name, the fleet, and a table whose first row is the depot.

The TSPTW sets of Dumas et al. (1995) have the table alone, and close it with a row 999 of zeros.
"""

import re
from itertools import islice
from typing import Any

from vrpmodel.constraints import Capacity, TimeWindows
from vrpmodel.data.entities import Customer, Depot, Vehicle
from vrpmodel.errors import InputError, brief
from vrpmodel.files.limits import MAX_PLACES, require_few_places
from vrpmodel.files.lines import HEAD, Line, each_line, without_eof
from vrpmodel.files.places import at
from vrpmodel.files.rules import Classes

COLUMNS = ("number", "x", "y", "demand", "earliest", "latest", "service")
MAX_LINES = MAX_PLACES + 100
# The headings without spaces and points, in which copies of the files differ.
TABLE_HEADING = re.compile("(CUSTOMERS?)?CUSTNOXCOORDYCOORDDEMANDREADYTIMEDUEDATESERVICE(TIME)?")
# Columns that tabs divide may be a spreadsheet's, unless a fleet or Dumas's title is above them.
START = re.compile(
    r"^[^\S\n]*(VEHICLE\s+NUMBER\b|NUMBER\s+CAPACITY\s*$|CUST ?NO\.? +XCOORD|!!.*\s+CUST ?NO)",
    re.IGNORECASE | re.MULTILINE,
)
FLEET_START = re.compile(r"VEHICLE$|VEHICLE\s+NUMBER\b|NUMBER\s+CAPACITY", re.IGNORECASE)
TABLE_START = re.compile(r"CUSTOMERS?$|(CUSTOMERS?\s+)?CUST\W*NO", re.IGNORECASE)
FLEET_LAYOUTS = (
    re.compile(r"(?:VEHICLE )?NUMBER CAPACITY (.*)", re.IGNORECASE),
    re.compile(r"VEHICLE NUMBER ?:? (\S+) CAPACITY ?:? (\S+)", re.IGNORECASE),
)
CLOSING_ROW = [999, 0, 0, 0, 0, 0, 0]


def recognises(text: str) -> bool:
    return START.search(text, 0, HEAD) is not None


def parse(text: str, rules: Classes) -> dict[str, Any]:
    lines = list(islice(each_line(text), MAX_LINES))
    if len(lines) == MAX_LINES:
        lines[-1].refuse(f"There are more places than the limit of {MAX_PLACES:,}.")
    lines = without_eof(lines)
    table = next((i for i, line in enumerate(lines) if TABLE_START.match(line.text)), None)
    if table is None:
        raise InputError("There is no table of customers, headed CUSTOMER. Is the file cut short?")
    start = next((i for i in range(table) if FLEET_START.match(lines[i].text)), table)
    if start > 1:
        lines[1].refuse(f"Expected VEHICLE after the name, not {brief(lines[1].text)}.")
    heading, rows = _heading(lines[table:])
    if not TABLE_HEADING.fullmatch(heading):
        lines[table].refuse(
            "Expected CUSTOMER, then the columns CUST NO., XCOORD., YCOORD., DEMAND, READY TIME, "
            "DUE DATE and SERVICE TIME."
        )
    is_closed = len(rows) > 1 and rows[-1].numbers(*COLUMNS) == CLOSING_ROW
    rows = rows[:-1] if is_closed else rows
    require_few_places(len(rows))
    name = lines[0].text.removeprefix("!!").strip() if start else ""
    arguments = {"name": name, "depots": [_depot(rows[0])]}
    customers = _customers(rows[1:])
    if start == table:
        return arguments | _tour(
            lines[table], customers, is_marked=is_closed or "!!" in lines[0].text
        )
    fleet, constraints = [_vehicle(lines[start:table])], [Capacity(), TimeWindows()]
    return arguments | {"customers": customers, "fleet": fleet, "constraints": constraints}


def _vehicle(lines: list[Line]) -> Vehicle:
    text = " ".join(word for line in lines for word in line.text.split())
    match = next(filter(None, (layout.fullmatch(text) for layout in FLEET_LAYOUTS)), None)
    if match is None:
        lines[0].refuse("Expected VEHICLE, then NUMBER and CAPACITY, then their two values.")
    values = Line(lines[-1].number, " ".join(match.groups()))
    count, capacity = values.numbers("vehicles", "capacity")
    with at(values.place):
        return Vehicle("vehicle", count=count, capacity=capacity)


def _tour(heading: Line, customers: list[Customer], *, is_marked: bool) -> dict[str, Any]:
    """Read a table with no fleet above it as a TSPTW, if it has Dumas's title or closing row."""
    if any(customer.demand for customer in customers):
        heading.refuse(
            "The customers have demands, but there is no fleet. Above this line, add VEHICLE, "
            "then NUMBER and CAPACITY, then their two values."
        )
    if not is_marked:
        heading.refuse(
            "Nothing says how many vehicles there are. Above this line, add VEHICLE, then NUMBER "
            "and CAPACITY, then their two values: 1 and 0 for a single tour."
        )
    return {
        "customers": [customer.__replace__(demand=None) for customer in customers],
        "fleet": [Vehicle("vehicle", count=1)],
        "constraints": [TimeWindows()],
    }


def _heading(lines: list[Line]) -> tuple[str, list[Line]]:
    """Return the letters before the first line of numbers, and the lines from that one on."""
    end = next((i for i, line in enumerate(lines) if line.is_numeric), None)
    if end is None:
        raise InputError("The file ends before its table of customers.")
    words = "".join(line.text for line in lines[:end])
    return "".join(filter(str.isalpha, words)).upper(), lines[end:]


def _fields(row: Line) -> dict[str, Any]:
    fields = dict(zip(COLUMNS, row.numbers(*COLUMNS), strict=True))
    return {"id": row.whole(fields.pop("number"), "The customer number"), **fields}


def _depot(row: Line) -> Depot:
    fields = _fields(row)
    if any([fields.pop("demand"), fields.pop("service")]):
        row.refuse("The first row is the depot, whose demand and service time must be 0.")
    with at(row.place):
        return Depot(**fields)


def _customers(rows: list[Line]) -> list[Customer]:
    customers: dict[int, Customer] = {}
    for row in rows:
        fields = _fields(row)
        if fields["id"] in customers:
            row.refuse(f"Customer {fields['id']} is in the table twice.")
        with at(row.place):
            customers[fields["id"]] = Customer(**fields)
    return list(customers.values())
