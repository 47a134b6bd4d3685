"""The optimum of a tiny problem is found by trying every plan, with the reference checker alone."""

import math
from collections.abc import Iterable, Iterator
from functools import cache, partial
from itertools import combinations, permutations, product

from vrpmodel.checker.choices import completions
from vrpmodel.checker.plans import check_alone, check_tours
from vrpmodel.checker.routes import drive, opening_time
from vrpmodel.checker.scenarios import every_scenario, in_each
from vrpmodel.errors import UnsupportedError
from vrpmodel.language.nodes import ONE, PLAN_AGGREGATES, Node, Op, node, walk
from vrpmodel.model.calendar import Pattern
from vrpmodel.model.model import Model, Tour
from vrpmodel.problem.problem import Problem, model_of
from vrpmodel.solving.ranking import ranked_routes
from vrpmodel.verification.whole_plans import are_routes_tied, plans_from

EFFORT_OF_A_PROGRAM = 8  # Finding times or amounts takes as long as checking so many routes.
MAX_ROUTES_TO_COMBINE = 200

Places = tuple[int, ...]
Measured = tuple[float, ...] | None  # what the rules across routes see; None without a route
Option = tuple[float, tuple[Tour, ...]]  # the cost of some routes, and those routes
Options = dict[Measured, Option]


def optimum(problem: Problem) -> float | None:
    """Return the least cost of a feasible plan, or None where there is none."""
    tours = optimal_tours(problem)
    return None if tours is None else check_tours(model_of(problem), tours).cost


def optimal_tours(problem: Problem) -> list[Tour] | None:
    """Return a best feasible plan, or None where there is none."""
    model = model_of(problem)
    best, least = None, (math.inf, math.inf)
    for tours in _whole_plans(model) if are_routes_tied(model) else _cheapest_covers(model):
        checked = check_tours(model, tours)
        rank = ranked_routes(model, len(tours)), checked.cost
        if checked.feasible and rank < least:
            best, least = tours, rank
    return best


def _cheapest_covers(model: Model) -> Iterator[list[Tour]]:
    search = _Enumeration(model)
    for visits in product(*(choices(model, group) for group in model.groups)):
        served = [
            tuple(sorted(place for places, pattern in visits if p in pattern for place in places))
            for p in range(model.periods)
        ]
        for days in product(*(search.day(p, places) for p, places in enumerate(served))):
            yield [tour for _, day in days for tour in day]


def _whole_plans(model: Model) -> list[list[Tour]]:
    customers = model.customers
    sets = [c for size in range(len(customers)) for c in combinations(customers, size + 1)]
    kinds = product(range(len(model.fleet)), range(model.periods), sets)
    routes = [tour for kind in kinds for tour in _tours_through(model, *kind)]
    if (plans := plans_from(model, routes)) is None:
        raise UnsupportedError("This problem has too many plans to try them all.")
    return plans


def _tours_through(model: Model, vehicle: int, period: int, places: Places) -> Iterator[Tour]:
    """Yield each order of the places with each pickup first, and with all calls and choices."""
    gaps = [calls_in(model)] * (len(places) + 1)
    for order in filter(partial(_keeps_pairs, model), permutations(places)):
        for first, *calls in product(*gaps):
            stops = first + sum(((p, *then) for p, then in zip(order, calls, strict=True)), ())
            yield from completions(model, Tour(vehicle, period, stops))


def _keeps_pairs(model: Model, order: Places) -> bool:
    pairs = (pair for pair in model.delivery_of.items() if pair[0] in order or pair[1] in order)
    return all(first in order and then in order[order.index(first) :] for first, then in pairs)


def choices(model: Model, group: Places) -> list[tuple[Places, Pattern]]:
    """Return each way to serve a group, as the customers served and their periods."""
    served = {
        (model.with_delivery(member), p) for member in group for p in model.patterns[member] if p
    }
    may_skip = model.skip_prices[group[0]] < math.inf or any(() in model.patterns[m] for m in group)
    return [((), ()), *sorted(served)] if may_skip else sorted(served)


def calls_in(model: Model) -> list[Places]:
    """Return the sequences of facilities between two customers.

    The checker drops infeasible ones.
    """
    lengths = range(model.max_calls + 1)
    return [calls for length in lengths for calls in product(model.facilities, repeat=length)]


def effort(model: Model) -> float:
    """Return an upper bound on the checker's work for `optimal_tours`, counted in routes."""
    size, types = len(model.customers), len(model.fleet)
    ways, types = model.rules.combinations(), types * model.rules.combinations(per_route=True)
    calls = ways * sum((ways * len(model.facilities)) ** n for n in range(model.max_calls + 1))
    orders = sum(math.perm(size, k) * calls ** (k + 1) for k in range(1, size + 1))
    routes = model.periods * types * orders
    if are_routes_tied(model):
        return _effort_of_whole_plans(model) if routes <= MAX_ROUTES_TO_COMBINE else math.inf
    if model.rules.free_waiting and not model.delivery_of:
        routes *= EFFORT_OF_A_PROGRAM
    plans = math.prod(len(choices(model, group)) for group in model.groups)
    if _measures(model):
        # Lah's numbers count the ways to put the customers in k routes.
        splits = (
            math.comb(size - 1, k - 1) * math.perm(size, size - k) for k in range(1, size + 1)
        )
        plans *= (
            sum(lah * types**k * calls ** (size + k) for k, lah in enumerate(splits, start=1))
            ** model.periods
        )
    return routes + plans * model.periods


def _effort_of_whole_plans(model: Model) -> float:
    try:
        return EFFORT_OF_A_PROGRAM * len(_whole_plans(model))
    except UnsupportedError:
        return math.inf


def _measures(model: Model) -> list[Node]:
    terms = [term.node for term in model.rules.plan_charges + model.rules.plan_requirements]
    if model.ranks_by_routes:
        terms.append(node(Op.PLAN_TOTAL, ONE))
    return [item for item in walk(terms) if item.op in PLAN_AGGREGATES]


class _Enumeration:
    """This lists sets of routes, and keeps the cheapest for each value of the plan's measures."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.measures = list(product(_measures(model), range(len(model.weights))))
        self.routes, self.covers = cache(self._routes), cache(self._covers)

    def day(self, period: int, places: Places) -> Iterable[Option]:
        """Return each way to serve these places in a period."""
        counts = tuple(self.model.count(v, period) for v in range(len(self.model.fleet)))
        return self.covers(period, places, counts).values()

    def _routes(self, vehicle: int, period: int, places: Places) -> Options:
        options: Options = {}
        for tour in _tours_through(self.model, vehicle, period, places):
            cost, feasible = check_alone(self.model, tour)
            if feasible:
                _offer(options, self._measured(tour), cost, (tour,))
        return options

    def _measured(self, tour: Tour) -> Measured:
        model = self.model
        every = every_scenario(drive(model, tour, opening_time(model, tour)))
        return tuple(
            float(in_each(model, every.value(item.args[0]))[scenario])
            for item, scenario in self.measures
        )

    def _covers(self, period: int, places: Places, counts: tuple[float, ...]) -> Options:
        if not places:
            return {None: (0.0, ())}
        first, *others = places
        options: Options = {}
        company = (c for size in range(len(places)) for c in combinations(others, size))
        for along, vehicle in product(company, (v for v, n in enumerate(counts) if n >= 1)):
            left = tuple(place for place in others if place not in along)
            fewer = tuple(n - (v == vehicle) for v, n in enumerate(counts))
            routes = self.routes(vehicle, period, (first, *along))
            for values, (cost, tours) in routes.items():
                for rest, (more, further) in self.covers(period, left, fewer).items():
                    _offer(options, self._joined(values, rest), cost + more, tours + further)
        return options

    def _joined(self, values: Measured, rest: Measured) -> Measured:
        if values is None or rest is None:
            return values
        pairs = zip(self.measures, values, rest, strict=True)
        return tuple(a + b if item.op is Op.PLAN_TOTAL else max(a, b) for (item, _), a, b in pairs)


def _offer(options: Options, key: Measured, cost: float, tours: tuple[Tour, ...]) -> None:
    if key not in options or cost < options[key][0]:
        options[key] = cost, tours
