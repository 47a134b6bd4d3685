"""The hook by which a search evaluates a whole plan, after ranking its moves by a surrogate."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from vrpmodel.arrays import Floats, Ints
from vrpmodel.codegen.jit import hot, inlined, pointer_to
from vrpmodel.codegen.rules import FLOATS, INTS, Rules
from vrpmodel.codegen.structs import Struct
from vrpmodel.lowering.surrogate import surrogate_of
from vrpmodel.model.model import Model

from ..amounts.completion import complete, new_completion
from ..amounts.nominal import NominalModel
from ..evaluation.cost_evaluator import (
    CostEvaluator,
    add_measures,
    clear_measures,
    evaluate_plan_rules,
)
from ..primitives.spin_lock import acquire, new_lock, release
from ..search.chains import Best
from .checking import COST, Checker, check_if_promising, check_plan, checker_of, no_checker
from .links import Links, begin, links_of, roll_back, settle

SPARE_ROUTES = 64  # A user's plan may have routes that no search would make.


class PlanMethods(Struct):
    """This holds the two ways to evaluate a plan: compiled, and by the checker."""

    links: Links
    checker: Checker
    completion: Any  # a Completion under amounts, and else a number
    measures: Floats  # of the last plan that the compiled rules evaluated
    lock: Ints


class PlanEvaluator(Struct):
    """The `function` fills in a plan's results, as `checking.py` defines them.

    It takes the plan as `Arrays` describes, and a cutoff above which a cost may be an estimate.
    """

    is_used: bool  # If not, the routes and the rules across routes give a plan's value.
    methods: PlanMethods
    function: Callable[[PlanMethods, Ints, Ints, Ints, float, Floats], None]
    estimate: Callable[[PlanMethods, Ints, Ints, Ints, float, Floats], None]  # asks no checker
    results: Floats


def plan_evaluator_of(
    rules: Rules, cost_evaluator: CostEvaluator, checker: Checker, *, is_lazy: bool = True
) -> PlanEvaluator:
    """Compile the evaluation, for a surrogate's rules that no other thread uses.

    Unless it `is_lazy`, a checker that is in use is asked about every plan.
    """
    model = rules.machine.model
    surrogate = surrogate_of(model)
    is_used = surrogate.model is not model
    max_routes = model.periods * len(model.customers) + SPARE_ROUTES if is_used else 0
    methods = PlanMethods(
        links=links_of(rules, surrogate.links, cost_evaluator, max_routes),
        checker=checker,
        completion=new_completion(model.prepared) if isinstance(model, NominalModel) else 0.0,
        measures=np.zeros(len(cost_evaluator.is_peak)),
        lock=new_lock(),
    )
    function = estimate = _compiled if is_used else _unused
    if isinstance(model, NominalModel):
        function, is_used = _completed, True
    if checker.is_used:
        function = _screened if is_lazy else _checked
    types = numba.typeof(methods), INTS, INTS, INTS, numba.float64, FLOATS
    return PlanEvaluator(
        is_used=is_used or checker.is_used,
        methods=methods,
        function=pointer_to(function, *types),
        estimate=pointer_to(estimate, *types),
        results=np.zeros(
            checker.hook.memo.shape[1] - 1 if checker.is_used else cost_evaluator.n_requirements + 1
        ),
    )


def checker_for(rules: Rules, remaining: Callable[[], float] | None) -> Checker:
    """Return a checker of the rules' model, which is in use only if its surrogate is not exact."""
    model: Model = rules.machine.model
    if surrogate_of(model).is_exact:
        return no_checker()
    return checker_of(model, [term.rule for term in rules.machine.program.requirements], remaining)


@inlined
def evaluate_plan(evaluator: PlanEvaluator, plan: Best, cutoff: float) -> float:
    """Return the cost of the routes and of the rules across routes, and fill `results`."""
    vehicle_types, results = plan.vehicle_types[: plan.counters.routes], evaluator.results
    evaluator.function(evaluator.methods, plan.stops, plan.starts, vehicle_types, cutoff, results)
    return float(results[COST])


@hot
def _unused(
    methods: PlanMethods, stops: Ints, starts: Ints, types: Ints, cutoff: float, results: Floats
) -> None:
    pass


@hot
def _compiled(
    methods: PlanMethods, stops: Ints, starts: Ints, types: Ints, cutoff: float, results: Floats
) -> None:
    """Evaluate the surrogate. The link table is left blank, as a route alone expects it."""
    links, cost_evaluator, cost = methods.links, methods.links.cost_evaluator, 0.0
    for q in range(cost_evaluator.n_requirements):
        results[q] = 0.0
    acquire(methods.lock)
    cycle = settle(links, stops, starts, types)
    clear_measures(cost_evaluator, methods.measures)
    for r in range(len(types)):
        visits, row = stops[starts[r] : starts[r + 1]], links.rows[r]
        if len(visits):
            if links.rounds[r] == 0:
                numbers = cost_evaluator.numbers
                links.costs[r] = cost_evaluator.evaluate_route(numbers, types[r], visits, row)
            cost += links.costs[r]
            add_measures(cost_evaluator, row, methods.measures)
            for q in range(cost_evaluator.n_route_requirements):
                results[q] += row[q]
    results[COST] = cost + evaluate_plan_rules(cost_evaluator, methods.measures, results)
    results[cost_evaluator.n_requirements - 1] = cycle
    roll_back(links)
    begin(links)
    release(methods.lock)


@hot
def _completed(
    methods: PlanMethods, stops: Ints, starts: Ints, types: Ints, cutoff: float, results: Floats
) -> None:
    """Evaluate the plan that a nominal model's routes stand for, with all its prices."""
    for q in range(len(results)):
        results[q] = 0.0
    complete(methods.completion, stops, starts, types, True)
    results[COST - 1], results[COST] = methods.completion.results


@hot
def _screened(
    methods: PlanMethods, stops: Ints, starts: Ints, types: Ints, cutoff: float, results: Floats
) -> None:
    _compiled(methods, stops, starts, types, cutoff, results)
    check_if_promising(methods.checker, stops, starts, types, cutoff, results)


@hot
def _checked(
    methods: PlanMethods, stops: Ints, starts: Ints, types: Ints, cutoff: float, results: Floats
) -> None:
    check_plan(methods.checker, stops, starts, types, results)
