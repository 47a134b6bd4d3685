from itertools import permutations

import pytest

import vrpmodel as vm
from vrpmodel.checker.check import tours_of
from vrpmodel.checker.plans import check_tours
from vrpmodel.model.objectives import minimising, objective_names, with_limits
from vrpmodel.problem.problem import model_of


class Fuel(vm.Constraint):
    def declare(self, route):
        route.charge(0.5 * route.leg.distance, name="diesel")
        route.charge(route.stop.toll, name="tolls")
        route.charge(1)

    def declare_plan(self, plan):
        route = plan.route
        plan.charge(plan.peak(route.distance), name="longest")
        plan.objective("co2", 3 * plan.total(route.vehicle.emits * route.distance + 1) - 2)
        plan.objective("spread", plan.peak(route.distance) + plan.peak(-route.distance))


def on_a_line(*constraints):
    return vm.Problem(
        [vm.Depot("a", x=0, y=0)],
        [
            vm.Customer("a", x=1, y=0, toll=2, service=5),
            vm.Customer("b", x=3, y=0, toll=0, prize=7),
            vm.Customer("c", x=-4, y=0, toll=1, prize=30),
        ],
        [vm.Vehicle("van", fixed_cost=10, duration_cost=2, emits=0.25)],
        constraints=[vm.OptionalVisits(), *constraints],
    )


def plans():
    for size in range(3):
        for others in permutations("bc", size):
            yield [["a", *others]]
            yield [["a"], list(others)]


def test_a_check_has_every_objective_and_a_line_for_each_named_charge():
    check = vm.check(on_a_line(Fuel()), [["a", "b"], ["c"]])
    assert check.parts == {
        **{"fixed": 20, "distance": 14, "duration": 38},
        **{"Fuel.diesel": 7, "Fuel.tolls": 3, "Fuel": 2, "Fuel.longest": 8},
    }
    assert check.objectives == {
        **{"cost": 92, "routes": 2, "distance": 14, "makespan": 11},
        **{"co2": 3 * (3.5 + 2) - 2, "spread": 2},
    }
    assert check.to_dict()["objectives"] == check.objectives
    assert "co2 14.5" in str(check)


def test_a_copy_costs_the_weighted_sum_of_the_objectives():
    model = model_of(on_a_line(Fuel()))
    names = objective_names(model)
    for weights in [*({name: 1} for name in names), dict(zip(names, range(2, 8), strict=True))]:
        copy = minimising(model, weights)
        for plan in plans():
            tours = tours_of(model, plan)
            values = check_tours(model, tours).objectives
            expected = sum(weight * values[name] for name, weight in weights.items())
            assert check_tours(copy, tours).cost == pytest.approx(expected)


def test_a_limit_admits_just_the_plans_within_it():
    model = model_of(on_a_line(Fuel()))
    for name in objective_names(model):
        for plan in plans():
            tours = tours_of(model, plan)
            value = check_tours(model, tours).objectives[name]
            assert check_tours(with_limits(model, {name: value}), tours).feasible
            assert not check_tours(with_limits(model, {name: value - 1e-6}), tours).feasible


@pytest.mark.parametrize(
    ("names", "message"),
    [(["cost"], "already"), (["x", "x"], "already"), ([3], "text"), ([None], "text")],
)
def test_an_objective_needs_a_name_of_its_own(names, message):
    class Named(vm.Constraint):
        def declare_plan(self, plan):
            for name in names:
                plan.objective(name, plan.total(1))

    with pytest.raises(vm.RuleError, match=message):
        on_a_line(Named())


def test_an_objective_on_time_does_not_keep_a_departure_from_being_chosen():
    class Driving(vm.Constraint):
        def declare_plan(self, plan):
            plan.objective("hours", plan.total(plan.route.duration))

    check = vm.check(on_a_line(Driving(), vm.FlexibleDeparture()), [["a"]])
    assert check.objectives["hours"] == 7


def test_the_formulation_states_each_objective(tmp_path):
    vm.write(on_a_line(Fuel()), tmp_path / "model.tex")
    assert (tmp_path / "model.tex").read_text().count("the objective ") == 2
