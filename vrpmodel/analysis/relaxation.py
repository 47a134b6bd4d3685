"""A model with functions of the route, scenarios or free waiting is relaxed to an ordinary one.

Every route and plan that is feasible in the model is feasible in its relaxation, and costs no more
there. So a lower bound on the relaxation, or a proof that it has no plan, holds for the model.
"""

import copy
from collections.abc import Iterator
from dataclasses import replace

from vrpmodel.language.nodes import CLOCK, ONE, ZERO, Node, Op, Reads, node
from vrpmodel.language.recording import Recording, Term
from vrpmodel.language.route_functions import functions_in
from vrpmodel.lowering.bounds.function_bounds import FunctionBounds
from vrpmodel.lowering.bounds.intervals import Interval
from vrpmodel.lowering.bounds.ranges import Ranges
from vrpmodel.lowering.bounds.specials import Special
from vrpmodel.lowering.lower import as_written, in_one_scenario
from vrpmodel.lowering.scenarios.equivalent import Purpose, deterministic_equivalent
from vrpmodel.lowering.waiting.equivalent import without_free_waiting
from vrpmodel.model.cycles import reachable
from vrpmodel.model.model import Model
from vrpmodel.model.scenarios.uncertainty import Uncertain

PROBE = "a value to bound"  # no class has such a name


def relaxation(model: Model) -> Model | None:
    """Return a model without functions that relaxes this one, or None if a cost has no bound.

    A function's `at_least` takes its place where its use is provably monotone. Any other
    requirement that reads it is dropped. A model without functions is its own relaxation.

    Uncertain values give way to the bounds on their means that Jensen's inequality proves, and
    free waiting to the earliest schedule, with the windows that ride times imply.
    """
    model = _without_scenarios(model)
    return Relaxer(model).with_costs() if _has_functions(model) else model


def relaxed_requirements(model: Model) -> Model:
    """Return a model without functions that admits all this one's plans, at whatever cost."""
    model = _without_scenarios(model)
    return Relaxer(model).without_costs() if _has_functions(model) else model


def unbounded_rule(model: Model) -> str | None:
    """Return the name of a rule whose cost has no lower bound, so that there is no relaxation."""
    return Relaxer(_without_scenarios(model)).unbounded_rule()


def inexact_plan_rule(model: Model) -> str | None:
    """Return the name of a rule across routes that the relaxation may not state exactly."""
    model = without_free_waiting(model, in_one_scenario, Purpose.RELAXATION)
    uncertain, relaxer = Uncertain(model, or_summaries=True), Relaxer(_without_scenarios(model))
    terms = (*model.rules.plan_requirements, *model.rules.plan_charges)
    return next((t.rule for t in terms if t.node in uncertain or relaxer.depends(t.node)), None)


def _without_scenarios(model: Model) -> Model:
    """Return a relaxation on mean data, in which a function stands for any summary that is left."""
    model = without_free_waiting(model, in_one_scenario, Purpose.RELAXATION)
    return deterministic_equivalent(model, in_one_scenario, Purpose.RELAXATION)


def _has_functions(model: Model) -> bool:
    return bool(functions_in(term.node for term in model.rules.terms()))


class Relaxer:
    def __init__(self, model: Model) -> None:
        self._model = model
        shapers = [term.node for term in model.rules.shapers()]
        parts = reachable(model.rules, shapers, earlier=True)
        self._clock_is_unknown = any(part.op is Op.FUNCTION for part in parts)
        self._bounds = FunctionBounds(self._is_unknown, lambda item: self._analysed(item)[0])
        self._bare = self._without_terms()

    def without_costs(self) -> Model:
        rules = self._model.rules
        return self._with(
            requirements=list(self._requirements(rules.requirements)),
            plan_requirements=list(self._requirements(rules.plan_requirements)),
        )

    def with_costs(self) -> Model | None:
        rules = self._model.rules
        of_routes, of_plan = (
            [self._charge(term) for term in terms] for terms in (rules.charges, rules.plan_charges)
        )
        if None in (*of_routes, *of_plan) or (self._clock_is_unknown and self._model.pays_for_time):
            return None
        relaxed = self.without_costs()
        relaxed.rules = replace(
            relaxed.rules,
            charges=[term for term in of_routes if term and term.node is not ZERO],
            plan_charges=[term for term in of_plan if term],
            objectives=[term for term in rules.objectives if not self._bounds.depends(term.node)],
        )
        return relaxed

    def depends(self, item: Node) -> bool:
        """Whether a value depends on a function, directly or through a state or the clock."""
        return self._bounds.depends(item)

    def unbounded_rule(self) -> str | None:
        rules = self._model.rules
        terms = [term for term in (*rules.charges, *rules.plan_charges) if not self._charge(term)]
        if self._model.pays_for_time:
            terms += [term for term in rules.shapers() if self.depends(term.node)]
        return next((term.rule for term in terms), None)

    def _is_unknown(self, leaf: Node) -> bool:
        ops = {part.op for part in reachable(self._model.rules, [leaf], earlier=True)}
        return Op.FUNCTION in ops or (self._clock_is_unknown and bool(ops & {*CLOCK, Op.DURATION}))

    def _without_terms(self) -> Recording:
        """Return the rules without requirements, charges and all that depends on a function."""
        rules = self._model.rules

        def known(terms: list[Term]) -> list[Term]:
            return [term for term in terms if not self._bounds.depends(term.node)]

        states = [
            state._replace(start=ZERO, step=ZERO)
            if self._is_unknown(node(Op.BEFORE, value=n))
            else state
            for n, state in enumerate(rules.states)
        ]
        return replace(
            rules,
            states=states,
            requirements=[],
            charges=[],
            plan_requirements=[],
            plan_charges=[],
            objectives=[],
            listed=[],
            waits=known(rules.waits),
            stays=known(rules.stays),
            holds=known(rules.holds),
            openings=known(rules.openings),
            travel=next(iter(known([rules.travel] if rules.travel else [])), None),
        )

    def _with(self, **terms: list[Term]) -> Model:
        model, changed = self._model, copy.copy(self._model)
        vars(changed).update(max_calls=model.max_calls, barriers=model.barriers)
        changed.rules = replace(self._bare, **terms)  # type: ignore[arg-type]
        return changed

    def _requirements(self, terms: list[Term]) -> Iterator[Term]:
        for term in terms:
            if not self._bounds.depends(term.node):
                yield term
                continue
            test = self._bounds.implied(term.node)
            (low, _), special = self._analysed(test)
            if not (low > 0 or special & Special.NAN):
                yield term._replace(node=test, counts=term.counts if test.at_each_stop else ONE)

    def _charge(self, term: Term) -> Term | None:
        if not self._bounds.depends(term.node):
            return term
        least = self._bounds.least(term.node)
        if least is None or self._analysed(least)[1] & (Special.MINUS | Special.NAN):
            return None
        if term.node.at_each_stop and not least.at_each_stop:  # it is still due at each stop
            return term._replace(node=node(Op.TOTAL, least, term.counts), counts=ONE)
        return term._replace(node=least)

    def _analysed(self, item: Node) -> tuple[Interval, Special]:
        """Return the range of an expression without functions, and whether it is always finite."""
        field = "plan_charges" if item.reads & Reads.PLAN else "charges"
        probe = self._with(**{field: [Term(PROBE, item)]})
        program = as_written(probe)
        lowered = next(term.node for term in program.charges if term.rule == PROBE)
        ranges = Ranges(probe, program)
        return ranges.of(lowered), ranges.special(lowered)
