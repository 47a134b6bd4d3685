"""The peers reach known optima on what they take, and name what they refuse."""

import csv
import random
import sys
from importlib.util import find_spec
from itertools import pairwise

import psutil
import pytest

import vrpmodel as vm
from tests.lenient import lenient
from tests.support import DATA, answer_cost, case, needs_data
from vrpmodel.problem.problem import model_of
from vrpmodel.solving.registry import run_solver
from vrpmodel.solving.run import Limits, Run, Timeline
from vrpmodel.verification.brute_force import optimum

LIMITS = {"pyvrp": {"iterations": 300}, "hgs": {"stall": 1000}, "ortools": {"iterations": 150}}
PACKAGES = {"pyvrp": "pyvrp", "hgs": "hygese", "ortools": "ortools"}
peers = pytest.mark.parametrize("solver", LIMITS)


def solve(problem, solver, **changes):
    if not find_spec(PACKAGES[solver]):
        pytest.skip(f"{PACKAGES[solver]} is not installed")
    return vm.solve(problem, solver, **{**LIMITS[solver], **changes})


def town(count=12, size=100, demand=1, fleet=None, constraints=(), **changes):
    """Made up. A van takes about four customers."""
    draw = random.Random(count).uniform
    customers = [
        vm.Customer(k, x=draw(-size, size), y=draw(-size, size), demand=demand * (1 + k % 3))
        for k in range(count)
    ]
    fleet = fleet or [vm.Vehicle("van", capacity=8 * demand)]
    rules = [vm.Capacity(), *constraints]
    return vm.Problem([vm.Depot("d", x=0, y=0)], customers, fleet, constraints=rules, **changes)


BOTH = [
    "core/cap-vol-dist",
    "core/depots-cap",
    "core/dur",
    "core/hard",
    "edge/barely-over",
    "edge/large-fixed-cost",
    "edge/on-time-only-by-a-detour",
    "edge/one-way-ring",
    "variants/Capacity-Backhauls",
    "variants/Capacity-OpenRoutes",
    "variants/Capacity-Skills",
    "variants/Capacity-TimeWindows-DurationLimit-FlexibleDeparture",
]
ALL = ["edge/exactly-full", "edge/no-customers", "edge/one-customer", "edge/small-fractions"]
TAKEN = {
    "pyvrp": [*ALL, *BOTH, "variants/SimultaneousPickup", "variants/Capacity-OptionalVisits"],
    "ortools": [*ALL, *BOTH, "core/cap-soft"],
    "hgs": ["edge/exactly-full"],
}


@pytest.mark.parametrize(("solver", "name"), [(s, name) for s in TAKEN for name in TAKEN[s]])
def test_a_peer_reaches_a_cases_optimum(solver, name):
    result = solve(case(name).problem, solver)
    assert (result.status, result.cost) == ("feasible", answer_cost(case(name)))


def mixture(seed, solver):
    """Made up: unrounded numbers, under a random choice of the rules that the solver takes."""
    rng = random.Random(seed)
    draw = rng.uniform
    rules = [vm.Capacity(), vm.DistanceLimit(), vm.DurationLimit(), vm.TimeWindows(), vm.Skills()]
    rules += [vm.FlexibleDeparture(), vm.OpenRoutes(), vm.OptionalVisits(), vm.MaxStops()]
    rules = [rule for rule in [*rules, vm.Backhauls()] if rng.random() < 0.5]
    extra = vm.SimultaneousPickup() if solver == "pyvrp" else vm.SoftTimeWindows()
    depots = [
        vm.Depot(f"d{k}", x=draw(0, 9), y=draw(0, 9), earliest=draw(-5, 5), latest=draw(45, 70))
        for k in range(2)
    ]
    customers = [
        vm.Customer(
            k,
            **{name: draw(0, 9) for name in ("x", "y", "demand")},
            **{name: draw(0, 2) for name in ("service", "late_cost")},
            pickup=rng.choice([0, 0, draw(1, 9)]) if k else 0,
            earliest=(opens := draw(0, 25)),
            latest=opens + draw(5, 15),
            prize=rng.choice([None, draw(0, 15)]),
            skills=rng.choice([[], [], ["cold"]]),
        )
        for k in range(4)
    ]
    if vm.Backhauls in map(type, rules):  # no peer takes a backhaul that also has a demand
        customers = [c.__replace__(demand=0) if c.get("pickup") else c for c in customers]
    fleet = [
        vm.Vehicle(
            k,
            depot=f"d{k}",
            count=rng.choice([2, None]),
            **{name: draw(0.5, 3) for name in ("fixed_cost", "distance_cost")},
            duration_cost=draw(0, 1) * (seed % 2),
            capacity=draw(9, 16),
            max_distance=draw(18, 30),
            max_duration=draw(25, 40),
            max_stops=3,
            skills=["cold"] * k,
        )
        for k in range(2)
    ]
    rules += [extra] * (rng.random() < 0.4)
    return lenient(depots=depots, customers=customers, fleet=fleet, constraints=rules)


@pytest.mark.parametrize("solver", ["pyvrp", "ortools"])
@pytest.mark.parametrize(
    "seeds", [range(3), pytest.param(range(3, 30), marks=pytest.mark.slow)], ids=["few", "many"]
)
def test_a_peer_prices_its_plans_as_the_checker_does_and_finds_most_optima(solver, seeds):
    hits = []
    for seed in seeds:
        problem, claims = mixture(seed, solver), []
        result = solve(problem, solver, progress=lambda p, seen=claims: seen.append(p.cost))
        if claims := [cost for cost in claims[:-1] if cost is not None]:
            assert result.feasible, seed
            assert result.cost - 1e-9 <= claims[-1] <= result.cost * 1.001, seed
        if (best := optimum(problem)) is not None:
            hits.append(result.feasible and result.cost == pytest.approx(best))
    assert sum(hits) >= 0.8 * len(hits) > 0


@peers
@pytest.mark.parametrize(("size", "demand"), [(1e-3, 1e-4), (100, 1 / 4), (1e7, 1e7)])
def test_units_do_not_matter(solver, size, demand):
    problem = town(5, size, demand)
    assert solve(problem, solver).cost == pytest.approx(optimum(problem))


@peers
def test_a_limit_on_duration_counts_service_and_is_met_to_the_decimal(solver):
    def cost(limit):
        customers = [vm.Customer(k, x=0.7 * k, y=0, service=0.1) for k in (1, 2, -1)]
        fleet, depots = [vm.Vehicle("van", max_duration=limit)], [vm.Depot("d", x=0, y=0)]
        problem = vm.Problem(depots, customers, fleet, constraints=[vm.DurationLimit()])
        return solve(problem, solver).cost

    assert cost(3.0) == pytest.approx(2.8 + 1.4)
    assert cost(2.9) == pytest.approx(2.8 + 1.4 + 1.4)


@pytest.mark.parametrize("solver", ["pyvrp", "ortools"])
def test_a_window_between_two_ticks_is_kept_and_one_before_the_opening_is_not(solver):
    customers = [
        vm.Customer("sharp", x=1, y=1, earliest=10 / 3, latest=10 / 3),
        vm.Customer("gone", x=1, y=0, latest=0.5, prize=50),
    ]
    depots, rules = [vm.Depot("d", x=0, y=0, earliest=1)], [vm.TimeWindows(), vm.OptionalVisits()]
    result = solve(vm.Problem(depots, customers, [vm.Vehicle("v")], constraints=rules), solver)
    assert (result.skipped, result.cost) == (["gone"], pytest.approx(50 + 8**0.5))


class Crates(vm.Constraint):
    def declare(self, route):
        route.require(route.total(2 * route.stop.demand) <= 2 * 8)


class Capacity(vm.Constraint):
    """The name of a load, with another shape."""

    def declare(self, route):
        route.require(route.total(route.stop.x * route.leg.distance) <= 1e4)


@peers
def test_a_rule_is_known_by_its_shape_and_not_its_name(solver):
    plain = town(5)
    data = {"depots": plain.depots, "customers": plain.customers, "fleet": [vm.Vehicle("van")]}
    in_crates = vm.Problem(**data, constraints=[Crates()])
    assert solve(in_crates, solver).cost == pytest.approx(optimum(plain))
    with pytest.raises(vm.UnsupportedError, match=f"{solver} cannot state Capacity"):
        solve(lenient(**data, constraints=[Capacity()]), solver)


@pytest.mark.parametrize(
    ("solvers", "name", "culprit"),
    [
        (LIMITS, "core/cap-per", "Periods"),
        (LIMITS, "core/hard-td", "TimeDependentSpeeds"),
        (LIMITS, "rules/Battery", "Battery"),
        (LIMITS, "rules/Incompatible", "Incompatible"),
        (LIMITS, "rules/Latency", "Latency"),
        (LIMITS, "rules/LoadFuel", "LoadFuel"),
        (LIMITS, "variants/MaxStops-Overtime", "Overtime"),
        (["pyvrp"], "core/soft", "SoftTimeWindows"),
        (["ortools"], "variants/SimultaneousPickup", "SimultaneousPickup"),
        (["hgs"], "variants/Capacity-Backhauls", "Backhauls"),
        (["hgs"], "edge/large-fixed-cost", "fixed_cost"),
    ],
)
def test_a_refusal_names_the_rule(solvers, name, culprit):
    for solver in filter(lambda solver: find_spec(PACKAGES[solver]), solvers):
        with pytest.raises(vm.UnsupportedError, match=f"{solver} cannot state {culprit}:"):
            solve(case(name).problem, solver)


@peers
def test_a_fleet_that_cannot_be_packed_gives_no_false_status(solver):
    customers = [vm.Customer(k, x=k, y=1, demand=2) for k in range(3)]
    depots, fleet = [vm.Depot("d", x=0, y=0)], [vm.Vehicle("van", capacity=3, count=2)]
    result = solve(vm.Problem(depots, customers, fleet, constraints=[vm.Capacity()]), solver)
    assert result.status in ("unknown", "infeasible")


@peers
def test_a_seed_repeats_its_plan_and_another_differs(solver):
    short = {"stall": 0} if solver == "hgs" else {"iterations": 5}
    plans = [
        [route.stops for route in solve(town(30), solver, seed=seed, **short).routes]
        for seed in (0, 0, 1)
    ]
    assert plans[0] == plans[1] != plans[2]


@pytest.mark.parametrize("solver", ["pyvrp", "ortools"])
def test_the_history_falls_to_the_checked_cost_and_a_start_is_used(solver):
    result = solve(town(30), solver, iterations=60)
    costs = [step.cost for step in result.history]
    assert (result.iterations, costs[-1]) == (60, pytest.approx(result.cost, abs=1e-9))
    assert len(costs) > 1
    assert all(later < earlier for earlier, later in pairwise(costs))
    again = solve(town(30), solver, iterations=0, seed=3, start=result)
    assert again.cost == pytest.approx(result.cost)


@peers
def test_seconds_alone_end_a_run(solver):
    result = solve(town(), solver, seconds=0.05, iterations=None, stall=None)
    assert result.status in ("feasible", "unknown")
    assert not result.interrupted


@pytest.mark.parametrize(("solver", "limit"), [("hgs", "iterations"), ("ortools", "evaluations")])
def test_a_limit_that_a_peer_cannot_keep_is_refused(solver, limit):
    with pytest.raises(vm.InputError, match=f"cannot stop by {limit}"):
        solve(town(), solver, **{limit: 5})


def test_hgs_takes_one_customer_and_refuses_one_way_distances():
    assert solve(town(1, distance=[[0, 2], [2, 0]]), "hgs").cost == 4
    with pytest.raises(vm.UnsupportedError, match="symmetric"):
        solve(town(2, distance=[[0, 1, 1], [1, 0, 1], [1, 2, 0]]), "hgs")


def test_ctrl_c_ends_hgs_and_its_process():
    pytest.importorskip("hygese")
    older = set(psutil.Process().children())

    def interrupt(_):
        timeline.interrupted |= bool(set(psutil.Process().children()) - older)

    run = Run(Limits(seconds=600), timeline=(timeline := Timeline(interrupt)))
    assert run_solver("hgs", model_of(town()), run).tours is None
    assert set(psutil.Process().children()) <= older


def test_a_missing_package_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "hygese", None)
    with pytest.raises(vm.UnsupportedError, match="pip install hygese"):
        vm.solve(town(), "hgs")


@needs_data
@pytest.mark.slow
@pytest.mark.parametrize(
    ("solver", "folder"),
    [("hgs", "x"), ("hgs", "cvrplib")]
    + [("pyvrp", name) for name in ("x", "homberger", "solomon", "multi-depot", "variants")]
    + [("pyvrp", "mixed-fleet"), ("pyvrp", "mixed-fleet-x")],
)
def test_a_peer_takes_every_instance_of_a_public_set(solver, folder):
    with (DATA / "values.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["file"].startswith(f"{folder}/")]
    assert rows
    for row in (row for row in rows if not row["customers"]):
        routes = int(row["max_routes"]) if row["max_routes"] else None
        problem = vm.read(DATA / row["file"], rounding=row["rounding"], max_routes=routes)
        result = solve(problem, solver, seconds=0.01, iterations=None, stall=None)
        assert result.routes or solver == "hgs", row["file"]
        if result.feasible and row["kind"] == "optimal":
            assert result.cost >= float(row["value"]) - 0.05, row["file"]
