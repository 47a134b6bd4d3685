"""Units in headings are converted or refused."""

import pytest

import vrpmodel as vm
from tests.files.tables.sheets import workbook


def one_order(heading, cell):
    return f"id,x,y,{heading}\ndepot,0,0,\na,3,4,{cell}\n"


@pytest.mark.parametrize(
    ("heading", "limit", "name", "value"),
    [
        ("Weight (t)", "capacity (kg)", "demand", 1100),
        ("weight_g", "Payload in kg", "demand", 0.0011),
        ("Weight [lbs]", "capacity (kg)", "demand", 0.498951607),
        ("Weight (kg)", "capacity (kilograms)", "demand", 1.1),
        ("Load (pallets)", "capacity (Pallet)", "demand", 1.1),
        ("Weight (t)", "capacity", "demand", 1.1),
        ("Volume (m³)", "volume (l)", "volume", 1100),
        ("Service (h)", "max time (min)", "service", 66),
        ("service_s", "max time (h)", "service", 1.1 / 60),
    ],
)
def test_an_orders_amount_takes_the_unit_of_its_limit(read, heading, limit, name, value):
    problem = read(one_order(heading, 1.1), f"id,{limit}\nvan,9")
    assert problem.customers[0].get(name) == pytest.approx(value, rel=1e-15)


@pytest.mark.parametrize(
    ("heading", "name", "value"),
    [
        ("Range (mi)", "max_distance", 9.656064),
        ("Range in metres", "max_distance", 0.006),
        ("Cost per mile", "distance_cost", 6 / 1.609344),
        ("Cost per mile (USD)", "distance_cost", 6 / 1.609344),
        ("cost_per_km", "distance_cost", 6),
        ("Distance cost (€/100 km)", "distance_cost", 0.06),
        ("Max time (h)", "max_duration", 360),
        ("Time cost (EUR per hour)", "duration_cost", 0.1),
        ("Cost per hour", "duration_cost", 0.1),
        ("CostPerHour", "duration_cost", 0.1),
        ("Hourly cost ($)", "duration_cost", 0.1),
        ("Cost per minute", "duration_cost", 6),
        ("Fixed cost (€ per day)", "fixed_cost", 6),
    ],
)
def test_beside_latitudes_a_fleet_is_in_kilometres_and_minutes(read, heading, name, value):
    problem = read("id,lat,lon\nd,0,0", f"id,{heading}\nvan,6")
    assert problem.fleet[0].get(name) == pytest.approx(value)


@pytest.mark.parametrize(
    ("heading", "cell", "minutes"),
    [("h", "8.5", 510), ("h", "8:30", 510), ("s", "600", 10), ("min", "8.30", 8.3)],
)
def test_a_deadline_is_in_minutes(read, heading, cell, minutes):
    assert read(one_order(f"Due ({heading})", cell)).customers[0].latest == minutes


@pytest.mark.parametrize(("unit", "cell"), [("h", "8.5-12"), ("hhmm", "0830-1200")])
def test_windows_have_their_headings_unit(read, unit, cell):
    assert read(one_order(f"Window ({unit})", cell)).customers[0].windows == ((510, 720),)


def test_a_remark_in_brackets_does_not_matter_above_times_of_day(read):
    assert read(one_order("Due (local time)", "08:30")).customers[0].latest == 510


def test_a_range_takes_the_unit_of_the_coordinates_or_the_matrix(read):
    fleet = "id,range (km)\nvan,2"
    assert read("id,x (m),y (m)\nd,0,0", fleet).fleet[0].max_distance == 2000
    assert read("id\nd\na", fleet, "metres,d,a\nd,0,5\na,5,0").fleet[0].max_distance == 2000
    assert read("id\nd\na", fleet, "from,to,dist (m)\nd,a,5").fleet[0].max_distance == 2000


def test_a_remark_beside_a_coordinate_is_no_unit(read):
    assert read("id,x (east),y (north)\nd,3,4", "id,range (km)\nvan,2").depots[0].y == 4


def test_a_matrix_of_times_cannot_meet_a_range_in_kilometres(read):
    legs = "from,to,seconds\nd,a,600"
    assert vm.check(read("id\nd\na", matrix=legs), [["a"]]).routes[0].duration == 20
    with pytest.raises(vm.InputError, match='"km" cannot be converted to "seconds"'):
        read("id\nd\na", "id,range (km)\nvan,2", legs)


def test_a_column_of_times_beside_the_legs_distances_gives_the_durations(read):
    problem = read("id\nd\na", matrix="from,to,km,seconds\nd,a,5,600\na,d,6,900")
    route = vm.check(problem, [["a"]]).routes[0]
    assert (route.distance, route.duration) == (11, 25)


def test_a_sheet_of_durations_names_its_unit_where_other_times_are_converted(tmp_path):
    orders = [["id", "x", "y", "service (s)"], ["d", 0, 0], ["a", 3, 4, 120]]
    seconds = [[0, 600], [900, 0]]
    problem = vm.read(workbook(tmp_path / "a.xlsx", orders=orders, **{"Durations (s)": seconds}))
    assert vm.check(problem, [["a"]]).routes[0].duration == 10 + 2 + 15
    with pytest.raises(vm.InputError, match="durations name no unit"):
        vm.read(workbook(tmp_path / "a.xlsx", orders=orders, durations=seconds))


@pytest.mark.parametrize(
    ("orders", "fleet", "cause"),
    [
        (one_order("Load (pallets)", 2), "capacity (kg)\n9", '"pallets" cannot be converted'),
        (one_order("Weight (tons)", 2), "capacity (kg)\n9", '"tons" cannot be converted'),
        (one_order("Load (l)", 2), "capacity (kg)\n9", '"l" cannot be converted'),
        (one_order("Service (shifts)", 2), "count\n1", 'cannot be converted to "min"'),
        (one_order("Service (h)", 2), "max time\n9", '"max time": .* no unit of time'),
        (one_order("Service (min/kg)", 2), "count\n1", "This is a rate"),
        (one_order("Prize ($)", 2), "fixed cost (€)\n9", '"usd" cannot be converted'),
        (one_order("note", 2), "range (mi),cost per km\n9,1", "the distances name none"),
        ("id,x (m),y (m),due\nd,0,0,99", "count\n1", "each of those would take a minute"),
    ],
)
def test_units_that_cannot_be_reconciled_are_refused(read, orders, fleet, cause):
    with pytest.raises(vm.InputError, match=cause):
        read(orders, fleet)
