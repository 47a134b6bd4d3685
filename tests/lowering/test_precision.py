"""Answering "either" and "anything" is always sound, so these pin what must be known."""

from math import inf

import pytest

import vrpmodel as vm
from tests.language.line import Rule, line
from vrpmodel.lowering.bounds.ranges import Ranges
from vrpmodel.lowering.lower import lower
from vrpmodel.lowering.monotonicity import Monotonicities, Monotonicity
from vrpmodel.problem.problem import model_of


def analysed(constraint, name):
    """The gain and the harm of the slot with this name."""
    model = model_of(line(constraint, van={"capacity": 5}, b={"latest": 5, "late_cost": 2}))
    program = lower(model)
    ranges = Ranges(model, program)
    [number] = [n for n, slot in enumerate(program.slots) if slot.name == name]
    gain = ranges.gain(program.slots[number].step, number)
    return gain, Monotonicities.in_program(program, ranges).of_slot(number)


def test_a_load_grows_by_a_demand_and_more_of_it_harms():
    assert analysed(vm.Capacity(), "total") == ((0, 4), Monotonicity.INCREASING)


def charging(value):
    return Rule(lambda route: route.charge(value(route)))


@pytest.mark.parametrize(
    ("constraint", "monotonicity"),
    [
        (vm.TimeWindows(), Monotonicity.INCREASING),
        (vm.SoftTimeWindows(), Monotonicity.INCREASING),
        (charging(lambda r: r.stop.demand * r.clock.start), Monotonicity.INCREASING),
        (charging(lambda r: r.peak(r.clock.start - r.stop.demand)), Monotonicity.INCREASING),
        (charging(lambda r: -r.clock.start), Monotonicity.DECREASING),
        (charging(lambda r: r.stop.weight * r.clock.start), Monotonicity.NOT_MONOTONE),
        # Leaving earlier may turn these into 0 × infinity, and into minus infinity.
        (
            charging(lambda r: vm.min(9, vm.max(r.clock.start - 5, 0) * inf)),
            Monotonicity.NOT_MONOTONE,
        ),
        (charging(lambda r: vm.where(r.clock.start >= 5, 0, -inf)), Monotonicity.NOT_MONOTONE),
    ],
)
def test_the_monotonicity_in_a_later_clock(constraint, monotonicity):
    gain, found = analysed(constraint, "clock")
    assert (gain.low, found) == (0, monotonicity)
