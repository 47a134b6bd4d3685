"""Every search on problems that decide amounts."""

import math

import pytest

import vrpmodel as vm
from tests.formulations.amounts.support import every_plan, optimum, random_problem
from tests.formulations.amounts.test_combinations import FEATURES, beside
from tests.heuristics.amounts.problems import VARIANTS, inventory, split, two_echelons
from tests.support import answer_cost, case, cases, each

PAPERS = ["bco", "bees", "abc", "ga", "aco", "ga-aco", "pso"]


def solved_with_own_cost(problem, solver, **limits):
    """Return the result, and the last cost that the search reported before the checker's."""
    seen = []
    result = vm.solve(problem, solver, progress=seen.append, **limits)
    costs = [point.cost for point in seen if point.cost is not None]
    return result, costs[-2] if result.feasible else None


@pytest.mark.slow_unless("*split", "*split-large-order", "*least-share")
@each(cases("amounts"))
def test_lns_reaches_each_optimum(case):
    result = vm.solve(case.problem, "lns", iterations=20_000)
    assert (result.status, result.cost) == ("feasible", answer_cost(case))


@pytest.mark.slow
@pytest.mark.parametrize("solver", PAPERS)
def test_each_hybrid_reaches_each_optimum(solver):
    for one in cases("amounts"):
        target = one.answer["cost"] + 1e-5
        result = vm.solve(one.problem, solver, seconds=2, target=target, local_search=True)
        assert (result.status, result.cost) == ("feasible", answer_cost(one)), one.name


@pytest.mark.slow
@pytest.mark.parametrize("solver", [*PAPERS, "sa", "tabu", "vns"])
def test_each_plain_method_prices_its_plan_as_the_checker_does(solver):
    for problem in (split(1, 12), inventory(1), two_echelons(1)):
        result, own = solved_with_own_cost(problem, solver, evaluations=3000)
        assert (result.status, own) == ("feasible", pytest.approx(result.cost))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(60))
def test_random_rules_give_the_optimum_of_trying_every_plan(seed):
    problem = random_problem(seed)
    best = optimum(problem)
    target = None if best is None else best + 1e-6
    for solver, options in (("lns", {"iterations": 50_000}), ("abc", {"local_search": True})):
        options = {"iterations": 100, **options}
        result, own = solved_with_own_cost(problem, solver, target=target, **options)
        assert own == (None if best is None else pytest.approx(best)), solver
        assert result.feasible == (best is not None)
        assert best is None or result.cost == pytest.approx(best)


@pytest.mark.slow
@pytest.mark.parametrize("name", VARIANTS)
def test_amounts_in_the_thousands_are_priced_as_the_checker_does(name):
    problem = VARIANTS[name](2, 7)
    for solver, limit in (("lns", {"iterations": 3000}), ("abc", {"evaluations": 500})):
        result, own = solved_with_own_cost(problem, solver, **limit)
        assert (result.status, own) == ("feasible", pytest.approx(result.cost)), solver


@pytest.mark.slow
@pytest.mark.parametrize("name", ["inventory", "two echelons", "unloading", "volumes", "reloads"])
def test_lns_reaches_the_proven_optimum_with_amounts_in_the_thousands(name):
    problem = VARIANTS[name](1)
    proof = vm.solve(problem, "exact", warm_start=False, seconds=30)
    result = vm.solve(problem, "lns", iterations=50_000)
    assert (proof.status, result.cost) == ("optimal", pytest.approx(proof.cost))


@pytest.mark.slow
@pytest.mark.parametrize("feature", FEATURES.keys() - {"links"})
def test_another_feature_gives_the_optimum_of_trying_every_plan(feature):
    problem = beside(*FEATURES[feature], 1)
    ranks = [(len(c.routes) * (feature == "fewest"), c.cost) for c in every_plan(problem)]
    assert vm.solve(problem, "lns", iterations=20_000).cost == pytest.approx(min(ranks)[1])


def test_links_beside_amounts_are_refused_by_name():
    with pytest.raises(vm.UnsupportedError, match="SplitDeliveries together with Synchronised"):
        vm.solve(beside(*FEATURES["links"]), "lns")


def test_an_order_of_many_loads_takes_one_route_for_each():
    customer = vm.Customer("far", x=3, y=4, demand=100_001)
    fleet, rules = [vm.Vehicle("van", capacity=1000)], [vm.Capacity(), vm.SplitDeliveries()]
    problem = vm.Problem([vm.Depot(0, x=0, y=0)], [customer], fleet, constraints=rules)
    assert vm.solve(problem, "lns", iterations=100).cost == 101 * 10


def test_too_small_a_fleet_leaves_the_least_shortage():
    problem = split(3, van={"count": 2})
    result = vm.solve(problem, "lns", iterations=2000)
    assert not result.feasible
    assert not result.routes or sum(sum(route.amounts) for route in result.routes) == 2 * 7000


@pytest.mark.parametrize("solver", ["lns", pytest.param("ga", marks=pytest.mark.slow)])
@pytest.mark.parametrize("threads", [1, 2])
def test_a_seed_and_a_count_give_the_same_plan(solver, threads):
    limits = {"iterations": 300 if solver == "lns" else 5, "threads": threads, "seed": 4}
    one, other = (vm.solve(split(1, 20), solver, **limits) for _ in range(2))
    assert one.to_dict()["routes"] == other.to_dict()["routes"]


@pytest.mark.parametrize("solver", ["lns", pytest.param("abc", marks=pytest.mark.slow)])
def test_a_start_is_never_made_worse(solver):
    problem = split(1, 20)
    start = vm.solve(problem, "lns", iterations=20_000)
    assert vm.solve(problem, solver, iterations=1, start=start).cost <= start.cost + 1e-9


def test_a_start_may_lack_amounts_and_visits():
    one = case("amounts/split")
    start = [{"vehicle": "van", "stops": [1, 2, 1, 3]}]
    assert vm.solve(one.problem, "lns", iterations=5000, start=start).cost == answer_cost(one)


def test_a_large_problem_keeps_to_its_time():
    result = vm.solve(split(1, 1500), "lns", seconds=1)
    assert result.feasible
    assert result.seconds < 2


def _front_of(problem, objectives):
    points = {tuple(round(c.objectives[o], 6) for o in objectives) for c in every_plan(problem)}
    return {p for p in points if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in points)}


class Shortage(vm.Constraint):
    def declare_plan(self, plan):
        plan.decide_amounts("demand", least=0)
        customers = plan.route.problem.customers
        plan.objective("short", sum(c.demand - plan.received(c.id) for c in customers))


@pytest.mark.slow
def test_the_search_for_a_front_chooses_amounts_for_each_aim():
    base = beside([], {}, {}, 1)
    problem, objectives = base.replace(constraints=[Shortage(), vm.Capacity()]), ["cost", "short"]
    front = vm.pareto(problem, objectives, "heuristic", iterations=100_000)
    assert {*map(tuple, front.values.round(6))} == _front_of(problem, objectives)


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["heuristic", "nsga2"])
def test_a_front_of_split_plans_has_the_cheapest_and_the_shortest(solver):
    problem, objectives = beside([], {}, {}, 1), ["cost", "makespan"]
    front = vm.pareto(problem, objectives, solver, seconds=1.5)
    ends = [min(values) for values in zip(*_front_of(problem, objectives), strict=True)]
    assert front.values.min(axis=0, initial=math.inf) == pytest.approx(ends)
