"""A model with free waiting is restated here as one whose routes follow the earliest schedule.

If no wait can help, that is all. Otherwise each timed term gives way to its bound on the earliest
schedule, and one function of the route supplies what the cheapest schedule adds to those.
"""

import copy
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from vrpmodel.errors import UnsupportedError
from vrpmodel.language.amounts import amount
from vrpmodel.language.nodes import (
    ONE,
    PLAN_AGGREGATES,
    ZERO,
    Node,
    Op,
    combine,
    node,
    rewrite,
    walk,
)
from vrpmodel.language.recording import Term
from vrpmodel.lowering.bounds.specials import Special
from vrpmodel.lowering.linear_forms import plus
from vrpmodel.lowering.program import IMPLIED
from vrpmodel.lowering.scenarios.equivalent import Purpose
from vrpmodel.lowering.scenarios.ranges import Lowering
from vrpmodel.lowering.waiting.differences import implied_windows, limit_in
from vrpmodel.lowering.waiting.earliest import earliest_bounds, is_earliest_best
from vrpmodel.lowering.waiting.function import REMAINDER, VIOLATION, ScheduleFunction, Scheduling
from vrpmodel.lowering.waiting.times import DURATION, END, Times, whole
from vrpmodel.model.departure import (
    refuse_unchoosable,
    ties_times_together,
    without_uncertain_terms,
)
from vrpmodel.model.model import Model


def without_free_waiting(model: Model, lowering: Lowering, purpose: Purpose) -> Model:
    """Return a model in which each route costs what it does here with its cheapest schedule.

    For a relaxation, a route costs no more, and the cheapest schedule is left as a function only
    where a cost has no bound without it.
    """
    if not model.rules.free_waiting:
        return model
    without_uncertain_terms(model)  # This raises if the clock depends on the scenarios.
    return if_waiting_is_useless(model, lowering) or _Restatement(model, lowering, purpose).model()


def if_waiting_is_useless(model: Model, lowering: Lowering) -> Model | None:
    """Return the model without free waiting if that has the same optimum, and else None."""
    if model.rules.free_departure and ties_times_together(model.rules):
        return None
    return _with(model, free_waiting=None) if is_earliest_best(Times(model, lowering)) else None


def with_scheduled_departure(model: Model, lowering: Lowering) -> Model:
    """Let a function choose the free departure, if ride times and other limits alone depend on it.

    The alternative is to step through all departures, with a slot for each pair.
    """
    rules = model.rules
    is_timed = any(item.op is Op.AT_PICKUP for item in _nodes_of(model))
    if rules.free_waiting or model.has_scenarios or not (rules.free_departure and is_timed):
        return model
    refuse_unchoosable(rules)
    restatement = _Restatement(model, lowering, Purpose.SEARCH)
    return restatement.model() if restatement.has_only_limits() else model


class _Restatement:
    """If only the duration has a price, the function minimises that, and the terms read it."""

    def __init__(self, model: Model, lowering: Lowering, purpose: Purpose) -> None:
        self._model, self._purpose = model, purpose
        self._times = times = Times(model, lowering)
        self._bounds = earliest_bounds(times, same_departure=False)
        self._monotone = earliest_bounds(times, same_departure=True)
        rules = model.rules
        self._rule = rules.free_waiting or rules.free_departure or ""
        self._charges = [term for term in rules.charges if times.is_timed(term.node)]
        self._rate = model.rates["duration"] if model.pays_for_time else ZERO
        self._across = [
            term
            for term in (*rules.plan_charges, *rules.plan_requirements)
            if times.is_timed(term.node) and term not in rules.objectives
        ]
        self._least_duration = self._bounds.least(DURATION)
        self._prices_duration = (
            self._least_duration is not None
            and times.range_of(self._rate).bounds.low >= 0
            and all(map(self._wants_short, (*self._charges, *self._across)))
        )
        self._kept: list[Term] = []  # requirements that read no time, or only the duration
        self._timed: list[Term] = []
        self._limits = []
        for term in rules.requirements:
            parts = list(times.conjuncts(term)) if times.is_timed(term.node) else []
            if not parts or (self._prices_duration and self._wants_short(term)):
                self._kept.append(term)
                continue
            self._timed += [part.as_term() for part in parts]
            self._limits += [limit_in(times, part) for part in parts]

    def has_only_limits(self) -> bool:
        is_plain = self._times.are_fixed_apart and not self._measures()
        return is_plain and self._prices_duration and all(self._limits)

    def model(self) -> Model:
        self._refuse_unchoosable()
        rules, is_evaluated = self._model.rules, self._purpose is Purpose.EVALUATION
        bounds = [] if self._prices_duration else [*map(self._least, self._timed_charges())]
        given = [t for t in rules.requirements if t not in self._kept] if is_evaluated else []
        measures, amounts = self._measures(), [whole(t, amount(t.node)) for t in given]
        function = self._function(bounds, [*measures, *amounts])
        outputs = [function.output(number) for number in range(function.outputs)]
        observed = dict(zip([*measures, *amounts], outputs[2:], strict=True))
        remainder = outputs[REMAINDER]
        if self._purpose is Purpose.RELAXATION and self._prices_duration and not self._across:
            remainder = ZERO

        def restated(terms: list[Term]) -> list[Term]:
            return [t._replace(node=self._restated(t.node, remainder, observed)) for t in terms]

        waits, requirements = [], restated(self._kept)
        if is_evaluated:
            tests = (node(Op.LE, observed[value], ZERO) for value in amounts)
            requirements += [Term(t.rule, x, t.source) for t, x in zip(given, tests, strict=True)]
        else:
            waits, deadlines = implied_windows(
                self._times, [*filter(None, self._limits)], self._rule
            )
            requirements += [*self._implied([*self._timed, *deadlines])]
            requirements += self._feasibility(outputs[VIOLATION])
        if self._prices_duration:
            charges = [*restated(rules.charges), *self._cost_of_duration(remainder)]
        else:
            charges = [term for term in rules.charges if term not in self._charges]
            charges += [term for term in bounds if term and term.node is not ZERO]
            if self._purpose is not Purpose.RELAXATION or None in bounds:
                charges.append(Term(self._timed_charges()[0].rule, remainder))
        changed = _with(
            self._model,
            free_waiting=None,
            free_departure=None,
            waits=[*rules.waits, *waits],
            requirements=requirements,
            charges=charges,
            plan_requirements=restated(rules.plan_requirements),
            plan_charges=restated(rules.plan_charges),
            objectives=[t for t in rules.objectives if not self._times.is_timed(t.node)],
            listed=[],
        )
        changed.rates, changed.pays_for_time = changed.rates | {"duration": ZERO}, False
        return changed

    def _function(self, bounds: list[Term | None], observed: list[Node]) -> ScheduleFunction:
        charges, bound = self._timed_charges(), ZERO
        if self._prices_duration:
            rules = self._model.rules
            terms = (*charges, *self._kept, *rules.plan_charges, *rules.plan_requirements)
            is_read = any(self._times.is_timed(term.node) for term in terms)
            charges = [Term(self._rule, DURATION)] if is_read else []
            bound = self._least_duration if is_read and self._least_duration else ZERO
        else:
            bound = combine(Op.ADD, (whole(term, term.node) for term in bounds if term), ZERO)
        problem = Scheduling(
            requirements=self._timed,
            limits=self._limits,
            unmendable=[term for term in self._timed if self._bounds.favours_earliest(term.node)],
            charges=charges,
            bound=bound,
            is_bounded=None not in bounds,
            observed=observed,
        )
        return ScheduleFunction(self._times, problem, self._rule)

    def _timed_charges(self) -> list[Term]:
        of_duration = Term("duration", node(Op.MUL, self._rate, DURATION))
        return self._charges if self._rate is ZERO else [*self._charges, of_duration]

    def _least(self, term: Term) -> Term | None:
        """Return a charge on the earliest schedule that is never above this one."""
        least = self._bounds.least(term.node)
        if least is None or self._times.range_of(least).special:
            return None
        if least is ZERO or least.at_each_stop:
            return term._replace(node=least)
        return term._replace(node=whole(term, least), counts=ONE)

    def _cost_of_duration(self, remainder: Node) -> Iterator[Term]:
        """The time without waits is charged on the legs, where it bounds a detour's cost."""
        if self._rate is not ZERO and (least := self._least_duration):
            parts = least.args[0] if least.op is Op.TOTAL else least, remainder
            yield from (
                Term("duration", node(Op.MUL, self._rate, p)) for p in parts if p is not ZERO
            )

    def _implied(self, terms: list[Term]) -> Iterator[Term]:
        for term in terms:
            test = self._bounds.implied(term.node)
            (low, _), special = self._times.range_of(test)
            if test is term.node:
                yield term
            elif not (low > 0 or special & Special.NAN):
                yield term._replace(node=test, source=IMPLIED)

    def _feasibility(self, violation: Node) -> list[Term]:
        """Require a schedule, unless the requirements on the earliest one say as much."""
        rules = (t.rule for t in self._timed if not self._is_stated_exactly(t))
        rule = next(rules, None)
        is_needed = rule and self._purpose is not Purpose.RELAXATION
        return [Term(rule, node(Op.LE, violation, ZERO))] if rule and is_needed else []

    def _is_stated_exactly(self, term: Term) -> bool:
        return self._bounds.favours_earliest(term.node)

    def _measures(self) -> list[Node]:
        """Return the timed values that rules across routes read, but for the duration."""
        rules = self._model.rules
        parts = walk(term.node for term in (*rules.plan_charges, *rules.plan_requirements))
        values = dict.fromkeys(item.args[0] for item in parts if item.op in PLAN_AGGREGATES)
        return [
            value
            for value in values
            if self._times.is_timed(value)
            and not (self._prices_duration and self._reads_only_duration(value))
        ]

    def _restated(self, root: Node, remainder: Node, observed: dict[Node, Node]) -> Node:
        if not self._times.is_timed(root):
            return root
        if root.op in PLAN_AGGREGATES and root.args[0] in observed:
            return node(root.op, observed[root.args[0]])
        if root is DURATION and self._least_duration:
            return plus(self._least_duration, remainder)
        if root is END:
            return node(Op.ADD, self._times.opening, self._restated(DURATION, remainder, observed))
        args = (self._restated(arg, remainder, observed) for arg in root.args)
        return node(root.op, *args, value=root.value)

    def _wants_short(self, term: Term) -> bool:
        """Whether a term reads no other time than the duration, and gains from no longer one."""
        rules, monotone = self._model.rules, self._monotone
        is_test = term in rules.requirements or term in rules.plan_requirements
        is_monotone = monotone.favours_earliest if is_test else monotone.rises
        return self._reads_only_duration(term.node) and is_monotone(term.node)

    def _reads_only_duration(self, root: Node) -> bool:
        known = (DURATION,) if self._model.rules.free_departure else (DURATION, END)
        return not self._times.is_timed(rewrite(root, lambda item: ZERO if item in known else item))

    def _refuse_unchoosable(self) -> None:
        rules = self._model.rules
        if self._across and not self._prices_duration:
            raise UnsupportedError(
                f"{self._rule} cannot be combined with {self._across[0].rule}, which makes the "
                "best times for one route depend on the others. Use lns, milp or cpsat."
            )
        of_routes = replace(rules, free_departure=self._rule, plan_charges=[], plan_requirements=[])
        refuse_unchoosable(of_routes)


def _nodes_of(model: Model) -> Iterator[Node]:
    return walk(term.node for term in model.rules.requirements)


def _with(model: Model, **fields: Any) -> Model:
    changed = copy.copy(model)
    kept = ("max_calls", "barriers", "skip_prices", "epoch", "pays_for_time")
    vars(changed).update({name: getattr(model, name) for name in kept})
    changed.rules = replace(model.rules, **fields)
    return changed
