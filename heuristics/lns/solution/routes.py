"""The routes of a solution, with the state of the rules stored after every stop."""

from typing import Any

import numpy as np

from vrpmodel.arrays import Floats, Ints
from vrpmodel.codegen.generated import HAS_CHOICES, HAS_FACILITIES, template
from vrpmodel.codegen.rules import Rules
from vrpmodel.codegen.structs import Struct
from vrpmodel.model.visits import Visit, place_of

from ...evaluation.cost_evaluator import RequestArrays

NOWHERE = -1
SPARE = 2  # An insertion may bring this many stops besides its customer.
MAX_ENTRIES = 2**27  # This bounds the size of `stops`. Only the rows in use ever take memory.

ROUTE = np.dtype(
    [
        ("length", np.int32),
        ("vehicle_type", np.int32),
        ("period_start", np.int32),  # period × places, where its period begins in `where`
        ("head", np.int32),  # the row of `states` at the depot; the next row is the final state
        ("cost", np.float64),
    ],
    align=True,
)
LOCATION = np.dtype([("route", np.int32), ("position", np.int32)], align=True)


class Routes(Struct):
    """The arrays by period and place have the index period × places + place.

    The first routes, one for each vehicle type, always stay empty: they stand for a new route.
    """

    info: Any  # ROUTE, by route
    stops: Ints  # by route and position: the visits
    rows: Floats  # by route: violations, then measures
    others: Floats  # by route: the measures of the plan without it
    where: Any  # LOCATION, by period and place
    states: Floats  # by period and place, and then two for each route; see `state_row`
    trial: Ints  # scratch space for a route


def empty_routes(rules: Rules, requests: RequestArrays) -> Routes:
    machine = rules.machine
    model, measures = machine.model, len(machine.program.measures)
    per_period = requests.count.reshape(model.periods, -1).sum(axis=1)
    count = model.n_vehicle_types + int(np.minimum(per_period, len(model.customers)).sum())
    visits = model.periods * len(model.places)
    info = np.zeros(count, dtype=ROUTE)
    info["vehicle_type"][: model.n_vehicle_types] = np.arange(model.n_vehicle_types)
    longest = (len(model.customers) + 1) * (model.max_calls + 1) - 1 + SPARE * model.max_calls
    width = (
        min(longest, MAX_ENTRIES // (count * (len(machine.slots) if model.facilities else 1))) + 1
    )
    first, stride = (0, width + 2) if model.facilities else (visits, 2)
    info["head"] = first + stride * np.arange(count)
    return Routes(
        info=info,
        stops=np.zeros((count, width), np.int32),
        rows=np.zeros((count, len(machine.violations) + measures)),
        others=np.zeros((count, measures)),
        where=np.full(visits, NOWHERE, dtype=LOCATION),
        states=np.zeros((first + stride * count, len(machine.slots))),
        trial=np.zeros(width + SPARE, dtype=np.int32),
    )


def twin_of(routes: Routes) -> Routes:
    """Return routes that share the stops and states, and have their own costs and rows."""
    return Routes(
        info=routes.info.copy(),
        stops=routes.stops,
        rows=routes.rows.copy(),
        others=routes.others,
        where=routes.where,
        states=routes.states,
        trial=routes.trial,
    )


@template
def state_row(route: Any, position: int, visit: Visit) -> int:
    """Return the row of the state after a stop: by place, or with facilities by position."""
    if HAS_FACILITIES:
        return int(route.head + 2 + position)
    return int(route.period_start + place_of(visit, HAS_CHOICES))
