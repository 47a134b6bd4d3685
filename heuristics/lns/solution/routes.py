"""The routes of a solution, with the state of the rules stored after every stop."""

from typing import Any

import numpy as np

from vrpmodel.arrays import Floats, Ints
from vrpmodel.codegen.generated import HAS_FACILITIES, PLACE_MASK, template
from vrpmodel.codegen.rules import Rules
from vrpmodel.codegen.structs import Struct

from ...evaluation.cost_evaluator import RequestArrays

NOWHERE = -1
SPARE = 2  # An insertion may bring this many stops besides its customer.
MAX_ENTRIES = 2**27  # This bounds the size of `stops`. Only the rows in use ever take memory.

ROUTE = np.dtype(
    [
        ("length", np.int32),
        ("vehicle_type", np.int32),
        ("visits", np.int32),  # period × places, the number of its period's first visit
        ("head", np.int32),  # the row of `states` at the depot; the next row is the final state
        ("cost", np.float64),
    ],
    align=True,
)
VISIT = np.dtype([("route", np.int32), ("position", np.int32)], align=True)


class Routes(Struct):
    """A *visit* is a place in a period, numbered period × places + place.

    The first routes, one for each vehicle type, always stay empty: they stand for a new route.
    """

    info: Any  # ROUTE, by route
    stops: Ints  # by route and position: codes, where there are choices
    rows: Floats  # by route: violations, then measures
    others: Floats  # by route: the measures of the plan without it
    where: Any  # VISIT, by visit
    states: Floats  # by visit, and then two for each route; see `state_row`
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
        where=np.full(visits, NOWHERE, dtype=VISIT),
        states=np.zeros((first + stride * count, len(machine.slots))),
        trial=np.zeros(width + SPARE, dtype=np.int32),
    )


@template
def state_row(route: Any, position: int, stop: int) -> int:
    """Return the row of the state after a stop: by visit, or with facilities by position."""
    if HAS_FACILITIES:
        return int(route.head + 2 + position)
    return int(route.visits + (stop & PLACE_MASK))
