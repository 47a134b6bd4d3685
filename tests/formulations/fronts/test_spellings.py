"""Emissions by load can be labelled in one pass, however they are written."""

from dataclasses import dataclass

import pytest

import vrpmodel as vm
from tests.formulations.fronts.support import all_values, assert_whole, made_up
from vrpmodel.lowering.one_pass.directions import in_one_pass
from vrpmodel.model.objectives import with_objectives_charged
from vrpmodel.problem.problem import model_of


def falling(route, demand, capacity):
    load = route.state(start=route.total(route.stop.demand), step=lambda load: load - demand)
    return route.total(route.leg.distance * (1 + (load + demand) / capacity))


def fraction(route, demand, capacity):
    start = route.total(demand) / capacity
    share = route.state(start=start, step=lambda share: share - demand / capacity)
    return route.distance + route.total(route.leg.distance * (share + demand / capacity))


def rising(route, demand, capacity):
    served = route.state(start=0, step=lambda served: served + demand)
    load = route.total(demand) - served + demand
    return route.distance + route.total(route.leg.distance * load) / capacity


def driven(route, demand, capacity):
    distance = route.state(start=0, step=lambda distance: distance + route.leg.distance)
    return route.distance + route.total(demand * distance) / capacity


def accumulated(route, demand, capacity):
    def step(load, emitted):
        return load - demand, emitted + route.leg.distance * (1 + load / capacity)

    return route.last(route.states((route.total(demand), 0), step)[1])


def remembered(route, demand, capacity):
    _, on_leg = route.states((route.total(demand), 0), lambda load, _: (load - demand, load))
    return route.total(route.leg.distance * (1 + on_leg / capacity))


@dataclass
class Emissions(vm.Constraint):
    spelling: object

    def declare_plan(self, plan):
        route = plan.route
        value = self.spelling(route, route.stop.get("demand", 0), route.vehicle.capacity)
        plan.objective("emissions", plan.total(value))


def problem_with(spelling):
    return made_up(0, constraints=[vm.Capacity(), vm.TimeWindows(), Emissions(spelling)])


SPELLINGS = [falling, fraction, rising, driven, accumulated, remembered]


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_partial_routes_can_be_compared(spelling):
    model = with_objectives_charged(model_of(problem_with(spelling)), ["emissions"])
    program, is_backward = in_one_pass(model)
    assert program.evaluates_prefixes
    assert not is_backward


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["exact", "bpc"])
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_each_spelling_gives_the_same_front(spelling, solver):
    front = vm.pareto(problem_with(spelling), ["cost", "emissions"], solver, warm_start=False)
    assert_whole(front, all_values(problem_with(driven)))
