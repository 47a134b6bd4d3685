"""How large a model's costs are, and the same model with its costs in another unit."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vrpmodel.language.nodes import Op, constant, node
from vrpmodel.language.recording import Term
from vrpmodel.lowering.bounds.ranges import Ranges
from vrpmodel.lowering.lower import DISTANCE
from vrpmodel.lowering.open_times import has_open_times, with_open_times
from vrpmodel.lowering.scenarios.ranges import ScenarioRanges
from vrpmodel.model.model import Model
from vrpmodel.model.objectives import with_cost_times
from vrpmodel.model.requests import max_visits
from vrpmodel.model.scenarios.uncertainty import Uncertain

SMALL = 1.0  # a plan that costs less is solved in a smaller unit
LARGE = 1e7  # a charge above this is extreme, and so is a plan at a hundred times as much


class Units(NamedTuple):
    unit: float = 1.0
    ceiling: float = math.inf


class CostScale:
    """The magnitudes of a model's charges. `largest` is the greatest finite one."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._program = with_open_times(model)
        self._uncertain = Uncertain(model)
        ranges = ScenarioRanges if has_open_times(model.rules) else Ranges
        self._ranges = ranges(model, self._program)
        ends = [end for term in self._program.charges for end in self._ranges.of(term.node)]
        ends += [self._ranges.of(term.node).high for term in self._settled()]
        sizes = np.abs(np.append(ends, model.skip_prices))
        self.largest = float(sizes.max(where=sizes < math.inf, initial=0.0))
        self.is_extreme = self.largest > LARGE or 0 < self.largest < 0.01 * SMALL

    def units_for(self, cost: float, size: float) -> Units:
        """Return the units that suit a feasible plan with this cost and this size of its terms."""
        unit = 1.0
        if size and not SMALL <= size <= 100 * LARGE:
            unit = _power_of_ten(size) / (1e3 if size < SMALL else LARGE / 10)
        room = cost - self._least_cost() + size
        is_needed = self.largest > max(LARGE * unit, 1e3 * room) and room > 0
        return Units(unit, 10 * _power_of_ten(room) if is_needed else math.inf)

    def restated(self, units: Units) -> Model:
        """Return the model with its costs in the unit, and with charges above the ceiling
        forbidden.
        """
        if units == Units():
            return self._model
        model = with_cost_times(self._model, 1 / units.unit)
        factor, ceiling = constant(1 / units.unit), constant(units.ceiling / units.unit)
        limits = [
            term._replace(node=node(Op.LE, node(Op.MUL, term.node, factor), ceiling))
            for term in self._settled()
            if self._ranges.of(term.node).high > units.ceiling
        ]
        model.rules = replace(model.rules, requirements=[*model.rules.requirements, *limits])
        is_forbidden = self._model.skip_prices > units.ceiling
        model.skip_prices = np.where(is_forbidden, math.inf, model.skip_prices)
        return model

    def max_routes(self, cost: float) -> float:
        """Return how many routes a plan of at most this cost can have, or infinity."""
        model = self._model
        first_leg = node(Op.MUL, model.rates["distance"], DISTANCE)
        fixed, legs = (model.tables.of(item) for item in (model.rates["fixed"], first_leg))
        if not (fixed.min() >= 0 and legs.min() >= 0):
            return math.inf
        least = fixed.min() + legs[..., : model.n_depots, model.n_depots :].min()
        room = cost - self._least_cost()
        return math.floor(room / least) + 1 if least > 0 and room / least < math.inf else math.inf

    def _settled(self) -> Iterator[Term]:
        """Yield the costs that data alone determines, including each leg's part of the duration
        cost.
        """
        return (term for term in self._static_costs() if term.node not in self._uncertain)

    def _static_costs(self) -> Iterator[Term]:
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
        if any(item in self._uncertain for item in (*amounts, node(Op.DURATION))):
            return False
        return all(item.is_static and self._ranges.of(item).low >= 0 for item in amounts)

    def _least_cost(self) -> float:
        """Return a lower bound on the sum of any plan's charges."""
        model, program = self._model, self._program
        stops = 2 * max_visits(model) * (1 + model.max_calls)
        charges = [term.node for term in program.charges]
        if model.pays_for_time and self._duration_only_costs():
            charges.remove(next(t.node for t in program.route_charges if t.rule == "duration"))
        lows = [stops * min(self._ranges.of(item).low, 0.0) for item in charges]
        return float(sum(lows) + np.minimum(model.skip_prices, 0.0).sum())


def _power_of_ten(size: float) -> float:
    return float(10.0 ** min(max(math.floor(math.log10(size)), -290), 307))
