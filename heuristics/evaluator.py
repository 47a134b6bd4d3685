"""The public penalty evaluator, for Python and for users' own `@njit` functions."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from vrpmodel.analysis.amounts.linear import without
from vrpmodel.arrays import Floats, Ints, Longs
from vrpmodel.checker.check import route_by_id, tours_of
from vrpmodel.checker.plans import check_tours, journeys_of
from vrpmodel.codegen.generated import UNDEFINED
from vrpmodel.codegen.jit import compiled
from vrpmodel.codegen.rules import Rules
from vrpmodel.codegen.structs import Struct
from vrpmodel.errors import InputError, brief
from vrpmodel.lowering.lower import as_written
from vrpmodel.lowering.surrogate import surrogate_of
from vrpmodel.model.amounts import MAX_UNITS
from vrpmodel.model.model import Model, Tour
from vrpmodel.model.visits import holds_choices, place_of
from vrpmodel.problem.problem import Problem, model_of
from vrpmodel.solving.features import TAKEN_BY_TOOLS, require_features

from .amounts.tables import (
    AmountTables,
    amount_tables_of,
    check_received,
    count_faults,
    require_independent_routes,
    write_amounts,
)
from .evaluation.cost_evaluator import (
    CostEvaluator,
    RequestArrays,
    add_measures,
    clear_measures,
    cost_evaluator_of,
    evaluate_measures,
    request_arrays_of,
    row_width,
)
from .evaluation.route_labelling import RouteLabeller, label_route, labeller_of
from .primitives.spin_lock import acquire, new_lock, release
from .whole_plans.checking import COST
from .whole_plans.evaluator import PlanEvaluator, checker_for, plan_evaluator_of


class Compiled(Struct):
    """This holds what compiled code needs to evaluate plans. Its fields are private."""

    cost_evaluator: CostEvaluator
    plan_evaluator: PlanEvaluator
    amounts: AmountTables
    requests: RequestArrays
    labeller: RouteLabeller
    count: Floats  # by vehicle type: the user's count, which `requests.count` caps
    lock: Ints  # guards the labeller's working arrays

    def __reduce__(self) -> Any:
        """Pickle the problem instead, because the addresses are valid in this process only."""
        return _compiled_for, (self._problem,)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Compiled":
        return self  # it never changes


def _compiled_for(problem: Problem) -> Compiled:
    return Evaluator(problem).compiled


class Arrays(NamedTuple):
    """Route r of a plan has the type `kinds[r]`, and serves `stops[starts[r]:starts[r + 1]]`.

    A stop is a place's number, depots first. A kind is period × vehicle types + vehicle type.
    `encode` puts a plan's choices into its stops' higher bits. Without them a route is evaluated at
    the cheapest choices that a labelling pass finds.

    Where amounts are decided, `stops` is twice as long. Its second half has what each stop brings,
    in whole units.
    """

    stops: Ints
    starts: Ints
    kinds: Ints


def arrays_of(model: Model, tours: Sequence[Tour]) -> Arrays:
    routes = (model.visits_of(tour) if model.is_decided(tour) else tour.stops for tour in tours)
    return Arrays(
        stops=np.array([stop for route in routes for stop in route], dtype=np.int32),
        starts=np.cumsum([0, *(len(tour.stops) for tour in tours)], dtype=np.int32),
        kinds=np.array([model.vehicle_type_of(t.vehicle, t.period) for t in tours], dtype=np.int32),
    )


class Evaluation(NamedTuple):
    """This is the cost of a plan, its violations, and the cost plus weighted violations."""

    cost: float
    violations: Floats  # one for each of the evaluator's `requirements`; 0 where it holds
    penalised: float


class Evaluator:
    """An evaluator gives a plan's cost, and a graded violation for each requirement.

    `requirements` names them, ending with "fleet" and "visits"; `weights` prices them.
    """

    def __init__(self, problem: Problem, weights: float | Iterable[float] = 1.0) -> None:
        self._model = require_features("Evaluator", model_of(problem), TAKEN_BY_TOOLS)
        stated = self._model
        if stated.amounts:
            stated = require_independent_routes(stated, without(stated, []))
        rules = Rules(stated, lambda model: as_written(surrogate_of(model).model))
        apart = rules.for_another_thread()  # Its link table is written under a lock.
        kinds = (self._model.tour(kind, ()) for kind in range(self._model.n_vehicle_types))
        self.compiled = Compiled(
            cost_evaluator=cost_evaluator_of(rules),
            plan_evaluator=plan_evaluator_of(
                apart, cost_evaluator_of(apart), checker_for(rules, None), is_lazy=False
            ),
            amounts=amount_tables_of(self._model, rules),
            requests=request_arrays_of(self._model),
            labeller=labeller_of(rules, with_calls=False),
            count=np.array([self._model.count(kind.vehicle, kind.period) for kind in kinds]),
            lock=new_lock(),
        )
        vars(self.compiled)["_problem"] = problem
        names = [term.rule for term in rules.machine.program.requirements]
        self.requirements = _distinct([*names, "fleet", "visits"])
        self.weights = self._weights(weights)

    def __call__(self, plan: Any) -> Evaluation:
        """Evaluate `Arrays`, or a plan in any shape that `vm.check` takes."""
        arrays = plan if isinstance(plan, Arrays) else self.encode(plan)
        violations = np.zeros(len(self.requirements))
        cost = price_plan(self.compiled, *arrays, violations)
        if abs(cost) >= UNDEFINED / 2:  # the checker raises the error, if a rule is NaN
            check_tours(self._model, tours_of(self._model, self.decode(*arrays)))
        return Evaluation(cost, violations, cost + float(violations @ self._weights(self.weights)))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_model"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._model = model_of(self.compiled._problem)

    def encode(self, plan: Any) -> Arrays:
        """Amounts that the plan leaves open are those that the checker finds."""
        model, tours = self._model, tours_of(self._model, plan)
        if not (limits := model.amounts):
            return arrays_of(model, tours)
        if any(tour.stops and tour.amounts is None for tour in tours):
            tours = [journey.tour for journey in journeys_of(model, tours)]
        units = []
        for amount in (amount for tour in tours for amount in tour.amounts or ()):
            if (whole := limits.units(amount)) is None or abs(whole) > MAX_UNITS:
                raise InputError(
                    f"The amount {brief(amount)} is no multiple of the unit {brief(limits.unit)}, "
                    f"up to {MAX_UNITS:,} units. vm.check takes any amount."
                )
            units.append(whole)
        arrays = arrays_of(model, tours)
        return arrays._replace(stops=np.append(arrays.stops, units).astype(np.int32))

    def decode(self, stops: Ints, starts: Ints, kinds: Ints) -> list[dict[str, Any]]:
        """Return the routes by id, as `vm.check` and `vm.solve(start=...)` take them."""
        model = self._model
        tours = (
            model.tour(k, stops[starts[r] : starts[r + 1]].tolist()) for r, k in enumerate(kinds)
        )
        if (limits := model.amounts) and len(stops) >= 2 * starts[-1]:
            amounts = [*map(limits.amount, stops[starts[-1] :])]
            tours = (
                tour._replace(amounts=tuple(amounts[starts[r] : starts[r + 1]]))
                for r, tour in enumerate(list(tours))
            )
        return [route_by_id(model, tour) for tour in tours if tour.stops]

    def _weights(self, given: Any) -> Floats:
        try:
            return np.broadcast_to(
                np.asarray(given, dtype=np.float64), len(self.requirements)
            ).copy()
        except (TypeError, ValueError):
            raise InputError(
                f"weights is {brief(given)}, but must be a number, or one for each of: "
                f"{', '.join(self.requirements)}."
            ) from None


@compiled
def price_route(rules: Compiled, kind: int, stops: Ints, violations: Floats) -> float:
    """Return the cost of one route and fill `violations`, with 0 for rules across routes."""
    if rules.plan_evaluator.is_used:
        raise InputError("In this problem a route's cost depends on the others. Use price_plan.")
    _clear(rules.cost_evaluator, violations)
    row, length = (
        np.empty(row_width(rules.cost_evaluator)),
        len(stops) // (1 + rules.amounts.is_used),
    )
    if rules.amounts.is_used and len(stops) % 2:
        raise InputError("With decided amounts, the stops are followed by the units of each.")
    return _add_route(rules, _numbers(rules), kind, stops[:length], stops[length:], row, violations)


@compiled
def price_plan(
    rules: Compiled, stops: Ints, starts: Ints, kinds: Ints, violations: Floats
) -> float:
    """Return the cost of a plan, given as `Arrays` describes, and fill `violations`."""
    cost_evaluator, requests = rules.cost_evaluator, rules.requests
    _clear(cost_evaluator, violations)
    if len(starts) != len(kinds) + 1:
        raise InputError("starts needs one entry more than kinds.")
    amounts, numbers, first_unit = rules.amounts, _numbers(rules), starts[-1]
    if amounts.is_used and len(stops) < 2 * first_unit:
        raise InputError("With decided amounts, the stops are followed by the units of each.")
    row, measures = np.empty(row_width(cost_evaluator)), np.empty(len(cost_evaluator.is_peak))
    used = np.zeros(len(requests.count), dtype=np.int32)
    visits = np.zeros((len(requests.skip_price), requests.patterns.shape[1]), dtype=np.int32)
    received = np.zeros(visits.shape if amounts.is_used else (0, 0), dtype=np.int64)
    clear_measures(cost_evaluator, measures)
    cost = 0.0
    for r, kind in enumerate(kinds):
        route = stops[starts[r] : starts[r + 1]]
        units = stops[first_unit + starts[r] :][: len(route) * amounts.is_used]
        cost += _add_route(rules, numbers, kind, route, units, row, violations)
        if len(route):
            add_measures(cost_evaluator, row, measures)
            used[kind] += 1
            violations[-2] += used[kind] > rules.count[kind]
        for k, visit in enumerate(route):
            visited = place_of(visit, requests.has_choices), kind // requests.n_vehicles
            visits[visited] += 1
            if amounts.is_used:
                received[visited] += units[k]
    if amounts.is_used:
        violations[-1] += check_received(amounts, numbers, received, visits)
    cost += evaluate_measures(cost_evaluator, numbers, measures, violations)
    if rules.plan_evaluator.is_used:
        cost = _price_as_a_whole(rules, stops, starts, kinds, violations)
    return cost + _skips(requests, amounts.least, visits, violations)


@compiled
def _numbers(rules: Compiled) -> Floats:
    """Return the rules' data. Amounts are written into a copy, so that threads need no lock."""
    numbers = rules.cost_evaluator.numbers
    is_written = len(rules.amounts.amount_at) + len(rules.amounts.received_at) > 0
    return numbers.copy() if is_written else numbers


@compiled
def _price_as_a_whole(
    rules: Compiled, stops: Ints, starts: Ints, kinds: Ints, violations: Floats
) -> float:
    """Evaluate valid routes that depend on each other, with the choices that suit each alone."""
    evaluator = rules.plan_evaluator
    visits, firsts = np.empty(len(stops), np.int32), np.zeros(len(starts), np.int32)
    types, results, routes = np.empty(len(kinds), np.int32), np.empty(len(evaluator.results)), 0
    for r, kind in enumerate(kinds):
        given = stops[starts[r] : starts[r + 1]]
        end = firsts[routes] + len(given)
        if end > len(visits) or routes == len(evaluator.methods.links.costs):
            raise InputError("The routes overlap in stops, or are more than any plan can have.")
        if len(given):
            route = visits[firsts[routes] : end]
            for i, visit in enumerate(given):
                route[i] = visit
            if rules.labeller.is_needed and not holds_choices(route[0]):
                _add_choices(rules, rules.cost_evaluator.numbers, kind, route)
            types[routes], firsts[routes + 1], routes = kind, end, routes + 1
    evaluator.function(evaluator.methods, visits, firsts, types[:routes], math.inf, results)
    for q in range(rules.cost_evaluator.n_requirements):
        violations[q] = results[q]
    return float(results[COST])


@compiled
def _clear(cost_evaluator: CostEvaluator, violations: Floats) -> None:
    if len(violations) != cost_evaluator.n_requirements + 2:
        raise InputError("violations needs one entry for each of the evaluator's requirements.")
    for q in range(len(violations)):
        violations[q] = 0.0


@compiled
def _add_route(
    rules: Compiled,
    numbers: Floats,
    kind: int,
    stops: Ints,
    units: Ints,
    row: Floats,
    violations: Floats,
) -> float:
    cost_evaluator, requests = rules.cost_evaluator, rules.requests
    if not 0 <= kind < len(requests.count):
        raise InputError("A route's kind must be period × vehicle types + vehicle type.")
    if len(stops) == 0:
        return 0.0
    visits, places = np.empty(len(stops), dtype=np.int32), np.empty(len(stops), dtype=np.int32)
    for i, visit in enumerate(stops):
        place = place_of(visit, requests.has_choices and holds_choices(visit))
        if not requests.n_depots <= place < len(requests.skip_price):
            raise InputError(
                "A stop must be a customer's number or a facility's: places count depots first."
            )
        if holds_choices(visit) != holds_choices(stops[0]):
            raise InputError("Either all the stops of a route hold its choices, or none does.")
        visits[i], places[i] = visit, place
    if rules.amounts.is_used:
        write_amounts(rules.amounts, numbers, kind, places, units)
        violations[-1] += count_faults(places, units, requests.first_facility)
    if rules.labeller.is_needed and not holds_choices(visits[0]):
        if len(visits) >= len(rules.labeller.labels.route):
            raise InputError("A route has more stops than any plan can.")
        _add_choices(rules, numbers, kind, visits)
    cost = cost_evaluator.evaluate_route(numbers, kind, visits, row)
    for q in range(cost_evaluator.n_route_requirements):
        violations[q] += row[q]
    return cost


@compiled
def _add_choices(rules: Compiled, numbers: Floats, kind: int, stops: Ints) -> None:
    """Write the cheapest choices that labelling finds into the stops. Threads take turns."""
    acquire(rules.lock)
    label_route(rules.labeller, numbers, kind, stops, math.inf)
    for i in range(len(stops)):
        stops[i] = rules.labeller.labels.route[i]
    release(rules.lock)


@compiled
def _skips(requests: RequestArrays, due: Longs, visits: Ints, violations: Floats) -> float:
    """Return the price of the skipped requests.

    For every other request, the visits by which it differs from its closest pattern are added to
    the last violation. A visit may be left out where `due`, by period and place, is 0.
    """
    cost = 0.0
    for leader in range(requests.n_depots, requests.first_facility):
        if requests.leader[leader] != leader:
            continue
        least, made, member = math.inf, 0, leader
        while member:
            delivery = requests.delivery[member]
            made += visits[member].sum() + (visits[delivery].sum() if delivery else 0)
            for row in range(requests.first_pattern[member], requests.first_pattern[member + 1]):
                wrong = 0  # Each visit made counts as wrong unless the pattern has it.
                for period, is_due in enumerate(requests.patterns[row]):
                    for place in (member, np.int64(delivery)):
                        if is_due and place:
                            wrong += -1 if visits[place, period] else int(due[period, place] > 0)
                least = min(least, wrong)
            member = requests.next_member[member]
        if made == 0 and least > 0 and requests.skip_price[leader] < math.inf:
            cost += requests.skip_price[leader]
        else:
            violations[-1] += made + least
    return cost


def _distinct(names: list[str]) -> tuple[str, ...]:
    """Number the requirements of a rule that has several: "Name[0]", "Name[1]"."""
    total, seen = Counter(names), Counter[str]()
    labels = []
    for name in names:
        labels.append(f"{name}[{seen[name]}]" if total[name] > 1 else name)
        seen[name] += 1
    return tuple(labels)
