"""Merged cells, and matrices in long form."""

from itertools import permutations

import openpyxl
import pytest

import vrpmodel as vm
from tests.files.tables.sheets import workbook

PLACES = "id\ndepot\na\nb\n"
LEGS = dict(zip(permutations(["depot", "a", "b"], 2), [4, 6, 5, 3, 7, 2], strict=True))


def long_form(header, legs=LEGS):
    return header + "".join(f"{i},{j},{value}\n" for (i, j), value in legs.items())


def tours(problem):
    return [vm.check(problem, [stops]).cost for stops in (["a", "b"], ["b", "a"])]


@pytest.mark.parametrize("header", ["from,to,km\n", "Origin,Destination,how far\n", "i,j,d\n", ""])
def test_a_row_for_each_leg_is_a_matrix(read, header):
    assert tours(read(PLACES, matrix=long_form(header))) == [14, 13]


def test_among_several_columns_that_of_the_distance_is_taken(read):
    legs = {leg: f"99,{value}" for leg, value in LEGS.items()}
    assert tours(read(PLACES, matrix=long_form("from,to,minutes,distance\n", legs))) == [14, 13]


def test_pairs_given_one_way_hold_both_ways(read):
    legs = {(i, j): value for (i, j), value in LEGS.items() if i < j}
    assert tours(read(PLACES, matrix=long_form("from,to,km\n", legs))) == [15, 15]


def test_a_ring_of_legs_is_not_taken_for_a_symmetric_matrix(read):
    with pytest.raises(vm.InputError, match="no row for the leg"):
        read(PLACES, matrix="from,to,km\ndepot,a,1\na,b,2\nb,depot,3\n")


def test_a_leg_that_is_missing_or_given_twice_is_refused(read):
    with pytest.raises(vm.InputError, match='no row for the leg from "b" to "a"'):
        read(PLACES, matrix=long_form("from,to,km\n", dict(list(LEGS.items())[:-1])))
    with pytest.raises(vm.InputError, match="row 8: An earlier row has another value"):
        read(PLACES, matrix=long_form("from,to,km\n") + "a,b,9\n")


def merged(path, *blocks):
    rows = [["Monday"], ["id", "x", "y", "latest", "service"], ["depot", 0, 0, 900]]
    book = openpyxl.load_workbook(workbook(path, orders=[*rows, ["a", 3, 4, 60, 5], ["b", 6, 8]]))
    for block in ("A1:E1", *blocks):
        book.active.merge_cells(block)
    book.save(path)
    return vm.read(path)


def test_a_merged_cell_holds_for_each_of_its_rows(tmp_path):
    assert [c.latest for c in merged(tmp_path / "day.xlsx", "D4:D5").customers] == [60, 60]


def test_a_merged_amount_may_be_shared_and_so_is_refused(tmp_path):
    with pytest.raises(vm.InputError, match='row 4, column "service": Cells are merged'):
        merged(tmp_path / "day.xlsx", "E4:E5")


def test_a_plan_with_padded_ids_reads_back(tmp_path):
    customers = [vm.Customer("Bakery ", x=3, y=4)]
    problem = vm.Problem([vm.Depot(" d", x=0, y=0)], customers, [vm.Vehicle("van ")])
    vm.write(vm.solve(problem, "cpsat"), path := tmp_path / "plan.csv")
    assert vm.check(problem, vm.read_plan(path, problem)).routes[0].stops == ["Bakery "]


def test_the_skill_that_no_vehicle_has_is_named(read):
    problem = read("id,x,y,skills\ndepot,0,0,\na,3,4,Cold\n", "id,skills\nvan,cold\n")
    assert "skills ('Cold',), as the vehicle has skills ('cold',)" in vm.solve(problem).cause
