import datetime as dt
import json
import math
import random
from contextlib import suppress

import pytest

import vrpmodel as vm
from examples.rules import Incompatible, LoadFuel
from tests.files.tables.sheets import FLEET, ORDERS, TABLES, repacked, rows_in, workbook
from vrpmodel.cli.main import main
from vrpmodel.problem.problem import origin_of

ANSWER = json.loads((TABLES / "answer.json").read_text(encoding="utf-8"))
CLEAN = ORDERS.read_text(encoding="utf-8")
THREE = "id\na\ndepot\nb\n"


def rules_of(problem):
    return [type(rule).__name__ for rule in problem.constraints]


@pytest.mark.parametrize("name", ["orders", "orders-semicolons", "orders-title"])
def test_each_example_gives_the_known_cost(name):
    problem = vm.read(TABLES / f"{name}.csv", fleet=FLEET)
    checked = vm.check(problem, ANSWER)
    assert (checked.feasible, checked.cost) == (True, pytest.approx(ANSWER["cost"]))
    assert rules_of(problem) == ["Capacity", "Volume", "TimeWindows"]
    assert problem.customers[4] == vm.Customer(
        "007", x=3.5, y=-26.5, demand=150, volume=1.1, earliest=540, latest=600, service=20
    )


TABBED = "\r\n".join("\t".join(row) for row in rows_in(ORDERS))
SAVED = {
    "utf-16 with tabs": TABBED.encode("utf-16"),
    "declared delimiter": "sep=|\n" + TABBED.replace("\t", "|"),
    "title like a benchmark's": "NAME: Monday, north\n\n" + CLEAN,
    "spaces": "\n".join(" , ".join(f'"{c}"' for c in row) + " " for row in rows_in(ORDERS)),
    "empty rows and columns": "".join(f",{line},\n,,\n" for line in CLEAN.splitlines()),
    "synonyms": CLEAN.replace("id,x,y,demand", "ORDER ID,X coord,y_coord,Weight_kg"),
    "full-width brackets": CLEAN.replace("demand", "Weight（kg）"),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_file_as_people_save_it_reads_as_the_clean_one(read, way):
    assert read(SAVED[way], FLEET.read_text()) == vm.read(ORDERS, fleet=FLEET)


@pytest.mark.parametrize(
    ("text", "x"),
    [
        ("id,x,y\na,1.234,0", 1.234),
        ("id;x;y\na;1,234;0,5", 1.234),
        ("id;x;y\na;1.234;0,5", 1234),
        ("id;x;y\na;1.234;0.5", 1.234),
        ("id,x,y\na,０．５,0", 0.5),
        ("id;x;y\na;1.234,5;0", 1234.5),
        ("id;x;y\na;−1\xa0234,5;0", -1234.5),
        ('id,x,y\na,"1,234",0.5', 1234),
        ("id\tx\ty\na\t1.234\t0\nb\t2.5\t0", 1.234),
    ],
)
def test_a_decimal_mark_is_told_from_the_other_numbers(read, text, x):
    assert read(text).depots[0].x == x


@pytest.mark.parametrize(
    ("cell", "minutes"),
    [("08:30", 510), ("8:30 pm", 1230), ("12:15 AM", 15), ("12 p.m.", 720), ("25:00:30", 1500.5)],
)
def test_times_are_minutes_after_midnight(read, cell, minutes):
    assert read(f"id,x,y,due\na,0,0,{cell}").depots[0].latest == minutes


@pytest.mark.parametrize("cell", ["0830", "830", "8.30", "8.3", "08:30"])
@pytest.mark.filterwarnings("error")
def test_a_heading_may_say_that_numbers_are_times_of_day(read, cell):
    assert read(f"id,x,y,Due (hhmm)\na,0,0,{cell}").depots[0].latest == 510


def test_the_note_names_idle_columns_and_vehicles_without_a_count(read):
    note = origin_of(read("id,x,y,Pallets\na,0,0,", "id,count,Speed\nv,2,50\nw,,60")).note
    assert 'No constraint comes from "Pallets", "Speed".' in note
    assert 'no count for "w", so there are as many as needed' in note
    assert "has 5 vehicles" in origin_of(read("id,x,y\na,0,0", "Number\n2\n3")).note


def test_latitude_and_longitude_mean_kilometres(read):
    problem = read("Name,Latitude,Longitude\nequator,0,0\npole,90,0")
    assert vm.check(problem, [["pole"]]).cost == pytest.approx(math.pi * 6371.0088)
    assert '"equator" (row 2, the first' in origin_of(problem).note


def test_variant_columns_bring_their_constraints(read):
    problem = read(
        'id,x,y,latest,late_cost,prize,skills\n1,1,0,5,2,,"cold, lift"\nDepot,0,0,,,,',
        "id,max_stops,max_distance,skills\nvan,3,,cold;lift\ncar,,9,",
    )
    assert rules_of(problem) == ["Skills", "SoftTimeWindows", "DistanceLimit", "MaxStops"]
    assert (problem.depots[0].id, problem.customers[0].skills) == ("Depot", ("cold", "lift"))
    assert vm.check(problem, [{"vehicle": "van", "stops": [1]}]).feasible


def test_a_row_that_the_fleet_calls_home_is_a_depot(read):
    problem = read("id,x,y\na,0,0\nnorth,1,1\nsouth,2,2", "id,depot\nv,north\nw,south")
    assert [depot.id for depot in problem.depots] == ["north", "south"]


def test_other_columns_are_there_for_the_users_rules(read):
    text = "id,x,y,Food?,Chemical,Zip\nd,0,0,,,\na,1,0,yes,,01234\nb,2,0,no,TRUE,99999"
    problem = read(text, rules=[Incompatible])
    assert [customer.zip for customer in problem.customers] == ["01234", "99999"]
    assert [broken.rule for broken in vm.check(problem, [["a", "b"]]).violations] == [
        "Incompatible"
    ]
    with pytest.raises(vm.InputError, match=r"LoadFuel.*defaults"):
        read(text, rules=[LoadFuel])


@pytest.mark.parametrize(
    "matrix",
    [
        "0,1,2.5\n3,0,inf\n5,6,0",
        "0 1  2.5\n3 0 inf\n5 6 0",
        "Kilometres\n-;1;2,5\n3;-;null\n5;6;-",
        "from/to,b,depot,a,old\ndepot,inf,,3,7\nold,7,7,7,0\na,2.5,1,,7\nb,,6,5,7",
        "a,depot,b\n0,1,2.5\n3,0,inf\n5,6,0",
        "a depot b\na 0 1 2.5\ndepot 3 0 inf\nb 5 6 0",
        "from,a,depot,b\na,0,1,2.5\ndepot,3,0,inf\nb,5,6,0\nTotal,8,7,inf",
        ",a,depot,b\nold,7,7,7\nolder,8,8,8\na,0,1,2.5\ndepot,3,0,inf\nb,5,6,0",
        ",A,Depot,B\nA,0,1,2.5\nDEPOT,3,0,inf\nB,5,6,0",
    ],
)
def test_a_matrix_follows_its_labels_or_else_the_rows(read, matrix):
    expected = [[0, 3, math.inf], [1, 0, 2.5], [6, 5, 0]]
    assert read(THREE, matrix=matrix).distance.tolist() == expected


@pytest.mark.parametrize(
    ("corner", "more"), [(",", ""), ("0,", ""), ("", ""), (",", "\n2,9,9"), ("from,", "\n2,9,9")]
)
def test_labels_may_be_numbers(read, corner, more):
    matrix = f"{corner}1,0\n1,0,7\n0,4,0{more}"
    assert read("id\n0\n1", matrix=matrix).distance.tolist() == [[0, 4], [7, 0]]


def test_ids_that_differ_only_in_case_keep_their_own_labels(read):
    assert read("id\na\nA", matrix=",A,a\nA,0,7\na,4,0").distance.tolist() == [[0, 4], [7, 0]]


VAN = "id,capacity\nvan,5"
REFUSED = [
    (["id;x;y\na;1.234;0"], 'row 2, column "x": "1.234" is ambiguous'),
    (['id,x,y\na,"1,234",0'], '"1,234" is ambiguous'),
    (["id;x;y\na;1,234;0.5"], "may be 1.234 or 1234"),
    (["id,x,y\na,NaN,0"], 'orders.csv, row 2, column "x": "NaN" is not a number'),
    (["id,x,y\na,,0"], 'row 2, column "x": The cell is empty'),
    (["id,x,y\na,1,5,2,5"], "row 2: There are 5 cells"),
    (["id,x,y,due\na,0,0,\nb,1,1,9\nc,1,1"], "row 4: .*cut short"),
    (['id,x,y\na,0,0\n"b,1,1\nc,2,2'], "row 3: A quoted cell"),
    (["id,x,y\na,0,0\n\na,1,1"], 'row 4, column "id": The id "a" is in row 2 too'),
    (["id,x,y,Weight\nd,0,0,\na,1,1,-2", VAN], 'row 3, column "Weight": .* demand -2'),
    (["id,x,y,weight,qty\nd,0,0,,"], '"weight" and "qty" may both mean "demand"'),
    (["id,x,y,ready,due\nd,0,0,9:00,8:00"], "row 2, column .*: The window ends before it begins"),
    (["id,x,y,due\nd,0,0,17:00\na,1,1,9.30"], "row 3, .* minutes or hours"),
    (["id,x,y,ready,due\nd,0,0,8,17:00"], 'column "ready": .* minutes or hours'),
    (["id,x,y,due\nd,0,0,0830"], '"0830" is ambiguous.* Write 08:30'),
    (["id,x,y,due\nd,0,0,1\na,0,0,08.30"], '"08.30" is ambiguous'),
    (["id,x,y,window\nd,0,0,1:00-3:00 PM"], "AM or PM for its start"),
    (["id,x,y\nd,0,0", "id,cont\nv,1"], 'fleet.csv: .*Did you mean "count"'),
    ([THREE, None, "b,depot,a,from\n1,1,0,a\n1,0,1,depot\n0,1,1,b"], "first column must have"),
    (["id,x,y,due\nd,0,0,13:00 PM"], "1 to 12"),
    (["id,x,y,lastest\nd,0,0,5"], 'Did you mean "latest"'),
    (["id,x,y,demand\nd,0,0,\na,1,1,2"], "--fleet"),
    (["id,x,y,demand\nd,0,0,\na,1,1,2", "id,count\nv,1"], '^fleet.csv, row 1: .* "capacity"'),
    (["id,x,y\nd,0,0", "id,count\nv,1.5"], '^fleet.csv, row 2, column "count"'),
    (["id,x,y\na,1,1\nTotal,1,1"], "row 3, .* row of totals"),
    (["id,x,y\n"], "no rows below"),
    (["id,x,y,demand\na,0,0,4\nb,1,1,4", VAN], "row 2, .* taken for a depot, which has no demand"),
    (["id,x,y,service\ndepot,0,0,15\nb,1,1,4"], "has no service"),
    (["id,x,y,due\nd,0,0,17.00\nb,1,1,9.30"], '"17.00" is ambiguous.* Write 17:00'),
    (["id,x,y,due\nd,0,0,17\nb,1,1,9.3"], '"9.3" is ambiguous.* Write 9:30'),
    (["id,x,y,due (h)\nd,0,0,17\nb,1,1,9.45"], '"9.45" is ambiguous'),
    (["id,x,y,window\nd,0,0,\nb,1,1,8.30-12.00"], '"8.30" is ambiguous'),
    (["id,x,y,window\nd,0,0,8:00-12:00;13:00-17:00"], "cannot close and open again"),
    (["id,x,y,ready\nd,0,0,8:00", "id,max time\nv,8"], "fleet.csv, row 2.* minutes or hours"),
    (["1,2,3\n4,5,6"], "no header"),
    ([THREE], "--distance"),
    ([THREE, None, "0,1,2\n3,0\n5,6,0\n"], "^distance.csv, row 2, column C: .* missing"),
    ([THREE, None, "0,1,2\n3,0,-4\n5,6,0"], "row 2, column C: .* negative"),
    ([THREE, None, "0,1\n1,0"], "2 rows, but there are 3 places"),
    ([THREE, None, ",a,depot\na,0,1\ndepot,1,0"], 'no column for "b"'),
    (["id,x,y\n" + "a,1,1\n" * 200_100], "limit of 200,000"),
]


@pytest.mark.parametrize(("files", "cause"), REFUSED, ids=[cause for _, cause in REFUSED])
def test_bad_input_is_refused_by_file_row_and_column(read, files, cause):
    with pytest.raises(vm.InputError, match=cause):
        read(*files)


def test_empty_rows_and_lines_within_a_cell_do_not_count_as_rows(read):
    address = '"' + "a\n" * 2000 + '"'
    rows = "".join(f"{n},0,0,{address}\n" for n in range(101))
    assert len(read("id,x,y,address\n" + rows + ",,,\n" * 200_001).customers) == 100


def test_a_misspelt_metric_gets_the_nearest():
    with pytest.raises(vm.InputError, match='Did you mean "manhattan"'):
        vm.read(ORDERS, fleet=FLEET, distance="manhatan")


def test_a_workbook_reads_as_its_csv_files(tmp_path):
    header, *rows = rows_in(ORDERS)
    for row in rows:
        row[1:] = [float(cell) if cell else None for cell in row[1:]]
        row[5] = dt.time(*divmod(int(row[5]), 60))
        row[6] = dt.datetime(2026, 1, 5) + dt.timedelta(minutes=row[6])
        row[7] = row[7] and dt.timedelta(minutes=row[7])
    sheets = {"Notes": [["Hello"]], "Vans": rows_in(FLEET), "Monday": [["Title"], header, *rows]}
    assert vm.read(workbook(tmp_path / "orders.xlsx", **sheets)) == vm.read(ORDERS, fleet=FLEET)


def test_a_formula_gives_its_saved_value_and_without_one_is_refused(tmp_path):
    path = workbook(tmp_path / "a.xlsx", orders=[["id", "x", "y"], ["d", 0, 0], [7, "=1+2", 4]])
    with pytest.raises(vm.InputError, match=r'sheet "orders", row 3, column B: .*no saved value'):
        vm.read(path)
    repacked(path, lambda _, data: data.replace(b"</f><v />", b"</f><v>3</v>"))
    assert vm.read(path).customers == (vm.Customer(7, x=3, y=4),)


def test_a_workbook_may_hold_both_matrices(tmp_path):
    sheets = {"Orders": [["id"], ["d"], ["a"]], "Distances": [[0, 1], [2, 0]]}
    problem = vm.read(workbook(tmp_path / "a.xlsx", **sheets, Durations=[[0, 5], [6, 0]]))
    route = vm.check(problem, [["a"]]).routes[0]
    assert (route.distance, route.duration) == (3, 11)


def test_a_workbook_that_unpacks_huge_is_refused(tmp_path):
    path = workbook(tmp_path / "a.xlsx", orders=rows_in(ORDERS))
    repacked(path, lambda name, data: data + b" " * (65 << 20) * name.endswith("sheet1.xml"))
    with pytest.raises(vm.InputError, match="unpacks to over"):
        vm.read(path)


def test_a_workbook_of_too_many_rows_is_refused_before_it_is_parsed(tmp_path):
    rows = b"<row><c><v>1</v></c></row>" * 200_000 + b"<not well-formed"
    path = workbook(tmp_path / "a.xlsx", orders=rows_in(ORDERS))
    repacked(path, lambda _, data: data.replace(b"</sheetData>", rows))
    with pytest.raises(vm.InputError, match="more rows than the limit"):
        vm.read(path)


def test_the_command_line_states_the_depot_and_places_the_cause(tmp_path, capfd):
    (orders := tmp_path / "orders.csv").write_text(CLEAN.replace("120.5", "640"), encoding="utf-8")
    assert main(["solve", str(orders), "--fleet", str(FLEET)]) == 1
    out = capfd.readouterr().out
    assert 'The depot is "depot" (row 2). The columns bring Capacity (from demand),' in out
    assert (
        'row 3: customer "Café Olé" has demand 640, and the largest capacity is 500 (truck)' in out
    )


def damaged(data, rng):
    data = bytearray(data)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(data) + 1)
        junk = [
            b"",
            b'"',
            b",",
            b";",
            b"\n",
            b"-",
            b":",
            b".",
            b"1e999",
            b"\xff",
            b"\0",
            b"9" * 400,
        ]
        data[at : at + rng.choice([0, 1, 1, 9, 999])] = rng.choice(junk)
    return bytes(data)


@pytest.mark.filterwarnings("ignore")
def test_damaged_files_get_a_result_or_a_refusal(read):
    matrix = "\n".join(",".join(str(abs(i - j)) for j in range(7)) for i in range(7)).encode()
    samples = [path.read_bytes() for path in sorted(TABLES.glob("orders*.csv"))]
    results = 0
    for seed in range(300):
        rng = random.Random(seed)
        files = [rng.choice(samples), FLEET.read_bytes(), matrix]
        files[seed % 3] = damaged(files[seed % 3], rng)
        with suppress(vm.VrpModelError):
            results += bool(read(*files))
    assert 10 < results < 290


@pytest.mark.filterwarnings("ignore")
def test_damaged_workbooks_get_a_result_or_a_refusal(tmp_path):
    whole = workbook(tmp_path / "a.xlsx", orders=rows_in(ORDERS), fleet=rows_in(FLEET)).read_bytes()
    refusals = 0
    for seed in range(80):
        rng, path = random.Random(seed), tmp_path / "a.xlsx"
        path.write_bytes(damaged(whole, rng) if seed % 2 else whole)
        if not seed % 2:
            repacked(path, lambda _, d, rng=rng: damaged(d, rng) if rng.random() < 0.2 else d)
        try:
            vm.read(path)
        except vm.VrpModelError as error:
            refusals += str(error).startswith(str(path))
    assert refusals > 20
