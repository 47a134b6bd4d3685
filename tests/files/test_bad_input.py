"""Bad files of each format: one message with the file, the place and the cause."""

import random
import re
import warnings

import pytest

import vrpmodel as vm
from tests.files import samples as s
from tests.files.samples import EVERY_FORMAT, json_with, saved
from vrpmodel.cli.main import main

BILLION = "1000000000"
TD = s.TIME_DEPENDENT
SPEEDS = {"type": "TimeDependentSpeeds", "breaks": [5], "speeds": [1, 0]}
PERIODS = s.JSON.replace('"TimeWindows"}', '"TimeWindows"}, {"type": "Periods", "count": 2}')

REFUSED = [
    (s.JSON.replace('"id": 3', '"id": 2'), 'id "2" is in customers 2 times'),
    (s.JSON.replace('"demand": 4', '"demand": -4'), r"customers\[1\]: .*demand -4"),
    (s.JSON.replace('"latest": 20', '"latest": 9'), r"customers\[0\]: .*ends before it starts"),
    (s.JSON.replace('"latest": 20', '"lastest": 20'), 'customer 1 .*Did you mean "latest"'),
    (json_with(distance=[[0, 1, 1, 1]] * 3 + [[1, 1]]), r"distance\[3\] has 2 entries"),
    (json_with(distance=[[0, -1, 1, 1]] * 4), r"distance\[0\]\[1\] is -1"),
    (json_with(distance=[[0, float("nan"), 1, 1]] * 4), r"distance\[0\]\[1\] is nan"),
    (json_with(constraints=[SPEEDS]), r"speeds\[1\] is 0"),
    (PERIODS.replace('"y": 8', '"y": 8, "patterns": [[2]]'), "customer 2 .*periods are 0 to 1"),
    (PERIODS.replace('"count": 2}', f'"count": {BILLION}}}'), "from 1 to 1000"),
    (s.SOLOMON.replace("    3  ", "    2  "), "line 13: Customer 2 is in the table twice"),
    (s.SOLOMON.replace(" 8 ", " NaN "), 'line 12: "NaN" is not a number'),
    (s.MATRIX.replace("3 99", "-3 99"), "line 8: A distance is -3"),
    (s.MATRIX.replace("3 99", "nan 99"), 'line 8: "nan" is not a number'),
    (s.MATRIX.replace("3 99", "99"), "line 6: .*has 8 numbers"),
    (s.MATRIX.replace(": 3", ": 100000"), "line 6: .*matrix of 100,000 places"),
    (s.TSP.replace("EOF", "CAPACITY: 3"), "line 9: CAPACITY has no agreed meaning"),
    (s.VRPLIB.replace("2 6\n", "2 -6\n"), "line 16: customer 1 has demand -6"),
    (s.VRPLIB.replace("SERVICE_TIME :", "DISTANCE :"), "line 7: DISTANCE has no agreed meaning"),
    (s.LISTED_FLEET.replace("VEHICLES: 3", f"VEHICLES: {BILLION}"), "line 5: .*000 vehicles"),
    (s.LISTED_FLEET.replace("VEHICLES: 3", "VEHICLES: 4"), "line 16: .*VEHICLES is 4"),
    (s.LISTED_FLEET.replace("2 10", "2 -10"), "line 18: .*capacity -10"),
    (s.LISTED_FLEET.replace("2 10", "7 10"), "line 18: There is no vehicle 7"),
    (s.LISTED_FLEET.replace("EOF", "CAPACITY: 5"), "no agreed meaning beside the CAPACITY"),
    (s.SITES.replace("2 3 4\nDEPOT", "2 3 9\nDEPOT"), r"line \d+: There is no node 9"),
    (s.DEPOTS.replace("2 2\n", "2 3\n"), "line 19: Node 3 is not in DEPOT_SECTION"),
    (re.sub(r"VEHICLES_DEPOT\w+[\d\s]+", "", s.DEPOTS), "2 depots, and no VEHICLES_DEPOT"),
    (s.BACKHAULS.replace("VRPB", "CVRP"), "BACKHAUL_SECTION needs a TYPE"),
    (s.BACKHAULS.replace("4 0\n", "4 1\n"), "Node 4 has both a demand and a backhaul"),
    (s.LISTED_BACKHAULS.replace("3 -1", "3 3 -1"), "Node 3 must be listed once"),
    (
        s.EXCHANGES.replace("VRPSPDTW", "PDPTW"),
        "line 13: Node 2 must be a customer, and name either",
    ),
    (s.EXCHANGES.replace("VRPSPDTW", "CVRP"), "needs a TYPE that gives its meaning: PDPTW"),
    (s.EXCHANGES.replace("2 9 1", "2 -9 1"), "line 13: Node 2 has a negative pickup"),
    (s.PERIODIC.replace("1 2 3 3", f"1 2 {BILLION} 3"), "line 1: There are 1,000,000,001 places"),
    (s.PERIODIC.replace("1 2 3 3", f"1 2 3 {BILLION}"), "line 1: .*at most 53 days"),
    (s.PERIODIC.replace("1 2 3 3", "4 2 3 3"), "line 1: Cordeau's type 4 is not supported"),
    (s.PERIODIC.replace("1 1 4", "1 1 8"), "line 7: The pattern 8 has a day out of range"),
    (s.PERIODIC.replace("1 1 4", "1 1 6"), "line 7: The pattern 6 does not have the row's 1"),
    (s.PERIODIC.replace("2 6 8", "1 6 8"), "line 7: This row is numbered 1, where 2 is due"),
    (s.PERIODIC[:-3], "line 8: The row announces 3 patterns, but has 2"),
    (s.PERIODIC[:-20], "ends before customer 3 of 3"),
    (s.PERIODIC + "4 0 0 0 1 1 1 1", "line 9: The file goes on"),
    (s.MULTI_DEPOT.replace("15 1 2 1 2", "15 1 1 2"), "line 5: .*not open to every depot"),
    (s.FLEET_FIRST.replace(" 3 2 ", f" {BILLION} 2 "), "line 2: There are 1,000,000,001 places"),
    (s.FLEET_FIRST.replace(".0 0.0", ".0 5"), "line 2: A service time"),
    (s.FLEET_FIRST.replace("8 4", "8 -4"), "line 7: customer 2 has demand -4"),
    (s.FLEET_AND_MATRIX.replace("5 0 5 4", "5 0 5"), "line 7: .*3 distances in this row"),
    (s.FLEET_AND_MATRIX.replace("5 0 5 4", "5 0 5 -4"), "line 7: A distance is -4"),
    (s.PLACES_FIRST.replace("2.0 0", "2.0 1"), "line 8: A least number of vehicles"),
    (TD.replace("[4, 5]", "[4, 0]"), r"cluster_speeds\[1\]\[1\] is 0"),
    (TD.replace("[0, 6, 4, 0]", "[0, NaN, 4, 0]"), r"demands\[1\] is nan"),
    (TD.replace("[12, 0, 8, 12]", "[12, 0, 8]"), r"distances\[1\] has 3 entries"),
    (TD.replace('"vertex_count": 4', f'"vertex_count": {BILLION}'), "digraph: .*000 places"),
    (TD.replace("[10, 100]", "[11, 100]"), '"speed_zones" must follow each other'),
    (TD.replace('"capacity"', '"profits": [], "capacity"'), '"profits" is not supported'),
    (s.TIME_DEPENDENT_PLANS, "These are plans"),
    (s.PERIODIC_PLAN, "This is a plan"),
]
BAD_PLANS = [
    (s.LISTED_FLEET, "Route #4: 1", "line 1: Route 4 belongs to vehicle 4"),
    (s.PERIODIC, "1\n4 1 0 0 0 1 0", "line 2: There is no day 4"),
    (s.PERIODIC, "1\n1 1 0 0 0 1 2", "line 2: The route does not begin and end at its depot"),
    (s.MULTI_DEPOT, "1\n1 1 0 0 4 1 4", "line 2: The route does not begin and end at its depot"),
    (TD, s.TIME_DEPENDENT_PLANS.replace("tiny", "huge"), '0 plans have the "instance_name" "tiny"'),
    (TD, s.TIME_DEPENDENT_PLANS.replace("2, 3]", "2]"), r"routes\[0\]: .*from 0 to 3"),
]


def refusal(capsys, *arguments):
    assert main(list(map(str, arguments))) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    return err


@pytest.mark.parametrize(("content", "cause"), REFUSED, ids=[cause for _, cause in REFUSED])
def test_a_bad_problem_exits_with_2_and_one_message(tmp_path, capsys, content, cause):
    message = refusal(capsys, "solve", path := saved(tmp_path, content))
    assert message.startswith(f"error: {path}")
    assert re.search(cause, message)


@pytest.mark.parametrize(("content", "plan", "cause"), BAD_PLANS, ids=[c for *_, c in BAD_PLANS])
def test_a_bad_plan_exits_with_2_and_one_message(tmp_path, capsys, content, plan, cause):
    message = refusal(capsys, "check", saved(tmp_path, content), saved(tmp_path, plan, "plan"))
    assert re.search(f"plan.*{cause}", message)


@pytest.mark.parametrize(
    ("flags", "meant"),
    [
        (["--solver", "heuristc"], "heuristic"),
        (["--solver", "lns", "--option", "stal=5"], "stall"),
        (["--flet", "fleet.csv"], "--fleet"),
        (["--secnds=3"], "--seconds"),
    ],
)
def test_a_misspelt_solver_or_option_is_told_the_nearest(tmp_path, capsys, flags, meant):
    assert f'mean "{meant}"' in refusal(capsys, "solve", saved(tmp_path, s.JSON), *flags)


def test_a_misspelt_command_is_told_the_nearest(capsys):
    assert 'mean "solve"' in refusal(capsys, "slove", "problem.json")


@pytest.mark.parametrize(
    "content",
    [
        s.SOLOMON + "4 1 1 1 0 9 1\n" * 200_100,
        "DIMENSION: 4\nNODE_COORD_SECTION\n" + "1 1 1\n" * 200_002,
        '{"customers": [' + '{"id":1},' * 200_001,
    ],
    ids=["solomon", "vrplib", "json"],
)
def test_too_many_rows_are_refused_whatever_the_header_says(tmp_path, content):
    with pytest.raises(vm.InputError, match=r"limit (is|of) 200,000"):
        vm.read(saved(tmp_path, content))


DEBRIS = [
    *("", "", "\n", " ", "-", "-1", "0", "1", "2", "0.5", "1e999", "1e300", "9" * 400, BILLION),
    *("x", "null", "NaN", "[]", "{}", '"a"', "true", ":", "//", "EOF"),
]


def damaged(sample, rng):
    pieces = re.findall(r'"\w*"|\w+|\W', sample)
    if rng.random() < 0.25:
        pieces = sample.splitlines(keepends=True)
        pieces[rng.randrange(len(pieces))] = rng.choice(["", rng.choice(pieces)])
    else:
        start = rng.randrange(len(pieces))
        pieces[start : start + rng.choice([1, 1, 1, 1, 5, 999])] = [rng.choice(DEBRIS)]
    return "".join(pieces)


def count_refusals(tmp_path, sample, load, seed, trials):
    rng, refused = random.Random(seed), 0
    for _ in range(trials):
        path = saved(tmp_path, damaged(sample, rng), "damaged")
        try:
            with warnings.catch_warnings(action="ignore"):
                load(path)
        except vm.VrpModelError as error:
            refused += 1
            message = str(error)
            if not message.startswith(str(path)) or len(message) > 600:
                pytest.fail(f"An unclear refusal: {message}")
    return refused


TRIALS = pytest.mark.parametrize("trials", [200, pytest.param(3000, marks=pytest.mark.slow)])


@TRIALS
@pytest.mark.parametrize("name", EVERY_FORMAT)
def test_a_damaged_problem_gives_a_problem_or_a_clear_refusal(tmp_path, name, trials):
    assert trials / 4 < count_refusals(tmp_path, EVERY_FORMAT[name], vm.read, name, trials) < trials


@TRIALS
@pytest.mark.parametrize(
    ("sample", "plan"),
    [
        (s.LISTED_FLEET, "Route #1: 3\nRoute #2: 1 2\nCost 442\n# departures: [0, 1]\n"),
        (s.PERIODIC, s.PERIODIC_PLAN),
        (TD, s.TIME_DEPENDENT_PLANS),
        (s.JSON, '{"routes": [{"vehicle": "vehicle", "departure": 1, "stops": [1, 2]}, [3]]}'),
    ],
    ids=["sol", "res", "time-dependent", "json"],
)
def test_a_damaged_plan_gives_a_check_or_a_clear_refusal(tmp_path, sample, plan, trials):
    problem = vm.read(saved(tmp_path, sample))

    def check(path):
        return vm.check(problem, vm.read_plan(path, problem))

    assert trials / 4 < count_refusals(tmp_path, plan, check, 0, trials) < trials
