"""A rule is refused if it shapes the clock by a value that depends on the result."""

from collections.abc import Collection, Iterator

from vrpmodel.errors import RuleError
from vrpmodel.language.nodes import CLOCK, LINKED_VALUES, LINKS, Node, Op, is_aggregate, node
from vrpmodel.language.recording import Recording, Term


def refuse_cycles(rules: Recording) -> None:
    """States read only what was declared before them, so each cycle runs through the clock.

    A wait may depend on its result through a link, since a plan has the earliest such schedule.
    """
    _refuse_misplaced_links(rules)
    shapers = [
        *((term, node(Op.START)) for term in rules.waits),
        *((term, node(Op.DEPARTURE)) for term in (*rules.stays, *rules.holds)),
        *((term, node(Op.ARRIVAL)) for term in rules.openings),
        *((term, node(Op.TRAVEL)) for term in filter(None, [rules.travel])),
    ]
    for term, shaped in shapers:
        now = reachable(rules, [term.node], earlier=False, leaves=LINKED_VALUES)
        ever = reachable(rules, [term.node], earlier=True, leaves=LINKED_VALUES)
        ahead = [item for item in ever if is_aggregate(item) or item.op is Op.DURATION]
        if shaped in now or any(i.op in CLOCK for i in reachable(rules, ahead, earlier=True)):
            raise RuleError(_message(term))


def reads_linked_clock(rules: Recording, root: Node) -> bool:
    """Whether a value depends on a time at a linked customer, other than through its own clock."""
    parts = reachable(rules, [root], earlier=True, leaves=CLOCK)
    links = [part for part in parts if part.op in LINKED_VALUES]
    return any(part.op in CLOCK for part in reachable(rules, links, earlier=True))


def _refuse_misplaced_links(rules: Recording) -> None:
    for term in (*rules.stays, *filter(None, [rules.travel]), *rules.openings):
        parts = reachable(rules, [term.node], earlier=True, leaves=CLOCK)
        is_opening = term in rules.openings and any(part.op in LINKS for part in parts)
        if is_opening or reads_linked_clock(rules, term.node):
            raise RuleError(
                f"{term.source}: {term.rule} shapes the clock by a linked customer. Only "
                "route.wait_until and route.leave_stop_after can wait for one."
            )


def _message(term: Term) -> str:
    return (
        f"{term.source}: {term.rule} shapes the clock by a time that depends on the result. "
        "A wait may read clock.arrival, a stay clock.start, and either may read a state's `before`."
    )


def reachable(
    rules: Recording, roots: list[Node], *, earlier: bool, leaves: Collection[Op] = ()
) -> set[Node]:
    """Return what the roots depend on at the same stop and, with `earlier`, at earlier stops.

    The inputs of the operations in `leaves` are not followed.
    """
    found = set(roots)
    pending = list(roots)
    while pending:
        if (item := pending.pop()).op in leaves:
            continue
        fresh = set(inputs_of(rules, item, earlier=earlier)) - found
        found |= fresh
        pending += fresh
    return found


def inputs_of(rules: Recording, item: Node, *, earlier: bool) -> Iterator[Node]:
    """Yield what a node is computed from at its stop and, with `earlier`, at earlier stops."""
    if earlier or item.op is not Op.AT_PICKUP:
        yield from item.args
    match item.op:
        case Op.STATE:
            yield rules.states[item.value].step
        case Op.BEFORE if earlier:
            yield from (rules.states[item.value].start, rules.states[item.value].step)
        case Op.TRAVEL if rules.travel:
            yield rules.travel.node
        case Op.ARRIVAL:
            yield node(Op.TRAVEL)
        case Op.START:
            yield from (node(Op.ARRIVAL), *(term.node for term in rules.waits))
        case Op.DEPARTURE:
            yield from (node(Op.START), *(term.node for term in (*rules.stays, *rules.holds)))
        case Op.DURATION:
            yield node(Op.DEPARTURE)
