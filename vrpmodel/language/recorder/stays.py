"""A rule that keeps a second clock learns here what the other rules do to the first."""

from vrpmodel.language.expressions import Expression
from vrpmodel.language.misuse import misuse
from vrpmodel.language.nodes import LINKS, ZERO, Attribute, Node, Op, combine, is_local, node, walk
from vrpmodel.language.recorder.recorder import Recorder
from vrpmodel.language.recording import Recording

STAYS, HOLDS, TIME_DEPENDENT = "stays", "holds", "time-dependent rules"  # topics
LINKED_WAITS = "waits for linked customers"


def share_times(recorder: Recorder) -> None:
    """Tell the other rules about the times that this rule has declared."""
    rules, share = recorder.recording, recorder.shared.add
    for term in (term for term in rules.stays if term.rule == recorder.rule):
        share(STAYS, term.node if is_local(term.node) else None)
    for term in (term for term in rules.waits if term.rule == recorder.rule):
        if not recorder.reads_linked_waits and any(i.op in LINKS for i in walk([term.node])):
            share(LINKED_WAITS, term.node)
    if any(term.rule == recorder.rule for term in rules.holds):
        share(HOLDS, recorder.rule)
    for term in (term for term in rules.shapers() if term.rule == recorder.rule):
        is_by_speed = term is rules.travel and rules.speeds and len(rules.speeds.breaks)
        if is_by_speed or _reads_clock(rules, term.node):
            share(TIME_DEPENDENT, term.rule)


def stay_of(recorder: Recorder) -> Expression:
    """A stay that reads a state may not be declared yet, and is then read off the clock."""
    stays = recorder.shared.get(STAYS)
    if None in stays:
        for rule in recorder.shared.get(HOLDS):
            raise misuse(
                f"{recorder.rule} cannot tell a stay that depends on a state from the wait that "
                f"{rule} adds after it. Leave one of these rules out."
            )
        return Expression(node(Op.SUB, node(Op.DEPARTURE), node(Op.START)))
    service = node(Op.STOP, value=Attribute("service", 0.0))
    stay = combine(Op.ADD, [service, *stays], ZERO)
    return Expression(node(Op.WHERE, node(Op.AT_DEPOT), ZERO, stay))


def linked_waits(recorder: Recorder) -> tuple[Expression, ...]:
    """The waits of a rule that asks follow from these, and so are not among them."""
    recorder.reads_linked_waits = True
    return tuple(map(Expression, recorder.shared.get(LINKED_WAITS)))


def time_dependent_rules(recorder: Recorder) -> tuple[str, ...]:
    return tuple(dict.fromkeys(recorder.shared.get(TIME_DEPENDENT)))


def _reads_clock(rules: Recording, root: Node) -> bool:
    """Whether a value depends on the time of day, directly or through states."""
    read: set[Node] = set()
    pending = [root]
    while pending:
        fresh = set(walk([pending.pop()])) - read
        read |= fresh
        numbers = [item.value for item in fresh if item.op in (Op.STATE, Op.BEFORE)]
        if max(numbers, default=-1) >= len(rules.states):  # A later rule declares it.
            return True
        states = (rules.states[number] for number in numbers)
        pending += [part for state in states for part in (state.start, state.step)]
    return any(item.op in (Op.ARRIVAL, Op.START, Op.DEPARTURE, Op.DURATION) for item in read)
