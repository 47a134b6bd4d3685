"""The solver `alkaid`: AlkaidSD (Lin et al., 2022) through the package sdvrp-py, as it is set."""

from collections import Counter
from collections.abc import Collection

import numpy as np

from vrpmodel.analysis.amounts.linear import linear_amounts, reads_amounts, without
from vrpmodel.analysis.features import Feature
from vrpmodel.arrays import Floats, Longs
from vrpmodel.checker.check import tours_of
from vrpmodel.checker.plans import check_tours
from vrpmodel.errors import InputError
from vrpmodel.model.amounts import Amounts
from vrpmodel.model.model import Model, Tour
from vrpmodel.solving.budget import Budget
from vrpmodel.solving.features import takes
from vrpmodel.solving.run import Outcome, Run

from .child_process import solve_in_child
from .instance import PeerInstance, layer, refusal
from .running import library, refuse_limits
from .scaling import down, in_whole_numbers
from .translation import instance_of

MAX_SUM = 2**30  # It adds costs and loads in 32 bits.
MAX_VISITS = 2**13  # It numbers the visits in 16 bits, and a search makes more than the fewest.
MIN_SECONDS = 0.01  # Without any time it returns no plan.
MAX_SHORTCUTS = 10  # Each takes a linear program.
SHORTCUT_SECONDS = 0.3  # This much of a long run is kept for them.

Routes = list[list[tuple[int, int]]]  # places, and the units that they get
Position = tuple[int, int]  # the number of a route, and a position on it


@takes(Feature.AMOUNTS)
def alkaid(model: Model, run: Run, /) -> Outcome:
    """Iterated local search for split deliveries, by vehicles of one capacity."""
    refuse_limits(run, "alkaid", "iterations", "evaluations", "target", "stall")
    if run.start:
        raise InputError("The solver alkaid takes no start.")
    limits, capacity, rest = _split_capacity(model)
    real = instance_of(rest, "alkaid")
    real.refuse_all_but("alkaid", ())
    if real.loads or (real.max_duration < np.inf).any():
        raise refusal("alkaid", "a second limit on a route", "it has one capacity and no other")
    if len(model.fleet) > 1:
        raise refusal("alkaid", "this fleet", "it has one vehicle type, at one depot")
    places = [real.depot[0], *(place for place in model.customers if limits.most[0, place])]
    demands = limits.most[0, places[1:]]
    room = int(min(down(capacity / limits.unit, 1.0).item(), demands.sum()))
    library(run, "sdvrp_py", "alkaid")
    if room < 1:
        return Outcome(None if len(demands) else [])
    fewest_visits = int(np.ceil(demands / room).sum())
    if model.count(0, 0) < fewest_visits:
        raise refusal("alkaid", "this fleet", "it has no limit on the number of routes")
    if demands.sum() > MAX_SUM or fewest_visits > MAX_VISITS:
        raise refusal("alkaid", "these demands", "they are too large for its whole numbers")
    seconds = Budget(run).seconds_left
    given = {
        "capacity": room,
        "demands": demands.tolist(),
        "distance_matrix": _distances(real, places, fewest_visits).tolist(),
        "random_seed": run.seed % MAX_SUM,
        "time_limit": max(seconds - min(seconds / 20, SHORTCUT_SECONDS), MIN_SECONDS),
    }
    found = solve_in_child("alkaid", "sdvrp_py", "sdvrp_py.solve_sdvrp(**given)", given, run)
    routes = [[(places[number], units) for number, units in route] for route in found]
    return Outcome(_with_shortcuts(model, limits, routes) if routes else None)


def _split_capacity(model: Model) -> tuple[Amounts, Floats, Model]:
    """Return the amounts, the limit on their total, and the model without either."""
    rules, limits = model.rules, model.amounts
    if not (rules.amounts and limits):
        raise refusal("alkaid", "whole deliveries", "it has no way to keep an order whole")
    if (limits.least < limits.most).any() or (limits.visits < limits.most).any():
        raise refusal("alkaid", rules.amounts.rule, "it delivers all, in any number of visits")
    linear = linear_amounts(model)
    capacities = [
        limit
        for limit in linear.route_limits
        if (limit.weights[..., model.customers] == limits.unit).all() and (limit.lower <= 0).all()
    ]
    rest = without(model, [limit.term for limit in capacities])
    for term in (term for term in rest.rules.terms() if reads_amounts(model, term.node)):
        raise refusal("alkaid", term.rule, "it reads amounts only to limit their total")
    sizes = [limit.upper.min() for limit in capacities]
    return limits, np.array([min(sizes, default=np.inf)]), rest


def _distances(real: PeerInstance[np.float64], places: list[int], visits: int) -> Longs:
    whole = layer(in_whole_numbers(real, "alkaid").instance.distance, 0)[np.ix_(places, places)]
    if not np.array_equal(whole, whole.T):
        raise refusal("alkaid", "these distances", "it needs them symmetric")
    coarser = max(4.0 * visits * float(whole.max()) / MAX_SUM, 1.0)
    return np.asarray(np.ceil(whole / coarser), dtype=np.int64)


def _with_shortcuts(model: Model, limits: Amounts, routes: Routes) -> list[Tour]:
    """Turn its routes into a plan in which each visit brings something.

    It passes through a customer, bringing nothing, where that is a shorter way. Such a visit stays
    if the amounts can be shared anew so that it brings some.
    """
    kept: set[Position] = set()
    best = _tours(model, limits, routes, kept)
    passes = [
        (number, position)
        for number, route in enumerate(routes)
        for position, (place, units) in enumerate(route)
        if not units and place in model.customers and place not in best[number].stops
    ]
    for shortcut in passes[:MAX_SHORTCUTS]:
        tours = _tours(model, limits, routes, kept | {shortcut})
        check = check_tours(model, [tour._replace(amounts=None) for tour in tours])
        if check.feasible and check.cost < check_tours(model, best).cost:
            kept.add(shortcut)
            shared = iter(tours_of(model, check))
            best = [next(shared) if tour.stops else tour for tour in tours]
    return best


def _tours(model: Model, limits: Amounts, routes: Routes, kept: Collection[Position]) -> list[Tour]:
    tours = []
    for number, route in enumerate(routes):
        brought = Counter[int]()
        for position, (place, units) in enumerate(route):
            if units or (number, position) in kept:
                brought[place] += units
        amounts = tuple(map(limits.amount, brought.values()))
        tours.append(model.tour(0, list(brought))._replace(amounts=amounts))
    return tours
