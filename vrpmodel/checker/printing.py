"""A plan is printed as its routes, its violations, and last the verdict, which stays in view."""

from collections.abc import Iterator, Mapping
from typing import Any, Protocol

from vrpmodel.checker.schedules import PlannedRoute, Violation
from vrpmodel.data.entities import Id
from vrpmodel.language.recording import BUILT_IN_OBJECTIVES
from vrpmodel.problem.problem import Problem, heading, model_of
from vrpmodel.text.terminal import Part, column, literal, number, styled, table

MAX_VIOLATIONS = 20
COLOURS = {"optimal": "green", "feasible": "green", "unknown": "yellow"}
COLOURS |= {"complete": "green", "incomplete": "yellow"}


class Checked(Protocol):
    """A check, or a result."""

    @property
    def routes(self) -> list[PlannedRoute]: ...
    @property
    def violations(self) -> list[Violation]: ...
    @property
    def skipped(self) -> list[Id]: ...
    @property
    def parts(self) -> Mapping[str, float]: ...
    @property
    def objectives(self) -> Mapping[str, float]: ...


def route_table(problem: Problem | None, routes: list[PlannedRoute]) -> Part:
    rows = [_whose(problem, position, route) for position, route in enumerate(routes, start=1)]
    if problem is None and not any(route.period for route in routes):
        rows = [{key: cell for key, cell in row.items() if key != "Period"} for row in rows]
    for name in ("cost", "distance", "duration"):
        cells = column([getattr(route, name) for route in routes])
        rows = [row | {name.title(): cell} for row, cell in zip(rows, cells, strict=True)]
    calls = {facility.id for facility in problem.facilities} if problem else set()
    for row, route in zip(rows, routes, strict=True):
        stops = (f"({literal(id)})" if id in calls else literal(id) for id in route.stops)
        row["Stops"] = ", ".join(stops)
        for name, values in _decisions(route).items():
            row[name] = ", ".join(map(number, values if isinstance(values, list) else [values]))
    lists = ("Stops", *_decisions(routes[0]))
    return table(rows, words=("Vehicle", "Depot", "Ends at", *lists), lists=lists)


def _decisions(route: PlannedRoute) -> dict[str, Any]:
    """Return all that the route decides besides its stops, by the heading of its column."""
    by_stop = {"Amounts": route.amounts, "Starts": route.starts}
    choices = {literal(name): taken for name, taken in route.choices.items()}
    return {**{name: values for name, values in by_stop.items() if values}, **choices}


def show_plan(problem: Problem | None, plan: Checked) -> Iterator[Part]:
    if problem is not None:
        yield heading(problem)
        yield ""
    if plan.routes:
        yield route_table(problem, plan.routes)
        yield ""
    if plan.skipped:
        yield f"Left out: {', '.join(map(literal, plan.skipped))}\n"
    for violation in plan.violations[:MAX_VIOLATIONS]:
        yield styled((literal(violation), "red"))
    if (more := len(plan.violations) - MAX_VIOLATIONS) > 0:
        yield f"... and {more:,} more, which --json and `violations` list."
    if plan.violations:
        yield ""


def _whose(problem: Problem | None, position: int, route: PlannedRoute) -> dict[str, str]:
    row = {"Route": str(position)}
    if problem is None:
        return row | {"Period": str(route.period), "Vehicle": literal(route.vehicle)}
    model = model_of(problem)
    if model.rules.free_departure or model.rules.openings:
        row["Leaves"] = number(route.departure)
    if model.periods > 1:
        row["Period"] = str(route.period)
    if len(problem.fleet) > 1:
        row["Vehicle"] = literal(route.vehicle)
    if len(problem.depots) > 1:
        vehicle = [vehicle.id for vehicle in problem.fleet].index(route.vehicle)
        row["Depot"] = literal(model.places[model.depot_of[vehicle]].id)
        if model.end_of != model.depot_of:
            row["Ends at"] = literal(model.places[model.end_of[vehicle]].id)
    return row


def verdict(status: str, finding: str) -> Part:
    return styled((status, f"bold {COLOURS.get(status, 'red')}"), f": {finding}")


def cost_by_part(plan: Checked) -> Iterator[str]:
    parts = [f"{literal(part)} {number(cost)}" for part, cost in plan.parts.items() if cost]
    if len(parts) > 1:
        yield f"Cost by part: {', '.join(parts)}"
    if plan.objectives.keys() - set(BUILT_IN_OBJECTIVES):
        values = (f"{literal(name)} {number(value)}" for name, value in plan.objectives.items())
        yield f"Objectives: {', '.join(values)}"
