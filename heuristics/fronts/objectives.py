"""A plan's objectives in compiled code, and the weights and limits that steer a search."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from vrpmodel.arrays import Flags, Floats, Ints
from vrpmodel.codegen.departures import departure_of
from vrpmodel.codegen.evaluation import FOR_EVER
from vrpmodel.codegen.generated import NAN_IN_ROUTE, UNDEFINED
from vrpmodel.codegen.jit import hot, inlined, pointer_to
from vrpmodel.codegen.parameters import Parameters
from vrpmodel.codegen.rules import FLOATS, INT, INTS, Rules
from vrpmodel.codegen.structs import Struct
from vrpmodel.language.recording import COST
from vrpmodel.lowering.lower import as_written
from vrpmodel.lowering.scalarisation import LIMIT, limit_of, measuring, selector_of, weight_of
from vrpmodel.lowering.surrogate import surrogate_of
from vrpmodel.model.model import Model
from vrpmodel.model.visits import place_of
from vrpmodel.solving.run import Run

from ..amounts.nominal import NominalModel
from ..evaluation.cost_evaluator import (
    CostEvaluator,
    RequestArrays,
    add_measures,
    clear_measures,
    cost_evaluator_of,
    evaluate_plan_rules,
    request_arrays_of,
    row_width,
)
from ..primitives.compiling import copy
from ..search.chains import Best
from ..whole_plans.checking import checker_of, no_checker
from ..whole_plans.evaluator import PlanEvaluator, evaluate_plan, plan_evaluator_of

# This stands for an objective that is no finite number. It is the least of all values, so that the
# plan reaches the checker, which raises the error.
NOT_A_NUMBER = -UNDEFINED


class ObjectiveEvaluator(Struct):
    cost_evaluator: CostEvaluator
    plan_evaluator: PlanEvaluator
    departure: Callable[[Floats, int, Ints], float]
    requests: RequestArrays
    selections: Floats  # by entry of `values`: the numbers that make it the plan's charge
    is_cost: Flags  # by entry of `values`
    is_limit: Flags  # by requirement
    values: Floats  # of the last plan: its objectives, and then its cost
    row: Floats  # scratch, as are the next three
    measures: Floats
    violations: Floats
    is_served: Flags  # by leader


class Scalarisations(Struct):
    """This stores several sets of weights and limits, as the numbers that the rules then read."""

    search_numbers: Floats
    search_heads: Floats  # by scalarisation
    evaluator_numbers: Floats
    evaluator_heads: Floats


class Scalariser:
    """One thread's evaluator of the objectives, and its scalarisations of a search's rules.

    `rules` are those of a `scalarised` model, whose numbers `use` overwrites.
    """

    def __init__(
        self, model: Model, names: Sequence[str], run: Run, rules: Rules, size: int
    ) -> None:
        self._names = names
        measured = Rules(
            measuring(model, names),
            lambda given: as_written(surrogate_of(given).model),
            run.compiling,
        )
        parameters = {of(name) for of in (weight_of, limit_of) for name in names}
        self._search, self._measured = (Parameters(r, parameters) for r in (rules, measured))
        with run.compiling():
            self.evaluator = _evaluator_of(model, names, measured, run)
        self.scalarisations = Scalarisations(
            search_numbers=rules.numbers,
            search_heads=np.tile(self._search.head({}), (size, 1)),
            evaluator_numbers=measured.numbers,
            evaluator_heads=np.tile(self._measured.head({}), (size, 1)),
        )

    def store(self, number: int, weights: Floats, limits: Floats) -> None:
        """Store a scalarisation for `use`. The weight of cost is always 1, and it has no limit."""
        values = dict(zip(map(weight_of, self._names), weights.tolist(), strict=True))
        values |= zip(map(limit_of, self._names), limits.tolist(), strict=True)
        self.scalarisations.search_heads[number] = self._search.head(values)
        self.scalarisations.evaluator_heads[number] = self._measured.head(values)


def limits_in(rules: Rules) -> Flags:
    """For each requirement, tell whether it limits an objective, and is no rule of the model."""
    return np.array([term.rule == LIMIT for term in rules.machine.program.requirements], dtype=bool)


def _evaluator_of(model: Model, names: Sequence[str], rules: Rules, run: Run) -> ObjectiveEvaluator:
    program, cost_evaluator = rules.machine.program, cost_evaluator_of(rules)
    selectors = [selector_of(name) for name in (*names, COST)]
    parameters = Parameters(rules, selectors)
    is_exact = all(surrogate_of(given).is_exact for given in (model, rules.machine.model))
    is_exact &= not isinstance(model, NominalModel)
    checker = no_checker() if is_exact else checker_of(model, [""], run.remaining, names)
    return ObjectiveEvaluator(
        cost_evaluator=cost_evaluator,
        plan_evaluator=plan_evaluator_of(rules, cost_evaluator, checker, is_lazy=False),
        departure=rules.bind(departure_of, FLOATS, INT, INTS)
        if program.leaves_freely and is_exact
        else pointer_to(_no_departure, FLOATS, INT, INTS),
        requests=request_arrays_of(model),
        selections=np.array(
            [parameters.head({s: float(s is wanted) for s in selectors}) for wanted in selectors]
        ),
        is_cost=np.array([name == COST for name in (*names, COST)]),
        is_limit=limits_in(rules),
        values=np.zeros(len(selectors)),
        row=np.zeros(row_width(cost_evaluator)),
        measures=np.zeros(len(cost_evaluator.is_peak)),
        violations=np.zeros(cost_evaluator.n_requirements),
        is_served=np.zeros(len(model.places), dtype=bool),
    )


@hot
def _no_departure(numbers: Floats, vehicle_type: int, stops: Ints) -> float:
    return FOR_EVER


@hot
def use(scalarisations: Scalarisations, number: int) -> None:
    """Give the search's rules and the evaluator's these weights and limits."""
    copy(scalarisations.search_heads[number], scalarisations.search_numbers)
    copy(scalarisations.evaluator_heads[number], scalarisations.evaluator_numbers)


@hot
def evaluate_objectives(evaluator: ObjectiveEvaluator, plan: Best) -> float:
    """Fill `evaluator.values`, and return the sum of the violations of the model's own rules."""
    values, whole = evaluator.values, evaluator.plan_evaluator
    if whole.methods.checker.is_used:
        evaluate_plan(whole, plan, math.inf)
        violation, has_nan = whole.results[0], False
        copy(whole.results[1:], values)
    else:
        violation, has_nan = _evaluate_compiled(evaluator, plan)
    price, missing = _skips(evaluator, plan)
    for k in range(len(values)):
        values[k] += price if evaluator.is_cost[k] else 0.0
    if values[-1] == UNDEFINED:  # An infinite charge rules a plan out.
        violation += 1
    violation += missing
    for k in range(len(values)):
        if violation == 0 and (has_nan or values[k] >= UNDEFINED):
            values[k] = NOT_A_NUMBER
    return float(violation)


@inlined
def _evaluate_compiled(evaluator: ObjectiveEvaluator, plan: Best) -> tuple[float, bool]:
    """Fill in the values but for the prices of skipping, and return as `_evaluate_routes` does."""
    cost_evaluator, whole = evaluator.cost_evaluator, evaluator.plan_evaluator
    if whole.is_used:
        violation, has_nan = 0.0, evaluate_plan(whole, plan, math.inf) <= NAN_IN_ROUTE / 2
        copy(whole.methods.measures, evaluator.measures)
        for q in range(cost_evaluator.n_requirements):
            violation += 0.0 if evaluator.is_limit[q] else whole.results[q]
    else:
        violation, has_nan = _evaluate_routes(evaluator, plan)
        evaluate_plan_rules(cost_evaluator, evaluator.measures, evaluator.violations)
        violation += evaluator.violations[cost_evaluator.n_route_requirements :].sum()
    for k in range(len(evaluator.values)):
        evaluator.values[k] = cost_evaluator.evaluate_measures(
            evaluator.selections[k], evaluator.measures, evaluator.violations
        )
    return violation, has_nan


@inlined
def _evaluate_routes(evaluator: ObjectiveEvaluator, plan: Best) -> tuple[float, bool]:
    """Sum the routes' measures. Return their violation, and whether some rule came to NaN."""
    cost_evaluator, row = evaluator.cost_evaluator, evaluator.row
    clear_measures(cost_evaluator, evaluator.measures)
    violation, has_nan = 0.0, False
    for r in range(plan.counters.routes):
        stops = plan.stops[plan.starts[r] : plan.starts[r + 1]]
        cost = cost_evaluator.evaluate_route(
            cost_evaluator.numbers, plan.vehicle_types[r], stops, row
        )
        has_nan |= cost == NAN_IN_ROUTE
        add_measures(cost_evaluator, row, evaluator.measures)
        for q in range(cost_evaluator.n_route_requirements):
            if not evaluator.is_limit[q]:
                violation += row[q]
    return violation, has_nan


@inlined
def _skips(evaluator: ObjectiveEvaluator, plan: Best) -> tuple[float, int]:
    """Return the price of the optional requests that a plan skips, and the number of others."""
    requests, is_served = evaluator.requests, evaluator.is_served
    for visit in plan.stops[: plan.starts[plan.counters.routes]]:
        is_served[requests.leader[place_of(visit, requests.has_choices)]] = True
    price, missing = 0.0, 0
    for place in range(requests.n_depots, requests.first_facility):
        if requests.leader[place] == place and not is_served[place]:
            if requests.skip_price[place] < math.inf:
                price += requests.skip_price[place]
            else:
                missing += 1
        is_served[place] = False
    return price, missing
