"""The branch-and-cut of `bpc` and `exact`, against trying every plan and against the arc model."""

import math
import random

import pytest
from vrpmodel.formulations.bpc.amounts import pricing, tree
from vrpmodel.formulations.bpc.amounts.column_generation import ColumnGeneration
from vrpmodel.formulations.bpc.amounts.networks import TwoIndexModel
from vrpmodel.formulations.bpc.amounts.receipts import Receipts
from vrpmodel.formulations.bpc.amounts.relaxation import Relaxation, presolved
from vrpmodel.formulations.bpc.amounts.separation import Separation
from vrpmodel.formulations.bpc.amounts.solver import forms_of

import vrpmodel as vm
from benchmarks.literature import instances
from tests.formulations.amounts.support import assert_proves, optimum, random_problem
from tests.support import DATA, case, cases, each, needs_data
from vrpmodel.problem.problem import model_of
from vrpmodel.solving.run import Run

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")  # a refuted bound


class Wear(vm.Constraint):
    def declare(self, route):
        route.charge(route.total(route.clock.arrival) ** 1.5 / 20)


class Stocks(vm.Constraint):
    def declare_plan(self, plan):
        plan.decide_amounts("demand", least=0, visits=plan.customer.visits)
        for customer in plan.route.problem.customers:
            stock = customer.stock
            for day in range(plan.periods):
                stock = customer.keeps * stock + plan.received(customer.id, day) - customer.use[day]
                plan.require((stock >= 0) & (stock <= customer.tank))
                plan.charge(customer.holding * stock)


def stocked(seed):
    """Made-up stocks over four days, of which some spoil and some earn money."""
    rng = random.Random(seed)
    customers = [
        vm.Customer(
            k,
            demand=rng.randint(20, 60),
            visits=rng.choice([1, 1, 2]),
            stock=rng.randint(0, 20),
            tank=rng.randint(25, 70),
            use=[rng.randint(0, 18) for _ in range(4)],
            keeps=rng.choice([1, 1, 0.5]),
            holding=rng.choice([0, 0.1, 0.3, -0.1]),
        )
        for k in range(3)
    ]
    return vm.Problem(
        [vm.Depot("depot")],
        customers,
        [vm.Vehicle("van", count=2, capacity=rng.randint(18, 45))],
        distance=[[rng.randint(5, 30) for _ in range(4)] for _ in range(4)],
        constraints=[vm.Periods(4), vm.Capacity(), Stocks()],
    )


def solved(problem, solver="bpc"):
    return vm.solve(problem, solver, warm_start=False, threads=1)


def town(seed, size, scale=1, is_metric=False):
    """Made-up orders of up to a vehicle's load and a half, in `scale` times as many units."""
    rng = random.Random(seed)
    customers = [
        vm.Customer(k, x=rng.random(), y=rng.random(), demand=rng.randint(scale, 14 * scale))
        for k in range(size)
    ]
    places = range(size + 1)
    legs = [[rng.randint(1, 40) for _ in places] for _ in places]
    legs = [[legs[min(i, j)][max(i, j)] for j in places] for i in places] if seed % 2 else legs
    return vm.Problem(
        [vm.Depot("depot", x=0, y=0)],
        customers,
        [vm.Vehicle("van", capacity=rng.randint(9 * scale, 20 * scale))],
        distance="euclidean" if is_metric else legs,
        constraints=[vm.Capacity(), vm.SplitDeliveries()],
    )


def column_bounds(problem):
    """Return the bound without cuts, and those of column generation."""
    model, run = model_of(problem), Run()
    stated = TwoIndexModel(model, forms_of(model), lambda: None)
    box, rows = presolved(stated.linear.variables, stated.linear.rows)
    plain = Relaxation(box, rows, stated.costs, run).solve(box)
    separation = Separation(stated, Receipts(stated, box, rows, run))
    return plain.bound, [*ColumnGeneration(stated, box, rows, plain.values, run).bounds(separation)]


@each(cases("amounts"))
def test_exact_proves_a_case_at_its_known_optimum(case):
    assert_proves(solved(case.problem, "exact"), case.answer["cost"])


@pytest.mark.parametrize(
    ("name", "rule"), [("split-windows", "TimeWindows"), ("unloading", "SoftTimeWindows")]
)
def test_bpc_names_the_rule_that_is_not_linear(name, rule):
    with pytest.raises(vm.UnsupportedError, match=f"cannot state {rule}"):
        solved(case(f"amounts/{name}").problem)


@pytest.mark.slow_unless("[0-2]")
@pytest.mark.parametrize("seed", range(150))
def test_random_linear_rules_give_the_optimum_of_trying_every_plan(seed):
    problem = random_problem(seed, linear=True)
    assert_proves(solved(problem), optimum(problem))


@pytest.mark.slow_unless("[0-2]")
@pytest.mark.parametrize("seed", range(40))
def test_exact_proves_a_rule_that_no_arc_model_states(seed):
    problem = random_problem(seed, linear=True, more=[Wear()])
    result = solved(problem, "exact")
    assert_proves(result, optimum(problem))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(20))
def test_splits_that_are_not_metric_give_the_optimum_of_the_arc_model(seed):
    problem = town(seed, 4)
    assert_proves(solved(problem), solved(problem, "milp").cost)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(20))
def test_stocks_over_four_days_give_the_optimum_of_the_arc_model(seed):
    problem = stocked(seed)
    result = solved(problem)
    assert_proves(result, solved(problem, "cpsat").cost)
    assert max(column_bounds(problem)[1]) <= result.cost + 1e-6


def test_arcs_that_no_amounts_fit_are_cut_off():
    """Two vans meet at a hub, with loads of 6 and 6 before it, and of 2 and 6 after it.

    The hub and all the sets get enough, but some van would carry 12. A third van costs 100.
    """
    orders = {"a": 6, "b": 6, "hub": 2, "c": 2, "d": 6}
    names = ["depot", *orders]
    cheap = ["depot a hub c depot", "depot b hub d depot"]
    legs = {leg for route in cheap for leg in zip(route.split(), route.split()[1:], strict=False)}
    problem = vm.Problem(
        [vm.Depot("depot")],
        [vm.Customer(name, demand=demand) for name, demand in orders.items()],
        [vm.Vehicle("van", capacity=11)],
        distance=[[1 if (a, b) in legs else 50 for b in names] for a in names],
        constraints=[vm.Capacity(), vm.SplitDeliveries()],
    )
    result = solved(problem)
    assert result.cost > 8
    assert_proves(result, solved(problem, "cpsat").cost)


def test_amounts_in_the_millions_are_proven():
    """A load and a half for each of two neighbours takes three routes, of which one serves both."""
    customers = [vm.Customer(k, x=10, y=k, demand=4_500_001 - 2 * k) for k in (0, 1)]
    fleet, rules = [vm.Vehicle("van", capacity=3_000_000)], [vm.Capacity(), vm.SplitDeliveries()]
    problem = vm.Problem([vm.Depot("depot", x=0, y=0)], customers, fleet, constraints=rules)
    for solver in ("bpc", "cpsat", "milp"):
        assert_proves(solved(problem, solver), 31 + 3 * math.hypot(10, 1))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(24))
def test_columns_never_lift_the_bound_above_the_optimum(seed, monkeypatch):
    monkeypatch.setattr(pricing, "MAX_BUCKETS", [250, 7, 3][seed % 3])
    problem = town(seed, 5, scale=[1, 1, 1000, 37][seed % 4], is_metric=seed % 5 == 0)
    with monkeypatch.context() as patch:
        patch.setattr(tree, "WIDE_GAP", math.inf)
        result = solved(problem)
    plain, bounds = column_bounds(problem)
    assert result.status == "optimal"
    assert plain - 1e-4 <= max(bounds) <= result.cost + 1e-6


@needs_data
@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "only"),
    [("split", "SD[236]|eil[23]"), ("inventory", "n10_[23]"), ("two-echelon", "n22-k4-s[68]")],
)
def test_published_values_are_proven(family, only):
    for instance in instances(DATA, family, only):
        result = vm.solve(instance.problem, "exact", threads=1)
        assert (result.status, instance.gap(result.cost)) == ("optimal", 0)


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["exact", "bpc", "milp", "cpsat"])
def test_a_large_problem_ends_on_time_with_a_plan_and_a_bound(solver):
    result = vm.solve(town(1, 40, scale=1000, is_metric=True), solver, seconds=5, threads=1)
    assert result.feasible
    assert result.seconds < 7
    assert solver == "cpsat" or 0.5 * result.cost < result.bound <= result.cost


@pytest.mark.slow
@each(cases("amounts"))
def test_the_default_solver_proves_a_case(case):
    assert_proves(vm.solve(case.problem), case.answer["cost"])
