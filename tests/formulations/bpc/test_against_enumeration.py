"""`bpc` against `enumerate`, on made-up problems and with no starting plan."""

from functools import partial
from itertools import islice

import pytest
from vrpmodel.formulations.bpc import parameters, schedule, search, solver

import vrpmodel as vm
from tests.formulations.bpc.towns import RULES, STRUCTURES, VARIANTS, structured_town, town
from tests.random_models import random_problem
from tests.support import claims_something, never_contradicts, shapes
from vrpmodel.lowering.lower import lower
from vrpmodel.problem.problem import model_of

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")  # a bound that a plan refutes

ONE_LABEL = {
    level: limits._replace(labels=min(limits.labels, 1))
    for level, limits in parameters.LEVEL_LIMITS.items()
}
# Small problems would all end at the root. These send them down the other paths.
HANDICAPS = {
    "none": [],
    "no list": [(parameters, "MAX_ENUMERATED", 0), (parameters, "FIRST_NG_SIZE", 2)],
    "short list": [(parameters, "MAX_ENUMERATED", 25), (parameters, "IDLE_ROUNDS", 0)],
    "no cuts": [(parameters, "MAX_ENUMERATED", 0), (parameters, "IDLE_ROUNDS", 0)],
    "cramped": [
        (parameters, "FIRST_NG_SIZE", 1),
        (parameters, "MAX_NG_SIZE", 2),
        (parameters, "NG_GROWTH_ROUTES", 0),
        (parameters, "LEVEL_LIMITS", ONE_LABEL),
        (parameters, "ROUTES_PER_ROUND", 3),
        (parameters, "ROUTES_KEPT", 1),
        (parameters, "FIRST_LABEL_CAPACITY", 16),
    ],
}
# These call for all that a slow solve would: early bounds, quick cuts and the search of a pool.
AS_IF_SLOW = [
    (schedule, "DUE_AFTER", dict.fromkeys(schedule.Task, (0,))),
    (parameters, "FLOW_BOUND_GAP", -1),
    (parameters, "SCALED_BOUND_GAP", -1),
    (parameters, "SLOW_EXACT", -1),
    (parameters, "SLOW_SPARSE", -1),
    (parameters, "POOL_AFTER", 0),
    (parameters, "SLOW_PROGRESS", 1e9),
]
ALONE = (solver, "_enumerates", lambda *_: False)
RELAXED = [(solver, "Search", partial(search.Search, is_relaxed=True))]
QUICK = {"fuel", "rests", "balance", "carrier", "pairs in time", "charging"}


def solved(problem, changes, seconds=20, threads=1):
    with pytest.MonkeyPatch.context() as patch:
        for change in (ALONE, *changes):
            patch.setattr(*change)
        return vm.solve(problem, "bpc", warm_start=False, seconds=seconds, threads=threads)


def assert_agrees(problem, turn, must_prove=True):
    expected = vm.solve(problem, "enumerate", warm_start=False)
    best = expected.cost if expected.feasible else None
    assert expected.status in ("optimal", "infeasible")
    for changes in (list(HANDICAPS.values())[turn % len(HANDICAPS)], AS_IF_SLOW):
        result = solved(problem, changes, 20 if must_prove else 5, threads=1 + turn % 2)
        never_contradicts(result, best)
        assert result.method in ("bpc", "diagnosis")
        if must_prove:
            assert result.status == expected.status
            assert best is None or result.cost == pytest.approx(best, rel=1e-7, abs=1e-6)
        assert all(step.bound <= best + 1e-6 for step in result.history if best and step.bound)
    if vm.FewestVehicles() not in problem.constraints and best is not None:
        assert_the_relaxed_bound_is_valid(problem, best)


def assert_the_relaxed_bound_is_valid(problem, best):
    """A relaxed search builds no tree, and has no bound, where a charge has no lower limit."""
    searches = []

    def relaxed(*arguments, **options):
        searches.append(search.Search(*arguments, **options, is_relaxed=True))
        return searches[-1]

    result = solved(problem, [(solver, "Search", relaxed)])
    if claims_something(result) or all(each.tree is not None for each in searches):
        never_contradicts(result, best)


def each_batch(named, quick, batches):
    def marks(name, batch):
        return [pytest.mark.slow] * (batch > 0 or name not in quick)

    listed = [pytest.param(n, b, marks=marks(n, b)) for n in named for b in range(batches)]
    return pytest.mark.parametrize(("name", "batch"), listed)


@shapes(1, 60)
def test_random_rules_give_the_same_optimum(shape):
    flags = {"look_ahead": False, "plan_rules": False}
    for turn, size in enumerate([7, 5, 6, 6, 5]):  # a short memory makes for many labels
        problem = random_problem(10 * shape + turn, rules_seed=shape, customers=size, **flags)
        assert_agrees(problem, turn)


def with_hard_rules(count):
    """The first shapes in which a rule looks ahead or spans routes."""
    programs = ((n, lower(model_of(random_problem(0, rules_seed=n)))) for n in range(100, 1000))
    return list(
        islice((n for n, program in programs if program.looks_ahead or program.measures), count)
    )


@shapes(2, 40)
def test_random_rules_that_look_ahead_or_span_routes_are_never_contradicted(shape):
    rules_seed = with_hard_rules(shape + 1)[-1]
    for turn in range(4):
        problem = random_problem(10 * shape + turn, rules_seed=rules_seed, customers=5)
        assert_agrees(problem, turn, must_prove=False)


@pytest.mark.slow_if("soft windows-*", "nothing-*")
@each_batch(RULES, quick=RULES, batches=5)
def test_towns_give_the_same_optimum(name, batch):
    size = 7 if "free" in name else 9 if batch == 0 else 11
    for seed in range(5 * batch, 5 * batch + 5):
        assert_agrees(town(f"{name} {seed}", RULES[name], size), seed)


@each_batch(VARIANTS, QUICK, batches=2)
def test_a_users_variant_gives_the_same_optimum(name, batch):
    size = {"longest_pays": 4, "balance": 6, "even_loads": 6, "optional balance": 6}.get(name, 7)
    for seed in range(5 * batch, 5 * batch + 5):
        assert_agrees(town(f"{name} {seed}", VARIANTS[name], size + batch), seed)


@each_batch(STRUCTURES, QUICK, batches=2)
def test_structures_give_the_same_optimum(name, batch):
    size = 5 if name in ("reloads", "releases") else 6 if "charging" in name else 8
    for seed in range(5 * batch, 5 * batch + 5):
        assert_agrees(structured_town(f"{name} {seed}", STRUCTURES[name], size), seed)


@pytest.mark.parametrize("name", ["drag", "shares", "uneven_rests", "makespan"])
def test_the_bound_without_pricing_a_rule_is_at_least_the_optimum_without_it(name):
    for seed in range(2):
        plain = vm.solve(town(seed, RULES["loads"], 8), "enumerate", warm_start=False)
        assert solved(town(seed, VARIANTS[name], 8), RELAXED).bound >= plain.cost - 1e-6
