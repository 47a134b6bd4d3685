"""A matrix follows its places through `replace`, or the change is refused."""

import pytest

import vrpmodel as vm
from tests.functions import line
from vrpmodel.problem.subproblems import subproblem

LEGS = [[0, 4, 6], [5, 0, 3], [7, 2, 0]]


def at(*spots):
    """Customers from pairs of an id and an x, which may be None."""
    return [vm.Customer(id, x=x, y=None if x is None else 0) for id, x in spots]


def town(customers, **arguments):
    return vm.Problem([vm.Depot(0, x=0, y=0)], customers, [vm.Vehicle("van")], **arguments)


@pytest.mark.parametrize(
    "arguments",
    [
        {"distance": LEGS},
        {"duration": LEGS},
        {"matrices": {"toll": LEGS}},
        {"constraints": [vm.TimeDependentSpeeds([], [[[1, 4, 6], [5, 1, 3], [7, 2, 1]]])]},
    ],
)
@pytest.mark.parametrize(
    ("customers", "cause"),
    [(at((1, 1), (2, 9)), "move of customer 2"), (at((1, 1), (3, 9)), "no row for customer 3")],
)
def test_a_matrix_is_not_left_behind(arguments, customers, cause):
    problem = town(at((1, 1), (2, 2)), **arguments)
    with pytest.raises(vm.InputError, match=cause):
        problem.replace(customers=customers)
    assert problem.replace(customers=customers, **arguments) == town(customers, **arguments)


@pytest.mark.parametrize("ids", [("a", "b"), (2, 1), (2, 3)])
def test_places_that_keep_their_spots_may_get_other_ids(ids):
    renamed = town(at((1, 1), (2, 2)), distance=LEGS).replace(
        customers=at(*zip(ids, (1, 2), strict=True))
    )
    assert vm.check(renamed, [list(ids)]).cost == 4 + 3 + 7


@pytest.mark.parametrize("ids", [("a", "b"), (0, 1)])
def test_other_ids_without_coordinates_are_refused(ids):
    problem = town(at((1, None), (2, None)), distance=LEGS)
    with pytest.raises(vm.InputError, match="no row for customer"):
        problem.replace(customers=[vm.Customer(id) for id in ids])


def test_places_on_one_spot_keep_their_rows_by_id():
    problem = town(at((1, 1), (2, 1)), distance=LEGS)
    assert vm.check(problem.replace(customers=problem.customers[::-1]), [[1, 2]]).cost == 4 + 3 + 7


def test_a_matrix_in_place_of_computed_distances_leaves_their_rounding_behind():
    problem = town(at((1, 1)), rounding="nearest").replace(distance=[[0, 0.25], [0.5, 0]])
    assert (vm.check(problem, [[1]]).cost, problem.rounding) == (0.75, "none")


class Fees(vm.Constraint):
    def __init__(self, by_place):
        self.by_place = by_place

    def declare(self, route):
        def total(places, fees):
            return sum(fees[int(place)] for place in places)

        route.charge(route.apply(total, route.place, self.by_place))


class FollowingFees(Fees):
    def for_places(self, places):
        return FollowingFees([self.by_place[place] for place in places])


@pytest.mark.parametrize("wrapped", [lambda rule: rule, lambda rule: vm.Soft(rule, 1)])
@pytest.mark.parametrize(
    "keep", [subproblem, lambda p, kept: p.replace(customers=[p.customers[k] for k in kept])]
)
def test_a_function_never_reads_its_table_by_other_place_numbers(keep, wrapped):
    fixed, following = (line(wrapped(rule([0, 10, 20, 30]))) for rule in (Fees, FollowingFees))
    assert vm.check(keep(following, [2]), [[3]]).cost == 6 + 30
    assert vm.check(keep(fixed, [0]), [[1]]).cost == 2 + 10
    with pytest.raises(vm.InputError, match=r"gives place numbers to a function.*for_places"):
        keep(fixed, [2])
