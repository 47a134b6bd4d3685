"""A free departure in closed form."""

from random import Random

import numpy as np
import pytest
from vrpmodel.heuristics.evaluation.cost_evaluator import cost_evaluator_of
from vrpmodel.heuristics.evaluation.magnitudes import rules_for_search

import vrpmodel as vm
from vrpmodel.problem.problem import model_of
from vrpmodel.solving.run import Run


def town(windows=vm.TimeWindows, **customer):
    rng = Random(0)
    customers = [
        vm.Customer(
            k,
            x=rng.uniform(0, 20),
            y=rng.uniform(0, 20),
            earliest=(opens := rng.uniform(0, 150)),
            latest=opens + rng.uniform(5, 80),
            service=2,
            **customer,
        )
        for k in range(1, 9)
    ]
    van = vm.Vehicle("van", duration_cost=0.5, max_duration=110)
    rules = [windows(), vm.FlexibleDeparture(), vm.DurationLimit()]
    return vm.Problem(
        [vm.Depot(0, x=10, y=10, earliest=7, latest=220)], customers, [van], constraints=rules
    )


def test_one_pass_gives_the_checkers_cost_and_verdict():
    rules = rules_for_search(model_of(problem := town()), Run())
    assert rules.machine.program.evaluates_prefixes
    evaluator, rng, verdicts = cost_evaluator_of(rules), Random(1), []
    for _ in range(200):
        stops, row = rng.sample(range(1, 9), rng.randint(1, 3)), np.zeros(2)
        cost = evaluator.evaluate_route(rules.numbers, 0, np.array(stops, dtype=np.int32), row)
        check = vm.check(problem, [stops])
        verdicts.append(all(violation.route is None for violation in check.violations))
        assert verdicts[-1] == (not row.any())
        assert not verdicts[-1] or cost == pytest.approx(check.cost)
    assert 40 < sum(verdicts) < 160


def test_a_charge_on_the_clock_keeps_the_search_over_departures():
    rules = rules_for_search(model_of(town(vm.SoftTimeWindows, late_cost=1)), Run())
    assert rules.machine.program.leaves_freely
