"""Files with starts, amounts and links: the formats of the literature, and every plan's."""

import pytest

import vrpmodel as vm
from tests.solving.scripted import result_of
from tests.support import DATA, RULES, case, cases, each, needs_data
from vrpmodel.files.plans import load_plan

# Both are made up.
RIDES = """1 4 100 2 12
0 0 0 0 0 0 200
1 3 0 1 1 0 200
2 6 0 1 1 0 200
3 9 0 1 -1 50 60
4 12 0 1 -1 0 200
"""
SPLITS = "3 6\n4 4 4\n0 0\n10 0\n10 1\n10 -1\n"
SHARED = """Route 1: 0 - 2 ( 4 ) - 1 ( 2 ) - 0
Route 2: 0 - 1 ( 2 ) - 3 ( 4 ) - 0
Route 3: 0 - 0
42
A processor @ 1.60GHz
0.5
"""


@pytest.fixture
def saved(tmp_path):
    def saved(text, name="file.txt"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return saved


@pytest.mark.parametrize("size", ["4", "2"])
def test_a_ride_is_kept_short_by_waiting_before_the_pickup(saved, size):
    problem = vm.read(saved(RIDES.replace(" 4 100", f" {size} 100")))
    check = vm.check(problem, [[1, 2, 3, 4]])
    assert (check.feasible, check.cost) == (True, 24)
    assert check.routes[0].starts[0] >= 50 - 12 - 1
    assert not vm.check(problem, [{"stops": [1, 2, 3, 4], "starts": [3, 7, 50, 54]}]).feasible


def test_a_last_row_gives_the_deadline_for_the_return(saved):
    problem = vm.read(saved(RIDES + "5 0 0 0 0 0 60\n"))
    assert (problem.depots[0].latest, len(problem.customers)) == (60, 4)


def test_a_plan_of_the_challenge_checks_at_its_cost(saved):
    problem = vm.read(saved(SPLITS, "made-up.sd"))
    routes, stated = load_plan(saved(SHARED), problem)
    assert [route["amounts"] for route in routes] == [[4, 2], [2, 4]]
    assert (vm.check(problem, routes).feasible, vm.check(problem, routes).cost, stated) == (
        True,
        42,
        42,
    )


def test_a_plan_by_days_states_its_cost_after_three_parts(saved):
    problem = vm.read(saved(SPLITS, "made-up.sd"), constraints=[vm.Periods(2)])
    days = (
        "Day 1\nRoute 1: 0 - 0\nDay 2\nRoute 1: 0 - 3 ( 4 ) - 0\n20\n1.5\n2.5\n24\nA processor\n9"
    )
    routes, stated = load_plan(saved(days), problem)
    assert ([(route["period"], route["stops"]) for route in routes], stated) == ([(1, [3])], 24)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (RIDES.rpartition("3 9")[0], "cut short"),
        (RIDES.replace("1 -1 50", "1 -2 50"), "line 3: Rows 1 and 3 must have opposite loads"),
        (RIDES + "5 7 0 0 0 0 60\n", "line 7: This row must repeat the depot's"),
        (RIDES.replace("\n2 6", "\n7 6"), "line 4: This row is numbered 7"),
        (SPLITS.replace("4 4 4", "4 4 4 4"), "line 2: Expected 3 demands"),
        (SPLITS.replace("4 4 4", "4 4.5 4"), "line 2: A demand is 4.5"),
        (SPLITS.replace("10 -1\n", ""), "ends before customer 3 of 3"),
        (SPLITS + "5 5\n", "line 7: The file goes on"),
    ],
)
def test_a_broken_problem_is_refused_by_its_line(saved, text, message):
    with pytest.raises(vm.InputError, match=message):
        vm.read(saved(text))


@pytest.mark.parametrize(
    "route", ["0 - 2 ( 4 ) - 1 ( 2", "0 - 2 ( 4 ) - 1 - 0", "0 - 2 ( 4 ) - 0 - 3 ( 1 ) - 0"]
)
def test_a_broken_route_is_refused_by_its_line(saved, route):
    with pytest.raises(vm.InputError, match="line 1: Expected a route"):
        vm.read_plan(saved(f"Route 1: {route}\n"), vm.read(saved(SPLITS, "made-up.sd")))


def with_late_starts(plan):
    """The optimum's starts would be found again even if a file lost them."""
    return [r | {"starts": [t + 1 / 3 for t in r["starts"]]} if "starts" in r else r for r in plan]


@pytest.mark.parametrize("suffix", [".json", ".sol", ".csv", ".xlsx"])
@each([case("waiting/punctual-free-departure"), case("links/lags"), case("amounts/split")])
def test_a_saved_plan_keeps_its_starts_and_amounts(case, suffix, tmp_path, monkeypatch):
    problem = case.problem
    best = [route.to_dict() for route in vm.check(problem, case.answer).routes]
    result = result_of(monkeypatch, problem, with_late_starts(best))
    vm.write(result, path := tmp_path / f"plan{suffix}")
    again = vm.read_plan(path, problem)
    for route, read in zip(result.routes, again, strict=True):
        assert read.get("amounts") == route.amounts
        assert read.get("starts") == (route.starts and pytest.approx(route.starts, rel=1e-15))
    assert vm.check(problem, again).cost == pytest.approx(result.cost, rel=1e-13)


def test_a_table_gives_all_amounts_or_none(saved):
    problem = vm.read(saved(SPLITS, "made-up.sd"))
    table = "route,stop,amount\n1,2,{}\n1,1,\n2,1,\n2,3,\n"
    assert vm.check(problem, vm.read_plan(saved(table.format(""), "plan.csv"), problem)).feasible
    with pytest.raises(vm.InputError, match=r"row 3.*The cell is empty"):
        vm.read_plan(saved(table.format(4), "plan.csv"), problem)


@each(cases("waiting", "links", "amounts"))
def test_json_holds_a_problem_and_vrplib_refuses_it(case, tmp_path):
    vm.write(case.problem, tmp_path / "problem.json")
    assert vm.read(tmp_path / "problem.json", rules=RULES) == case.problem
    with pytest.raises(vm.InputError, match="VRPLIB cannot hold the constraint"):
        vm.write(case.problem, tmp_path / "problem.vrp")


def test_a_spreadsheet_links_its_rows(saved):
    orders = (
        "id,x,y,Earliest,After,Min lag (min),Max lag (h)\n"
        "depot,0,0,08:00,,,\nwash,3,4,09:00,,,\ndress,3,4,,wash,15,0.5\n"
    )
    problem = vm.read(saved(orders, "orders.csv"))
    dress = problem.customers[1]
    assert (dress.after, dress.min_lag, dress.max_lag) == ("wash", 15, 30)
    assert vm.check(problem, [["wash"], ["dress"]]).routes[1].schedule[0].start == 9 * 60 + 15


def test_a_spreadsheet_limits_the_visits_of_a_split(saved):
    orders = saved("id,x,y,Demand,Max visits\ndepot,0,0,,\na,3,4,9,2\nb,6,8,2,\n", "orders.csv")
    fleet = saved("id,capacity\nvan,5\n", "fleet.csv")
    problem = vm.read(orders, fleet=fleet, constraints="SplitDeliveries")
    assert vm.check(problem, [["a"], ["a"], ["b"]]).feasible
    [violation] = vm.check(problem, [["a"], ["a"], ["a", "b"]]).violations
    assert "3 visits, of at most 2" in violation.message


@needs_data
@pytest.mark.slow
@pytest.mark.parametrize("family", ["synchronised", "inventory"])
def test_the_published_plans_check_at_their_values(family):
    from benchmarks.families import PLANS
    from benchmarks.literature import instances

    for instance in (instance for instance in instances(DATA, family) if instance.plan):
        check = vm.check(instance.problem, PLANS[family](instance.plan, instance.problem))
        assert (check.feasible, instance.gap(check.cost)) == (True, 0), instance.name


def test_a_typed_plan_may_give_times_of_day_and_is_told_of_a_bad_amount(saved):
    rides = vm.read(saved(RIDES))
    [route] = vm.read_plan(saved("route,stop,start\n1,1,0:40\n1,3,0:50\n", "plan.csv"), rides)
    assert route["starts"] == [40, 50]
    splits = vm.read(saved(SPLITS, "made-up.sd"))
    with pytest.raises(vm.InputError, match='row 3, column "amount"'):
        vm.read_plan(saved("route,stop,amount\n1,1,4\n1,2,some\n", "plan.csv"), splits)
