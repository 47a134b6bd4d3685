"""Limits, interruptions, refusals and faults, for both solvers of the arc model."""

import math

import pytest
from vrpmodel.formulations.compact.refinement import Answer
from vrpmodel.formulations.cpsat.solver import CpSat
from vrpmodel.formulations.milp.solver import Highs

import vrpmodel as vm
from tests.support import answer_cost, case
from vrpmodel.problem.problem import model_of
from vrpmodel.solving.registry import run_solver
from vrpmodel.solving.run import Run, Timeline

pytestmark = [
    pytest.mark.parametrize("solver", ["cpsat", "milp"]),
    pytest.mark.filterwarnings("error::RuntimeWarning"),  # a bound that a checked plan refutes
]

HARD = case("core/cap-dist-per")
EASY = case("edge/depot-closes")


@pytest.mark.parametrize("seconds", [0, 0.5])
def test_stopped_early_it_keeps_its_start_and_claims_no_more_than_is_true(solver, seconds):
    result = vm.solve(HARD.problem, solver, seconds=seconds, start=HARD.answer)
    assert (result.feasible, result.cost) == (True, answer_cost(HARD))
    assert seconds or (result.status, result.bound) == ("feasible", None)


def test_an_interruption_ends_the_search_with_a_valid_bound(solver):
    def interrupt_at_first_bound(progress):
        timeline.interrupted |= progress.bound is not None

    timeline = Timeline(interrupt_at_first_bound)
    outcome = run_solver(solver, model_of(HARD.problem), Run(timeline=timeline), warm_start=False)
    assert timeline.interrupted
    assert -math.inf < outcome.bound < HARD.answer["cost"]


def test_from_a_heuristic_plan_it_proves_the_optimum_and_prints_nothing(solver, capfd):
    result = vm.solve(EASY.problem, solver)
    assert (result.status, result.cost) == ("optimal", answer_cost(EASY))
    assert capfd.readouterr().out == ""


def test_a_poor_start_is_improved(solver):
    start = [[1], [2], [3], [4]]
    wanted = case("edge/same-address-no-demand")
    result = vm.solve(wanted.problem, solver, start=start)
    assert (result.status, result.cost) == ("optimal", answer_cost(wanted))


@pytest.mark.parametrize("threads", [1, 2])
def test_the_same_seed_gives_the_same_cost_and_on_one_thread_the_same_plan(solver, threads):
    a, b = (vm.solve(EASY.problem, solver, threads=threads, warm_start=False) for _ in range(2))
    assert a.cost == b.cost == answer_cost(EASY)
    assert threads > 1 or a.routes == b.routes


@pytest.mark.parametrize("bound", [1000.0, math.inf])
def test_a_bound_that_a_checked_plan_refutes_is_dropped_with_a_warning(solver, bound, monkeypatch):
    monkeypatch.setattr({"cpsat": CpSat, "milp": Highs}[solver], "solve", lambda *_: Answer(bound))
    with pytest.warns(RuntimeWarning, match="fault in the solver"):
        result = vm.solve(EASY.problem, solver, start=EASY.answer)
    assert (result.status, result.bound) == ("feasible", None)


def test_a_model_too_large_is_refused_with_advice(solver):
    customers = [vm.Customer(number, x=number, y=0) for number in range(1, 1001)]
    problem = vm.Problem([vm.Depot(0, x=0, y=0)], customers, [vm.Vehicle("van")])
    with pytest.raises(vm.UnsupportedError, match=r"too large.*1,001,000 arcs.*lns"):
        vm.solve(problem, solver)
