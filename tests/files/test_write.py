import json
import math
import os
from dataclasses import dataclass

import numpy as np
import pytest

import vrpmodel as vm
from tests.files.samples import JSON, PLAN, saved
from tests.solving.scripted import result_of
from tests.support import RULES, case, cases


class Free(vm.Constraint):
    def declare(self, route):
        route.require(route.distance >= 0)


@dataclass
class Holding(Free):
    anything: object = None


class Capacity(Free):
    """A user's rule with a built-in's name."""


class Gathering(Free):
    def __init__(self, *values):
        self.values = values


def small(ids=("a", "b"), **changes):
    customers = [vm.Customer(id, x=x, y=0) for x, id in enumerate(ids, start=1)]
    problem = vm.Problem([vm.Depot("home", x=0, y=0)], customers, [vm.Vehicle("van")])
    return problem.replace(**changes)


def again(folder, problem, rules=(Holding, Capacity, *RULES)):
    vm.write(problem, path := folder / "problem.json")
    version = json.loads(path.read_text("utf-8"), parse_constant=pytest.fail)["version"]
    assert version == 3
    return vm.read(path, rules=rules)


def test_every_case_survives_a_round_trip(tmp_path):
    for each in cases("core", "edge", "rules", "variants", "papers", "structures"):
        assert again(tmp_path, each.problem, RULES) == each.problem


AWKWARD = [
    -math.inf,
    0.1 + 0.2,
    2**70,
    "inf",
    "Querétaro \ud800",
    [1, [2, math.inf]],
    {"a", "b"},
    np.eye(2),
    {"per_period": [1]},
    {"type": "Capacity"},
    {1: "by number", (1, 2): "by pair"},
    vm.PerPeriod([math.inf]),
]


@pytest.mark.parametrize("value", AWKWARD, ids=lambda value: type(value).__name__)
def test_a_value_survives_as_an_attribute_and_as_a_parameter(tmp_path, value):
    problem = small(fleet=[vm.Vehicle("van", note=value)], constraints=[Holding(value)])
    assert again(tmp_path, problem) == problem


def test_a_rule_gets_its_sets_and_arrays_back_as_such(tmp_path):
    [rule] = again(tmp_path, small(constraints=[Holding([{1, 2}, np.eye(2)])])).constraints
    assert (rule.anything[0] & {2, 3}, rule.anything[1][1, 1]) == ({2}, 1)


def test_matrices_and_forbidden_legs_survive(tmp_path):
    legs = [[0, 1, None], [2, 0, 3.5], [4, math.inf, 0]]
    problem = small(distance=legs, duration=legs, matrices={"toll": -np.ones((3, 3))})
    assert again(tmp_path, problem) == problem


def test_nested_constraints_and_namesakes_keep_their_classes(tmp_path):
    problem = small(constraints=[Holding([vm.Capacity(of="pallets"), Holding(Capacity())])])
    assert again(tmp_path, problem) == problem


def test_a_users_rule_never_resolves_to_a_built_in(tmp_path):
    with pytest.raises(vm.InputError, match=r"user:Capacity.*--rules"):
        again(tmp_path, small(constraints=[Capacity()]), rules=[])


def test_an_unmarked_type_is_looked_up_among_the_users_rules_first(tmp_path):
    problem = vm.read(saved(tmp_path, JSON), rules=[Capacity])
    assert type(problem.constraints[0]) is Capacity


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        (Holding(len), 'parameter "anything" of Holding: JSON cannot hold'),
        (Holding(math.nan), "JSON cannot hold nan"),
        (Gathering(1, 2), "by keyword"),
    ],
)
def test_what_json_cannot_hold_is_refused_and_the_old_file_stays(tmp_path, rule, cause):
    path = saved(tmp_path, "old", "problem.json")
    with pytest.raises(vm.InputError, match=cause):
        vm.write(small(constraints=[rule]), path)
    assert path.read_text() == "old"


def test_a_full_disk_leaves_the_old_file_and_no_draft(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    path = saved(tmp_path, "old", "problem.json")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(vm.InputError, match="No space left"):
        vm.write(small(), path)
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


def test_writing_through_a_link_keeps_the_link_and_the_mode(tmp_path):
    target = saved(tmp_path, "old", "real.json")
    target.chmod(0o600)
    (link := tmp_path / "link.json").symlink_to(target)
    vm.write(small(), link)
    assert (link.is_symlink(), target.stat().st_mode & 0o777) == (True, 0o600)
    assert vm.read(target) == small()


def test_a_plain_plan_is_saved_as_cvrplib_has_it(tmp_path, monkeypatch):
    problem = vm.read(saved(tmp_path, JSON), rounding="nearest")
    vm.write(result_of(monkeypatch, problem, [[1, 2], [3]]), tmp_path / "plan.sol")
    assert (tmp_path / "plan.sol").read_text() == PLAN + "Cost 22\n"


@pytest.mark.parametrize("name", ["plan.sol", "plan.json"])
@pytest.mark.parametrize("source", ["papers/queretaro", "core/depots-all", "core/cap-soft-per-td"])
def test_vehicles_periods_and_departures_survive_in_a_plan(tmp_path, monkeypatch, source, name):
    problem, answer = case(source).problem, case(source).answer
    result = result_of(monkeypatch, problem, answer)
    vm.write(result, tmp_path / name)
    check = vm.check(problem, vm.read_plan(tmp_path / name, problem))
    assert check.routes == result.routes
    assert check.cost == pytest.approx(answer["cost"])


@pytest.mark.parametrize("ids", [("2", "1"), (0, -1), ("Route #1: a", "007\n")])
def test_any_ids_survive_in_a_sol_whose_routes_are_plain_numbers(tmp_path, monkeypatch, ids):
    vm.write(result_of(monkeypatch, small(ids), [ids[::-1]]), path := tmp_path / "plan.sol")
    assert [x for x in path.read_text().splitlines() if x[0] != "#"] == ["Route #1: 2 1", "Cost 4"]
    assert vm.read_plan(path, small(ids))[0]["stops"] == list(ids[::-1])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("Route #1: 1 9", 'Route 1 has customer "9"'),
        ("Route #1: 1 2\nRout #2: 3 4", "line 2: Expected a line such as"),
        ("Time 3", "no plan here"),
        (PLAN + '# vehicles: ["vehicle"]', "line 3: There are 1 vehicles for 2 routes"),
        (JSON, "This is a problem"),
        ('{"routes": [{"stop": [1]}]}', 'Did you mean "stops"'),
    ],
)
def test_a_bad_plan_is_refused(tmp_path, content, cause):
    with pytest.raises(vm.InputError, match=f"plan.*{cause}"):
        vm.read_plan(saved(tmp_path, content, "plan"), vm.read(saved(tmp_path, JSON)))


def test_a_result_without_a_feasible_plan_replaces_no_file(tmp_path):
    problem = vm.Problem(
        depots=[vm.Depot("d", x=0, y=0)],
        customers=[vm.Customer("a", x=3, y=4, demand=2)],
        fleet=[vm.Vehicle("van", capacity=1)],
        constraints=[vm.Capacity()],
    )
    result, path = vm.solve(problem, "exact"), tmp_path / "plan.json"
    vm.write(result, path)
    assert json.loads(path.read_text())["status"] == "infeasible"
    path.write_text("mine")
    with pytest.raises(vm.InputError, match="no feasible plan, so this file is left as it was"):
        vm.write(result, path)
    assert path.read_text() == "mine"
