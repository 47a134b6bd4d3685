"""Dialects of benchmark and solution files, on made-up instances."""

import pytest

import vrpmodel as vm

POINTS = "1 0 0\n2 3 4\n3 6 8\n4 6 0\n"  # the tour 1, 2, 3, 4 is 24 long
TSP = (
    f"NAME: t\nTYPE: TSP\nDIMENSION: 4\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n{POINTS}EOF\n"
)
KINDS = f"""NAME: k
TYPE: HFVRP
DIMENSION: 4
VEHICLE_KINDS: 2
CAPACITIES
2 3
FIXED_COSTS
10 100
VARIABLE_COSTS
1 2
NUMBER_OF_VEHICLES
2 1
EDGE_WEIGHT_TYPE: EUC_2D
NODE_COORD_SECTION
{POINTS}DEMAND_SECTION
1 0
2 1
3 1
4 1
DEPOT_SECTION
1
-1
"""
VRPH = """NAME: h
TYPE: CVRP
DIMENSION: 4
CAPACITY: 3
EDGE_WEIGHT_FORMAT: EUC_2D
EDGE_WEIGHT_TYPE: FUNCTION
NODE_COORD_SECTION
1 3 4
2 6 8
3 6 0
DEMAND_SECTION
1 1
2 1
3 1
DEPOT_SECTION
0 0
-1
"""
DUMAS = """!! made up
CUST NO.  XCOORD.  YCOORD.  DEMAND  READY TIME  DUE DATE  SERVICE TIME
1 0 0 0 0 99 0
2 3 4 0 0 5 0
3 6 8 0 0 10 0
4 6 0 0 0 18 0
999 0 0 0 0 0 0
"""
WINDOWS = "TIME_WINDOW_SECTION\n1 0 99\n2 0 5\n3 0 10\n4 0 18\n"
DEMANDS = "DEMAND_SECTION\n1 0\n2 1\n3 1\n4 1\n"
CVRP = TSP.replace("TSP", "CVRP\nCAPACITY: 3").replace("EOF", f"{DEMANDS}EOF")
PAIRS = CVRP.replace("CVRP", "PDPTW").replace(
    DEMANDS,
    "PICKUP_AND_DELIVERY_SECTION\n"
    "1 0 0 99 0 0 0\n2 3 0 99 1 0 4\n3 0 0 99 0 0 0\n4 -3 0 99 1 2 0\n",
)
SALESMEN = "t, Cost: 0_24\nThe tours traveled by the 2 salesmen are:\n"
PROBLEMS = {
    "pairs": PAIRS,
    "tsp": TSP.replace("DIMENSION", "VEHICLES: 1\nDIMENSION"),
    "or-library": "3 3 999999 0\n0 0\n3 4 1\n6 8 1\n6 0 1\n",
    "vrph": VRPH,
    "dumas": DUMAS,
    "lkh tsptw": TSP.replace("TSP", "TSPTW").replace("EOF", f"{WINDOWS}EOF"),
    "lkh scale": TSP.replace("EUC_2D", "EXACT_2D\nSCALE: 10000"),
    "no demands": CVRP.replace("CAPACITY", "DISTANCE: 24\nCAPACITY").replace(DEMANDS, ""),
    "no loads": CVRP.replace("CAPACITY: 3\n", "").replace(DEMANDS, WINDOWS),
    "linehauls": CVRP.replace("DEMAND_", "LINEHAUL_"),
    "closed sections": CVRP.replace(DEMANDS, f"-1\n{DEMANDS}-1\n"),
    "no limit": CVRP.replace("CAPACITY", "DISTANCE: 0\nCAPACITY"),
    "tsptw": "4\n0 5 10 6\n5 0 5 5\n10 5 0 8\n6 5 8 0\n0 99\n0 5\n0 10\n0 18\n",
}
PLANS = {
    "header": "Instance name : t\nAuthors : Some One\nSolution\nRoute 1 : 1 2 3\n",
    "tabs": "Instance name\t: t\nAuthors\t\t: A. One,\n B. Two\nSolution\nRoute\t1\t:\t1\t2\t3\n",
    "salesmen": f"{SALESMEN}1 2 3 4 1 (#3)  Cost: 24\n1 1 (#0)  Cost: 0\n",
    "list": "Route #1: [1, 2, 3]\n",
    "arrows": "Route #1: 1 -> 2 -> 3\n",
    "tsplib": "NAME: t.tour\nTYPE: TOUR\nDIMENSION: 4\nTOUR_SECTION\n3\n4\n1\n2\n-1\nEOF\n",
    "concorde": "4\n0 1 2 3\n",
}


@pytest.fixture
def saved(tmp_path):
    def saved(text, name="problem"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return saved


@pytest.mark.parametrize("dialect", PROBLEMS)
def test_each_dialect_gives_the_same_tour(saved, dialect):
    problem = vm.read(saved(PROBLEMS[dialect]))
    check = vm.check(problem, [[customer.id for customer in problem.customers]])
    assert (check.feasible, check.cost) == (True, 24)


@pytest.mark.parametrize("dialect", PLANS)
def test_each_dialect_gives_the_same_plan(saved, dialect):
    problem = vm.read(saved(TSP))
    check = vm.check(problem, vm.read_plan(saved(PLANS[dialect], "plan"), problem))
    assert [route.stops for route in check.routes] == [[1, 2, 3]]


@pytest.mark.parametrize("types", ["1 2", "0 1", "type1 type2"])
def test_a_solutions_vehicle_types_are_used(saved, types):
    problem = vm.read(saved(KINDS))
    plan = saved(f"Route #1: 1 2\nRoute #2: 3\nVehicle types: {types}\n", "plan")
    assert vm.check(problem, vm.read_plan(plan, problem)).cost == (10 + 20) + (100 + 2 * 12)


def test_a_tsp_with_several_vehicles_is_refused(saved):
    with pytest.raises(vm.InputError, match="A TSP has 1 vehicle"):
        vm.read(saved(TSP.replace("DIMENSION", "VEHICLES: 2\nDIMENSION")))


def test_a_rounding_that_swallows_the_distances_must_be_chosen(saved, tmp_path):
    path = saved(TSP.replace(POINTS, "1 0 0\n2 .3 .4\n3 .6 .8\n4 .6 0\n"))
    with pytest.raises(vm.InputError, match="Choose with --rounding"):
        vm.read(path)
    assert vm.check(vm.read(path, rounding="none"), [[1, 2, 3]]).cost == pytest.approx(2.4)
    vm.write(vm.read(path, rounding="nearest"), copy := tmp_path / "copy.vrp")
    assert vm.check(vm.read(copy), [[2]]).cost == 2


def test_types_that_may_count_from_0_or_1_are_refused_whatever_cost_is_stated(saved):
    plan = saved("Route #1: 1 2\nRoute #2: 3\nVehicle types: 1 1\nCost 52\n", "plan")
    with pytest.raises(vm.InputError, match='1 is "type1" or "type2"'):
        vm.read_plan(plan, vm.read(saved(KINDS)))


def test_a_pdptw_has_its_pairs_and_their_load(saved):
    assert not vm.check(vm.read(saved(PAIRS)), [[3, 2, 1]]).feasible
    small = vm.read(saved(PAIRS.replace("CAPACITY: 3", "CAPACITY: 2")))
    assert {violation.amount for violation in vm.check(small, [[1, 2, 3]]).violations} == {1}


def test_an_open_route_does_not_pay_for_the_return(saved):
    assert vm.check(vm.read(saved(CVRP.replace("CVRP", "OVRP"))), [[1, 2, 3]]).cost == 18


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CVRP.replace(DEMANDS, ""), "no DEMAND_SECTION. Add it"),
        (CVRP.replace("CAPACITY: 3", "DISTANCE: 99"), "no CAPACITY"),
        (PAIRS.replace("4 -3", "4 -2"), "opposite demands"),
        (PAIRS.replace("1 2 0\n", "1 3 0\n"), "does not name it in return"),
        ("".join(DUMAS.splitlines(keepends=True)[1:-1]), "how many vehicles"),
    ],
)
def test_a_problem_that_leaves_something_open_is_refused(saved, text, cause):
    with pytest.raises(vm.InputError, match=cause):
        vm.read(saved(text))


@pytest.mark.parametrize(
    ("routes", "cause"),
    [("1 2 3 4 1 (#3)\n", "cut short"), ("1 2 5 1 (#2)\n", "1 to 4"), ("2 3 (#0)\n", "the depot")],
)
def test_faulty_routes_of_salesmen_are_refused(saved, routes, cause):
    with pytest.raises(vm.InputError, match=cause):
        vm.read_plan(saved(SALESMEN + routes, "plan"), vm.read(saved(TSP)))


def test_euc_2d_rounds_the_double_as_tsplib_does(saved):
    """In doubles, 8.2 - 0.7 is a hair below 7.5."""
    problem = vm.read(saved(TSP.replace(POINTS, "1 0.7 0\n2 8.2 0\n3 6 8\n4 6 0\n")))
    assert vm.check(problem, [[1]]).cost == 2 * int(8.2 - 0.7 + 0.5) == 14
