"""The mean of an uncertain value is bounded here by a certain one, through Jensen's inequality.

The mean of a convex function is at least that function of the means. Sums, maxima and products with
a certain factor of one sign keep that, and so do the states and the clock that are made of them.
Any other value is bounded by its range.

A bound with a `mass` below 1 holds for the mean over every set of scenarios that weighs that much.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from vrpmodel.language.nodes import CLOCK, DEPOT_OPENS, ZERO, Node, Op, constant, node
from vrpmodel.language.recording import Carried, Recording, Term
from vrpmodel.lowering.bounds.function_bounds import ABOVE, BELOW
from vrpmodel.lowering.bounds.ranges import Values
from vrpmodel.lowering.bounds.specials import Special
from vrpmodel.lowering.scenarios.ranges import has_scenario_table
from vrpmodel.lowering.scenarios.statistics import as_node, lower_tail_mean
from vrpmodel.model.model import Model
from vrpmodel.model.scenarios.tables import PLAIN_TRAVEL, SERVICE
from vrpmodel.model.scenarios.uncertainty import START, Uncertain

MAX_ENTRIES = 20_000_000  # in a table of all legs in all scenarios that is not needed otherwise
_LINEAR = (Op.TOTAL, Op.LAST, Op.PLAN_TOTAL, Op.AT_PICKUP)  # in their first argument
_CONVEX = (Op.PEAK, Op.PLAN_PEAK, Op.AHEAD, Op.EXP)  # and non-decreasing, likewise

Key = tuple[Node | int, int, float]  # a value or the number of a state, a side and a mass


class JensenBounds:
    """The bounds read the states and the clock of `rules`, which grow as bounds are asked for.

    Where the clock is uncertain, that of `rules` bounds it from below, for a mass of `clock_mass`
    or more. `certain` restates a value that is the same in all scenarios.
    """

    def __init__(
        self,
        model: Model,
        range_of: Callable[[Node], Values],
        certain: Callable[[Node], Node],
        clock_mass: float,
    ) -> None:
        self._model = model
        self._uncertain = Uncertain(model)
        self._range_of, self._certain = cache(range_of), certain
        self._clock_mass = clock_mass
        self._known: dict[Key, Node | None] = {}
        self._tabulated = cache(self._statistic)
        self._states = [
            _idle(state) if node(Op.STATE, value=number) in self._uncertain else state
            for number, state in enumerate(model.rules.states)
        ]
        self._clock: Recording | None = None
        self._has_clock = True

    @property
    def rules(self) -> Recording:
        """The model's rules with the states and the clock of the bounds."""
        return replace(self._clock_rules(), states=self._states)

    def of(self, item: Node, side: int = BELOW, mass: float = 1.0) -> Node | None:
        """Return a certain bound on a value's mean, or None. Where both sides agree it is exact."""
        if item not in self._uncertain:
            return self._certain(item)
        self._clock_rules()  # first, so that it never rests on a state that turns out unbounded
        if (key := (item, side, mass)) not in self._known:
            bound = self._by_structure(item, side, mass) or self._by_range(item, side)
            self._known[key] = bound
        return self._known[key]

    def _by_range(self, item: Node, side: int) -> Node | None:
        low, high = self._range_of(item).bounds
        end = low if side == BELOW else high
        return constant(end) if math.isfinite(end) else None

    def _by_structure(self, item: Node, side: int, mass: float) -> Node | None:
        def bound(part: Node, towards: int = side) -> Node | None:
            return self.of(part, towards, mass)

        if item.is_static and self._is_tabulated(item):
            return self._tabulated(item, BELOW if mass == 1 else side, mass)
        is_certain = [arg not in self._uncertain for arg in item.args]
        match item.op, item.args:
            case Op.ADD, (a, b):
                return _made(item, bound(a), bound(b))
            case Op.SUB, (a, b):
                return _made(item, bound(a), bound(b, -side))
            case Op.MUL | Op.DIV, (a, b) if is_certain[1]:
                return _made(item, self._scaled(a, b, side, mass), bound(b))
            case Op.MUL, (a, b) if is_certain[0]:
                return _made(item, bound(a), self._scaled(b, a, side, mass))
            case Op.WHERE, (test, a, b) if is_certain[0]:
                return _made(item, bound(test), bound(a), bound(b))
            case op, (a, b) if op is (Op.MAX if side == BELOW else Op.MIN):
                return _made(item, bound(a), bound(b)) or bound(a) or bound(b)
            case Op.EXCESS, (a, b) if side == BELOW and self._has_finite_excess(a, b):
                return _made(item, bound(a), bound(b, ABOVE))
            case Op.ABS, (a,) if side == BELOW:
                return bound(node(Op.MAX, node(Op.MAX, a, node(Op.SUB, ZERO, a)), ZERO))
            case Op.POW, (base, power) if side == BELOW and self._is_convex_power(base, power):
                return _made(item, bound(node(Op.ABS, base)), power)
            case op, (value, *rest) if op in _LINEAR or (op in _CONVEX and side == BELOW):
                return _made(item, bound(value), *map(bound, rest)) if all(is_certain[1:]) else None
            case Op.FUNCTION, (at_least, *_) if side == BELOW and at_least.op is not Op.CONSTANT:
                return bound(at_least)
            case Op.STATE | Op.BEFORE, ():
                state = self._state(item.value, side, mass)
                return state and node(item.op, value=state.value)
            case Op.TRAVEL, () if not self._model.has_speeds:
                travel = self._model.rules.travel
                return bound(travel.node if travel else PLAIN_TRAVEL)
            case op, () if op in (*CLOCK, Op.DURATION) and side == BELOW:
                return item if self._bounds_clock(op, mass) else None
        return None

    def _is_tabulated(self, static: Node) -> bool:
        model = self._model
        entries = len(model.weights) * model.n_vehicle_types * len(model.places) ** 2
        return has_scenario_table(static) or entries <= MAX_ENTRIES

    def _statistic(self, static: Node, side: int, mass: float) -> Node | None:
        """Data that is infinite in only some scenarios has no mean that arithmetic can rely on."""
        model = self._model
        table = model.scenario_tables.of(static)
        if not (np.isfinite(table) | (table == table[0])).all():
            return None
        if mass == 1:
            return as_node(model, model.mean(table))
        return as_node(model, -side * lower_tail_mean(-side * table, model.weights, mass))

    def _scaled(self, item: Node, factor: Node, side: int, mass: float) -> Node | None:
        """Bound a value on the side that bounds its product with a certain factor."""
        low, high = self._range_of(factor).bounds
        if low >= 0 or high <= 0:
            return self.of(item, side if low >= 0 else -side, mass)
        least = self.of(item, BELOW, mass)
        return least if least is self.of(item, ABOVE, mass) else None

    def _has_finite_excess(self, value: Node, limit: Node) -> bool:
        """An infinite excess counts as 1, which is not convex."""
        of_value, of_limit = self._range_of(value).special, self._range_of(limit).special
        return not (of_value & Special.PLUS or of_limit & Special.MINUS)

    def _is_convex_power(self, base: Node, power: Node) -> bool:
        if power.op is not Op.CONSTANT or power.value < 1:
            return False
        return bool(power.value % 2 == 0 or self._range_of(base).bounds.low >= 0)

    def _state(self, number: int, side: int, mass: float) -> Node | None:
        """Add a state that bounds an uncertain one, by induction over the stops."""
        key = number, side, mass
        if key not in self._known:
            known, new = dict(self._known), len(self._states)
            state = self._model.rules.states[number]
            state = state._replace(name=f"{state.name}.{new}")
            self._known[key] = node(Op.STATE, value=new)
            self._states.append(_idle(state))
            start, step = (self.of(part, side, mass) for part in (state.start, state.step))
            if start and step:
                self._states[new] = state._replace(start=start, step=step)
            else:  # Forget all that assumed a bound.
                self._known = known | {key: None}
        return self._known[key]

    def _bounds_clock(self, op: Op, mass: float) -> bool:
        """A later opening shortens a duration, which so has a bound only if that is certain."""
        rules = self._model.rules
        if op is Op.DURATION and any(term.node in self._uncertain for term in rules.openings):
            return False
        return self._has_clock and op is not Op.TRAVEL and mass >= self._clock_mass

    def _clock_rules(self) -> Recording:
        rules = self._model.rules
        if self._clock is None:
            self._clock = rules
            if (bounded := self._earliest_clock()) is None:
                self._has_clock, self._known = False, {}
                travel = (
                    rules.travel
                    if rules.travel and rules.travel.node not in self._uncertain
                    else None
                )
                bounded = replace(rules, waits=[], stays=[], holds=[], openings=[], travel=travel)
            self._clock = bounded
        return self._clock

    def _earliest_clock(self) -> Recording | None:
        """Bound every time that shapes the clock. A wait without a bound can be left out."""
        rules, uncertain = self._model.rules, self._uncertain
        if START not in uncertain:
            return rules
        if rules.speeds or DEPOT_OPENS in uncertain:
            return None

        def bounded(terms: list[Term]) -> list[Term]:
            bounds = (self.of(term.node, BELOW, self._clock_mass) for term in terms)
            return [t._replace(node=b) for t, b in zip(terms, bounds, strict=True) if b]

        travel = [rules.travel or Term("duration", PLAIN_TRAVEL)]
        stays, service = bounded(rules.stays), bounded([Term("service", SERVICE)])
        if len(stays) < len(rules.stays) or not service or not (travels := bounded(travel)):
            return None
        if SERVICE in uncertain:  # The clock itself adds the first scenario's.
            stays.append(Term("service", node(Op.SUB, service[0].node, SERVICE)))
        return replace(
            rules,
            waits=bounded(rules.waits),
            stays=stays,
            holds=bounded(rules.holds),
            openings=bounded(rules.openings),
            travel=travels[0] if travel[0].node in uncertain else rules.travel,
        )


def _idle(state: Carried) -> Carried:
    return state._replace(start=ZERO, step=ZERO)


def _made(like: Node, *args: Node | None) -> Node | None:
    known = [arg for arg in args if arg]
    return node(like.op, *known, value=like.value) if len(known) == len(args) else None
