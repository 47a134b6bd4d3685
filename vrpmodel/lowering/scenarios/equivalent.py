"""A model with scenarios is restated here as its deterministic equivalent.

Each uncertain charge becomes an ordinary one that bounds its mean from below, and a remainder. Each
uncertain requirement becomes a limit of 0 on its worst violation. The remainders, the violations
and the users' own means and maxima are then the outputs of one function of the route.
"""

import copy
from collections.abc import Callable, Iterator
from dataclasses import replace
from enum import Enum, auto
from functools import cache, partial

from vrpmodel.errors import UnsupportedError
from vrpmodel.language.amounts import amount
from vrpmodel.language.nodes import (
    CLOCK,
    ONE,
    PLAN_AGGREGATES,
    ZERO,
    Node,
    Op,
    combine,
    constant,
    node,
    walk,
)
from vrpmodel.language.recording import Recording, Term
from vrpmodel.lowering.bounds.function_bounds import ABOVE
from vrpmodel.lowering.bounds.specials import Special
from vrpmodel.lowering.program import IMPLIED, STRUCTURE
from vrpmodel.lowering.scenarios.function import ScenarioFunction
from vrpmodel.lowering.scenarios.jensen import JensenBounds
from vrpmodel.lowering.scenarios.ranges import Lowering, range_of
from vrpmodel.lowering.scenarios.requirements import Implications, parts_of
from vrpmodel.lowering.scenarios.statistics import least_mass
from vrpmodel.model.cycles import reachable
from vrpmodel.model.departure import without_uncertain_terms
from vrpmodel.model.model import Model
from vrpmodel.model.scenarios.uncertainty import Uncertain, chance_in

MAX_SPELT_OUT = 20  # scenarios, if a rule across routes needs a measure for each
LEAST_VIOLATION = 1e-6  # of a chance constraint that fails
DURATION = node(Op.DURATION)
_SUMMARIES = (Op.EXPECTED, Op.WORST)


class Purpose(Enum):
    EVALUATION = auto()  # The violations are the checker's.
    SEARCH = auto()  # The same plans are feasible, and the violations lead a search towards them.
    RELAXATION = auto()  # Uncertain requirements are replaced by the certain ones that they imply.


def deterministic_equivalent(model: Model, lowering: Lowering, purpose: Purpose) -> Model:
    """Return a model without scenarios, whose routes and plans cost what they cost in the mean."""
    if not model.has_scenarios:
        return model
    if model.rules.free_departure:
        without_uncertain_terms(model)  # This raises if the best departure depends on them.
    return _Restatement(model, lowering, purpose).model()


class _Restatement:
    def __init__(self, model: Model, lowering: Lowering, purpose: Purpose) -> None:
        assert model.rules.scenarios
        self._model, self._lowering, self._purpose = model, lowering, purpose
        self._name = model.rules.scenarios.rule
        self._uncertain, self._involved = Uncertain(model), Uncertain(model, or_summaries=True)
        self._range_of = cache(partial(range_of, model, lowering=lowering))
        self._certain = cache(self._restated)
        self._bounds = JensenBounds(model, self._range_of, self._certain, self._clock_mass())
        self._implications = Implications(model, self._bounds)

    def model(self) -> Model:
        model, rules = self._model, self._model.rules
        rates, of_vehicles = self._vehicle_costs()
        terms = {
            "charges": [new for t in (*of_vehicles, *rules.charges) for new in self._charge(t)],
            "requirements": [new for t in rules.requirements for new in self._requirement(t)],
            "plan_charges": [self._plan_charge(term) for term in rules.plan_charges],
            "plan_requirements": [
                new for t in rules.plan_requirements for new in self._plan_requirement(t)
            ],
            "objectives": [term for term in rules.objectives if term.node not in self._involved],
        }
        equivalent = self._with(replace(self._bounds.rules, **terms))  # type: ignore[arg-type]
        equivalent.rates = rates
        equivalent.pays_for_time = model.pays_for_time and not of_vehicles
        equivalent.rules = self._with_function(equivalent.rules)
        return equivalent

    def _with(self, rules: Recording) -> Model:
        model, changed = self._model, copy.copy(self._model)
        kept = ("max_calls", "barriers", "skip_prices", "epoch", "pays_for_time")
        vars(changed).update({name: getattr(model, name) for name in kept})
        vars(changed).pop("opening", None)
        changed.rules = replace(rules, scenarios=None, listed=[])
        return changed

    def _vehicle_costs(self) -> tuple[dict[str, Node], list[Term]]:
        """Return the mean rates and, if it is uncertain, the cost of duration as a charge."""
        model = self._model
        rates = {part: self._bounds.of(rate) or rate for part, rate in model.rates.items()}
        cost = node(Op.MUL, model.rates["duration"], DURATION)
        if model.pays_for_time and DURATION in self._uncertain:
            return rates | {"duration": ZERO}, [Term("duration", cost)]
        return rates, []

    def _charge(self, term: Term) -> Iterator[Term]:
        if term.node not in self._uncertain:
            yield term._replace(node=self._certain(term.node))
            return
        mean = node(Op.EXPECTED, whole(term, term.node))
        least = self._bounds.of(term.node)
        if least is None or self._special(least):
            yield term._replace(node=mean, counts=ONE)
            return
        is_exact = least is self._bounds.of(term.node, ABOVE)
        if least is ZERO:
            remainder = mean
        else:
            in_all = whole(term, least)
            yield (
                term._replace(node=least)
                if least.at_each_stop
                else term._replace(node=in_all, counts=ONE)
            )
            remainder = node(Op.SUB, mean, in_all)
        if not is_exact and self._purpose is not Purpose.RELAXATION:
            yield term._replace(node=node(Op.MAX, remainder, ZERO), counts=ONE)

    def _requirement(self, term: Term) -> Iterator[Term]:
        chance = chance_in(term.node)
        if term.node in self._uncertain:
            wanted, mass = term, 1.0
            violation = node(Op.WORST, self._violation(term))
        elif chance and chance.holds in self._uncertain and self._purpose is not Purpose.EVALUATION:
            wanted = term._replace(node=chance.holds)
            mass = least_mass(self._model.weights, chance.risk)
            # A probability stops at 1, and so would not tell a small overload from a large one.
            parts = combine(Op.ADD, map(self._violation, parts_of(wanted)), ZERO)
            graded = node(Op.ADD, node(Op.EXPECTED, parts), constant(LEAST_VIOLATION))
            violation = node(Op.WORST, node(Op.WHERE, term.node, ZERO, graded))
        else:
            yield term._replace(node=self._certain(term.node))
            return
        if self._purpose is not Purpose.EVALUATION:
            yield from self._implied(wanted, mass)
        if self._purpose is not Purpose.RELAXATION:
            yield term._replace(node=node(Op.LE, violation, ZERO), counts=ONE)
        elif mass == 1:
            yield from self._implications.in_heaviest_scenarios(wanted)

    def _implied(self, term: Term, mass: float) -> Iterator[Term]:
        for implied in self._implications.of(term, mass):
            if not self._special(implied.node) & Special.NAN:
                yield implied._replace(source=IMPLIED)

    def _violation(self, term: Term) -> Node:
        """Return the amount by which a route breaks a requirement in one scenario.

        One side of an `&` or a `|` may guard the other, whose amount would then be NaN.
        """
        joined = (item for item in walk([term.node]) if item.op in (Op.AND, Op.OR))
        is_guarded = any(self._range_of(item).special & Special.NAN for item in joined)
        return whole(term, node(Op.NOT, term.node) if is_guarded else amount(term.node))

    def _plan_requirement(self, term: Term) -> Iterator[Term]:
        test = term.node
        if test not in self._uncertain:
            yield term._replace(node=self._certain(test))
        elif _limits_peak(test) and test.args[1] not in self._uncertain:
            worst = node(Op.PLAN_PEAK, self._certain(node(Op.WORST, test.args[0].args[0])))
            yield term._replace(node=node(Op.LE, worst, self._certain(test.args[1])))
        elif self._purpose is Purpose.RELAXATION:
            yield from self._implied(term, 1.0)
        elif self._purpose is Purpose.SEARCH:
            yield from (term._replace(node=in_one) for in_one in self._in_each_scenario(test))
        else:
            worst = combine(Op.MAX, map(amount, self._in_each_scenario(test)), ZERO)
            yield term._replace(node=node(Op.LE, worst, ZERO))

    def _plan_charge(self, term: Term) -> Term:
        least = self._bounds.of(term.node) if self._purpose is Purpose.RELAXATION else None
        is_bounded = least is not None and not self._special(least)
        return term._replace(node=least if least and is_bounded else self._plan_mean(term.node))

    def _plan_mean(self, item: Node) -> Node:
        """Return the mean of a value of the plan. That of a sum is the sum of its parts' means."""
        if item not in self._uncertain:
            return self._certain(item)
        is_certain = [arg not in self._uncertain for arg in item.args]
        if item.op is Op.PLAN_TOTAL:
            return node(Op.PLAN_TOTAL, self._certain(node(Op.EXPECTED, *item.args)))
        if (
            item.op in (Op.ADD, Op.SUB)
            or (item.op is Op.MUL and any(is_certain))
            or (item.op is Op.DIV and is_certain[1])
        ):
            return node(item.op, *map(self._plan_mean, item.args))
        weighted = zip(self._model.weights.tolist(), self._in_each_scenario(item), strict=True)
        return combine(Op.ADD, (node(Op.MUL, constant(w), value) for w, value in weighted), ZERO)

    def _in_each_scenario(self, root: Node) -> list[Node]:
        """Return a copy of a value of the plan for each scenario, with measures of its own."""
        count = len(self._model.weights)
        if count > MAX_SPELT_OUT:
            terms = (*self._model.rules.plan_charges, *self._model.rules.plan_requirements)
            rule = next(term.rule for term in terms if root in walk([term.node]))
            raise UnsupportedError(
                f"{rule} compares routes within each scenario, which the solvers can do for "
                f"{MAX_SPELT_OUT} scenarios, and {self._name} has {count:,}. Take "
                "route.expected(...) or route.worst(...) of each route's value first."
            )

        def in_one(item: Node, scenario: int) -> Node:
            if item not in self._uncertain:
                return self._certain(item)
            if item.op in PLAN_AGGREGATES:
                return node(item.op, node(Op.EXPECTED, *item.args, value=scenario))
            return node(item.op, *(in_one(arg, scenario) for arg in item.args), value=item.value)

        return [in_one(root, scenario) for scenario in range(count)]

    def _restated(self, item: Node) -> Node:
        """Restate a certain value, so that each summary in it is exact or has its lower bound."""
        if item not in self._involved:
            return item
        if item.op is Op.PLAN_EXPECTED:
            return self._plan_mean(item.args[0])
        if item.op not in _SUMMARIES:
            return node(item.op, *map(self._certain, item.args), value=item.value)
        value = item.args[0]
        if value not in self._uncertain:
            return self._certain(value)
        least = self._bounds.of(value)
        if least is None or self._special(least):
            return item
        is_exact = item.op is Op.EXPECTED and least is self._bounds.of(value, ABOVE)
        return least if is_exact else node(Op.MAX, item, least)

    def _special(self, bound: Node) -> Special:
        """Return whether a bound may be infinite or NaN. A summary in it counts as a number."""

        def without_summaries(root: Node) -> Node:
            return _replaced(root, lambda _: ZERO)

        probe = self._with(self._bounds.rules.with_nodes(without_summaries))
        return range_of(probe, without_summaries(bound), self._lowering).special

    def _clock_mass(self) -> float:
        """Return the least weight of the scenarios in which a rule on the clock must hold."""
        rules, masses = self._model.rules, [1.0]
        for chance in filter(None, (chance_in(term.node) for term in rules.requirements)):
            parts = reachable(rules, [chance.holds], earlier=True)
            if any(part.op in (*CLOCK, Op.DURATION) for part in parts):
                masses.append(least_mass(self._model.weights, chance.risk))
        return min(mass for mass in masses if mass > 0)

    def _with_function(self, rules: Recording) -> Recording:
        """Replace every summary that is left by an output of the function."""
        parts = walk((term.node for term in rules.terms()), lambda item: item.op not in _SUMMARIES)
        summaries = [item for item in parts if item.op in _SUMMARIES]
        if not summaries:
            return rules
        function = ScenarioFunction(self._model, summaries, self._lowering)
        outputs = function.outputs(self._name)
        output_of = dict(zip(summaries, outputs, strict=False))
        rules = rules.with_nodes(lambda root: _replaced(root, output_of.__getitem__))
        if function.may_be_undefined and self._purpose is not Purpose.RELAXATION:
            # This is 0, or else NaN, for which every solver asks the checker to raise its error.
            undefined = node(Op.LOG, node(Op.SUB, ONE, node(Op.MUL, outputs[-1], constant(2))))
            rules.charges.append(Term(self._name, undefined, STRUCTURE))
        return rules


def whole(term: Term, value: Node) -> Node:
    """Sum a value over the stops at which a term applies, unless the term is one for the route."""
    return node(Op.TOTAL, value, term.counts) if term.node.at_each_stop else value


def _limits_peak(test: Node) -> bool:
    return test.op is Op.LE and test.args[0].op is Op.PLAN_PEAK


def _replaced(root: Node, replacement: Callable[[Node], Node]) -> Node:
    """Replace the outermost summaries in an expression."""
    copies: dict[Node, Node] = {}
    for item in walk([root], lambda part: part.op not in _SUMMARIES):
        if item.op in _SUMMARIES:
            copies[item] = replacement(item)
        else:
            copies[item] = node(item.op, *map(copies.__getitem__, item.args), value=item.value)
    return copies[root]
