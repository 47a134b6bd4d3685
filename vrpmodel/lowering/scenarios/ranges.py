"""This module bounds a recorded value over all routes and all scenarios."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import replace

from vrpmodel.language.nodes import OVER_SCENARIOS, Node, Op, Reads, is_column
from vrpmodel.language.recording import Term
from vrpmodel.lowering.bounds import specials
from vrpmodel.lowering.bounds.intervals import Interval
from vrpmodel.lowering.bounds.ranges import Ranges, Values
from vrpmodel.lowering.program import Program, without_idle_slots
from vrpmodel.model.model import Model

Lowering = Callable[[Model], Program]  # This lowers the rules as they stand in one scenario.
_WANTED = "a wanted value"  # no class has such a name


class ScenarioRanges(Ranges):
    """These bounds hold in every scenario, and so also for a mean or a maximum over them."""

    def _is_tabulated(self, item: Node) -> bool:
        if item.is_static and self._model.scenario_tables.varies(item):
            return has_scenario_table(item)
        return super()._is_tabulated(item)

    def _is_place(self, item: Node, slots_seen: set[int]) -> bool:
        is_uncertain = item.is_static and self._model.scenario_tables.varies(item)
        return not is_uncertain and super()._is_place(item, slots_seen)

    def _compute(self, item: Node) -> Values:
        tables = self._model.scenario_tables
        if item.op in OVER_SCENARIOS:
            bounds, special = self._known[item.args[0]]
            return Values(bounds, specials.of_sum(special, special))
        if not (self._is_tabulated(item) and tables.varies(item)):
            return super()._compute(item)
        if item not in self._static:
            table = tables.of(item)
            self._static[item] = Values(
                Interval(table.min(), table.max()), specials.in_table(table)
            )
        return self._static[item]


def has_scenario_table(static: Node) -> bool:
    """Whether uncertain data is looked up. Other static nodes are computed from those that are."""
    return is_column(static) or static.op in (Op.LEG, Op.APPLY)


def program_for(model: Model, values: Sequence[Node], lowering: Lowering) -> Program:
    """Return a program with only these recorded values, which are its charges."""
    probe, terms = copy.copy(model), [Term(_WANTED, value) for value in values]
    probe.rules = replace(
        model.rules,
        requirements=[],
        plan_requirements=[],
        charges=[term for term in terms if not term.node.reads & Reads.PLAN],
        plan_charges=[term for term in terms if term.node.reads & Reads.PLAN],
    )
    vars(probe)["max_calls"] = model.max_calls
    program = lowering(probe)
    return without_idle_slots(
        replace(
            program,
            stop_requirements=(),
            route_requirements=(),
            stop_charges=tuple(term for term in program.stop_charges if term.rule == _WANTED),
            route_charges=tuple(term for term in program.route_charges if term.rule == _WANTED),
        )
    )


def range_of(model: Model, value: Node, lowering: Lowering) -> Values:
    """Return a recorded value's bounds, and whether it may be infinite or NaN."""
    program = program_for(model, [value], lowering)
    ranges, lowered = ScenarioRanges(model, program), program.charges[0].node
    return Values(ranges.of(lowered), ranges.special(lowered))
