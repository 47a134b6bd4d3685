import openpyxl
import pytest

import vrpmodel as vm
from tests.files.tables.sheets import FLEET, ORDERS, rows_in
from tests.solving.scripted import by_seed, install
from vrpmodel.cli.main import main

NAMES = ["=SUM(A1)", "+1", "@x", "-2+3", "<b>", "007", "'t Hoekje", "Peña, 2", 5, "#N/A"]


def test_ids_that_differ_only_by_spaces_are_not_read_from_a_table(tmp_path):
    customers = [vm.Customer("a", x=1, y=0), vm.Customer("a ", x=2, y=0)]
    problem = vm.Problem([vm.Depot("home", x=0, y=0)], customers, [vm.Vehicle("van")])
    (path := tmp_path / "plan.csv").write_text("route,stop\n1,a\n1,a \n")
    with pytest.raises(vm.InputError, match="but for spaces"):
        vm.read_plan(path, problem)


@pytest.fixture
def result(monkeypatch):
    problem = vm.Problem(
        [vm.Depot("home", x=0, y=0)],
        [vm.Customer(name, x=n, y=1, earliest=50) for n, name in enumerate(NAMES)],
        [vm.Vehicle("=van", duration_cost=1)],
        constraints=[vm.TimeWindows(), vm.FlexibleDeparture()],
    )
    install(monkeypatch, given=by_seed([NAMES[:4], NAMES[4:]]))
    return vm.solve(problem, "given")


def test_in_csv_what_would_be_a_formula_is_marked_as_text(result, tmp_path):
    vm.write(result, tmp_path / "plan.csv")
    header, *rows = rows_in(tmp_path / "plan.csv")
    stops = [row[header.index("stop")] for row in rows]
    assert stops[:7] == ["'=SUM(A1)", "'+1", "'@x", "'-2+3", "home", "<b>", "007"]
    assert rows[0][:2] == ["1", "'=van"]


def test_in_xlsx_every_name_is_a_text_cell(result, tmp_path):
    vm.write(result, tmp_path / "plan.xlsx")
    cells = openpyxl.load_workbook(tmp_path / "plan.xlsx")["plan"]["E"][1:]
    assert [cell.value for cell in cells if cell.value != "home"] == NAMES
    assert {cell.data_type for cell in cells if cell.value != 5} == {"s"}


@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx"])
def test_a_saved_plan_reads_back(result, tmp_path, name):
    vm.write(result, tmp_path / name)
    routes = vm.read_plan(tmp_path / name, result.problem)
    assert [route["stops"] for route in routes] == [NAMES[:4], NAMES[4:]]
    assert routes[0]["departure"] == pytest.approx(result.routes[0].departure)


def test_a_typed_plan_with_an_unknown_stop_is_refused_by_its_row(result, tmp_path):
    (tmp_path / "plan.csv").write_text("Route;Customer\n1;home\n1;007\n1;7\n")
    with pytest.raises(vm.InputError, match=r'row 4, column "Customer": .* no customer "7"'):
        vm.read_plan(tmp_path / "plan.csv", result.problem)


def test_the_fleet_file_is_never_overwritten(tmp_path, capfd):
    (fleet := tmp_path / "fleet.csv").write_bytes(FLEET.read_bytes())
    assert main(["solve", str(ORDERS), "--fleet", str(fleet), "--out", str(fleet)]) == 2
    assert "is an input" in capfd.readouterr().err
    assert fleet.read_bytes() == FLEET.read_bytes()
