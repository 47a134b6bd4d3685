import gzip
import re

import pytest

import vrpmodel as vm
from tests.files.samples import COST, JSON, SOLOMON, TEXT_FORMATS, VRPLIB, json_with, saved
from tests.support import case
from vrpmodel.files import text

FORMATS = pytest.mark.parametrize("sample", [JSON, SOLOMON, VRPLIB], ids=["json", "solomon", "vrp"])
TINY = vm.Problem(
    [vm.Depot(0, x=0, y=0, earliest=0, latest=100)],
    [
        vm.Customer(1, x=3, y=4, demand=6, earliest=10, latest=20, service=2),
        vm.Customer(2, x=6, y=8, demand=4, earliest=0, latest=50, service=2),
        vm.Customer(3, x=1, y=1, demand=5, earliest=0, latest=50, service=2),
    ],
    [vm.Vehicle("vehicle", count=2, capacity=10)],
    constraints=[vm.Capacity(), vm.TimeWindows()],
    name="tiny",
)
SAVED_AS = {
    "plain": str.encode,
    "bom": lambda s: s.encode("utf-8-sig"),
    "utf-16": lambda s: s.encode("utf-16"),
    "utf-16-be": lambda s: s.encode("utf-16-be"),
    "utf-32": lambda s: s.encode("utf-32"),
    "crlf": lambda s: s.replace("\n", "\r\n"),
    "cr": lambda s: s.replace("\n", "\r"),
    "tabs": lambda s: s.replace(" ", "\t"),
    "blank lines": lambda s: "\n" + s.replace("\n", " \n\n"),
}


@FORMATS
@pytest.mark.parametrize("form", SAVED_AS)
def test_every_format_gives_the_same_problem_however_it_is_saved(tmp_path, sample, form):
    assert vm.read(saved(tmp_path, SAVED_AS[form](sample)), rounding="none") == TINY


@pytest.mark.parametrize("name", TEXT_FORMATS)
def test_benchmark_formats_survive_line_ends_tabs_case_and_blank_lines(tmp_path, name):
    clean = vm.read(saved(tmp_path, sample := TEXT_FORMATS[name]))
    for change in (*SAVED_AS.values(), str.lower):
        assert vm.read(saved(tmp_path, change(sample))) == clean


@pytest.mark.parametrize("sample", [VRPLIB, JSON], ids=["vrp", "json"])
def test_a_legacy_code_page_is_read(tmp_path, sample):
    problem = vm.read(saved(tmp_path, sample.replace("tiny", "Querétaro").encode("cp1252")))
    assert problem.name == "Querétaro"


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
@pytest.mark.parametrize("name", ["ÉCOLE", "°C", "ÆØÅ", "m³", "½"])
def test_a_short_file_keeps_its_rare_characters(tmp_path, name, encoding):
    problem = vm.read(saved(tmp_path, f"id,x,y\n{name},82,1\n".encode(encoding)))
    assert problem.depots[0].id == name


@pytest.mark.parametrize("name", ["solomon", "pairs", "electric", "periodic"])
@pytest.mark.parametrize("mark", ["EOF\n", "\x1a\r\n"])
def test_a_mark_at_the_end_of_a_file_is_skipped(tmp_path, name, mark):
    clean = vm.read(saved(tmp_path, TEXT_FORMATS[name]))
    assert vm.read(saved(tmp_path, TEXT_FORMATS[name] + mark)) == clean


@pytest.mark.parametrize("name", ["№5", "€", "™"])
def test_valid_utf_8_is_never_taken_for_another_encoding(tmp_path, name):
    problem = vm.read(saved(tmp_path, f"id,x,y\n{name},1,2\nBakery,3,4\nShop,5,6\n"))
    assert problem.depots[0].id == name


@pytest.mark.parametrize(
    ("sample", "rounding", "cost"),
    [(JSON, None, COST), (SOLOMON, None, COST), (VRPLIB, None, 22), (VRPLIB, "trunc1", 22.8)],
    ids=["json", "solomon", "vrp", "trunc1"],
)
def test_rounding_is_the_formats_own_unless_given(tmp_path, sample, rounding, cost):
    problem = vm.read(saved(tmp_path, sample), rounding=rounding)
    assert vm.check(problem, [[1, 2], [3]]).cost == pytest.approx(cost)


def explicit(layout, numbers):
    return (
        f"DIMENSION: 4\nCAPACITY: 9\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\n"
        f"EDGE_WEIGHT_SECTION\n{numbers}\nDEMAND_SECTION\n1 0\n2 1\n3 1\n4 1\nEOF"
    )


@pytest.mark.parametrize(
    ("layout", "numbers"),
    [
        ("FULL_MATRIX", "0 1 2 3 1 0 4 5\n2 4 0 6 3 5 6 0"),
        ("LOWER_ROW", "1 2 4 3 5 6"),
        ("UPPER_ROW", "1 2 3 4 5 6"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
        ("UPPER_COL", "1 2 4 3 5 6"),
        ("LOWER_COL", "1 2 3 4 5 6"),
        ("UPPER_DIAG_COL", "0 1 0 2 4 0 3 5 6 0"),
        ("LOWER_DIAG_COL", "0 1 2 3 0 4 5 0 6 0"),
    ],
)
def test_matrix_layouts_follow_tsplib(tmp_path, layout, numbers):
    problem = vm.read(saved(tmp_path, explicit(layout, numbers)))
    assert problem.distance.tolist() == [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]


def test_a_depot_that_is_not_the_first_node_takes_its_row_of_the_matrix(tmp_path):
    content = explicit("UPPER_ROW", "1 2 3 4 5 6").replace("1 0\n2 1\n3 1", "1 1\n2 1\n3 0")
    problem = vm.read(saved(tmp_path, content.replace("EOF", "DEPOT_SECTION\n3\n-1")))
    assert [customer.id for customer in problem.customers] == [0, 1, 3]
    assert problem.distance[0].tolist() == [0, 2, 4, 6]


def test_a_rounding_that_would_change_a_given_matrix_is_refused(tmp_path):
    with pytest.raises(vm.InputError, match="applies only to computed"):
        vm.read(saved(tmp_path, explicit("UPPER_ROW", "1.5 2 3 4 5 6")), rounding="nearest")


def test_rows_belong_to_the_node_that_they_name(tmp_path):
    shuffled = VRPLIB.replace("2 6\n3 4\n", "3 4\n2 6\n")
    assert vm.read(saved(tmp_path, shuffled), rounding="none") == TINY


def test_distance_limits_travel_plus_service(tmp_path):
    content = re.sub(r"TIME_WINDOW_SECTION[\d\s]*", "", VRPLIB).replace(
        "VRPTW", "CVRP\nDISTANCE: 23"
    )
    [violation] = vm.check(vm.read(saved(tmp_path, content)), [[1, 2], [3]]).violations
    assert (violation.rule, violation.amount) == ("DurationLimit", 20 + 2 + 2 - 23)


@FORMATS
def test_the_first_customers_and_a_limit_on_routes(tmp_path, sample):
    problem = vm.read(saved(tmp_path, sample), customers=2, max_routes=1)
    assert (problem.customers, problem.fleet[0].count) == (TINY.customers[:2], 1)


REFUSED = [
    ("", "empty"),
    (gzip.compress(VRPLIB.encode()), "not a text file"),
    ("hello", "none of the known formats"),
    ("Route #1: 1 2", "This is a plan"),
    ('{"routes": []}', "This is a plan"),
    (JSON[:-20], r"line 10, column \d+: This is not valid JSON"),
    ("// orders\n" + JSON, "line 1, column 1: .*cannot have comments"),
    (JSON.replace("10}]", "10},]"), "line 9, .*trailing comma"),
    (JSON.replace('"demand": 4', '"demand": {"per_period": 4}'), '"per_period" takes a list'),
    ("[" * 100_000, "nested more than"),
    (JSON.replace('"y": 8', '"x": 8'), r'customers\[1\]: The key "x" is given twice'),
    (JSON.replace('"id": 3, ', ""), r'customers\[2\]: .*"id"'),
    (JSON.replace('"constraints"', '"constrains"'), 'Did you mean "constraints"'),
    (json_with(version=4, novelty=1), "version 4.*Upgrade"),
    (json_with(fleet={"id": 1}), '"fleet" must be a list'),
    (json_with(constraints=["Capacity"]), r"constraints\[0\]: A constraint is an object"),
    (json_with(constraints=[{"type": "Capacty"}]), 'Did you mean "Capacity"'),
    (json_with(constraints=[{"type": "os.system"}]), "no constraint.*--rules"),
    (json_with(constraints=[{"type": "Periods", "cont": 2}]), 'Did you mean "count"'),
    (json_with(constraints=[{"type": "Periods"}]), 'needs the parameter "count"'),
    (SOLOMON[:-14], "line 13: Expected 7 numbers"),
    (SOLOMON.replace(" 6   ", "-6   ", 1), "line 11: customer 1 has demand -6"),
    (SOLOMON.replace("SERVICE TIME", "SERVICE TIME PICKUP"), "line 7: Expected CUSTOMER"),
    (VRPLIB.replace("3 6 8", "3 6,5 8"), 'line 12: "6,5" is not a number'),
    (VRPLIB.replace("4 5\n", ""), "line 14: DEMAND_SECTION has 3 rows"),
    (VRPLIB.replace("4 5\n", "3 5\n"), "line 18: Node 3 is in DEMAND_SECTION twice"),
    (VRPLIB.replace("4 5\n", "9 5\n"), "line 18: There is no node 9"),
    (VRPLIB.replace("2 10 20", "2 30 20"), "line 21: .*ends before it starts"),
    (VRPLIB.replace(": 4", ": 1000000000"), "line 4: There are 1,000,000,000 places"),
    (VRPLIB.replace("VEHICLES", "SCALE"), "line 5: SCALE is not supported"),
    (VRPLIB.replace("VEHICLES", "VEHICLE"), "Is VEHICLES meant"),
    (
        VRPLIB.replace("EOF", "DRAFT_LIMIT_SECTION"),
        "line 27: DRAFT_LIMIT_SECTION is not supported",
    ),
    (VRPLIB.replace("VRPTW", "CCVRP"), 'line 3: TYPE "CCVRP" is not supported'),
    (VRPLIB.replace("EUC_2D", "EUC_3D"), 'line 8: EDGE_WEIGHT_TYPE "EUC_3D"'),
    (VRPLIB.replace("\n-1", "\n2\n-1"), "line 16: Node 2 is a depot, whose demand must be 0"),
    (VRPLIB[: VRPLIB.index("TIME_WINDOW")], "no TIME_WINDOW_SECTION"),
    (explicit("LOWER_ROW", "1 2 3"), "line 5: .*has 3 numbers.*needs 6"),
]


@pytest.mark.parametrize(("content", "cause"), REFUSED, ids=[cause for _, cause in REFUSED])
def test_a_bad_file_is_refused_by_name_place_and_cause(tmp_path, content, cause):
    path = saved(tmp_path, content)
    with pytest.raises(vm.InputError, match=cause) as refusal:
        vm.read(path)
    assert str(refusal.value).startswith(str(path))


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ({"customers": 21}, "it has 20"),
        ({"customers": -1}, "whole number"),
        ({"max_routes": 2}, "fleet of one type"),
        ({"rounding": "nearst"}, 'Did you mean "nearest"'),
        ({"rules": [vm.Capacity()]}, "constraint classes"),
    ],
)
def test_a_bad_reading_flag_is_refused(flags, cause):
    with pytest.raises(vm.InputError, match=cause):
        vm.read(case("papers/queretaro").path, **flags)


def test_a_missing_file_suggests_its_neighbour(tmp_path):
    saved(tmp_path, JSON, "orders.json")
    with pytest.raises(vm.InputError, match=r'no such file. Did you mean "orders.json"'):
        vm.read(tmp_path / "order.json")


def test_a_file_past_the_size_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "MAX_BYTES", 100)
    with pytest.raises(vm.InputError, match="larger than the limit"):
        vm.read(saved(tmp_path, JSON))
