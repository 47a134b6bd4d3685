import json
from itertools import permutations

import pytest

import vrpmodel as vm
from tests.formulations.fronts.support import Apart, two_customers
from tests.support import case


@pytest.mark.parametrize(
    "name",
    [
        "cost-emissions",
        "routes-distance",
        *(
            pytest.param(name, marks=pytest.mark.slow)
            for name in ("cost-imbalance", "cost-makespan", "cost-waiting-makespan")
        ),
    ],
)
def test_each_order_of_the_objectives_gives_that_end_of_the_front(name):
    chosen = case(f"fronts/{name}")
    names, front = chosen.answer["objectives"], chosen.answer["front"]
    for order in list(permutations(range(len(names))))[:: len(names) - 1]:
        objectives = [names[k] for k in order]
        result = vm.solve(chosen.problem, "cpsat", objectives=objectives, warm_start=False)
        assert result.status == "optimal"
        expected = min([point["values"][k] for k in order] for point in front)
        assert [result.objectives[name] for name in objectives] == pytest.approx(expected)
        assert json.loads(json.dumps(result.to_dict()))["objectives"] == result.objectives


def test_routes_and_then_cost_is_fewest_vehicles():
    problem = case("fronts/routes-distance").problem
    ranked = vm.solve(problem, "milp", objectives=["routes", "cost"], warm_start=False)
    fewest = vm.solve(problem.with_constraints(vm.FewestVehicles()), "milp", warm_start=False)
    assert (ranked.status, ranked.objectives) == ("optimal", fewest.objectives)
    assert len(ranked.routes) < len(vm.solve(problem, "milp", warm_start=False).routes)


def test_a_search_minimises_in_order_and_proves_nothing():
    chosen = case("fronts/cost-makespan")
    result = vm.solve(chosen.problem, "lns", objectives=["makespan"], iterations=3000)
    assert (result.status, result.bound) == ("feasible", None)
    values = [result.cost, result.objectives["makespan"]]
    assert values == pytest.approx(chosen.answer["front"][-1]["values"])


@pytest.mark.parametrize(
    ("objectives", "message"),
    [
        (["cost", "makspan"], 'no objective "makspan". Did you mean "makespan"'),
        (["cost", "routes", "cost"], '"cost" is named twice'),
        ("cost", "must be a list"),
        ([], "must be a list"),
        ([["cost"]], "no objective"),
    ],
)
def test_bad_objectives_are_refused(objectives, message):
    problem = case("fronts/cost-makespan").problem
    with pytest.raises(vm.InputError, match=message):
        vm.solve(problem, objectives=objectives)
    with pytest.raises(vm.InputError, match=message):
        vm.pareto(problem, objectives)


def test_a_stage_without_the_cost_returns_no_plan_with_an_infinite_charge():
    problem = two_customers(Apart(), weight=[1, 1])
    result = vm.solve(problem, "enumerate", objectives=["distance"], warm_start=False)
    assert (result.status, result.cost) == ("optimal", 40)


class Unpunctual(vm.Constraint):
    def declare_plan(self, plan):
        route = plan.route
        plan.objective("unpunctual", plan.total(abs(route.last(route.clock.arrival) - 70)))


def test_a_plan_keeps_the_departures_that_a_later_objective_prefers():
    """The cost is 24 at any time, and a van that leaves at 46 is back at 70."""
    problem = two_customers(vm.TimeWindows(), vm.FlexibleDeparture(), Unpunctual(), latest=[99, 99])
    result = vm.solve(problem, "milp", objectives=["cost", "unpunctual"], warm_start=False)
    assert result.status == "optimal"
    assert result.routes[0].departure == pytest.approx(46)
