"""What each constraint recorded is listed here statement by statement, for printing."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from vrpmodel.errors import brief
from vrpmodel.language.constraint import Constraint, parameters_of
from vrpmodel.language.formulas.notations import Formula, Plain
from vrpmodel.language.formulas.writer import OWNERS, Writer
from vrpmodel.language.nodes import ZERO, Node, Op, constant, node, walk
from vrpmodel.language.recording import Delivery, Recording, Term
from vrpmodel.model.model import Model
from vrpmodel.text.terminal import counted


class Statement(NamedTuple):
    """One printed line of a rule, such as "require", "per route" and a formula."""

    verb: str
    scope: str
    text: str


def title(rule: str, constraint: Constraint) -> str:
    given = ", ".join(f"{key}={brief(value)}" for key, value in parameters_of(constraint).items())
    return f"{rule}({given})" if given else rule


def statements(model: Model, rule: str, notation: Plain) -> Iterator[Statement]:
    rules = model.rules
    defaulted = _defaulted([term.node for term in rules.terms() if term.rule == rule])
    skips = rules.skipping is not None and rules.skipping.rule == rule
    of_customer = OWNERS | {Op.STOP: "customer"}
    write = Writer(notation, _state_names(rules), defaulted, ids=[p.id for p in model.places])
    for choice in rules.choices:
        if choice.rule != rule:
            continue
        values = notation.call("one of", [*map(write.value, choice.values)])
        text = write.relation(write(node(Op.CHOICE, value=choice)), "=", values).text
        yield Statement("choose", "per route" if choice.per_route else "at each stop", text)
    yield from _states(rules, rule, write)
    for verb, scope, terms in _kinds(rules):
        for term in (term for term in terms if term.rule == rule):
            said = f"{verb} {term.name}" if term.name else verb
            yield Statement(said, scope or _scope(model, term), write(term.node).text)
    if rules.skipping and skips:
        write = Writer(notation, bare=defaulted, owners=of_customer)
        yield Statement("charge", "if left out", write(rules.skipping.node).text)
    if rules.amounts and rules.amounts.rule == rule:
        write = Writer(notation, bare=defaulted, owners=of_customer)
        yield from _amounts(rules.amounts, write)
    for verb, words in _hooks(rules, rule):
        yield Statement(verb, "", notation.name(words).text)
    if defaults := [write.relation(write(d), "=", write.value(d.value.default)) for d in defaulted]:
        yield Statement("take", "where absent", notation.listed(defaults))


def _kinds(rules: Recording) -> list[tuple[str, str, list[Term]]]:
    return [
        ("travel for", "on each leg", [rules.travel] if rules.travel and not rules.speeds else []),
        ("wait until", "at each customer", rules.waits),
        ("stay for", "at each customer", rules.stays),
        ("leave after", "at each stop", rules.holds),
        ("leave after", "at the depot", rules.openings),
        ("require", "", rules.requirements),
        ("charge", "", rules.charges),
        ("require", "per plan", rules.plan_requirements),
        ("charge", "per plan", rules.plan_charges),
        ("objective", "per plan", rules.objectives),
    ]


def _scope(model: Model, term: Term) -> str:
    if not term.node.at_each_stop:
        return "per route"
    needed = [item.value for item in walk([term.counts]) if item.op is Op.HAS]
    if not needed:
        return "at each stop"
    if any(all(depot.get(name) is not None for name in needed) for depot in model.problem.depots):
        return f"at each stop with {', '.join(needed)}"
    return "at each customer"


def _states(rules: Recording, rule: str, write: Writer) -> Iterator[Statement]:
    for number, state in enumerate(rules.states):
        if state.rule == rule:
            name = write(node(Op.STATE, value=number)).text
            for scope, value in (("on leaving", state.start), ("at each stop", state.step)):
                whole = Formula(write(value).text)
                yield Statement("carry", scope, write.relation(Formula(name), "=", whole).text)


def _amounts(given: Delivery, write: Writer) -> Iterator[Statement]:
    name = write.notation.name
    brought = f"stop.{given.most.value.name}, a multiple of {brief(given.unit)} above 0"
    yield Statement("choose", "at each customer", name(brought).text)
    limits = [("received", "=" if given.least is given.most else "≤", given.most)]
    if given.least not in (given.most, ZERO):
        limits.append(("received", "≥", given.least))
    if given.visits is not constant(math.inf):
        limits.append(("visits", "≤", given.visits))
    for what, sign, limit in limits:
        text = write.relation(name(what), sign, write(limit)).text
        yield Statement("require", "per customer", text)


def _hooks(rules: Recording, rule: str) -> Iterator[tuple[str, str]]:
    if rules.travel and rules.travel.rule == rule and (speeds := rules.speeds):
        zones = speeds.table.reshape(-1, speeds.table.shape[-1]).T
        shown = [brief(float(z[0])) if z.min() == z.max() else "each leg's own" for z in zones]
        ends = [*(f" until {brief(time)}" for time in speeds.breaks.tolist()), ""]
        yield "travel at", ", then ".join(a + b for a, b in zip(shown, ends, strict=True))
    if rules.calendar and rules.calendar.rule == rule:
        _, count, patterns = rules.calendar
        yield "visit", f"in one of customer.{patterns}, or else in all {count} periods"
    if rules.scenarios and rules.scenarios.rule == rule:
        scenarios = counted(len(rules.scenarios.weights), "scenario")
        yield "take", f"each cost as its mean over {scenarios}, and each requirement in all"
    links = {
        ("pair", "each customer with its {}, on one route and before it"): rules.pairing,
        ("visit", "exactly one customer or pair of each {}"): rules.grouping,
        ("end", "at the vehicle's {}"): rules.end,
    }
    for (verb, words), link in links.items():
        if link and link.rule == rule:
            yield verb, words.format(link.attribute)
    if rules.ranking and rules.ranking.rule == rule:
        yield "rank", "plans by their number of routes, and then by cost"
    if rules.free_departure == rule:
        yield "leave", "when the route is cheapest"
    if rules.free_waiting == rule:
        yield "start", "each service when that is cheapest, but not before the vehicle can"
    for link in (link for link in rules.links if link.rule == rule):
        yield "link", f"each customer to the one that its {link.attribute} names, on any route"


def _state_names(rules: Recording) -> dict[int, str]:
    """Name each state as its rule did, or else "state", "state2" and so on within the rule."""
    names, seen = {}, Counter[tuple[str, str]]()
    for number, state in enumerate(rules.states):
        name = state.name.partition(".")[2].split("#")[0] or "state"
        seen[state.rule, name] += 1
        names[number] = name if seen[state.rule, name] == 1 else f"{name}{seen[state.rule, name]}"
    return names


def _defaulted(roots: list[Node]) -> list[Node]:
    """Return the attributes that have one default throughout, which can then be stated once."""
    leaves = [item for item in walk(roots) if item.op in OWNERS]
    readings = Counter((leaf.op, leaf.value.name) for leaf in leaves)
    defaulted = (leaf for leaf in leaves if leaf.value.default is not None)
    return [leaf for leaf in defaulted if readings[leaf.op, leaf.value.name] == 1]
