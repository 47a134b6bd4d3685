"""What each benchmark format means, by plans priced by hand."""

import pytest

import vrpmodel as vm
from tests.files import samples as s
from tests.files.samples import saved


@pytest.fixture
def read(tmp_path):
    return lambda content, **flags: vm.read(saved(tmp_path, content), **flags)


@pytest.fixture
def check(tmp_path, read):
    """The cost of a plan, given as routes or as a file's text, and the rules that it breaks."""

    def checked(content, plan):
        problem = read(content)
        if isinstance(plan, str):
            plan = vm.read_plan(saved(tmp_path, plan, "plan"), problem)
        found = vm.check(problem, plan)
        return pytest.approx(found.cost), [violation.rule for violation in found.violations]

    return checked


# The legs are 5, √13 = 3.606 and √2 = 1.414; along the axes they are 7, 5 and 2.
@pytest.mark.parametrize(
    ("weights", "cost"),
    [
        ("EUC_2D", 5 + 4 + 1),
        ("EXACT_2D", 5 + 13**0.5 + 2**0.5),
        ("FLOOR_2D\nSCALE: 10", 5 + 3.6 + 1.4),
        ("MAN_2D", 7 + 5 + 2),
    ],
)
def test_a_type_of_edge_weight_sets_the_metric_and_the_rounding(check, weights, cost):
    assert check(s.TSP.replace("EUC_2D", weights), [[1, 2]]) == (cost, [])


@pytest.mark.parametrize(
    ("weights", "cost"), [("CEIL_2D", 5 + 4 + 2), ("FLOOR_2D", 5 + 3 + 1), ("ATT", 2 + 2 + 1)]
)
def test_a_type_with_its_own_rounding_says_so(check, read, weights, cost):
    assert check(content := s.TSP.replace("EUC_2D", weights), [[1, 2]]) == (cost, [])
    assert f"of the type {weights}" in str(read(content))


def test_geographical_coordinates_are_degrees_and_minutes(read):
    content = s.TSP.replace("EUC_2D", "GEO").replace("3 4", "0 1.30").replace("1 1\n", "-0.30 0\n")
    problem = read(content)
    assert problem.distance[0].tolist() == [0, 167, 56]  # 1.5° and 0.5° at 111.32 km


def test_a_given_rounding_replaces_that_of_ceil_2d(read):
    problem = read(s.TSP.replace("EUC_2D", "CEIL_2D"), rounding="trunc1")
    assert (problem.distance, problem.rounding) == ("euclidean", "trunc1")


def test_a_travelling_salesman_has_one_route_and_rows_are_origins(check):
    assert check(s.MATRIX, [[1, 2]]) == (1 + 4 + 5, [])
    assert check(s.MATRIX.replace("ATSP", "ATSP (made up)"), [[1], [2]]) == (4 + 7, ["fleet"])


def test_identical_vehicles_become_one_type_even_when_listed_apart(read):
    fleet = read(s.LISTED_FLEET).fleet
    assert [(v.count, v.capacity, v.numbers) for v in fleet] == [(2, 5, (1, 3)), (1, 10, (2,))]


def test_route_i_is_on_vehicle_i(check):
    cost = (300 + 2 * 20) + (100 + 2)
    assert check(s.LISTED_FLEET, "Route #1:\nRoute #2: 1 2\nRoute #3: 3") == (cost, [])
    assert check(s.LISTED_FLEET, "Route #3: 3\nRoute #2: 1 2") == (cost, [])
    assert check(s.LISTED_FLEET, "Route #1: 1 2\nRoute #2: 3") == (120 + 304, ["Capacity"])


def test_a_saved_plan_puts_route_i_on_vehicle_i(tmp_path, read):
    problem = read(s.LISTED_FLEET.replace("1 5\n2 10\n3 5", "1 1\n2 15\n3 1"))
    vm.write(vm.solve(problem, "heuristic", iterations=50), path := tmp_path / "plan.sol")
    first, second, third, _ = path.read_text().splitlines()
    assert (first, sorted(second.split()[2:]), third) == ("Route #1:", ["1", "2", "3"], "Route #3:")


def test_a_vehicle_serves_only_its_allowed_clients_and_may_leave_late(check):
    assert check(s.SITES, "Route #1: 1 2\nRoute #2: 3") == (22, [])
    assert check(s.SITES, "Route #1: 1\nRoute #2: 2 3") == (10 + 20, [])
    assert check(s.SITES, "Route #1: 3\nRoute #2: 1 2") == (22, ["Skills", "Skills"])
    tighter = s.SITES.replace("DURATION: 25", "DURATION: 19")
    assert check(tighter, "Route #1: 1 2\nRoute #2: 3") == (22, ["DurationLimit"])


def test_each_vehicle_starts_at_its_depot(check):
    assert check(s.DEPOTS, "Route #1: 3\nRoute #2: 2") == (2 + 10, [])


def test_a_customer_left_out_costs_its_prize_and_one_without_is_required(check):
    assert check(s.PRIZES, [[1]]) == (10 + 7 + 9, [])
    assert check(s.PRIZES, [[2, 3]]) == (20, ["visits"])


@pytest.mark.parametrize("sample", [s.BACKHAULS, s.LISTED_BACKHAULS], ids=["pyvrp", "lkh"])
def test_backhauls_come_last(read, check, sample):
    assert [(c.demand, c.get("pickup", 0)) for c in read(sample).customers] == [
        (6, 0),
        (0, 4),
        (5, 0),
    ]
    assert check(sample, [[1, 2], [3]]) == (22, [])
    assert set(check(sample, [[2, 1], [3]])[1]) == {"Backhauls"}


def test_with_windows_lkh_lets_a_route_serve_backhauls_only(check, read, tmp_path):
    timed = s.LISTED_BACKHAULS.replace("VRPB", "VRPBTW").replace("DEPOT_", s.WINDOWS + "DEPOT_")
    assert check(timed, [[1], [2], [3]]) == (10 + 20 + 2, [])
    assert set(check(timed, [[2, 1], [3]])[1]) == {"Backhauls"}
    assert set(check(s.LISTED_BACKHAULS, [[1], [2], [3]])[1]) == {"Backhauls"}
    for name in ("copy.vrp", "copy.json"):
        vm.write(read(timed), tmp_path / name)
        assert vm.read(tmp_path / name) == read(timed)


def test_lkhs_last_two_columns_are_the_pickup_and_then_the_delivery(check):
    assert check(s.EXCHANGES, [[2, 1], [3]]) == (22, [])
    assert check(s.EXCHANGES, [[1, 2], [3]]) == (22, ["SimultaneousPickup"])


def test_the_highest_bit_of_a_pattern_is_the_first_day(read):
    patterns = [customer.patterns for customer in read(s.PERIODIC).customers]
    assert patterns == [((0, 1), (0, 2)), ((0,),), ((2,), (1,), (0,))]


def test_each_day_has_its_own_limits_and_a_duration_of_zero_is_none(read):
    [vehicle] = read(s.PERIODIC).fleet
    assert vehicle.capacity == vm.PerPeriod([10, 10, 12])
    assert vehicle.max_duration == vm.PerPeriod([30, float("inf"), 30])


def test_a_res_file_gives_each_route_its_day(check):
    assert check(s.PERIODIC, s.PERIODIC_PLAN) == (20 + 10 + 2, [])


@pytest.mark.parametrize("ends", [(0, 0), (3, 4)], ids=["zero", "number"])
def test_a_res_file_gives_each_route_its_depot(check, ends):
    plan = "12\n1 1 10 6 {0} 1 {0}\n2 1 2 15 {1} 2 {1}\n".format(*ends)
    assert check(s.MULTI_DEPOT, plan) == (10 + 2, [])


@pytest.mark.parametrize(
    "sample", [s.FLEET_FIRST, s.FLEET_AND_MATRIX, s.PLACES_FIRST], ids=["fleet", "matrix", "places"]
)
def test_the_mixed_fleet_layouts_hold_the_same_fleet(read, check, sample):
    plan = [{"vehicle": "type2", "stops": [1, 2]}, {"vehicle": "type1", "stops": [3]}]
    assert check(sample, plan) == ((300 + 2 * 20) + (100 + 2), [])
    assert [(v.count, v.capacity) for v in read(sample).fleet] == [(2, 5), (1, 10)]


def test_a_mixed_fleets_range_limits_the_distance(check):
    plan = [{"vehicle": "type2", "stops": [1, 2]}, {"vehicle": "type1", "stops": [3]}]
    assert check(s.FLEET_FIRST.replace("999999.0", "19"), plan)[1] == ["DistanceLimit"]


def test_a_time_dependent_plan_costs_its_duration_from_its_departure(check):
    # From 4: 6 at speed 1 and 6 at 2, service, 8 at 2, service, then 20 at the copy's speed of 5.
    assert check(s.TIME_DEPENDENT, s.TIME_DEPENDENT_PLANS) == (6 + 3 + 1 + 4 + 1 + 4, [])


def test_an_arc_that_the_digraph_lacks_is_forbidden(read):
    assert read(s.TIME_DEPENDENT).distance[2].tolist() == [20, float("inf"), 0]


def test_a_mixed_fleet_file_in_a_legacy_code_page_is_not_taken_for_json(read):
    assert read(s.FLEET_AND_MATRIX.encode("cp1252")) == read(s.FLEET_AND_MATRIX)
