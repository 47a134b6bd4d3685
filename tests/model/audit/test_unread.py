"""Data that states a rule is obeyed or refused. The one customer is 5 away from the depot."""

import copy
import json
import math
import pickle

import networkx as nx
import pytest
from vrpmodel.formulations import to_pulp
from vrpmodel.heuristics import Evaluator, RandomKeys

import vrpmodel as vm
from tests.language.line import Rule
from vrpmodel.cli.main import main
from vrpmodel.problem.subproblems import subproblem


def problem(*rules, depot=(), customer=(), vehicle=(), facility=None, depots=(), **arguments):
    return vm.Problem(
        [vm.Depot("d", x=0, y=0, **dict(depot)), *depots],
        [vm.Customer(1, x=3, y=4, **dict(customer))],
        [vm.Vehicle("van", **dict(vehicle))],
        facilities=[vm.Facility("s", x=0, y=0, **facility)] if facility else [],
        constraints=rules,
        **arguments,
    )


def overloaded(*rules, **arguments):
    return problem(*rules, customer={"demand": 80}, vehicle={"capacity": 10}, **arguments)


def cost(problem):
    return vm.check(problem, [[1]]).cost


def refusal(problem):
    with pytest.raises(vm.InputError) as caught:
        cost(problem)
    return str(caught.value)


@pytest.mark.parametrize(
    ("owner", "name", "value", "advice"),
    [
        ("customer", "demand", 1, "Capacity()"),
        ("customer", "demand", vm.PerPeriod([1]), "Capacity()"),
        ("customer", "volume", 1, "Volume()"),
        ("customer", "latest", 0, " TimeWindows()"),
        ("customer", "earliest", 9, " TimeWindows()"),
        ("customer", "late_cost", 1, "SoftTimeWindows()"),
        ("customer", "windows", [[0, 1]], "MultipleTimeWindows()"),
        ("customer", "prize", 0, "OptionalVisits()"),
        ("customer", "patterns", [[0]], "Periods(count)"),
        ("customer", "skills", ["cold"], "Skills()"),
        ("customer", "pickup", 1, "Backhauls()"),
        ("customer", "deliver_to", 0, "PickupAndDelivery()"),
        ("customer", "quantity", 1, "PickupAndDelivery()"),
        ("customer", "group", 0, "Alternatives()"),
        ("customer", "release", 1, "ReleaseTimes()"),
        ("depot", "latest", 1, " TimeWindows()"),
        ("depot", "opening_cost", 1, "DepotOpening()"),
        ("depot", "capacity", 0, "DepotOpening()"),
        ("facility", "charger", True, " Recharging()"),
        ("facility", "reload", True, "Reloads()"),
        ("vehicle", "capacity", 0, "Capacity()"),
        ("vehicle", "max_distance", 1, "DistanceLimit()"),
        ("vehicle", "max_duration", 1, "DurationLimit()"),
        ("vehicle", "max_stops", 0, "MaxStops()"),
        ("vehicle", "shift", 1, "Overtime()"),
        ("vehicle", "battery", 3, " Recharging()"),
        ("vehicle", "end_depot", "e", "EndDepots()"),
        ("vehicle", "earliest", 5, "Shifts()"),
        # Other libraries' names
        ("customer", "tw_late", 1, 'Is "latest" meant'),
        ("customer", "release_time", 1, "ReleaseTimes()"),
        ("customer", "service_duration", 1, 'Is "service" meant'),
        ("customer", "delivery", [1], "Capacity()"),
        ("customer", "time_windows", [[0, 1]], "MultipleTimeWindows()"),
        ("customer", "required", False, "OptionalVisits()"),
        ("customer", "deliverTo", 2, 'Is "deliver_to" meant'),
        ("vehicle", "num_available", 0, 'Is "count" meant'),
        ("vehicle", "tw_late", 1, "Shifts()"),
        ("vehicle", "max_tasks", 0, "MaxStops()"),
        ("vehicle", "max_reloads", 0, "Reloads()"),
        ("vehicle", "speed_factor", 2, "duration matrix"),
        ("vehicle", "returnToDepot", False, "OpenRoutes()"),
        # On the wrong kind of owner
        ("customer", "capacity", 1, "attribute of vehicles"),
        ("customer", "depot", "e", "attribute of vehicles"),
        ("depot", "service", 5, "attribute of customers"),
        ("vehicle", "demand", 5, "attribute of customers"),
    ],
)
def test_an_unread_attribute_is_refused_with_both_ways_on(owner, name, value, advice):
    message = refusal(problem(**{owner: {name: value}}))
    assert advice in message
    assert f'ignore=["{name}"]' in message
    assert cost(problem(**{owner: {name: value}}, ignore=[name])) == 10


@pytest.mark.parametrize(
    ("rule", "given", "words"),
    [
        (vm.Reloads(), {"depot": {"reload": True}}, "vm.Facility"),
        (vm.Recharging(), {"depot": {"charger": True}}, "vm.Facility"),
        (vm.Recharging(), {"customer": {"charger": True}}, "vm.Facility"),
        (vm.Recharging(), {"vehicle": {"consumtion": 2}}, 'Is "consumption" meant'),
        (vm.OptionalVisits(), {"facility": {"prize": 3}}, "attribute of customers"),
        (vm.DepotOpening(), {"customer": {"opening_cost": 3}}, "attribute of depots"),
        (vm.SoftTimeWindows(), {"depot": {"latest": 9, "late_cost": 3}}, '"late_cost"'),
        (vm.Shifts(), {"customer": {"latest": 1}}, "TimeWindows()"),
        (vm.TimeWindows(), {"vehicle": {"latest": 1}}, "Shifts()"),
        (vm.TimeWindows(), {"customer": {"close": 1}}, 'Is "latest" meant'),
        (vm.TimeWindows(), {"customer": {"latest": 9, "tw_late": 1}}, '"tw_late"'),
        (vm.MultipleTimeWindows(), {"customer": {"windows": [(0, 9)], "latest": 4}}, "cut the"),
        (vm.MultipleTimeWindows(), {"customer": {"windows": [(0, 9)], "earliest": 7}}, "cut the"),
        (vm.MultipleTimeWindows(), {"depot": {"windows": [(8, 99)]}}, 'leave at its "earliest"'),
        (vm.MultipleTimeWindows(), {"depot": {"windows": [(0, 5), (50, 99)]}}, "back at any time"),
    ],
)
def test_a_rule_that_reads_the_name_elsewhere_is_not_enough(rule, given, words):
    needed = {"customer": {"demand": 1}, "vehicle": {"capacity": 9, "battery": 99}}
    data = given | {owner: needed[owner] | given.get(owner, {}) for owner in needed}
    assert words in refusal(problem(rule, **data, ignore=["demand", "capacity", "battery"]))


@pytest.mark.parametrize(
    "given",
    [
        {"customer": {"name": "Inn", "open": True, "floor": 3, "weight": 2, "type": "shop"}},
        {
            "customer": {
                "demand": 0,
                "latest": math.inf,
                "skills": [],
                "group": "",
                "required": True,
            }
        },
        {"vehicle": {"number": "AB-12", "capacity": math.inf, "end_depot": "d", "speed": 1}},
    ],
)
def test_notes_and_values_that_ask_for_nothing_are_accepted(given):
    assert cost(problem(**given)) == 10


def test_the_advice_fits_all_that_is_unread():
    message = refusal(problem(customer={"demand": 1, "pickup": 1}, vehicle={"capacity": 5}))
    assert message.count("Add the constraint SimultaneousPickup()") == 3
    assert 'ignore=["demand", "pickup", "capacity"]' in message


def test_a_users_rule_may_read_it_in_an_expression_or_in_python():
    fee = Rule(lambda route: route.charge(route.total(route.stop.demand)))
    first = Rule(lambda route: route.charge(route.problem.customers[0].demand))
    for rule in (fee, first, vm.Soft(first, 1)):
        assert cost(problem(rule, customer={"demand": 7})) == 17
        assert "Capacity()" in refusal(overloaded(rule))


def test_the_advice_for_max_reloads_works():
    def limit(route):
        route.require(route.total(route.stop.get("reload", 0)) <= route.vehicle.max_reloads)

    van = {"capacity": 9, "max_reloads": 0}
    limited = problem(
        vm.Reloads(), Rule(limit), customer={"demand": 1}, vehicle=van, facility={"reload": True}
    )
    assert [vm.check(limited, [stops]).feasible for stops in ([1], ["s", 1])] == [True, False]


def test_a_depots_supply_does_not_make_room_in_the_vehicle():
    assert "Remove it" in refusal(overloaded(vm.Capacity(), depot={"demand": -80}))


def test_travel_times_that_nothing_reads_are_refused_where_time_matters():
    roads = nx.Graph([(0, 1, {"length": 5, "travel_time": 50})])
    van, paid = [vm.Vehicle("van")], [vm.Vehicle("van", duration_cost=1)]
    by_matrix = problem(matrices={"travel_time": [[0, 50], [50, 0]]})
    for untimed in (vm.Problem.from_graph(roads, [0], [1], van), by_matrix):
        assert cost(untimed) == 10
        assert 'ignore=["travel_time"]' in refusal(untimed.replace(fleet=paid))
        assert 'ignore=["travel_time"]' in refusal(untimed.with_constraints(vm.TimeWindows()))
    assert cost(vm.Problem.from_graph(roads, [0], [1], paid, duration="travel_time")) == 110


def test_a_facility_may_have_more_windows_than_any_customer():
    opening = {"windows": [(0, 1), (30, 40)]}
    paid = problem(vm.MultipleTimeWindows(), facility=opening, vehicle={"duration_cost": 1})
    assert vm.check(paid, [[1, "s"]]).cost == 10 + 30


def test_a_depot_is_idle_only_if_each_vehicle_says_where_it_is_based():
    other = [vm.Depot("e", x=3, y=3)]
    assert 'No vehicle is based at depot "e"' in refusal(problem(depots=other))
    assert cost(problem(depots=other, vehicle={"depot": "d"})) == 10


@pytest.mark.parametrize(
    "door",
    [
        vm.solve,
        vm.explain,
        vm.verify,
        to_pulp,
        Evaluator,
        RandomKeys,
        lambda problem: vm.gap(problem, ["lns"], iterations=1),
    ],
)
def test_every_way_to_solve_refuses(door):
    with pytest.raises(vm.InputError, match=r"Capacity\(\)"):
        door(overloaded())


def test_no_formulation_is_written_without_the_rule(tmp_path):
    with pytest.raises(vm.InputError, match=r"Capacity\(\)"):
        vm.write(overloaded(), tmp_path / "model.tex")


def test_data_may_come_before_its_constraint(tmp_path):
    early = problem(vehicle={"capacity": 10}).with_attributes(demand=80)
    vm.write(early, path := tmp_path / "early.json")
    assert "demand" in str(early)
    assert early.distances()[0, 1] == 5
    assert not vm.check(vm.read(path).with_constraints(vm.Capacity()), [[1]]).feasible


@pytest.mark.parametrize(
    "derive",
    [
        lambda p: p.with_constraints(vm.OpenRoutes()),
        lambda p: p.with_attributes(service=1),
        lambda p: p.replace(name="other"),
        lambda p: subproblem(p, [0]),
        lambda p: pickle.loads(pickle.dumps(p)),
        copy.deepcopy,
    ],
)
def test_a_derived_problem_is_refused_or_accepted_as_its_source_is(derive):
    assert derive(overloaded(ignore=["demand", "capacity"])).ignore == ("capacity", "demand")
    assert 'ignore=["capacity"]' in refusal(derive(overloaded(ignore="demand")))


def test_a_constraint_obeys_what_is_ignored():
    assert not vm.check(overloaded(vm.Capacity(), ignore=["demand"]), [[1]]).feasible


def test_dropping_a_constraint_ignores_what_it_read_and_nothing_else():
    assert cost(overloaded(vm.Capacity()).replace(constraints=[])) == 10
    late = overloaded(vm.Capacity()).with_attributes(latest=1)
    assert 'ignore=["latest"]' in refusal(late.replace(constraints=[]))


def test_a_problem_on_a_graph_takes_ignore():
    roads = nx.Graph([(0, 1, {"length": 5})])
    fleet = [vm.Vehicle("van", battery=1)]
    assert cost(vm.Problem.from_graph(roads, [0], [1], fleet, ignore=["battery"])) == 10


@pytest.mark.parametrize("ignore", [3, [3], {"demand": True}])
def test_ignore_holds_names(ignore):
    with pytest.raises(vm.InputError, match="list of names"):
        problem(ignore=ignore)


def test_ignore_in_a_file_and_on_reading_add_up(tmp_path, capsys):
    vm.write(overloaded(ignore=["demand"]), path := tmp_path / "problem.json")
    assert json.loads(path.read_text())["ignore"] == ["demand"]
    assert cost(vm.read(path, ignore=["capacity"], customers=1)) == 10
    (plan := tmp_path / "plan.json").write_text('{"routes": [{"stops": [1]}]}')
    assert main(["check", str(path), str(plan)]) == 2
    assert "--ignore capacity" in capsys.readouterr().err
    assert main(["check", str(path), str(plan), "--ignore", "capacity"]) == 0


@pytest.mark.parametrize("version", [1, 2, 3, None])
def test_only_a_file_of_an_earlier_version_ignores_by_itself(tmp_path, version):
    vm.write(overloaded(), path := tmp_path / "problem.json")
    data = json.loads(path.read_text())
    del data["version"]
    path.write_text(json.dumps(data | ({"version": version} if version else {})))
    if version in (1, 2):
        with pytest.warns(vm.UnusedAttributeWarning, match="capacity.*demand"):
            assert cost(vm.read(path)) == 10
    else:
        assert "Capacity()" in refusal(vm.read(path))
