"""The value that a search gives a whole plan is the checker's."""

import math
import random
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from vrpmodel.heuristics import Evaluator, RandomKeys, price_route
from vrpmodel.heuristics.evaluation.cost_evaluator import cost_evaluator_of, request_arrays_of
from vrpmodel.heuristics.evaluation.magnitudes import rules_for_search
from vrpmodel.heuristics.evaluator import arrays_of
from vrpmodel.heuristics.lns.solution import solution as solutions
from vrpmodel.heuristics.lns.solution.linked_insertion import (
    pass_on_delay,
    resettle,
    try_linked_routes,
)
from vrpmodel.heuristics.primitives.randomness import seeded

import vrpmodel as vm
from tests.heuristics.whole_plans.examples import CHECKED, COMPILED, each_of, town
from tests.random_models import random_choices
from vrpmodel.checker.plans import check_tours
from vrpmodel.lowering.surrogate import surrogate_of
from vrpmodel.model.model import Tour
from vrpmodel.problem.problem import model_of
from vrpmodel.solving.run import Run


def close(value):
    return pytest.approx(value, rel=1e-8, abs=1e-4)


def random_plan(model, rng):
    """The routes are short and mostly in the order of the links, so that many have a schedule."""
    tours = []
    for period in range(model.periods):
        served = [
            c for c in model.customers if model.skip_prices[c] == math.inf or rng.random() < 0.8
        ]
        routes = [[] for _ in range(5)]
        for customer in sorted(served, key=lambda customer: customer + 1.5 * rng.random()):
            rng.choice(routes).append(customer)
        for stops in map(tuple, filter(None, routes)):
            choices = random_choices(model, stops, rng)
            tours.append(Tour(rng.randrange(2), period, stops, choices=choices))
    return tours


def has_cycle(check):
    return any("no schedule" in broken.message for broken in check.violations)


def test_only_the_schedules_that_rules_may_prefer_need_the_checker():
    for kind in COMPILED | CHECKED:
        assert surrogate_of(model_of(town(kind, 6, 0))).is_exact == (kind in COMPILED), kind


@each_of(COMPILED, CHECKED)
def test_the_evaluator_agrees_with_the_checker_on_random_plans(kind):
    rng, scheduled = random.Random(0), 0
    for seed in range(4 if kind in COMPILED else 2):
        problem = town(kind, 7, seed)
        model, evaluator = model_of(problem), Evaluator(problem)
        for tours in (random_plan(model, rng) for _ in range(8)):
            found, check = evaluator(arrays_of(model, tours)), check_tours(model, tours)
            assert found.violations.any() != check.feasible
            if not has_cycle(check):
                scheduled += 1
                assert found.cost == close(check.cost)
                assert found.violations.sum() == close(sum(v.amount for v in check.violations))
    assert scheduled >= 6


@pytest.mark.slow
def test_two_visits_that_must_start_together_on_one_route_break_the_schedule():
    places = [
        vm.Customer("a", x=1, y=0, service=5),
        vm.Customer("b", x=1, y=0, after="a", max_lag=0),
    ]
    fleet, rules = [vm.Vehicle("car")], [vm.Synchronised()]
    problem = vm.Problem([vm.Depot(0, x=0, y=0)], places, fleet, constraints=rules)
    evaluator = Evaluator(problem)
    together = evaluator([{"vehicle": "car", "stops": ["a", "b"]}])
    assert np.flatnonzero(together.violations) == [evaluator.requirements.index("schedule")]
    with pytest.raises(vm.InputError, match="Use price_plan"):
        price_route(evaluator.compiled, 0, np.ones(1, np.int32), together.violations)


@each_of(["home-care", "departure"], quick=())
def test_threads_may_share_an_evaluator(kind):
    problem, rng = town(kind, 8, 0), random.Random(1)
    model, evaluator = model_of(problem), Evaluator(problem)
    plans = [arrays_of(model, random_plan(model, rng)) for _ in range(12)] * 40
    with ThreadPoolExecutor(3) as threads:
        costs = [found.cost for found in threads.map(evaluator, plans)]
    assert costs == [Evaluator(problem)(plan).cost for plan in plans[:12]] * 40


@each_of(COMPILED, CHECKED, quick=())
def test_a_vector_of_keys_has_its_plans_cost_unless_that_is_infeasible(kind):
    feasible = 0
    for seed in range(3):
        problem = town(kind, 6, seed)
        keys = RandomKeys(problem)
        for vector in np.random.default_rng(seed).random((25, keys.size)):
            value, check = keys(vector), vm.check(problem, keys.plan(vector))
            feasible += check.feasible
            assert value == close(check.cost) if check.feasible else value > check.cost
    assert feasible


@each_of([kind for kind in COMPILED if kind not in ("cross-dock", "choices")], quick=())
def test_an_insertion_of_lns_adds_what_the_checker_says(kind):
    """Plans are built customer by customer, from delays that are only passed on."""
    compared = 0
    for seed in range(3):
        model = model_of(town(kind, 9, seed))
        rules = rules_for_search(model, Run())
        solution = solutions.empty_solution(
            rules, cost_evaluator_of(rules), request_arrays_of(model)
        )
        solution.weights[:], value = 7.0, 0.0
        for vehicle_type in range(model.n_vehicle_types):
            solutions.refresh(solution, vehicle_type, 0)
        resettle(solution)
        for customer in random.Random(seed).sample(model.customers, 9):
            delta = inserted_at_its_best(solution, customer, len(model.fleet))
            check = check_tours(model, tours_in(model, solution))
            if has_cycle(check):
                assert solution.linking.has_cycle
                break
            broken = sum(v.amount for v in check.violations if v.rule not in ("visits", "fleet"))
            true = check.cost - check.parts.get("OptionalVisits", 0) + 7 * broken
            assert delta == close(true - value)
            value, compared = true, compared + 1
    assert compared >= 20


def inserted_at_its_best(solution, customer, types):
    info, query = solution.routes.info, solution.inserter.query
    routes = [r for r in range(solution.n_routes) if r < types or info[r]["length"]]
    solutions.update_plan_rules(solution)
    query.customer, query.delta = customer, math.inf
    try_linked_routes(solution, np.array(routes, dtype=np.int32), seeded(0))
    delta, r = query.delta, solutions.insert(solution, query.route, query.position, customer)
    pass_on_delay(solution, r, customer)
    solutions.commit(solution)
    return delta


def tours_in(model, solution):
    routes = zip(solution.routes.info, solution.routes.stops, strict=True)
    return [model.tour(info["vehicle_type"], stops[: info["length"]]) for info, stops in routes]
