"""The files of pairs, groups, facilities and depots. Expected costs are worked out by hand."""

import csv

import pytest

import vrpmodel as vm
from tests.files import samples as s
from tests.files.samples import saved
from tests.support import DATA, case, needs_data
from vrpmodel.problem.problem import origin_of


def checked(folder, sample, plan):
    problem = vm.read(saved(folder, sample))
    return vm.check(problem, vm.read_plan(saved(folder, plan, "plan"), problem))


@pytest.mark.parametrize(
    ("sample", "plan", "cost"),
    [
        (s.PAIRS, "Solution\nRoute 0 : 2 1\nRoute  1: 3 4\n", 20 + 6),
        (s.ELECTRIC, '[["d0", "s1", "c1", "s1", "d0_end"]]', 18),
        (s.ORIENTEERING, "profit = 7\ntour = 0; profit = 7; length = 10; visit = {0}\n", 20),
        (
            s.LOCATION,
            '{"open_depots": [0], "routes": [{"depot": 0, "customers": [0]},'
            '{"depot": 0, "customers": [1]}]}',
            700 + 2 * 1000 + 2 * 142 + 2 * 500,
        ),
        (s.GROUPS, "Route #1: 1\nRoute #2: 3\n", 10 + 2),
        (s.TRIPS, "Route #1: 2 1 0 3\nCost: 228\n", 20 + 2.8),
    ],
    ids=s.STRUCTURES,
)
def test_a_plan_in_its_sets_own_form_has_the_cost_by_hand(tmp_path, sample, plan, cost):
    check = checked(tmp_path, sample, plan)
    assert (check.violations, check.cost) == ([], pytest.approx(cost))


def test_the_total_score_is_that_of_the_customers_who_are_kept(tmp_path):
    whole = vm.read(path := saved(tmp_path, s.ORIENTEERING))
    assert "The score is 27 less" in str(whole)
    assert "The score is 7 less" in str(vm.read(path, customers=1))
    assert origin_of(whole.replace(customers=whole.customers[1:])).total_score == 20
    assert origin_of(whole.with_attributes(prize=1)).total_score == 2


def test_schneiders_format_may_be_in_capitals(tmp_path):
    assert checked(tmp_path, s.ELECTRIC.upper(), "Route #1: S1 C1 S1").cost == 18


def test_a_position_in_a_location_routing_file_may_be_followed_by_zeros_alone(tmp_path):
    wide = s.LOCATION.replace("0 0\n9 9", "0 0 0 0.000\n9 9 .0 0")
    assert vm.read(saved(tmp_path, wide)) == vm.read(saved(tmp_path, s.LOCATION))
    with pytest.raises(vm.InputError, match="line 5: Expected 2 numbers"):
        vm.read(saved(tmp_path, wide.replace(" .0 ", " 7 ")))


def test_a_later_trip_waits_for_its_release(tmp_path):
    [route] = checked(tmp_path, s.TRIPS, "Route #1: 2 1 0 3\n").routes
    assert [visit.departure for visit in route.schedule] == pytest.approx([10, 40, 70, 71.4, 72.8])


def test_a_limit_on_routes_takes_the_place_of_the_sets_first_objective(tmp_path):
    path = saved(tmp_path, s.PAIRS)
    assert isinstance(vm.read(path).constraints[-1], vm.FewestVehicles)
    assert len(vm.read(path, max_routes=2).constraints) == 2


@pytest.mark.parametrize(
    ("sample", "words"),
    [
        (s.PAIRS.replace("1 2 0", "1 3 0"), "line 3.*Task 1 names task 3"),
        (s.PAIRS.replace("-6", "-7"), "opposite demands"),
        (s.PAIRS.rpartition("4 0 3")[0], "no task 4"),
        (s.PAIRS.replace("2 10 0", "2 10 2"), "speed is 2"),
        (s.ELECTRIC.replace("g time to charge /0.5/\n", ""), "no parameter g"),
        (s.ELECTRIC.replace("s1 f", "s1 x"), "line 3.*type"),
        (s.ELECTRIC.replace("s1 f", "c1 f"), '"c1"'),
        (s.ORIENTEERING.replace("n 4", "n 5"), "cut short"),
        (s.ORIENTEERING.replace("n 4", "n 3"), "goes on"),
        (s.LOCATION.replace("\n\n0\n", "\n"), "cut short"),
        (s.GROUPS.replace("\n2 4\nDEPOT", "\n2 4 3\nDEPOT"), "in a group already"),
        (s.TRIPS.replace("DEPOT_SECTION\n1 1", "DEPOT_SECTION\n1 2"), "reload only at"),
    ],
)
def test_a_faulty_file_is_refused_with_the_cause(tmp_path, sample, words):
    with pytest.raises(vm.InputError, match=words):
        vm.read(saved(tmp_path, sample))


@pytest.mark.parametrize("suffix", [".json", ".sol", ".csv", ".xlsx"])
@pytest.mark.parametrize("name", ["charging-windows", "ends"])
def test_a_plan_with_calls_or_an_end_depot_is_saved_and_read_again(tmp_path, name, suffix):
    known = case(f"structures/{name}")
    result = vm.solve(known.problem, "lns", start=known.answer, iterations=0)
    vm.write(result, path := tmp_path / f"plan{suffix}")
    again = vm.check(known.problem, vm.read_plan(path, known.problem))
    assert (again.feasible, again.cost) == (True, pytest.approx(known.answer["cost"]))


ORDERS = """\
id,x,y,quantity,deliver_to,group
depot,0,0,,,
01,3,0,4,02,a
02,7,0,,,
03,1,0,2,04,a
04,2,0,,,
"""


def test_a_spreadsheets_new_columns_act_only_through_a_constraint_that_is_asked_for(tmp_path):
    orders = saved(tmp_path, "id,x,y,group\ndepot,0,0,\n1,3,0,a\n2,7,0,a\n", "orders.csv")
    assert vm.check(vm.read(orders, ignore=["group"]), [[1]]).violations
    assert vm.check(vm.read(orders, constraints="Alternatives"), [[1]]).feasible


def test_pairs_come_from_a_spreadsheet(tmp_path):
    orders = saved(tmp_path, ORDERS, "orders.csv")
    fleet = saved(tmp_path, "id,capacity\nvan,3\n", "fleet.csv")
    problem = vm.read(orders, fleet=fleet, constraints=["PickupAndDelivery", vm.Alternatives()])
    assert vm.check(problem, [["03", "04"]]).feasible
    assert [(v.rule, v.amount) for v in vm.check(problem, [["01", "02"]]).violations] == [
        ("PickupAndDelivery", 1)
    ]


def test_facilities_shifts_and_end_depots_come_from_spreadsheets(tmp_path):
    orders = saved(tmp_path, "id,x,y,demand\ndepot,0,0,\nyard,1,0,\na,3,0,4\nb,7,0,4\n", "o.csv")
    fleet = saved(tmp_path, "id,capacity,end_depot,earliest\nvan,5,yard,08:00\n", "fleet.csv")
    sites = saved(tmp_path, "id,x,y,reload,service\ntip,5,0,yes,10\n", "sites.csv")
    added = ["Reloads", "EndDepots", "Shifts"]
    problem = vm.read(orders, fleet=fleet, facilities=sites, constraints=added)
    check = vm.check(problem, [["a", "tip", "b"]])
    assert (check.violations, check.cost) == ([], 7 + 6)
    assert check.routes[0].schedule[-1].arrival == 8 * 60 + 13 + 10


def test_an_unknown_constraint_is_named(tmp_path):
    with pytest.raises(vm.InputError, match='Did you mean "FewestVehicles"'):
        vm.read(saved(tmp_path, s.SOLOMON), constraints="FewestVehicle")


@needs_data
def test_every_published_plan_has_its_published_value():
    folder, plans = DATA / "structures", 0
    for row in csv.DictReader((folder / "values.csv").read_text().splitlines()):
        path = folder / row["file"]
        for plan in filter(lambda known: known.exists(), map(path.with_suffix, (".sol", ".json"))):
            problem = vm.read(path)
            check, total = (
                vm.check(problem, vm.read_plan(plan, problem)),
                origin_of(problem).total_score,
            )
            value = check.cost if total is None else total - check.cost
            assert (check.violations, value) == ([], pytest.approx(float(row["value"]), abs=0.01))
            plans += 1
    assert plans >= 70


@pytest.mark.slow
@needs_data
def test_schneiders_smallest_instances_are_proven_at_the_published_values():
    folder = DATA / "structures"
    rows = csv.DictReader((folder / "values.csv").read_text().splitlines())
    smallest = [row for row in rows if row["file"].endswith("C5.txt")]
    for row in smallest:
        result = vm.solve(vm.read(folder / row["file"]), "exact")
        published = int(row["vehicles"]), pytest.approx(float(row["value"]), abs=0.01)
        assert (result.status, len(result.routes), result.cost) == ("optimal", *published)
    assert smallest
