"""What pandas and NumPy hand over gives the result of the plain input, or a message."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

import vrpmodel as vm

IDS = ["home", "a", "b"]
LEGS = np.array([[0, 4, 6], [5, 0, 3], [7, 2, 0]], dtype=float)
FRAME = pd.DataFrame(LEGS, index=IDS, columns=IDS)
SHUFFLED = ["b", "home", "a"]


def with_legs(distance):
    customers = [vm.Customer("a"), vm.Customer("b")]
    return vm.Problem([vm.Depot("home")], customers, [vm.Vehicle("van")], distance=distance)


def tours(problem):
    return [vm.check(problem, [stops]).cost for stops in (["a", "b"], ["b", "a"])]


@pytest.mark.parametrize(
    "distance",
    [
        FRAME.loc[SHUFFLED, SHUFFLED],
        FRAME.loc[SHUFFLED, IDS[::-1]],
        FRAME.loc[SHUFFLED, SHUFFLED].rename(index="{} ".format, columns=" {}".format),
        FRAME.loc[SHUFFLED].stack(),
        FRAME.stack().rename_axis(["from", "to"]).reset_index(),
        FRAME.loc[SHUFFLED].to_dict("index"),
        LEGS.astype(np.float32),
    ],
)
def test_a_matrix_with_labels_goes_by_them(distance):
    assert tours(with_legs(distance)) == [14, 13]


@pytest.mark.parametrize(
    "distance",
    [
        np.where(np.tri(3), np.nan, LEGS),
        np.ma.array(LEGS, mask=np.tri(3)),
        [[0], [4, 0], [6, 3, 0]],
    ],
)
def test_half_a_matrix_is_mirrored(distance):
    assert tours(with_legs(distance)) == [13, 13]


@pytest.mark.parametrize(
    "distance",
    [
        np.triu(LEGS),
        np.tril(LEGS),
        pd.DataFrame(np.triu(LEGS), index=SHUFFLED, columns=SHUFFLED),
        [[0, 4, 6], [None, 0, 3], [None, None, 0]],
    ],
)
def test_a_half_of_zeros_or_nulls_is_refused(distance):
    with pytest.raises(vm.InputError, match=r"distance looks half filled.*both halves"):
        tours(with_legs(distance))


def test_a_half_of_zeros_is_refused_in_durations_and_in_a_vehicles_matrix():
    bike = [vm.Vehicle("bike", distance_matrix="lanes")]
    for changes in (
        {"duration": np.triu(LEGS)},
        {"matrices": {"lanes": np.triu(LEGS)}, "fleet": bike},
    ):
        with pytest.raises(vm.InputError, match="half filled"):
            tours(with_legs(LEGS).replace(**changes))


def test_free_legs_that_are_meant_can_be_kept():
    assert tours(with_legs(np.triu(LEGS)).replace(ignore=["half_matrix"])) == [4 + 3, 6]


def test_a_one_way_ring_is_no_half_filled_matrix():
    ring = [[0, 4, None], [None, 0, 3], [7, None, 0]]
    assert vm.check(with_legs(ring), [["a", "b"]]).cost == 14


def test_rounding_beside_a_matrix_is_refused_unless_it_changes_nothing():
    assert tours(with_legs(LEGS).replace(rounding="nearest")) == [14, 13]
    with pytest.raises(vm.InputError, match="only to computed distances"):
        with_legs(LEGS / 2).replace(rounding="nearest")


def test_labels_that_name_no_place_are_not_read_by_position():
    with pytest.raises(vm.InputError, match=r'no row for depot "home".*to_numpy'):
        with_legs(pd.DataFrame(LEGS, index=[7, 8, 9], columns=[7, 8, 9]))


def test_default_labels_that_are_the_ids_in_another_order_are_refused():
    places = [vm.Depot(2)], [vm.Customer(0), vm.Customer(1)]
    with pytest.raises(vm.InputError, match="may be positions, or the ids"):
        vm.Problem(*places, [vm.Vehicle("van")], distance=pd.DataFrame(LEGS))


def test_a_masked_leg_is_forbidden():
    problem = with_legs(np.ma.masked_equal(LEGS, 3))
    assert [vm.check(problem, [list(stops)]).feasible for stops in ("ab", "ba")] == [False, True]


def test_labels_that_are_not_the_ids_are_refused():
    with pytest.raises(vm.InputError, match='no row for customer "b"'):
        with_legs(FRAME.loc[SHUFFLED, SHUFFLED].rename(index={"b": "c"}, columns={"b": "c"}))


def test_rows_of_a_frame_with_gaps_make_customers():
    frame = pd.DataFrame({"id": [1, 2], "x": [3, 6.5], "y": [4, 0], "latest": [np.nan, 9]})
    first, second = (vm.Customer(**row) for _, row in frame.iterrows())
    assert (repr(first.id), first.get("latest"), second.latest) == ("1", None, 9)


def test_loads_in_float32_fit_as_the_decimals_do():
    customers = [vm.Customer(k, x=1, y=k, demand=np.float32(0.1)) for k in range(3)]
    fleet, rules = [vm.Vehicle("van", capacity=0.3)], [vm.Capacity()]
    problem = vm.Problem([vm.Depot("d", x=0, y=0)], customers, fleet, constraints=rules)
    assert vm.check(problem, [[0, 1, 2]]).feasible


def with_float32_loads(loads, capacity):
    demands = np.array(loads, dtype=np.float32).tolist()
    customers = [vm.Customer(k, x=1, y=k, demand=demand) for k, demand in enumerate(demands)]
    fleet, rules = [vm.Vehicle("van", capacity=capacity)], [vm.Capacity()]
    return vm.Problem([vm.Depot("d", x=0, y=0)], customers, fleet, constraints=rules)


@pytest.mark.parametrize(("load", "capacity"), [(0.1, 0.3), (1 / 3, 1)])
def test_round_loads_that_went_through_float32_are_refused(load, capacity):
    with pytest.raises(vm.InputError, match="looks like a float32"):
        vm.check(with_float32_loads([load] * 3, capacity), [[0, 1, 2]])


def test_random_loads_in_float32_are_taken_as_they_are():
    problem = with_float32_loads(np.random.default_rng(0).random(20), 20)
    assert vm.check(problem, [list(range(20))]).feasible


@pytest.mark.parametrize(
    "span", [timedelta(minutes=5), pd.Timedelta("5min"), np.timedelta64(5, "ns")]
)
def test_a_span_of_time_is_refused_with_advice(span):
    with pytest.raises(vm.InputError, match="divide a span"):
        vm.Customer(1, service=span)


def test_replaced_customers_keep_their_rows_of_the_matrix():
    problem = with_legs(LEGS)
    assert tours(problem.replace(customers=problem.customers[::-1])) == [14, 13]


def test_a_plan_may_name_the_depot_at_the_ends_of_a_route():
    assert vm.check(with_legs(LEGS), [["home", "a", "b", "home"]]).cost == 14
