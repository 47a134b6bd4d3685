"""The fleet in use: how many routes, and the vehicle type, and so the depot, of each."""

from vrpmodel.codegen.jit import hot, inlined

from ...primitives.randomness import below, uniform
from ..solution.solution import retype, route_value
from ..state import Lns

SHAKE_RATE = 0.15
REFIT_RATE = 0.3
SHAKEN_REFIT_RATE = 0.8
FIXED_COST_SHIFT = 0.15  # of the mean cost of a route
SHIFT_SPREAD = 0.05  # likewise, between types
DEAREST_VISIT = 1e3  # in units of the scale: a mean cost above this comes from some huge number
SHIFTS_END = 0.7  # of an annealing run


@hot
def shake_fleet(lns: Lns) -> bool:
    """Now and then give a ruined route a random other type, by a swap if none is free."""
    solution, rng, types = lns.solution, lns.rng, lns.solution.requests.n_vehicles
    if types == 1 or solution.journal.n_touched == 0 or uniform(rng) >= SHAKE_RATE:
        return False
    r = solution.journal.touched[below(rng, solution.journal.n_touched)]
    if solution.routes.info[r].length == 0:
        return False
    old = solution.routes.info[r].vehicle_type
    new = old - old % types + (old + 1 + below(rng, types - 1)) % types
    if solution.used[new] < solution.count[new]:
        retype(solution, r, new)
    elif solution.used[new]:
        retype(solution, _a_route_of(lns, new), old)
        retype(solution, r, new)
    return True


@hot
def wants_refit(lns: Lns, is_shaken: bool) -> bool:
    """Never always, as a plan's own rules may favour a type that its route alone does not."""
    rate = SHAKEN_REFIT_RATE if is_shaken else REFIT_RATE
    return lns.solution.requests.n_vehicles > 1 and uniform(lns.rng) < rate


@hot
def refit_fleet(lns: Lns) -> None:
    """Give each changed route the free type that suits it best."""
    solution, cost_evaluator, types = (
        lns.solution,
        lns.solution.cost_evaluator,
        lns.solution.requests.n_vehicles,
    )
    scratch = solution.journal.rows[0]  # the empty routes are never journalled
    for r in solution.journal.touched[: solution.journal.n_touched]:
        route = solution.routes.info[r]
        stops, first = (
            solution.routes.stops[r, : route.length],
            route.vehicle_type - route.vehicle_type % types,
        )
        fittest, least = (
            route.vehicle_type,
            route_value(solution, route.cost, solution.routes.rows[r]),
        )
        for vehicle_type in range(first, first + types if route.length else first):
            if (
                vehicle_type != route.vehicle_type
                and solution.used[vehicle_type] < solution.count[vehicle_type]
            ):
                solution.inserter.query.evaluations += 1
                value = route_value(
                    solution,
                    cost_evaluator.evaluate_route(
                        cost_evaluator.numbers, vehicle_type, stops, scratch
                    ),
                    scratch,
                )
                if value < least:
                    fittest, least = vehicle_type, value
        if fittest != route.vehicle_type:
            retype(solution, r, fittest)


@inlined
def perturb_fixed_costs(lns: Lns, scale: float, is_first: bool) -> None:
    """A perturbed fixed cost steers an annealing run to another size and mix of fleet.

    The first is a surcharge, for a route too many is far harder to lose than one too few is to
    open. Not so with facilities, where a call can join two routes and only takes up their slack.
    """
    rng, fixed_cost_shifts = lns.rng, lns.fixed_cost_shifts
    cost, ordinary = abs(lns.now.cost), scale * lns.now.visits
    typical = (cost if cost < DEAREST_VISIT * ordinary else ordinary) / max(
        lns.solution.used.sum(), 1
    )
    common = FIXED_COST_SHIFT * (3 * uniform(rng) - 1)
    first = 0.0 if lns.solution.requests.most_calls else FIXED_COST_SHIFT
    for vehicle_type in range(len(fixed_cost_shifts)):
        share = first if is_first else common + SHIFT_SPREAD * (2 * uniform(rng) - 1)
        fixed_cost_shifts[vehicle_type] = typical * share


@inlined
def perturbed_fixed_cost(lns: Lns) -> float:
    """On the present routes. They fade as the annealing goes on, and no reported cost has them."""
    due = 0.0
    for vehicle_type in range(len(lns.fixed_cost_shifts)):
        due += lns.fixed_cost_shifts[vehicle_type] * lns.solution.used[vehicle_type]
    return due * min(max(SHIFTS_END - lns.now.cooled, 0.0) * 4, 1.0)


@hot
def _a_route_of(lns: Lns, vehicle_type: int) -> int:
    """One with stops, at random. There must be one."""
    info, skipped = lns.solution.routes.info, below(lns.rng, lns.solution.used[vehicle_type])
    r = 0
    while True:
        if info[r].length and info[r].vehicle_type == vehicle_type:
            if skipped == 0:
                return r
            skipped -= 1
        r += 1
