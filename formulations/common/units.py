"""Restating costs that are too large or too small for the tolerances of an exact method.

A first plan gives the size of the cost, and so a *unit*. It also gives a *ceiling*: a leg, stop or
vehicle that costs more is in no better plan, and is forbidden. That is what becomes of an arc that
was closed with a big M.
"""

import copy
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vrpmodel.checker.findings import size_of
from vrpmodel.checker.plans import check_tours
from vrpmodel.language.nodes import Node, Op, constant, node
from vrpmodel.language.recording import Term
from vrpmodel.lowering.bounds.ranges import Ranges
from vrpmodel.lowering.lower import DISTANCE, lower
from vrpmodel.model.model import Model
from vrpmodel.solving.bounds import bound_in_full, is_proven
from vrpmodel.solving.run import Outcome, Run

from .incumbent import BestPlan, starting_plan
from .periods import Solve

SMALL = 1.0  # a plan that costs less is solved in a smaller unit
LARGE = 1e7  # a charge above this is extreme, and so is a plan at a hundred times as much
TOO_WIDE = (
    "The costs range too widely for a proof to be trusted: up to {:.3g}, where the plan's cost "
    "is {:.3g}."
)


class Units(NamedTuple):
    unit: float = 1.0
    ceiling: float = math.inf


def in_suitable_units(solve: Solve, model: Model, run: Run) -> Outcome:
    """Solve with rescaled costs if necessary.

    With extreme costs, a heuristic gives the first plan even where there is no warm start.
    """
    if run.unit is not None:
        return solve(model, run)
    charges = _Charges(model)
    best = starting_plan(model, run, search=charges.are_extreme)
    units, tried = charges.units_for(best), []
    while True:
        start = best.tours if best.cost < math.inf else run.start
        outcome = solve(charges.restated(units), run.part(start=start, unit=units.unit))
        if outcome.tours is not None:
            best.offer(outcome.tours)
        tried.append(units)
        used, units = units, charges.units_for(best)
        bound = bound_in_full(outcome.bound, used.unit)
        is_closed = bound == math.inf or is_proven(best.cost, bound)
        if units in tried or not run.remaining() or (is_closed and units.unit == used.unit):
            break
    is_wide = not is_closed and run.remaining() > 0 and charges.largest > LARGE
    caveat = (
        TOO_WIDE.format(charges.largest, best.cost) if is_wide and best.tours else outcome.caveat
    )
    return replace(outcome, tours=best.tours, bound=bound, caveat=caveat)


class _Charges:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._program = lower(model)
        self._ranges = Ranges(model, self._program)
        ends = [end for term in self._program.charges for end in self._ranges.of(term.node)]
        ends += [self._ranges.of(term.node).high for term in self._settled()]
        sizes = np.abs(np.append(ends, model.skip_prices))
        self.largest = float(sizes.max(where=sizes < math.inf, initial=0.0))
        self.are_extreme = self.largest > LARGE or 0 < self.largest < 0.01 * SMALL

    def units_for(self, best: BestPlan) -> Units:
        if best.tours is None or best.cost == math.inf:
            return Units()
        size, unit = size_of(check_tours(self._model, best.tours)), 1.0
        if size and not SMALL <= size <= 100 * LARGE:
            unit = _power_of_ten(size) / (1e3 if size < SMALL else LARGE / 10)
        room = best.cost - self._least_cost() + size
        is_needed = self.largest > max(LARGE * unit, 1e3 * room) and room > 0
        return Units(unit, 10 * _power_of_ten(room) if is_needed else math.inf)

    def restated(self, units: Units) -> Model:
        """Return the model with its costs in the unit, and with charges above the ceiling
        forbidden.
        """
        if units == Units():
            return self._model
        model, rules = copy.copy(self._model), self._model.rules

        def scaled(item: Node) -> Node:
            return node(Op.MUL, item, constant(1 / units.unit))

        def scaled_term(term: Term) -> Term:
            return term._replace(node=scaled(term.node))

        ceiling = constant(units.ceiling / units.unit)
        limits = [
            term._replace(node=node(Op.LE, scaled(term.node), ceiling))
            for term in self._settled()
            if self._ranges.of(term.node).high > units.ceiling
        ]
        model.rates = {part: scaled(rate) for part, rate in model.rates.items()}
        model.rules = replace(
            rules,
            requirements=[*rules.requirements, *limits],
            charges=list(map(scaled_term, rules.charges)),
            plan_charges=list(map(scaled_term, rules.plan_charges)),
        )
        prices = model.skip_prices
        model.skip_prices = np.where(prices > units.ceiling, math.inf, prices / units.unit)
        return model

    def _settled(self) -> Iterator[Term]:
        """Yield the costs that data alone determines, including each leg's part of the duration
        cost.
        """
        model, rules = self._model, self._model.rules
        yield Term("fixed", model.rates["fixed"])
        yield Term("distance", node(Op.MUL, model.rates["distance"], DISTANCE))
        yield from (term for term in rules.charges if term.node.is_static)
        if model.pays_for_time and self._duration_only_costs():
            travel = rules.travel.node if rules.travel else node(Op.LEG, value="duration")
            if rules.speeds:
                travel = node(Op.DIV, DISTANCE, constant(float(rules.speeds.table.max())))
            if travel.is_static:
                yield Term("duration", node(Op.MUL, model.rates["duration"], travel))

    def _duration_only_costs(self) -> bool:
        rules = self._model.rules
        times = [*rules.stays, *([rules.travel] if rules.travel and not rules.speeds else [])]
        amounts = [self._model.rates["duration"], *(term.node for term in times)]
        return all(item.is_static and self._ranges.of(item).low >= 0 for item in amounts)

    def _least_cost(self) -> float:
        """Return a lower bound on the sum of any plan's charges."""
        model, program = self._model, self._program
        stops = 2 * len(model.customers) * model.periods * (1 + model.max_calls)
        charges = [term.node for term in program.charges]
        if model.pays_for_time and self._duration_only_costs():
            charges.remove(next(t.node for t in program.route_charges if t.rule == "duration"))
        lows = [stops * min(self._ranges.of(item).low, 0.0) for item in charges]
        return float(sum(lows) + np.minimum(model.skip_prices, 0.0).sum())


def _power_of_ten(size: float) -> float:
    return float(10.0 ** min(max(math.floor(math.log10(size)), -290), 307))
