"""`route.apply` and place numbers, as the checker reads them. Expected values are by hand."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import pytest

import vrpmodel as vm
from tests.functions import Rule, line
from tests.support import cases, each
from vrpmodel.problem.problem import model_of
from vrpmodel.studies.fingerprints.keys import problem_key

PLAN = [[2, 1, 3]]  # its legs are 2, 1, 2 and 3 long


def charged(declare, **changes):
    return vm.check(line(Rule(lambda r: r.charge(declare(r))), **changes), PLAN).parts["Rule"]


@each(cases("functions"))
def test_the_checker_gives_the_cost_of_each_case(case):
    checked = vm.check(case.problem, case.answer)
    assert checked.feasible
    assert checked.cost == pytest.approx(case.answer["cost"], abs=1e-5)


def test_each_kind_of_argument_arrives_in_its_own_form():
    seen, table = [], {"any": "thing"}

    def note(*arguments):
        seen.append(arguments)
        return True

    def declare(route):
        load = route.state(0, lambda load: load + route.stop.size)
        at_stops = route.stop.size, route.clock.arrival, load, route.place, route.previous_place
        return route.apply(note, *at_stops, route.distance, route.depot_place, 7, table)

    assert charged(declare) == 1
    [(*arrays, distance, home, seven, same)] = seen
    assert [array.tolist() for array in arrays] == [
        [20, 10, 30, 0], [2, 3, 5, 8], [20, 30, 60, 60], [2, 1, 3, 0], [0, 2, 1, 3]
    ]  # fmt: skip
    assert {array.dtype for array in arrays} == {np.dtype(float)}
    assert [(x, type(x)) for x in (distance, home, seven)] == [(8, float), (0, float), (7, int)]
    assert same is table


def test_an_attribute_is_0_where_it_is_absent_but_must_exist_somewhere():
    customers = [vm.Customer(n, x=n, y=0, **{"width": 5} if n == 1 else {}) for n in (1, 2, 3)]
    assert (
        charged(lambda r: r.apply(lambda w: w[1] + 2 * w[0], r.stop.width), customers=customers)
        == 5
    )
    with pytest.raises(vm.RuleError, match='needs "height"'):
        charged(lambda r: r.apply(sum, r.stop.height), customers=customers)


def test_a_function_that_edits_its_arrays_harms_nothing():
    table = np.array([1.0, 2.0])

    def edit(sizes, again, table):
        sizes[:], table[0] = 0, table[0] + 100
        return again.sum() + table[0]

    problem = line(Rule(lambda r: r.charge(r.apply(edit, r.stop.size, r.stop.size, table))))
    assert [vm.check(problem, PLAN).parts["Rule"] for _ in range(2)] == [161, 161]
    assert table.tolist() == [1, 2]


def test_the_schedule_lists_details_by_name():
    def declare(route):
        route.charge(route.apply(lambda s: (s.sum(), s / 10), route.stop.size, name="tens"))

    [route] = vm.check(line(Rule(declare)), PLAN).routes
    assert [visit.states["Rule.tens"] for visit in route.schedule] == [2, 1, 3, 0]
    assert route.cost == 8 + 60


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (lambda s: s[9], {}, r"raised IndexError.* on the route \[2, 1, 3\]"),
        (lambda s: None, {}, r"gave None on the route \[2, 1, 3\], which is not a number"),
        (lambda s: s, {}, "not a number"),
        (lambda s: "7", {}, "not a number"),
        (lambda s: math.nan, {}, "not a number"),
        (lambda s: 3, {"at_least": 4}, "gave 3 on the route .* below its at_least of 4"),
        (lambda s: (3, [1, 2]), {"name": "x"}, "must be 4 numbers"),
    ],
)
def test_a_bad_result_is_an_error_that_names_the_route(function, options, message):
    with pytest.raises(vm.RuleError, match=message):
        charged(lambda r: r.apply(function, r.stop.size, **options))


@pytest.mark.parametrize(
    ("declare", "message"),
    [
        (lambda r: r.apply(r.stop.size, sum), "takes a function first"),
        (lambda r: r.apply(lambda a, b: 0, r.stop.size), "missing a required argument"),
        (lambda r: r.apply(sum, [r.stop.size]), "argument 1 .* holds expressions"),
        (lambda r: r.apply(sum, r.stop), "holds expressions"),
        (lambda r: r.apply(sum, r), "holds expressions"),
        (lambda r: r.apply(sum, r.vehicle.id), "needs a number"),
        (lambda r: r.apply(sum, r.stop.size, at_least=r.stop.size), "one value for the route"),
        (lambda r: r.apply(sum, r.stop.size, name=3), "a name is text"),
        (lambda r: r.apply(sum, r.place, name="a") + r.apply(max, r.place, name="a"), "Rename"),
        (lambda r: r.state(0, lambda s: r.apply(sum, r.stop.size)), "`step` cannot read"),
        (lambda r: r.wait_until(r.apply(max, r.clock.start)) or 1, "depends on the result"),
        (lambda r: r.distance_between(r.place, 4), "place numbers from 0 to 3"),
        (lambda r: r.distance_between(r.place, r.stop.size), "2 and 20 are not both place"),
    ],
)
def test_a_misuse_says_what_to_write(declare, message):
    with pytest.raises(vm.RuleError, match=message):
        vm.check(line(Rule(lambda r: r.require(declare(r) >= 0))), PLAN)


def test_verify_raises_for_a_broken_bound():
    problem = line(Rule(lambda r: r.charge(r.apply(sum, r.stop.size, at_least=35))))
    with pytest.raises(vm.RuleError, match="below its at_least"):
        vm.verify(problem, [])


def test_a_distance_is_read_between_places_from_data_and_from_states():
    def from_the_stop_before_last(route):
        last = route.state(route.depot_place, lambda _: route.previous_place)
        return route.distance_between(last.before, route.place)

    assert charged(lambda r: r.distance_between(r.place, r.depot_place)) == 2 + 1 + 3 + 0
    assert charged(from_the_stop_before_last) == 2 + 1 + 1 + 1


def test_a_table_of_distances_follows_the_vehicle_and_forbidden_legs():
    matrix = [[0, 1, 2, 3], [4, 0, 5, None], [6, 7, 0, 8], [9, 10, 11, 0]]
    backwards = Rule(lambda r: r.charge(r.distance_between(r.place, r.previous_place)))
    model = model_of(line(backwards, distance=matrix))
    table = model.tables.of(model.rules.charges[0].node)[0, 0]
    assert table.T.tolist() == [[math.inf if d is None else d for d in row] for row in matrix]


def test_the_error_function_and_the_normal_distribution():
    assert charged(lambda r: vm.erf(r.distance / 10)) == math.erf(0.8)
    assert charged(lambda r: vm.normal_cdf(r.distance - 7)) == pytest.approx(NormalDist().cdf(1))
    assert charged(lambda r: vm.log(vm.normal_cdf(-r.distance - 2))) == pytest.approx(-53.231285)


def test_a_rule_prints_its_function(tmp_path):
    def packs(sizes, room, table):
        """Whether the orders fit."""

    problem = line(
        Rule(lambda r: r.require(r.apply(packs, r.stop.size, 5, np.eye(2), at_least=r.depot_place)))
    )
    assert "packs(stop.size, 5, ndarray, at_least = route.depot_place)" in str(problem)
    vm.write(problem, tmp_path / "model.tex")
    text = (tmp_path / "model.tex").read_text()
    assert r"\textsf{packs}((\textsf{size}_{j})_{(i,j) \in R_k})" in text
    assert "a function of the route, given in code. Whether the orders fit" in text


def test_an_edit_of_a_function_or_its_helper_changes_the_key_of_a_study():
    def key(factor):
        scope = {}
        exec(f"def helper(s): return {factor} * s\ndef f(s): return helper(s.sum())", scope)

        @dataclass
        class Sized(vm.Constraint):
            def declare(self, route):
                route.charge(route.apply(scope["f"], route.stop.size))

        return problem_key(line(Sized()))

    assert key(2) == key(2) != key(3)


def test_a_free_departure_is_refused_beside_a_function_of_the_clock():
    problem = line(Rule(lambda r: r.charge(r.apply(max, r.clock.start))), vm.FlexibleDeparture())
    with pytest.raises(vm.UnsupportedError, match="Rule, which gives the clock to a function"):
        vm.solve(problem, "lns")


def test_a_function_counts_in_how_many_calls_in_a_row_are_needed():
    def longest_leg(route):
        route.require(route.apply(max, route.leg.distance) <= 1)

    stations = [vm.Facility(f"s{x}", x=x, y=0) for x in (1, 2, -5)]
    problem = line(Rule(longest_leg), customers=[vm.Customer(1, x=3, y=0)], facilities=stations)
    assert model_of(problem).max_calls == 2
