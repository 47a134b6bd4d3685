"""`vm.simulate` drives a plan in each scenario of a problem."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from vrpmodel.arrays import Flags, Floats
from vrpmodel.checker.check import tours_of
from vrpmodel.checker.findings import Check
from vrpmodel.checker.interpreter import DISTANCE, Journey
from vrpmodel.checker.ledger import exact_sum
from vrpmodel.checker.plans import check_journeys, check_tours, journeys_of
from vrpmodel.checker.routes import vehicle_costs
from vrpmodel.checker.scenarios import every_scenario, in_each, plan_values
from vrpmodel.language.nodes import Node, Op, node
from vrpmodel.model.model import Model
from vrpmodel.model.scenarios.uncertainty import chance_in
from vrpmodel.problem.problem import Problem, model_of
from vrpmodel.text.terminal import counted, number


@dataclass(frozen=True, eq=False)
class Simulation:
    """A plan's cost in each scenario, and whether it keeps every rule there.

    `mean` is the weighted mean of `costs`, and `risk` the weight of the scenarios in which the plan
    is not `feasible`.
    """

    costs: Floats = field(repr=False)
    feasible: Flags = field(repr=False)
    weights: Floats = field(repr=False)
    mean: float
    risk: float

    def __str__(self) -> str:
        return (
            f"{counted(len(self.costs), 'scenario')}: mean cost {number(self.mean)}, from "
            f"{number(self.costs.min())} to {number(self.costs.max())}; risk {self.risk:.2%}"
        )


def simulate(problem: Problem, plan: Any) -> Simulation:
    """Drive a plan, in any form that `vm.check` takes, in each of the problem's scenarios.

    A constraint under `Chance`, or a limit on `route.worst`, counts as broken in just those
    scenarios in which it fails. So `risk` is the probability that anything goes wrong on any route.
    """
    model = model_of(problem)
    journeys = journeys_of(model, tours_of(model, plan))
    check_journeys(model, journeys)  # This raises for a rule that gives NaN.
    structure = check_tours(_without_terms(model), [journey.tour for journey in journeys])
    with np.errstate(all="ignore"):
        costs = _costs(model, journeys, structure)
    feasible = _feasible(model, journeys) & np.isfinite(costs) & structure.feasible
    weights = np.array(model.rules.scenarios.weights if model.rules.scenarios else [1.0])
    risk = exact_sum(weights[~feasible].tolist()) if feasible.any() else 1.0
    return Simulation(costs, feasible, weights, float(model.mean(costs)), risk)


def _without_terms(model: Model) -> Model:
    """Return a copy that checks only what no scenario changes, such as the visits and the fleet."""
    bare = copy.copy(model)
    vars(bare).update(max_calls=model.max_calls, barriers=model.barriers, pays_for_time=False)
    bare.rules = replace(
        model.rules, requirements=[], charges=[], plan_requirements=[], plan_charges=[]
    )
    return bare


def _costs(model: Model, journeys: Sequence[Journey], checked: Check) -> Floats:
    rules, costs = model.rules, np.zeros(len(model.weights))
    for every in map(every_scenario, journeys):
        costs += sum(vehicle_costs(every, exact_sum(every.along(DISTANCE))).values())
        costs += sum(every.total(term, term.node) for term in rules.charges)
    costs += sum(plan_values(model, journeys, term.node) for term in rules.plan_charges)
    if rules.skipping:
        prices, skipped = (
            model.scenario_tables.of(rules.skipping.node)[:, 0, 0, 0],
            {*checked.skipped},
        )
        for first, *_ in model.groups:
            if model.places[first].id in skipped:
                costs += prices[:, first % prices.shape[1]]
    return costs


def _feasible(model: Model, journeys: Sequence[Journey]) -> Flags:
    rules, failures = model.rules, np.zeros(len(model.weights))
    for term in rules.requirements:
        fails = node(Op.NOT, _in_one_scenario(term.node))
        failures += sum(every_scenario(journey).total(term, fails) for journey in journeys)
    for term in rules.plan_requirements:
        fails = node(Op.NOT, _in_one_scenario(term.node))
        failures += in_each(model, plan_values(model, journeys, fails))
    is_feasible: Flags = failures == 0
    return is_feasible


def _in_one_scenario(test: Node) -> Node:
    """Return what a requirement on all the scenarios together asks of a single one."""
    if chance := chance_in(test):
        return chance.holds
    if test.op is Op.LE and test.args[0].op is Op.WORST:
        return node(Op.LE, test.args[0].args[0], test.args[1])
    return test
