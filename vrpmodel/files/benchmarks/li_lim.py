"""Li and Lim's (2001) format for pickup and delivery with time windows.

After `vehicles capacity speed` comes a row for each task, the depot first. The speed is always 1,
though some files give 0.
"""

from typing import Any

from vrpmodel.constraints import FewestVehicles, PickupAndDelivery, TimeWindows
from vrpmodel.data.entities import Customer, Depot, Vehicle
from vrpmodel.files.benchmarks import rows
from vrpmodel.files.lines import Line, lines_of, opening, require_numbered, without_eof
from vrpmodel.files.places import at
from vrpmodel.files.rules import Classes

COLUMNS = ("number", "x", "y", "demand", "earliest", "latest", "service", "pickup", "delivery")
OF_A_PLACE = ("x", "y", "earliest", "latest")


def recognises(text: str) -> bool:
    return opening(text, 2) == [3, len(COLUMNS)]


def parse(text: str, rules: Classes) -> dict[str, Any]:
    header, *lines = without_eof(lines_of(text))
    count, capacity, speed = header.numbers("vehicles", "capacity", "speed")
    if speed not in (0, 1):
        header.refuse(f"The speed is {speed}. Programs differ on any but 1, so it must be 1.")
    rows.customer_count(header, len(lines) - 1)
    tasks = [rows.fields(line, *COLUMNS) for line in lines]
    for number, (line, task) in enumerate(zip(lines, tasks, strict=True)):
        require_numbered(line, task["number"], number)
    if any(tasks[0][name] for name in ("demand", "service", "pickup", "delivery")):
        lines[0].refuse("Row 0 is the depot, which has no demand, service time or partner.")
    with at(header.place):
        vehicle = Vehicle("vehicle", count=count, capacity=capacity)
    with at(lines[0].place):
        depot = Depot(0, **{name: tasks[0][name] for name in OF_A_PLACE})
    return {
        "depots": [depot],
        "customers": [_customer(*row, tasks) for row in zip(lines[1:], tasks[1:], strict=True)],
        "fleet": [vehicle],
        "constraints": [PickupAndDelivery(), TimeWindows(), FewestVehicles()],
    }


def _customer(line: Line, task: dict[str, Any], tasks: list[dict[str, Any]]) -> Customer:
    number, is_pickup = task["number"], bool(task["delivery"])
    if is_pickup == bool(task["pickup"]):
        line.refuse(
            f"Task {number} must name either its pickup or its delivery, and 0 as the other."
        )
    partner = line.whole(task["pickup"] + task["delivery"], "The partner")
    if partner >= len(tasks):
        line.refuse(f"There is no task {partner}. Is the file cut short?")
    if tasks[partner]["pickup" if is_pickup else "delivery"] != number:
        line.refuse(f"Task {number} names task {partner}, which does not name it in return.")
    if task["demand"] != -tasks[partner]["demand"] or (is_pickup and task["demand"] < 0):
        line.refuse(
            f"Tasks {number} and {partner} must have opposite demands, the pickup's not below 0."
        )
    load = {"deliver_to": partner, "quantity": task["demand"]} if is_pickup else {}
    with at(line.place):
        return Customer(number, **{name: task[name] for name in (*OF_A_PLACE, "service")}, **load)
