"""Cordeau's (2006) format for the dial-a-ride problem.

After `vehicles size duration capacity ride` comes a row for each place: the depot, the n pickups,
their n deliveries, and perhaps the depot again. Some copies give the size as n, and others as 2n.
"""

from typing import Any

from vrpmodel.constraints import (
    DurationLimit,
    FlexibleDeparture,
    FlexibleWaiting,
    PickupAndDelivery,
    RideTime,
    TimeWindows,
)
from vrpmodel.data.entities import Customer, Depot, Vehicle
from vrpmodel.files.benchmarks import rows
from vrpmodel.files.lines import Line, lines_of, opening, require_numbered, without_eof
from vrpmodel.files.places import at
from vrpmodel.files.rules import Classes

HEADER = ("vehicles", "stops", "duration limit", "capacity", "ride limit")
COLUMNS = ("number", "x", "y", "service", "load", "earliest", "latest")
OF_A_PLACE = ("x", "y", "earliest", "latest")


def recognises(text: str) -> bool:
    return opening(text, 2) == [len(HEADER), len(COLUMNS)]


def parse(text: str, rules: Classes) -> dict[str, Any]:
    header, *lines = without_eof(lines_of(text))
    count, size, duration, capacity, ride = header.numbers(*HEADER)
    size, requests = rows.customer_count(header, size), (len(lines) - 1) // 2
    if size not in (requests, 2 * requests):
        header.refuse(
            f"This line announces {size} stops or requests, but {len(lines) - 1} rows follow the "
            "depot's. Is the file cut short?"
        )
    if ride < 0:
        header.refuse(f"The ride limit is {ride}, but must be 0 or more.")
    places = [rows.fields(line, *COLUMNS) for line in lines]
    for number, (line, place) in enumerate(zip(lines, places, strict=True)):
        require_numbered(line, place["number"], number)
    with at(header.place):
        vehicle = Vehicle("vehicle", count=count, capacity=capacity, max_duration=duration)
    stops = range(1, 2 * requests + 1)
    return {
        "depots": [_depot(lines, places)],
        "customers": [_customer(lines[stop], stop, places, requests) for stop in stops],
        "fleet": [vehicle],
        "constraints": [
            *(PickupAndDelivery(), TimeWindows(), DurationLimit(), RideTime(ride)),
            *(FlexibleDeparture(), FlexibleWaiting()),
        ],
    }


def _depot(lines: list[Line], places: list[dict[str, Any]]) -> Depot:
    """A last row that repeats the depot gives the deadline for the return."""
    last = 0 if len(places) % 2 else -1
    start, end = places[0], places[last]
    for position in (0, last):
        if places[position]["service"] or places[position]["load"]:
            lines[position].refuse("This row is the depot, which has no service time or load.")
    is_within = end["earliest"] <= start["earliest"] and end["latest"] <= start["latest"]
    if (end["x"], end["y"]) != (start["x"], start["y"]) or not is_within:
        lines[last].refuse("This row must repeat the depot's, but for an earlier deadline.")
    with at(lines[last].place):
        return Depot(0, **{name: start[name] for name in OF_A_PLACE} | {"latest": end["latest"]})


def _customer(line: Line, number: int, places: list[dict[str, Any]], requests: int) -> Customer:
    place, pair = places[number], {}
    if number <= requests:
        pair = {"deliver_to": number + requests, "quantity": place["load"]}
        if place["load"] < 0 or places[number + requests]["load"] != -place["load"]:
            line.refuse(
                f"Rows {number} and {number + requests} must have opposite loads, the pickup's not "
                "below 0. Is the file cut short?"
            )
    with at(line.place):
        return Customer(number, **{name: place[name] for name in (*OF_A_PLACE, "service")}, **pair)
