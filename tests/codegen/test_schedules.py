"""Each compiled way to schedule a route agrees with the checker's linear program."""

import ctypes

import numpy as np
import pytest

from tests.random_waiting import RULE_SETS, RULES, waiting_problem
from vrpmodel.analysis.relaxation import relaxation
from vrpmodel.checker.plans import check_alone
from vrpmodel.codegen.schedules.kernels import schedule_kernel
from vrpmodel.language.nodes import Op, node
from vrpmodel.language.route_functions import Returned, functions_in
from vrpmodel.lowering.lower import in_one_scenario
from vrpmodel.lowering.scenarios.equivalent import Purpose
from vrpmodel.lowering.waiting.equivalent import with_scheduled_departure, without_free_waiting
from vrpmodel.model.model import Tour
from vrpmodel.problem.problem import model_of

METHODS = {name: method for method, group in RULES.items() for name in group}
QUICK = ("windows", "ride and duration", "punctual in windows", "near the end")
BRANCHING = ("fee", "capped", "punctual and speeds")  # at each stop
EPOCH = 1.7e9


def function_of(model):
    outputs = functions_in(term.node for term in model.rules.terms())
    return outputs[0].value.function if outputs else None


def use_kernel(function):
    """Make the checker call the compiled function, as compiled rules do."""
    kernel = schedule_kernel(function)
    run = ctypes.CFUNCTYPE(*[ctypes.c_int64] * 5)(kernel.address)

    def call(values, at_least, _):
        rows = [value for value in values if isinstance(value, np.ndarray)]
        scalars = [value for value in values if not isinstance(value, np.ndarray)]
        places, results = values[function._args.index(node(Op.PLACE))], np.zeros(function.outputs)
        block = np.concatenate([at_least, scalars, places, *rows])
        assert run(kernel.constants._address, block.ctypes.data, len(places), results.ctypes.data)
        return Returned(results.tolist(), None)

    function.quickly = call


def random_tour(model, rng):
    """Visit some pairs, roughly in the order of their times."""
    pairs = list(model.delivery_of.items())
    times = {}
    for k in rng.permutation(len(pairs))[: rng.integers(1, len(pairs) + 1)]:
        moments = (model.places[place].wanted + rng.normal(0, 12) for place in pairs[k])
        times |= zip(pairs[k], sorted(moments), strict=True)
    stops = tuple(sorted(times, key=times.get))
    taken = rng.integers(len(stops) + 1)
    choice = (*(int(k == taken) for k in range(len(stops))), *[0] * model.returns)
    return Tour(0, 0, stops, choices=(choice,) * len(model.rules.choices))


def compare(model, restated, seed, routes=8):
    """Return how many of some random routes are feasible."""
    rng, function, feasible = np.random.default_rng(seed), function_of(restated), 0
    if function and function.form:
        use_kernel(function)
    relaxed = relaxation(model)
    for tour in (random_tour(model, rng) for _ in range(routes)):
        (cost, holds), (expected, is_feasible) = (
            check_alone(restated, tour),
            check_alone(model, tour),
        )
        assert holds == is_feasible, tour
        if is_feasible:
            assert cost == pytest.approx(expected, abs=1e-4 if model.epoch else 1e-5), tour
            bound, holds = check_alone(relaxed, tour) if relaxed else (cost, True)
            assert holds, tour
            assert bound <= expected + 1e-5, tour
        feasible += is_feasible
    return feasible


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=() if n in QUICK else pytest.mark.slow) for n in RULE_SETS]
)
def test_a_route_costs_what_its_cheapest_schedule_does(name):
    feasible, pairs = 0, 3 if name in BRANCHING else 4
    for seed in range(4):
        model = model_of(
            waiting_problem(RULE_SETS[name], seed, pairs=pairs, leaves_freely=seed > 1)
        )
        restated = without_free_waiting(model, in_one_scenario, Purpose.SEARCH)
        feasible += compare(model, restated, seed)
    function = function_of(restated)
    assert METHODS[name] in function.method if METHODS[name] else function is None
    assert feasible >= 4


@pytest.mark.slow
@pytest.mark.parametrize("name", ["ride and duration", "punctual in windows", "total ride"])
@pytest.mark.parametrize("purpose", [Purpose.SEARCH, Purpose.EVALUATION])
def test_a_clock_with_large_values_changes_nothing(name, purpose):
    model = model_of(waiting_problem(RULE_SETS[name], 5, leaves_freely=True, opens=EPOCH))
    assert compare(model, without_free_waiting(model, in_one_scenario, purpose), 0)


@pytest.mark.parametrize("name", ["ride and duration", "max wait"])
def test_sweeps_choose_a_free_departure_beside_ride_times(name):
    model = model_of(waiting_problem(RULE_SETS[name], 1, leaves_freely=True, waits_freely=False))
    restated = with_scheduled_departure(model, in_one_scenario)
    assert "sweeps" in function_of(restated).method
    assert 0 < compare(model, restated, 0, routes=20) < 20
