import random

import numba
import numpy as np
import pytest
from vrpmodel.heuristics import Evaluator, price_plan, price_route
from vrpmodel.heuristics.evaluator import arrays_of

import vrpmodel as vm
from tests.heuristics.shapes import each_shape, problems
from tests.random_models import random_tours
from tests.support import answer_cost, case
from vrpmodel.checker.plans import check_tours
from vrpmodel.codegen import emitter
from vrpmodel.problem.problem import model_of


def on_a_line(**changes):
    customers = [vm.Customer(x, x=x, y=0, demand=4, latest=2) for x in (1, 2, 3)]
    return vm.Problem(
        depots=[vm.Depot("depot", x=0, y=0)],
        customers=customers,
        fleet=[vm.Vehicle("van", count=1, capacity=10, fixed_cost=5)],
        constraints=[vm.Capacity(), vm.TimeWindows()],
    ).replace(**changes)


@each_shape
def test_the_evaluator_agrees_with_the_checker(shape):
    rng = random.Random(shape)
    for problem in problems(shape, count=4, customers=7):
        model, evaluator = model_of(problem), Evaluator(problem)
        for _ in range(15):
            tours = random_tours(model, rng)
            checked, found = check_tours(model, tours), evaluator(arrays_of(model, tours))
            assert found.violations.any() != checked.feasible
            if not any("finite" in broken.message for broken in checked.violations):
                assert found.cost == pytest.approx(checked.cost, rel=1e-9, abs=1e-9)
                assert found.violations.sum() == pytest.approx(
                    sum(broken.amount for broken in checked.violations), rel=1e-9, abs=1e-9
                )


def test_each_requirement_has_its_own_amount_and_weight():
    evaluator = Evaluator(on_a_line())
    weights = {"Capacity": 10, "TimeWindows": 100, "fleet": 0, "visits": 0}
    evaluator.weights[:] = [weights[name] for name in evaluator.requirements]
    found = evaluator([[1, 2, 3]])
    assert found.cost == 5 + 6
    assert dict(zip(evaluator.requirements, found.violations, strict=True)) == {
        "Capacity": 12 - 10,
        "TimeWindows": 3 - 2,
        "fleet": 0,
        "visits": 0,
    }
    assert found.penalised == 11 + 10 * 2 + 100 * 1


def test_a_missing_customer_and_a_route_too_many_are_violations():
    assert list(Evaluator(on_a_line())([[1], [2]]).violations[-2:]) == [1, 1]


def test_more_routes_than_customers_break_the_fleet_only_beyond_its_count():
    problem = on_a_line(fleet=[vm.Vehicle("van", count=4, capacity=10)])
    assert list(Evaluator(problem)([[1], [2], [3], [3]]).violations[-2:]) == [0, 1]


def test_a_users_compiled_function_prices_routes_and_plans():
    @numba.njit
    def both(rules, stops, starts, kinds, violations):
        routes = 0.0
        for r in range(len(kinds)):
            routes += price_route(rules, kinds[r], stops[starts[r] : starts[r + 1]], violations)
        return routes, price_plan(rules, stops, starts, kinds, violations)

    known = case("rules/Battery")
    evaluator = Evaluator(known.problem)
    violations = np.ones(len(evaluator.requirements))
    arrays = evaluator.encode(known.answer)
    assert both(evaluator.compiled, *arrays, violations) == (answer_cost(known),) * 2
    assert not violations.any()
    assert evaluator.decode(*arrays) == known.answer["routes"]


def test_a_users_compiled_function_may_read_the_rules_as_a_global():
    rules = Evaluator(on_a_line()).compiled

    @numba.njit
    def there_and_back(customer):
        return price_route(rules, 0, np.array([customer], dtype=np.int32), np.zeros(4))

    assert there_and_back(3) == 5 + 6


@pytest.mark.parametrize(
    ("kind", "stop", "size", "cause"),
    [(1, 1, 4, "kind"), (0, 0, 4, "customer's number"), (0, 4, 4, "customer's"), (0, 1, 3, "each")],
)
def test_numbers_out_of_range_are_refused(kind, stop, size, cause):
    rules = Evaluator(on_a_line()).compiled
    with pytest.raises(vm.InputError, match=cause):
        price_route(rules, kind, np.array([stop], dtype=np.int32), np.zeros(size))


def test_weights_of_the_wrong_length_are_refused():
    with pytest.raises(vm.InputError, match="one for each of"):
        Evaluator(on_a_line(), weights=[1, 2])


def test_distances_computed_on_the_spot_equal_the_matrix(monkeypatch):
    monkeypatch.setattr(emitter, "MAX_PLACES_IN_A_MATRIX", 0)
    known = case("papers/queretaro")
    assert Evaluator(known.problem)(known.answer).cost == answer_cost(known)
