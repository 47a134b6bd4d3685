"""A plan is checked here as users hold it: by ids, in any of several forms."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from vrpmodel.checker.choices import named, taken_from
from vrpmodel.checker.findings import Check
from vrpmodel.checker.plans import check_tours
from vrpmodel.checker.schedules import PlannedRoute
from vrpmodel.data.attributes import FINITE, frozen, is_whole
from vrpmodel.data.ids import Positions
from vrpmodel.data.scalars import is_missing
from vrpmodel.errors import InputError, brief, suggestion
from vrpmodel.model.model import Model, Tour
from vrpmodel.problem.problem import Problem, model_of

KEYS = ("vehicle", "period", "departure", "stops", "choices", "starts", "amounts")


class Ids(NamedTuple):
    depots: Positions
    customers: Positions  # and then the facilities
    vehicles: Positions


def check(problem: Problem, plan: Any) -> Check:
    """Evaluate a plan and list what it violates.

    `plan` is a result, its `to_dict()`, or a list of routes. A route is a mapping with `stops` and
    optionally `vehicle`, `period`, `departure`, `choices`, `starts` and `amounts`, or just a list
    of customer ids. It may begin and end with its depot.
    """
    model = model_of(problem)
    return check_tours(model, tours_of(model, plan))


def tours_of(model: Model, plan: Any) -> list[Tour]:
    """Convert a user's plan from ids to place and vehicle numbers."""
    routes = plan.get("routes") if isinstance(plan, Mapping) else getattr(plan, "routes", plan)
    if routes is None or not _is_list(routes):
        raise InputError(f'A plan is a list of routes, or has one as "routes"; not {brief(plan)}.')
    problem = model.problem
    groups = problem.depots, (*problem.customers, *problem.facilities), problem.fleet
    ids = Ids(*(Positions(entity.id for entity in group) for group in groups))
    tours = []
    for number, route in enumerate(routes, start=1):
        try:
            tours.append(_tour(model, _fields(route), ids))
        except InputError as error:
            raise InputError(f"Route {number} {error}") from None
    return tours


def plans_of(model: Model, plans: Any) -> list[list[Tour]]:
    """Convert a list of plans, a front or a front's `to_dict()`."""
    listed = plans.get("points") if isinstance(plans, Mapping) else getattr(plans, "points", plans)
    if listed is None or not _is_list(listed):
        raise InputError(f"Give a list of plans or a front, not {brief(plans)}.")
    converted = []
    for number, plan in enumerate(listed, start=1):
        try:
            converted.append(tours_of(model, plan))
        except InputError as error:
            raise InputError(f"Plan {number}: {error}") from None
    return converted


def route_by_id(model: Model, tour: Tour) -> dict[str, Any]:
    """Convert a tour from numbers to ids, as users hold it."""
    return {
        "vehicle": model.fleet[tour.vehicle].id,
        "period": tour.period,
        **({} if tour.departure is None else {"departure": tour.departure}),
        "stops": [model.places[stop].id for stop in tour.stops],
        **({"choices": named(model, tour)} if tour.choices else {}),
        **({} if tour.starts is None else {"starts": list(tour.starts)}),
        **({} if tour.amounts is None else {"amounts": list(tour.amounts)}),
    }


def _fields(route: Any) -> Mapping[str, Any]:
    if isinstance(route, PlannedRoute):
        return route.to_dict()
    fields = route if isinstance(route, Mapping) else {"stops": route}
    for key in fields:
        if key not in KEYS and (advice := suggestion(key, KEYS)).startswith("Did"):
            raise InputError(f"has the unknown key {brief(key)}. {advice}")
    if not _is_list(fields.get("stops")):
        raise InputError(f'needs "stops", a list of customer ids, but is {brief(route)}.')
    return fields


def _tour(model: Model, fields: Mapping[str, Any], ids: Ids) -> Tour:
    given = (fields.get(key) for key in KEYS[:3])
    vehicle, period, departure = (None if is_missing(v) else frozen(v) for v in given)
    stops = list(fields["stops"])
    while stops and is_missing(stops[-1]):  # a table pads its shorter rows
        stops.pop()
    ends = {end: stops.pop(end) for end in (0, -1) if stops and _is_depot(stops[end], ids)}
    for id in stops:
        if _is_depot(id, ids):
            raise InputError(f"has the depot {brief(id)} between customers. Split the route there.")
    numbers = tuple(model.n_depots + _position(id, ids.customers, "customer") for id in stops)
    if stops and vehicle is None and len(model.fleet) > 1:
        raise InputError(f'needs a "vehicle", one of: {", ".join(ids.vehicles.ids)}.')
    if stops and period is None and model.periods > 1:
        raise InputError(f'needs a "period", from 0 to {model.periods - 1}.')
    if period is not None and not (is_whole(period) and 0 <= period < model.periods):
        raise InputError(f"has period {brief(period)}; the periods are 0 to {model.periods - 1}.")
    if departure is not None and not FINITE.admits(departure):
        raise InputError(f"has departure {brief(departure)}, which must be a finite number.")
    driver = 0 if vehicle is None else _position(vehicle, ids.vehicles, "vehicle")
    if stops:
        for end, id in ends.items():
            if ids.depots.find(id) != (home := (model.end_of if end else model.depot_of)[driver]):
                does = "is based" if home == model.depot_of[driver] else "ends"
                raise InputError(
                    f"begins or ends at depot {brief(id)}, "
                    f"but {model.fleet[driver]} {does} at {model.places[home]}."
                )
    choices = None if is_missing(fields.get("choices")) or not stops else fields["choices"]
    taken = () if choices is None else taken_from(model, choices, len(stops) + model.rules.returns)
    leaves = None if departure is None else float(departure)
    starts, amounts = (_by_stop(fields, key, len(stops)) for key in ("starts", "amounts"))
    if amounts is not None and not model.amounts:
        raise InputError('has "amounts", but the problem decides none. Add SplitDeliveries().')
    starts = None if starts is None else tuple(map(float, starts))
    return Tour(driver, int(period or 0), numbers, leaves, taken, starts, amounts)


def _by_stop(fields: Mapping[str, Any], key: str, stops: int) -> tuple[float, ...] | None:
    if is_missing(given := fields.get(key)) or not stops:
        return None
    values = frozen(given)
    if not (isinstance(values, tuple) and len(values) == stops and all(map(FINITE.admits, values))):
        raise InputError(
            f'has "{key}" {brief(given)}, which must be a list of {stops} finite numbers, one for '
            "each stop but the depot."
        )
    return values


def _is_depot(id: Any, ids: Ids) -> bool:
    """An id that a depot and a customer share means the customer."""
    return ids.customers.find(id) is None and ids.depots.find(id) is not None


def _position(id: Any, positions: Positions, noun: str) -> int:
    if (position := positions.find(id)) is None:
        raise InputError(f"has {noun} {brief(id)}, but the problem has no such {noun}.")
    return position


def _is_list(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | Mapping)
