"""This module finds how the rules depend on a route's departure time, where that is free."""

from vrpmodel.errors import UnsupportedError
from vrpmodel.language.nodes import (
    CLOCK,
    LINKED_VALUES,
    PLAN_AGGREGATES,
    ROUTE_AGGREGATES,
    SMOOTH,
    TESTS,
    Node,
    Op,
    Reads,
    node,
    walk,
)
from vrpmodel.language.recording import Recording, Term
from vrpmodel.model.cycles import inputs_of
from vrpmodel.model.model import Model
from vrpmodel.model.scenarios.uncertainty import Uncertain, certain_part

TIMES = (Op.ARRIVAL, Op.START, Op.DEPARTURE)


def refuse_unchoosable(rules: Recording) -> None:
    """Raise unless the cheapest departure can be found exactly.

    That needs a route's cost and rules to be piecewise linear in the departure time, and no rule
    across routes to depend on it.
    """
    if not rules.free_departure:
        return
    for term in (term for term in rules.terms() if term not in (*rules.objectives, *rules.listed)):
        for item in walk([term.node]):
            if item.op in PLAN_AGGREGATES and follows_clock(rules, item, through_tests=True):
                raise _refusal(
                    rules, term, "makes the best time for one route depend on the others"
                )
            if item.op is Op.FUNCTION and follows_clock(rules, item, through_tests=True):
                raise _refusal(rules, term, "gives the clock to a function of the route")
            moving = [follows_clock(rules, arg, through_tests=False) for arg in item.args]
            curved = {Op.MUL: all(moving), Op.DIV: any(moving[1:]), Op.POW: any(moving)}
            if curved.get(item.op) or (item.op in (*SMOOTH, Op.BETWEEN) and any(moving)):
                raise _refusal(rules, term, "is not piecewise linear in time")
            if item.op in (Op.FLOOR, Op.CEIL) and any(moving):
                raise _refusal(rules, term, "rounds a time")


def ties_times_together(rules: Recording) -> bool:
    """Whether the best times for one route may depend on those of the others."""
    terms = (term.node for term in (*rules.plan_requirements, *rules.plan_charges))
    return bool(rules.links) or any(follows_clock(rules, t, through_tests=True) for t in terms)


def without_uncertain_terms(model: Model) -> Model:
    """Return a copy with only the terms that need no scenarios, which then settle the departure.

    Raise if another term depends on the clock, since the cheapest departure cannot be found then.
    """
    rules, uncertain = model.rules, Uncertain(model, or_summaries=True)
    if not (rules.scenarios and model.has_scenarios):
        return model
    terms = [*rules.requirements, *rules.charges, *rules.plan_requirements, *rules.plan_charges]
    if rules.free_waiting:
        terms.append(Term("the clock", node(Op.DEPARTURE)))
    if model.pays_for_time:
        cost = node(Op.MUL, model.rates["duration"], node(Op.DURATION))
        terms.append(Term("the cost of duration", cost))
    for term in terms:
        if term.node in uncertain and follows_clock(rules, term.node, through_tests=True):
            raise _refusal(rules, term, f"reads both the clock and {rules.scenarios.rule}")
    return certain_part(model)


def deadlines(model: Model) -> list[Term]:
    """Return the requirements which, once broken, every later departure breaks too."""
    if not keeps_order(model):
        return []
    comparisons = (term for term in model.rules.requirements if term.node.op is Op.LE)
    return [t for t in comparisons if t.node.args[0].op in TIMES and t.node.args[1].is_static]


def saves_only_duration(model: Model) -> bool:
    """Whether leaving later by some time saves at most `duration_cost` times that time.

    A search for the cheapest departure can then skip the times that cannot beat its best.
    """
    return keeps_order(model) and all(never_falls(model, t.node) for t in model.rules.charges)


def keeps_order(model: Model) -> bool:
    """Whether a later departure never gives an earlier time at a stop (the FIFO property)."""
    return all(never_falls(model, term.node) for term in model.rules.shapers())


def never_falls(model: Model, root: Node) -> bool:
    """Whether the value provably never falls with a later departure, if the clock does not."""
    fixed: set[Node] = set()
    rising: set[Node] = set()
    for item in walk([root]):
        if item.args:
            is_fixed = fixed.issuperset(item.args)
        else:
            is_fixed = not follows_clock(model.rules, item, through_tests=True)
        if is_fixed:
            fixed.add(item)
        if is_fixed or _rises(model, item, fixed, rising):
            rising.add(item)
    return root in rising


def _rises(model: Model, item: Node, fixed: set[Node], rising: set[Node]) -> bool:
    def is_positive(factor: Node) -> bool:
        is_column = factor.is_static and not factor.reads & Reads.PREVIOUS
        return is_column and bool((model.tables.of(factor) >= 0).all())

    match item.op, item.args:
        case Op.ADD | Op.MIN | Op.MAX, args:
            return rising.issuperset(args)
        case Op.SUB | Op.EXCESS, (a, b):
            return a in rising and b in fixed
        case Op.MUL, (a, b):
            return (a in rising and is_positive(b)) or (b in rising and is_positive(a))
        case Op.DIV, (a, b):
            return a in rising and is_positive(b)
        case Op.WHERE, (test, a, b):
            return test in fixed and a in rising and b in rising
        case Op.NOT, (test,) if test.op is Op.LE:
            return test.args[0] in rising and test.args[1] in fixed
        case op, (value, *_) if op in (*ROUTE_AGGREGATES, *PLAN_AGGREGATES, *LINKED_VALUES):
            return value in rising
    return item.op in TIMES or (item.op is Op.DURATION and not model.rules.free_departure)


def follows_clock(rules: Recording, root: Node, *, through_tests: bool) -> bool:
    """Whether a value depends on the departure time.

    A test of the clock is piecewise constant, and counts only with `through_tests`.
    """
    seen, pending = {root}, [root]
    while pending:
        item = pending.pop()
        if item.op is Op.DURATION or (
            item.op in CLOCK and (item.op is not Op.TRAVEL or rules.speeds)
        ):
            return True
        inputs = set(inputs_of(rules, item, earlier=True))
        if not through_tests and item.op in (*TESTS, Op.WHERE):
            inputs = set(item.args[1:]) if item.op is Op.WHERE else set()
        pending += inputs - seen
        seen |= inputs
    return False


def _refusal(rules: Recording, term: Term, reason: str) -> UnsupportedError:
    times = "starts" if rules.free_waiting else "departures"
    return UnsupportedError(
        f"{rules.free_waiting or rules.free_departure} cannot be combined with {term.rule}, which "
        f"{reason}. No solver can choose the {times}; the checker prices a plan that gives them."
    )
