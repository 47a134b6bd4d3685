"""A whole plan is checked here: its routes, its visits, its fleet and the rules across routes."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from itertools import product
from typing import NoReturn

import numpy as np

from vrpmodel.checker.choices import completions, require_choosable
from vrpmodel.checker.departures import cheapest_departure
from vrpmodel.checker.findings import Check
from vrpmodel.checker.interpreter import ONCE, Journey
from vrpmodel.checker.ledger import Ledger, Where, exact_sum
from vrpmodel.checker.routes import check_route, drive, opening_time
from vrpmodel.checker.scenarios import failure, in_each, mean_of, plan_values
from vrpmodel.checker.undefined import ADVICE, nan_error, nan_on_route, operation
from vrpmodel.data.entities import Id
from vrpmodel.errors import RuleError
from vrpmodel.language.arithmetic import ARITHMETIC, operands
from vrpmodel.language.nodes import PLAN_AGGREGATES, Node, Op
from vrpmodel.language.recording import Term
from vrpmodel.model.departure import without_uncertain_terms
from vrpmodel.model.model import Model, Tour
from vrpmodel.model.objectives import objective_term
from vrpmodel.text.terminal import counted


def check_tours(model: Model, tours: Iterable[Tour]) -> Check:
    """Return the cost and the violations of a plan. A tour without stops is an unused vehicle."""
    return check_journeys(model, journeys_of(model, tours))


def journeys_of(model: Model, tours: Iterable[Tour]) -> list[Journey]:
    """Drive the routes that have stops, with the cheapest choices and times where they are open."""
    return [_journey(model, tour) for tour in tours if tour.stops]


def check_journeys(model: Model, journeys: Sequence[Journey]) -> Check:
    ledger = Ledger()
    driven = [journey.tour for journey in journeys]
    value_of = partial(_mean_value, model, journeys)
    routes = [check_route(journey, number, ledger) for number, journey in enumerate(journeys)]
    skipped = _check_visits(model, driven, ledger)
    _check_fleet(model, driven, ledger)
    if not ledger.violations:
        _refuse_nan(model, journeys)
    for term in model.rules.plan_charges:
        ledger.charge(term.part, value_of(term.node), Where())
    for term in model.rules.plan_requirements:
        ledger.require(term, *_at_its_worst(model, journeys, term.node))
    cost = ledger.total()
    return Check(
        cost=cost,
        parts={part: exact_sum(costs) for part, costs in ledger.costs.items()},
        routes=routes,
        skipped=skipped,
        violations=ledger.violations,
        objectives={
            "cost": cost,
            "routes": len(routes),
            "distance": exact_sum([route.distance for route in routes]),
            "makespan": float(value_of(objective_term(model, "makespan").node)),
            **{term.name: float(value_of(term.node)) for term in model.rules.objectives},
        },
    )


def check_alone(model: Model, tour: Tour) -> tuple[float, bool]:
    """Return one route's cost, and whether it keeps every rule that concerns a single route."""
    ledger = Ledger()
    check_route(_journey(model, tour), 0, ledger)
    return ledger.total(), not ledger.violations


def with_departures_fixed(model: Model, tours: Iterable[Tour]) -> list[Tour]:
    """Return the routes with the departures that this model gives them, where those are free.

    A copy of the model with other costs or limits may prefer other times.
    """
    driven = [tour for tour in tours if tour.stops]
    if not model.rules.free_departure:
        return driven
    routes = check_tours(model, driven).routes
    return [t._replace(departure=r.departure) for t, r in zip(driven, routes, strict=True)]


def _journey(model: Model, tour: Tour) -> Journey:
    if not model.is_decided(tour):
        require_choosable(model, tour)
        return min(
            (_journey(model, completed) for completed in completions(model, tour)), key=_rank
        )
    if tour.departure is not None:
        return drive(model, tour, tour.departure)
    departure = opening_time(model, tour)
    if model.rules.free_departure:
        departure = cheapest_departure(without_uncertain_terms(model), tour, departure)
    return drive(model, tour, departure)


def _rank(journey: Journey) -> tuple[float, float]:
    """The least violation comes first, and then the least cost."""
    check_route(journey, 0, ledger := Ledger())
    return sum(broken.amount for broken in ledger.violations), ledger.total()


def refuse_nan_on(model: Model, tour: Tour) -> NoReturn:
    """Raise the checker's error for a route on which compiled code has met NaN."""
    check_alone(model, tour)
    stops = [model.places[stop].id for stop in tour.stops]
    raise RuleError(f"The charges or requirements come to NaN on the route {stops}. {ADVICE}")


def _refuse_nan(model: Model, journeys: Sequence[Journey]) -> None:
    """Raise for a term of the plan that is NaN, unless another requirement rules the plan out."""
    rules = model.rules
    tests = (term.node for term in rules.plan_requirements)
    if all(_at_its_worst(model, journeys, test)[0](test) for test in tests):
        for term in (*rules.plan_requirements, *rules.plan_charges):
            if math.isnan(_mean_value(model, journeys, term.node)):
                if model.has_scenarios:
                    raise nan_error(term, f"for a plan with {counted(len(journeys), 'route')}")
                raise _nan_in_plan(journeys, term, term.node)


def _nan_in_plan(journeys: Sequence[Journey], term: Term, item: Node) -> RuleError:
    """Return the error for a node of the plan that is NaN."""
    where = f"for a plan with {counted(len(journeys), 'route')}"
    if item.op in PLAN_AGGREGATES:
        for journey in journeys:
            if math.isnan(journey.value(item.args[0])):
                return nan_on_route(journey, term, item.args[0], ONCE)
        return nan_error(term, where)
    values = [_plan_value(journeys, arg) for arg in item.args]
    unread = (2 if values[0] else 1) if item.op is Op.WHERE else None
    for number, (arg, value) in enumerate(zip(item.args, values, strict=True)):
        if math.isnan(value) and number != unread:
            return _nan_in_plan(journeys, term, arg)
    return nan_error(term, where, operation(item, values))


def _check_visits(model: Model, tours: Sequence[Tour], ledger: Ledger) -> list[Id]:
    """Check that each customer is served as required, and return those left out at their price."""
    periods: defaultdict[int, list[int]] = defaultdict(list)
    for tour in tours:
        for stop in tour.stops:
            periods[stop].append(tour.period)
    skipped: list[Id] = []
    for group in model.groups:
        customers = [place for member in group for place in model.with_delivery(member)]
        made = Counter((place, period) for place in customers for period in periods[place])
        allowed = [
            Counter(product(model.with_delivery(member), pattern))
            for member in group
            for pattern in model.patterns[member]
        ]
        if made in allowed:
            continue
        price = float(model.skip_prices[group[0]])
        if not made and model.rules.skipping and price < math.inf:
            ledger.charge(model.rules.skipping.rule, price, Where())
            skipped += [model.places[place].id for place in customers]
            continue
        by = min(((made - visits) + (visits - made)).total() for visits in allowed)
        place, detail = _wrong_visits(model, group, periods)
        ledger.violate("visits", Where(stop=model.places[place]), by, detail)
    return skipped


def _wrong_visits(
    model: Model, group: tuple[int, ...], periods: Mapping[int, list[int]]
) -> tuple[int, str]:
    """Return the customer whose visits are wrong, and what is wrong with them."""
    served = [
        member for member in group if any(periods[place] for place in model.with_delivery(member))
    ]
    if not served:
        others = ", as is the rest of its group" if len(group) > 1 else ""
        return group[0], f"missing from the plan{others}"
    if len(served) > 1:
        return served[1], f"served as well as {model.places[served[0]]}, of the same group"
    place = served[0]
    if tuple(sorted(periods[place])) in model.patterns[place] and place in model.delivery_of:
        return model.delivery_of[place], "not visited just when its pickup is"
    if not (visited := sorted(periods[place])):
        return place, "missing from the plan"
    if model.periods == 1:
        return place, f"visited {len(visited)} times"
    patterns = [list(pattern) for pattern in model.patterns[place]]
    return place, f"visited in periods {visited}, which is none of its patterns {patterns}"


def _check_fleet(model: Model, tours: Sequence[Tour], ledger: Ledger) -> None:
    for (vehicle, period), used in Counter((t.vehicle, t.period) for t in tours).items():
        if used > (count := model.count(vehicle, period)):
            when = f" in period {period}" if model.periods > 1 else ""
            detail = f"{model.fleet[vehicle]} drives {used} routes{when}, with a count of {count:g}"
            ledger.violate("fleet", Where(), used - count, detail)


def _mean_value(model: Model, journeys: Sequence[Journey], item: Node) -> float:
    if model.has_scenarios:
        return mean_of(model, plan_values(model, journeys, item))
    return _plan_value(journeys, item)


def _at_its_worst(
    model: Model, journeys: Sequence[Journey], test: Node
) -> tuple[Callable[[Node], float], Where]:
    """Return the plan's values in the scenario in which a test fails by most, and that scenario."""
    failures = plan_values(model, journeys, failure(test)) if model.has_scenarios else 0.0
    if not isinstance(failures, np.ndarray):
        return partial(_mean_value, model, journeys), Where()
    worst = int(np.argmax(failures))

    def value_of(item: Node) -> float:
        return float(in_each(model, plan_values(model, journeys, item))[worst])

    return value_of, Where(scenario=worst)


def _plan_value(journeys: Sequence[Journey], item: Node) -> float:
    if item.op is Op.CONSTANT:
        return float(item.value)
    if item.op in ARITHMETIC:
        args = [_plan_value(journeys, arg) for arg in item.args]
        return ARITHMETIC[item.op](*operands(item, args))
    values = [journey.value(item.args[0]) for journey in journeys]
    if item.op is Op.PLAN_TOTAL:
        return sum(values, 0.0)
    return math.nan if any(map(math.isnan, values)) else max(values, default=0.0)
