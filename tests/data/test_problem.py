import copy
import pickle
from math import inf, nan

import numpy as np
import pytest

import vrpmodel as vm
from tests.language.line import ABC, broken, line

MATRIX = [[99, 1, 2, 3], [4, nan, 5, None], [6, 7, None, 8], [9, inf, 10, -1]]


def test_a_matrix_reads_from_row_to_column_and_ignores_its_diagonal():
    assert vm.check(line(distance=MATRIX), ABC).cost == 1 + 5 + 8 + 9


@pytest.mark.parametrize(("stops", "end"), [("acb", "c"), ("bca", "a")])
def test_null_and_infinity_forbid_a_leg(stops, end):
    assert broken(line(distance=MATRIX), [list(stops)]) == [("legs", end, 1)]


@pytest.mark.parametrize(
    ("distance", "rounding", "x", "y", "expected"),
    [
        ("euclidean", "nearest", 1.5, 2, 3),
        ("euclidean", "trunc1", 2, 3, 3.6),
        ("manhattan", "trunc1", 0.7, 0.1, 0.8),
        ("haversine", "nearest", 0, 90, 10008),  # a quarter of the equator
    ],
)
def test_computed_distances(distance, rounding, x, y, expected):
    places = [vm.Depot(0, x=0, y=0, lat=0, lon=0)], [vm.Customer(1, x=x, y=y, lat=x, lon=y)]
    problem = vm.Problem(*places, [vm.Vehicle(0)], distance=distance, rounding=rounding)
    assert vm.check(problem, [[1]]).cost == 2 * expected


def test_later_edits_of_lists_and_matrices_do_not_reach_the_problem():
    matrix, tags, prices = np.ones((4, 4)), ["p"], {"p": [1]}
    problem = line(distance=matrix, a={"tags": tags, "prices": prices})
    matrix[0, 1] = 50
    tags.append("q")
    prices["p"].append(2)
    assert vm.check(problem.replace(name="derived"), ABC).cost == 4
    assert (problem.customers[0].tags, problem.customers[0].prices) == (("p",), {"p": (1,)})


@pytest.mark.parametrize(
    "edit",
    [
        lambda p: setattr(p, "name", "other"),
        lambda p: delattr(p, "name"),
        lambda p: setattr(p.customers[0], "demand", 9),
        lambda p: delattr(p.customers[0], "id"),
        lambda p: p.customers[0].prices.update(p=2),
        lambda p: p.distance.fill(0),
    ],
)
def test_a_problem_refuses_edits(edit):
    problem = line(distance=MATRIX, a={"prices": {"p": 1}})
    with pytest.raises((AttributeError, TypeError, ValueError), match=r"immutable|read-only"):
        edit(problem)


def test_problems_and_entities_survive_pickling_and_copying():
    a = {"demand": vm.PerPeriod(np.array([1, 2])), "prices": {"p": np.float32(1)}}
    problem = line(vm.Periods(2), vm.TimeDependentSpeeds([1], [1, 2]), distance=MATRIX, a=a)
    for thing in (problem, problem.customers[0]):
        assert pickle.loads(pickle.dumps(thing)) == copy.deepcopy(thing) == thing
    assert problem != problem.replace(distance=np.ones((4, 4)))


def test_with_constraints_adds_to_a_new_problem():
    problem = line(vm.Capacity(), van={"capacity": 9})
    assert problem.with_constraints(vm.Periods(2)).constraints == (vm.Capacity(), vm.Periods(2))
    assert problem.constraints == (vm.Capacity(),)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: vm.Customer("a", get=1), "reserved"),
        (lambda: vm.Depot("a", is_depot=True), "reserved"),
        (lambda: vm.Customer(1.5), "text or an integer"),
        (lambda: vm.Customer("a", demand=[1, 2]), "PerPeriod"),
        (lambda: vm.Customer("a", demand=-1), "0 or more"),
        (lambda: vm.Customer("a", earliest=5, latest=4), "ends before it starts"),
        (lambda: line(distance=np.ones((3, 3))), "4 rows"),
        (lambda: line(vm.Capacity), r"Write Capacity\(\)"),
        (lambda: line(van={"depot": "hom"}), 'Did you mean "home"'),
        (lambda: line(fleet=[vm.Vehicle(7), vm.Vehicle("7")]), "Ids must differ"),
        (lambda: line().replace(vehicles=[]), 'has no "vehicles"'),
        (lambda: line().with_constraints("Capacity"), '"Capacity", not a Constraint'),
    ],
)
def test_bad_data_gets_a_clear_error(make, message):
    with pytest.raises(vm.InputError, match=message):
        make()
