"""What the rules across routes are: their linear forms, and how they respond to each measure.

A *measure* is a value of each route that is summed or maximised over the plan.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from vrpmodel.analysis.measures import peak_measures
from vrpmodel.arrays import Flags, Floats
from vrpmodel.codegen.machine import Machine
from vrpmodel.language.nodes import ZERO, Node, Op, node
from vrpmodel.lowering.linear_forms import affine_in
from vrpmodel.lowering.monotonicity import Monotonicities, Monotonicity
from vrpmodel.lowering.program import Program
from vrpmodel.model.model import Model


class LinearPlanRules(NamedTuple):
    """Linear forms, each of which holds a coefficient for every measure and then a constant."""

    cost: Floats
    limits: list[Floats]  # the requirements hold exactly if none of these is above 0


class LastingPlanRules(NamedTuple):
    """Which values of a partial plan no further route can lessen."""

    violations: Flags  # by requirement across routes
    charges: bool


def plan_requirement_names(model: Model) -> list[str]:
    """Return the names of the rules that require something of the whole plan."""
    return list(dict.fromkeys(term.rule for term in model.rules.plan_requirements))


def measure_monotonicities(machine: Machine) -> list[Monotonicity]:
    """Return, by measure, how the plan's cost and violations respond when it rises."""
    monotonicities = Monotonicities.in_program(machine.program, machine.ranges)
    return [monotonicities.of(measure) for measure in _measure_nodes(machine.program)]


def least_plan_charges(machine: Machine) -> float:
    """Return a lower bound on the sum of the charges across routes."""
    return float(machine.ranges.of(machine.plan_cost).low)


def conjuncts(test: Node) -> Iterator[Node]:
    """Yield tests that all hold exactly if this one does. An equation gives two inequalities."""
    if test.op is Op.AND:
        for part in test.args:
            yield from conjuncts(part)
    elif test.op is Op.EQ:
        yield node(Op.LE, *test.args)
        yield node(Op.LE, *reversed(test.args))
    else:
        yield test


def linear_plan_rules(machine: Machine) -> LinearPlanRules | None:
    """Return the rules across routes as linear forms, or None if some rule has no finite one."""
    program = machine.program
    tests = [test for term in program.plan_requirements for test in conjuncts(term.node)]
    if any(test.op is not Op.LE for test in tests):
        return None
    with np.errstate(all="ignore"):
        charges = (_form_of(machine, term.node) for term in program.plan_charges)
        cost = sum(charges, np.zeros(len(program.measures) + 1))
        limits = [_form_of(machine, node(Op.SUB, *test.args)) for test in tests]
    return LinearPlanRules(cost, limits) if np.isfinite([cost, *limits]).all() else None


def lasting_plan_rules(machine: Machine, measures: Floats) -> LastingPlanRules:
    """Find what can only rise as routes are added. `measures` has a row for each possible route."""
    program, is_peak = machine.program, peak_measures(machine.program)
    may_rise = is_peak | ~(measures <= 0).all(axis=0)
    may_fall = ~is_peak & ~(measures >= 0).all(axis=0)

    def lasts(value: Node) -> bool:
        found = Monotonicities(program, machine.ranges, [(value, Monotonicity.INCREASING)])
        ways = map(found.of, _measure_nodes(program))
        return not any(
            (rises and Monotonicity.DECREASING in way) or (falls and Monotonicity.INCREASING in way)
            for way, rises, falls in zip(ways, may_rise, may_fall, strict=True)
        )

    violations = np.fromiter(map(lasts, machine.plan_violations), dtype=bool)
    return LastingPlanRules(violations, lasts(machine.plan_cost))


def _form_of(machine: Machine, value: Node) -> Floats:
    """Return a value's linear form, which is NaN if the value is not linear in the measures."""
    measures = _measure_nodes(machine.program)
    coefficients, rest = affine_in(value, measures)
    if not rest.is_static:
        return np.full(len(measures) + 1, np.nan)
    parts = [*(coefficients.get(measure, ZERO) for measure in measures), rest]
    return np.array([machine.model.tables.of(part).item() for part in parts], dtype=float)


def _measure_nodes(program: Program) -> list[Node]:
    return [node(Op.MEASURE, value=number) for number in range(len(program.measures))]
