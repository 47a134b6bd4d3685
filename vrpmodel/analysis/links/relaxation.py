"""A model whose routes affect each other is relaxed here to one whose routes do not.

A route of the relaxation waits for no linked customer and chooses no time. So it is nowhere later
than in any plan, and each term gives way to its bound on that earliest schedule. Any routes that
are feasible together in the model are then feasible in the relaxation, and cost no more.
"""

import math
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from vrpmodel.analysis.relaxation import Relaxer
from vrpmodel.language.nodes import CLOCK, LINKS, ZERO, Node, Op, constant, node, walk
from vrpmodel.language.recording import Recording, Term
from vrpmodel.lowering.bounds.function_bounds import BELOW
from vrpmodel.lowering.bounds.intervals import Interval
from vrpmodel.lowering.bounds.specials import Special
from vrpmodel.lowering.open_times import as_stated
from vrpmodel.lowering.waiting.earliest import EarliestBounds, earliest_bounds
from vrpmodel.lowering.waiting.times import DURATION, START, Times
from vrpmodel.model.cycles import reachable
from vrpmodel.model.departure import follows_clock
from vrpmodel.model.model import Model


class LinkRelaxation(NamedTuple):
    """`twins` gives, for each vehicle type, the first that no rule of the model tells from it."""

    model: Model
    bounds: EarliestBounds
    unbounded_rule: str | None  # one whose cost has no lower bound; then no charge is kept
    loose_rule: str | None  # one that it loosens, beyond leaving out waits for linked customers
    twins: list[int]


def link_relaxation(model: Model) -> LinkRelaxation:
    return _LinkRelaxer(model).relaxation()


class _LinkedTimes(Times):
    """A value counts as timed if other routes, or a time that the plan chooses, may affect it."""

    def __init__(self, model: Model) -> None:
        super().__init__(model, as_stated)
        self.is_timed = cache(self._is_affected)
        rules = model.rules
        is_free = rules.free_waiting or rules.free_departure
        self._clock_differs = is_free or any(self._reads_link(t.node) for t in rules.shapers())

    def _reads_link(self, item: Node) -> bool:
        return any(part.op in LINKS for part in reachable(self.rules, [item], earlier=True))

    def _is_affected(self, item: Node) -> bool:
        is_timed = self._clock_differs and follows_clock(self.rules, item, through_tests=True)
        return bool(is_timed) or self._reads_link(item)


class _LinkedBounds(EarliestBounds):
    """Where the earliest schedule gives no bound, a value's range over all plans may."""

    def _depends(self, item: Node) -> bool:
        return item.op in LINKS or super()._depends(item)

    def _bound_of(self, item: Node, side: int) -> Node | None:
        if bound := super()._bound_of(item, side):
            return bound
        end = float(self._range_of(item)[side != BELOW])
        return constant(end) if math.isfinite(end) else None


class _LinkRelaxer(Relaxer):
    def __init__(self, model: Model) -> None:
        self._model, self._times, rules = model, _LinkedTimes(model), model.rules
        waits = {term for term in (*rules.waits, *rules.holds) if _reads_link(rules, term)}
        self._shapers = [term for term in rules.shapers() if term not in waits]
        self._bounds: EarliestBounds = earliest_bounds(
            self._times, same_departure=False, shapers=self._shapers, kind=_LinkedBounds
        )
        self._bare = self._without_terms()

    def relaxation(self) -> LinkRelaxation:
        model, rules = self._model, self._model.rules
        of_time = Term("duration", node(Op.MUL, model.rates["duration"], DURATION))
        timed = [of_time] if model.pays_for_time else []
        charges = {t: self._charge(t) for t in (*rules.charges, *rules.plan_charges, *timed)}
        rule = next((term.rule for term, least in charges.items() if not least), None)
        relaxed = self.without_costs()

        def least(terms: list[Term]) -> list[Term]:
            return [] if rule else [bound for term in terms if (bound := charges[term])]

        relaxed.rules.charges = least(rules.charges)
        relaxed.rules.plan_charges = least(rules.plan_charges)
        if least(timed) != timed:
            relaxed.rules.charges += least(timed)
            vars(relaxed).update(rates=model.rates | {"duration": ZERO}, pays_for_time=False)
        bounds, tests = self._bounds, (*rules.requirements, *rules.plan_requirements)
        loosened = [term for term in tests if not bounds.favours_earliest(term.node)]
        loosened += [term for term in charges if not bounds.rises(term.node)]
        loose = loosened[0].rule if loosened else None
        return LinkRelaxation(relaxed, self._bounds, rule, loose, _twins(model))

    def _is_unknown(self, leaf: Node) -> bool:
        return not self._bounds.rises(leaf)

    def _without_terms(self) -> Recording:
        rules = self._model.rules
        bare = replace(super()._without_terms(), free_waiting=None, free_departure=None, links=[])
        if not self._bounds.rises(START):  # No term reads the clock then.
            return replace(bare, speeds=None)
        waits, holds = ([t for t in ts if t in self._shapers] for ts in (rules.waits, rules.holds))
        return replace(bare, waits=waits, holds=holds, stays=rules.stays, travel=rules.travel)

    def _analysed(self, item: Node) -> tuple[Interval, Special]:
        return self._times.range_of(item)


def _reads_link(rules: Recording, term: Term) -> bool:
    """Whether a term reads a link other than through the clock."""
    parts = reachable(rules, [term.node], earlier=True, leaves=CLOCK)
    return any(part.op in LINKS for part in parts)


def _twins(model: Model) -> list[int]:
    roots = [*model.rates.values(), *(term.node for term in model.rules.terms())]
    attributes = [item.value for item in walk(roots) if item.op is Op.VEHICLE]
    data = [
        [
            (period, model.depot_of[number], model.end_of[number]),
            [model.legs(name)[number] for name in model.leg_names],
            [model.given(vehicle, attribute, period) for attribute in attributes],
        ]
        for period in range(model.periods)
        for number, vehicle in enumerate(model.fleet)
    ]
    return [data.index(of_type) for of_type in data]
