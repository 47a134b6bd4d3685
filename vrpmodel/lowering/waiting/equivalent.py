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
from vrpmodel.lowering.scenarios.equivalent import Purpose, whole
from vrpmodel.lowering.scenarios.ranges import Lowering
from vrpmodel.lowering.waiting.differences import Limit, limits_in
from vrpmodel.lowering.waiting.earliest import earliest_bounds, is_earliest_best
from vrpmodel.lowering.waiting.function import ScheduleFunction, Scheduling
from vrpmodel.lowering.waiting.times import DURATION, END, START, Times
from vrpmodel.lowering.waiting.windows import ImpliedWindows
from vrpmodel.model.departure import (
    refuse_unchoosable,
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
    if simpler := if_waiting_is_useless(model, lowering):
        return simpler
    without_uncertain_terms(model)  # This raises if the clock depends on the scenarios.
    return _Restatement(model, lowering, purpose).model()


def if_waiting_is_useless(model: Model, lowering: Lowering) -> Model | None:
    """Return the model without free waiting if that has the same optimum, and else None."""
    times = Times(model, lowering)
    if model.rules.free_departure and (model.rules.links or _timed_across_routes(times)):
        return None
    return _with(model, free_waiting=None) if is_earliest_best(times) else None


def with_scheduled_departure(model: Model, lowering: Lowering) -> Model:
    """Let a function choose the free departure, if ride times and other limits alone depend on it.

    The alternative is to step through all departures, with a slot for each pair.
    """
    rules = model.rules
    has_rides = any(item.op is Op.AT_PICKUP for item in walk(t.node for t in rules.requirements))
    is_plain = not (rules.free_waiting or rules.links or rules.amounts or model.has_scenarios)
    if not (is_plain and rules.free_departure and has_rides):
        return model
    restatement = _Restatement(model, lowering, Purpose.SEARCH)
    return restatement.model() if restatement.needs_only_sweeps() else model


class _Restatement:
    """If only the duration has a price, the function minimises that, and the terms read it."""

    def __init__(self, model: Model, lowering: Lowering, purpose: Purpose) -> None:
        self._model, self._purpose, rules = model, purpose, model.rules
        self._times = times = Times(model, lowering)
        self._bounds = earliest_bounds(times, same_departure=False)
        self._rule = rules.free_waiting or rules.free_departure or ""
        self._charges = [term for term in rules.charges if times.is_timed(term.node)]
        self._rate = model.rates["duration"] if model.pays_for_time else ZERO
        self._across = _timed_across_routes(times)
        self._least_duration = self._bounds.least(DURATION)
        short = self._wanting_short_durations()
        self._prices_duration = (
            self._least_duration is not None
            and times.range_of(self._rate).bounds.low >= 0
            and short.issuperset([*self._charges, *self._across])
        )
        # The function decides these requirements. The others read no time, or only the duration.
        self._decided = [
            term
            for term in rules.requirements
            if times.is_timed(term.node) and not (self._prices_duration and term in short)
        ]
        parts = [part for term in self._decided for part in times.conjuncts(term)]
        limits = [limits_in(times, part) for part in parts]
        self._has_only_limits = None not in limits
        self._conjuncts = [part.as_term() for part in parts]
        self._limits = [limit for found in limits for limit in found or ()]
        self._windows = ImpliedWindows(times, [*self._limits])
        for latest in self._windows.deadlines() if purpose is not Purpose.EVALUATION else ():
            self._conjuncts.append(Term(self._rule, node(Op.LE, START, latest), IMPLIED))
            self._limits.append(Limit(ZERO, latest))

    def needs_only_sweeps(self) -> bool:
        is_plain = self._times.are_fixed_apart and not (self._across or self._measures())
        return is_plain and self._prices_duration and self._has_only_limits

    def model(self) -> Model:
        self._refuse_unchoosable()
        rules, is_evaluated = self._model.rules, self._purpose is Purpose.EVALUATION
        bounds = [] if self._prices_duration else [*map(self._least, self._timed_charges())]
        amounts = {t: whole(t, amount(t.node)) for t in self._decided if is_evaluated}
        values = [*self._measures(), *amounts.values()]
        function = self._function(bounds, values)
        violation, remainder, *outputs = map(function.output, range(function.outputs))
        observed = dict(zip(values, outputs, strict=True))
        if self._purpose is Purpose.RELAXATION and not (self._across or None in bounds):
            remainder = ZERO

        def restated(terms: list[Term]) -> list[Term]:
            return [t._replace(node=self._restated(t.node, remainder, observed)) for t in terms]

        requirements = restated([t for t in rules.requirements if t not in self._decided])
        for term, value in amounts.items():
            requirements.append(Term(term.rule, node(Op.LE, observed[value], ZERO), term.source))
        if not is_evaluated:
            requirements += [*self._implied(), *self._feasibility(violation)]
        if self._prices_duration:
            charges = [*restated(rules.charges), *self._cost_of_duration(remainder)]
        else:
            stand_ins = [*filter(None, bounds), Term(self._timed_charges()[0].rule, remainder)]
            charges = [term for term in rules.charges if term not in self._charges]
            charges += [term for term in stand_ins if term.node is not ZERO]
        waits = [Term(self._rule, wait) for wait in self._windows.waits() if not is_evaluated]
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
        charges = self._timed_charges()
        bound = combine(Op.ADD, (whole(term, term.node) for term in bounds if term), ZERO)
        if self._prices_duration and self._least_duration:
            rules = self._model.rules
            terms = (*charges, *rules.requirements, *rules.plan_charges, *rules.plan_requirements)
            if any(self._times.is_timed(t.node) for t in terms if t not in self._decided):
                charges, bound = [Term(self._rule, DURATION)], self._least_duration
        problem = Scheduling(
            requirements=self._conjuncts,
            limits=self._limits,
            has_only_limits=self._has_only_limits,
            unmendable=[t for t in self._conjuncts if self._bounds.favours_earliest(t.node)],
            charges=charges,
            bound=bound,
            is_bounded=None not in bounds,
            observed=observed,
            preferred=self._windows.preferred(self._charges),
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

    def _implied(self) -> Iterator[Term]:
        """Yield the requirements that the earliest schedule keeps if any schedule is feasible."""
        of_legs = (Term(self._rule, test, IMPLIED) for test in self._windows.tests_of_legs())
        for term in (*self._conjuncts, *of_legs):
            test = self._bounds.implied(term.node)
            (low, _), special = self._times.range_of(test)
            if test is term.node and term.source != IMPLIED:
                yield term
            elif not (low > 0 or special & Special.NAN):
                yield term._replace(node=test, source=IMPLIED)

    def _feasibility(self, violation: Node) -> Iterator[Term]:
        """Require a schedule, unless the requirements on the earliest one say as much."""
        left = [term for term in self._conjuncts if not self._bounds.favours_earliest(term.node)]
        if left and self._purpose is not Purpose.RELAXATION:
            yield Term(left[0].rule, node(Op.LE, violation, ZERO), left[0].source)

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

    def _wanting_short_durations(self) -> set[Term]:
        """Return the terms that read no other time than the duration, and gain from none longer."""
        rules, bounds = self._model.rules, earliest_bounds(self._times, same_departure=True)
        kinds = (
            ([*rules.charges, *rules.plan_charges], bounds.rises),
            ([*rules.requirements, *rules.plan_requirements], bounds.favours_earliest),
        )
        return {
            term
            for terms, is_monotone in kinds
            for term in terms
            if self._reads_only_duration(term.node) and is_monotone(term.node)
        }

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


def _timed_across_routes(times: Times) -> list[Term]:
    """An objective has no say in the times. It is read from the routes' cheapest schedules."""
    rules = times.rules
    terms = (*rules.plan_charges, *rules.plan_requirements)
    return [term for term in terms if times.is_timed(term.node) and term not in rules.objectives]


def _with(model: Model, **fields: Any) -> Model:
    changed = copy.copy(model)
    kept = ("max_calls", "barriers", "skip_prices", "epoch", "pays_for_time")
    vars(changed).update({name: getattr(model, name) for name in kept})
    changed.rules = replace(model.rules, **fields)
    return changed
