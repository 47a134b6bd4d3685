"""Random keys with several objectives, and pymoo on them."""

import copy
import pickle
import sys

import moocore
import numpy as np
import pytest
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize
from vrpmodel.heuristics import RandomKeys, to_pymoo

import vrpmodel as vm
from tests.heuristics.fronts.examples import EXAMPLES, NO_NUMBER, known_front, share_found
from tests.support import case, cases, each

CASE = case("fronts/cost-emissions")
OBJECTIVES = CASE.answer["objectives"]
FOLDERS = ("core", "rules", "variants", "structures", "choices", "functions", "scenarios")


@vm.solver
def sampling(problem, budget):
    keys = RandomKeys(problem, budget, objectives=budget.objectives)
    for _ in budget:
        keys(budget.rng.random((50, keys.size)))
    return keys.front


def assert_rows_are_the_checkers(problem, objectives):
    keys = RandomKeys(problem, objectives=objectives)
    vectors = np.random.default_rng(0).random((60, keys.size))
    rows = keys(vectors)
    for vector, row in zip(vectors, rows, strict=True):
        check = vm.check(problem, keys.plan(vector))
        assert keys(vector).tolist() == row.tolist()
        assert (row[-1] == 0) == check.feasible
        if check.feasible:
            assert row[:-1] == pytest.approx([check.objectives[name] for name in objectives])
    feasible = np.unique(rows[rows[:, -1] == 0, :-1].round(7), axis=0)
    checks = [vm.check(problem, plan) for plan in keys.front]
    front = [[check.objectives[name] for name in objectives] for check in checks]
    assert not len(feasible) or share_found(front, moocore.filter_dominated(feasible)) == 1
    assert bool(front) == bool(len(feasible))


@each(cases("fronts"))
def test_a_row_has_the_checkers_objectives_and_then_the_violation(case):
    assert_rows_are_the_checkers(case.problem, case.answer["objectives"])


@pytest.mark.slow
@each([known for known in cases(*FOLDERS) if known.path.stat().st_size < 8000])
def test_the_rows_are_right_for_any_model(case):
    assert_rows_are_the_checkers(case.problem, ["makespan", "cost", "routes"])


@pytest.mark.parametrize("example", EXAMPLES)
def test_keys_reach_the_choices_departures_and_skips_of_every_point(example):
    problem, objectives, known = EXAMPLES[example]
    front = vm.pareto(problem, objectives, sampling, iterations=20)
    assert front.values == pytest.approx(np.array(known))


def test_keys_keep_the_budget_and_restart_stall_at_each_new_point():
    assert vm.pareto(CASE.problem, OBJECTIVES, sampling, evaluations=70).evaluations == 70
    assert vm.pareto(CASE.problem, OBJECTIVES, sampling, stall=30).iterations > 30


@pytest.mark.parametrize("duplicate", [copy.copy, lambda keys: pickle.loads(pickle.dumps(keys))])
def test_a_copy_takes_the_front_along_and_then_keeps_its_own(duplicate):
    keys, rng = RandomKeys(CASE.problem, objectives=OBJECTIVES), np.random.default_rng(0)
    keys(rng.random((200, keys.size)))
    before, other = keys.front, duplicate(keys)
    assert before
    assert other.front == before
    other(rng.random((5000, keys.size)))
    assert other.front != before == keys.front


def test_bad_objectives_and_a_front_without_any_are_refused():
    with pytest.raises(vm.InputError, match='no objective "emission"'):
        RandomKeys(CASE.problem, objectives=["cost", "emission"])
    with pytest.raises(vm.InputError, match="needs objectives"):
        _ = RandomKeys(case("core/cap").problem).front


@pytest.mark.slow
def test_an_objective_that_is_no_number_is_refused():
    keys = RandomKeys(NO_NUMBER, objectives=["cost", "ratio"])
    with pytest.raises(vm.RuleError, match="objective ratio is inf"):
        keys(np.random.default_rng(0).random((50, keys.size)))


def test_pymoo_finds_a_known_front():
    keyed = to_pymoo(CASE.problem, OBJECTIVES)
    found = minimize(keyed, NSGA2(), ("n_gen", 60), seed=0)
    assert (keyed.n_obj, keyed.n_ieq_constr) == (2, 1)
    assert share_found(known_front(CASE), found.F) >= 0.8
    assert vm.check(CASE.problem, keyed.keys.plan(found.X[0])).feasible


def test_with_a_penalty_moead_runs_and_infeasible_plans_are_dearer():
    keyed = to_pymoo(CASE.problem, OBJECTIVES, penalty=1e6)
    vectors = np.random.default_rng(0).random((100, keyed.n_var))
    is_broken = keyed.keys(vectors)[:, -1] > 0
    assert 0 < is_broken.sum() < 100
    assert ((keyed.evaluate(vectors) > 1e6) == is_broken[:, None]).all()
    found = minimize(
        keyed, MOEAD(np.linspace([0, 1], [1, 0], 20), n_neighbors=5), ("n_gen", 10), seed=0
    )
    assert vm.check(CASE.problem, keyed.keys.plan(found.X[0])).feasible


def test_without_pymoo_the_error_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pymoo.core.problem", None)
    with pytest.raises(vm.UnsupportedError, match="pip install pymoo"):
        to_pymoo(CASE.problem, OBJECTIVES)
