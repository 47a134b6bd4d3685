"""Every feature crossed with every solver: the known optimum, or a refusal that names the rule."""

from dataclasses import dataclass
from functools import cache, partial

import pytest
from vrpmodel.formulations import to_pulp
from vrpmodel.heuristics import Evaluator, Neighbourhood, RandomKeys

import vrpmodel as vm
from tests.support import case
from vrpmodel.analysis.features import Feature, features_of
from vrpmodel.language.recording import Recording
from vrpmodel.problem.problem import model_of
from vrpmodel.solving.features import features_taken
from vrpmodel.solving.options import options_of
from vrpmodel.solving.registry import installed, load

CASES = {
    Feature.PERIODS: "core/cap-per",
    Feature.OPTIONAL_VISITS: "variants/Capacity-OptionalVisits",
    Feature.PAIRS: "structures/pairs-windows",
    Feature.GROUPS: "structures/groups-windows",
    Feature.FACILITIES: "structures/reloads",
    Feature.END_DEPOTS: "structures/ends",
    Feature.OPEN_ROUTES: "variants/Capacity-OpenRoutes",
    Feature.FREE_DEPARTURE: "variants/Capacity-TimeWindows-DurationLimit-FlexibleDeparture",
    Feature.FREE_WAITING: "waiting/punctual",
    Feature.LINKS: "links/together",
    Feature.AMOUNTS: "amounts/split",
    Feature.SPEEDS: "core/hard-td",
    Feature.CHOICES: "choices/speed",
    Feature.FUNCTIONS: "functions/tanks",
    Feature.SCENARIOS: "scenarios/restocking",
    Feature.PLAN_RULES: "structures/opening",
}
QUICK_SOLVERS = ("lns", "enumerate")
# These solvers have no costs of duration or fixed costs, and the cases need them.
REFUSED_FOR_SHAPE = {
    (Feature.FREE_DEPARTURE, "hgs"): "duration_cost",
    (Feature.FEWEST_ROUTES, "hgs"): "fixed_cost",
    (Feature.FEWEST_ROUTES, "ailsii"): "fixed_cost",
    (Feature.FEWEST_ROUTES, "alkaid"): "whole deliveries",
    (Feature.AMOUNTS, "alkaid"): "fixed_cost|duration_cost|this fleet",
}


@cache
def known(feature):
    """A problem with the feature, and its optimum."""
    if feature is not Feature.FEWEST_ROUTES:
        return case(CASES[feature]).problem, case(CASES[feature]).answer["cost"]
    # Three routes cost 20 + 20 + 22. In two, each heavy order shares with a light one opposite.
    orders = [(10, 6), (11, 6), (-10, 4), (-10, 4)]
    customers = [vm.Customer(n, x=x, y=0, demand=q) for n, (x, q) in enumerate(orders, start=1)]
    fleet, rules = [vm.Vehicle("van", capacity=10)], [vm.Capacity(), vm.FewestVehicles()]
    return vm.Problem([vm.Depot(0, x=0, y=0)], customers, fleet, constraints=rules), 40 + 42


def is_taken(feature, solver):
    is_listed = feature in features_taken(load(solver)) or feature is Feature.FEWEST_ROUTES
    return is_listed and (feature, solver) not in REFUSED_FOR_SHAPE


def cells(taken):
    pairs = ((f, s) for f in Feature for s in sorted(installed()) if is_taken(f, s) == taken)
    return [
        pytest.param(
            feature,
            solver,
            id=f"{feature.name}-{solver}",
            marks=pytest.mark.slow if taken and solver not in QUICK_SOLVERS else (),
        )
        for feature, solver in pairs
    ]


@pytest.mark.parametrize("feature", Feature)
def test_each_feature_has_a_case(feature):
    assert feature in features_of(model_of(known(feature)[0]))


@pytest.mark.slow_if("CHOICES-lns", "SPEEDS-lns")
@pytest.mark.parametrize(("feature", "solver"), cells(taken=True))
def test_a_solver_reaches_the_optimum_under_a_feature_that_it_takes(feature, solver):
    problem, optimum = known(feature)
    options = {"local_search": True} if "local_search" in options_of(load(solver)) else {}
    if feature is Feature.FEWEST_ROUTES:
        options["iterations"] = 200
    result = vm.solve(problem, solver, seconds=120, target=optimum + 1e-3, **options)
    assert result.feasible
    assert result.cost == pytest.approx(optimum, abs=1e-5)


@pytest.mark.parametrize(("feature", "solver"), cells(taken=False))
def test_a_solver_refuses_any_other_feature_by_its_rule(feature, solver):
    problem = known(feature)[0]
    rules = "|".join(features_of(model_of(problem)).values())
    rules = REFUSED_FOR_SHAPE.get((feature, solver), rules)
    with pytest.raises(vm.UnsupportedError, match=f"{solver} cannot state ({rules}): it has no"):
        vm.solve(problem, solver)


def test_exact_passes_over_a_method_that_does_not_list_a_feature(monkeypatch):
    monkeypatch.setattr(load("enumerate"), "features", frozenset())
    problem, optimum = known(Feature.OPEN_ROUTES)
    result = vm.solve(problem, "exact")
    assert (result.method, result.cost) == ("bpc", pytest.approx(optimum, abs=1e-5))


@dataclass
class WithSplits(Recording):
    split_deliveries: bool = True


def with_a_made_up_feature():
    """Without the feature it is plainly infeasible, which nothing may conclude."""
    places = [vm.Depot(0, x=0, y=0)], [vm.Customer(1, x=1, y=0, demand=9)]
    problem = vm.Problem(*places, [vm.Vehicle("van", capacity=5)], constraints=[vm.Capacity()])
    model = model_of(problem)
    model.rules = WithSplits(**vars(model.rules))
    return problem


@pytest.mark.parametrize("solver", sorted(installed()))
def test_every_solver_refuses_a_feature_that_it_has_never_heard_of(solver):
    with pytest.raises(vm.UnsupportedError, match="it has no split deliveries"):
        vm.solve(with_a_made_up_feature(), solver)


@pytest.mark.parametrize(
    "tool", [Evaluator, RandomKeys, partial(Neighbourhood, budget=None), to_pulp]
)
def test_so_do_the_tools_for_a_users_own_solver(tool):
    with pytest.raises(vm.UnsupportedError, match="it has no split deliveries"):
        tool(with_a_made_up_feature())
