"""A problem's objective and constraints, in groups, with the symbols that they use."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from vrpmodel.files.tex import routing
from vrpmodel.files.tex.data import START
from vrpmodel.files.tex.families import folded
from vrpmodel.files.tex.notation import fenced
from vrpmodel.files.tex.symbols import Kind, code, prose
from vrpmodel.files.tex.writer import USED, VEHICLES, Context, Equation, at_stops
from vrpmodel.language.constraint import Constraint
from vrpmodel.language.formulas.notations import Binds
from vrpmodel.language.nodes import CLOCK, ONE, Node, Op, Reads, is_aggregate, node, walk
from vrpmodel.language.record import by_rule
from vrpmodel.language.recording import Term
from vrpmodel.problem.problem import Problem, model_of
from vrpmodel.problem.statements import title
from vrpmodel.solving.features import TAKEN_BY_TOOLS, require_features

MAX_TITLE_LENGTH = 70


class Group(NamedTuple):
    """`title` and `text` are LaTeX text."""

    name: str
    title: str
    text: str
    equations: list[Equation]


class Formulation(NamedTuple):
    symbols: dict[Kind, dict[str, str]]
    groups: list[Group]


def formulation_of(problem: Problem) -> Formulation:
    model = require_features("The LaTeX model", model_of(problem), TAKEN_BY_TOOLS)
    context = Context(model)
    routing.define_graph(context)

    def group(name: str, heading: str, text: str, equations: Iterable[Equation]) -> Group:
        listed = [*equations, *context.definitions]
        context.definitions.clear()
        return Group(name, heading, text, listed)

    rules = by_rule(problem.constraints)
    charges = [*model.rules.charges, *model.rules.plan_charges]
    costs = {
        rule: _cost_symbol(context, rule) for rule in rules if any(t.rule == rule for t in charges)
    }
    groups = [
        group(
            "objective", "Objective", _about_objective(context), _objective(context, costs.values())
        ),
        group(
            "routes",
            "Routes",
            "Each vehicle that is used drives one path, without subtours.",
            routing.flow(context),
        ),
        group("visits", "Visits", _about_visits(context), routing.visits(context)),
    ]
    if _has_clock(context):
        groups.append(group("clock", "Times", _about_times(context), routing.clock(context)))
    for rule, constraint in rules.items():
        equations = _of_rule(context, rule, costs.get(rule))
        heading = title(rule, constraint)
        section = group(
            rule,
            code(heading if len(heading) <= MAX_TITLE_LENGTH else rule),
            _about(constraint),
            equations,
        )
        groups.append(
            section
            if section.equations
            else section._replace(text=f"{section.text} It is part of the equations above.".strip())
        )
    return Formulation(context.symbols.defined, groups)


def _objective(context: Context, costs: Iterable[str]) -> Iterator[Equation]:
    model, write = context.model, context.writer(spells=Reads.ROUTE)
    fixed, rate = (write.number(model.rates[part]) for part in ("fixed", "distance"))
    parts = [
        rf"{fixed} \, z_k",
        f"{rate} {context.total(node(Op.LEG, value='distance'), context.scopes.stops).text}",
    ]
    if model.pays_for_time:
        duration = write.number(node(Op.DURATION), Binds.PRODUCT)
        parts.append(rf"{write.number(model.rates['duration'])} \, {duration} \, z_k")
    terms = [rf"\sum_{{{VEHICLES}}} \Big( {' + '.join(parts)} \Big)", *costs]
    if model.rules.skipping:
        terms.append(routing.skipping_cost(context, model.rules.skipping.node))
    if model.ranks_by_routes:
        yield Equation(rf"\min \quad \sum_{{{VEHICLES}}} z_k")
    cost = " + ".join(terms)
    if model.has_scenarios:
        count = len(model.weights)
        context.symbols.define("Sets", r"\Omega", rf"the {count} scenarios, with index $\omega$")
        context.symbols.define("Parameters", r"\mathbb{E}", "the weighted mean over the scenarios")
        cost = rf"\mathbb{{E}} \bigg( {cost} \bigg)"
    yield Equation(rf"\min \quad {cost}")


def _of_rule(context: Context, rule: str, cost: str | None) -> Iterator[Equation]:
    rules = context.model.rules
    for number, state in enumerate(rules.states):
        if state.rule == rule:
            start = context.writer(spells=Reads.ROUTE).number(state.start)
            yield Equation(f"{context.state(number, START)} = {start}", VEHICLES, USED)
            step = f"{context.state(number, 'j')} = {context.writer().number(state.step)}"
            yield at_stops(step, context.scopes.stops, state.step)
    of_plan = context.writer(spells=Reads.PLAN)
    for terms in (rules.requirements, rules.plan_requirements):
        for term, size in folded([term for term in terms if term.rule == rule]):
            equation = (
                _requirement(context, term)
                if terms is rules.requirements
                else Equation(of_plan.test(term.node))
            )
            cases = context.cases(size) if size > 1 else ""
            yield equation._replace(domain=r",\ ".join(filter(None, [equation.domain, cases])))
    for term in (term for term in rules.objectives if term.rule == rule):
        symbol = context.symbols.letter(("objective", term.name), "F")
        context.symbols.define("Variables", symbol, f"the objective {code(term.name)}")
        yield Equation(f"{symbol} = {of_plan.number(term.node)}")
    parts = []
    for terms in (rules.charges, rules.plan_charges):
        for term, size in folded([term for term in terms if term.rule == rule]):
            part = (
                _charge(context, term)
                if terms is rules.charges
                else of_plan.number(term.node, Binds.SUM)
            )
            is_bare = (
                size == 1
                or terms is rules.charges
                or is_aggregate(term.node)
                or of_plan(term.node).binds > Binds.SUM
            )
            parts.append(
                (rf"\sum_{{{context.cases(size)}}} " if size > 1 else "")
                + (part if is_bare else fenced("(", part, ")"))
            )
    if len(parts) == 1:
        yield Equation(f"{cost} = {parts[0]}")
    elif parts:
        symbols = [f"{cost}_{{{number}}}" for number in range(1, len(parts) + 1)]
        yield Equation(f"{cost} = {' + '.join(symbols)}")
        yield from (
            Equation(f"{symbol} = {part}") for symbol, part in zip(symbols, parts, strict=True)
        )


def _requirement(context: Context, term: Term) -> Equation:
    test = term.node
    if test.at_each_stop:
        return at_stops(context.writer().test(test), context.scopes.of(term.counts), test)
    write = context.writer(spells=Reads.ROUTE)
    if test.op is Op.LE and test.args[0].op is Op.TOTAL and test.args[1].is_static:
        total, limit = write.number(test.args[0]), write.number(test.args[1], Binds.PRODUCT)
        factor = "" if test.args[1] is ONE else rf"{limit} \, "
        return Equation(rf"{total} \le {factor}z_k", VEHICLES)
    return Equation(write.test(test), VEHICLES, USED)


def _charge(context: Context, term: Term) -> str:
    whole: Node = node(Op.TOTAL, term.node, term.counts) if term.node.at_each_stop else term.node
    return context.over_routes(whole).text


def _cost_symbol(context: Context, rule: str) -> str:
    symbol = context.symbols.letter(("cost", rule), "C")
    context.symbols.define("Variables", symbol, f"all that {code(rule)} charges")
    return symbol


def _has_clock(context: Context) -> bool:
    model = context.model
    items = walk(term.node for term in model.rules.terms())
    is_read = any(item.op in (*CLOCK, Op.DURATION) for item in items)
    is_free = model.rules.free_departure or model.rules.free_waiting
    return is_read or model.pays_for_time or bool(model.rules.shapers() or is_free)


def _about_times(context: Context) -> str:
    if context.model.rules.free_waiting:
        return "A vehicle may wait for as long as it likes before a service."
    about = "A vehicle waits only where these say so."
    if context.model.linked_waits:
        about += " Where they leave the starts a choice, those are the earliest."
    return about


def _about(constraint: Constraint) -> str:
    """Return a rule's docstring, unless it is the signature that `dataclass` fills in."""
    kind = type(constraint)
    said = vars(kind).get("__doc__") or ""
    return "" if said.startswith(f"{kind.__name__}(") else prose(said)


def _about_objective(context: Context) -> str:
    about = "The cost of the plan."
    if context.model.ranks_by_routes:
        about = "First the number of routes, and then the cost of a plan with that many."
    if context.model.has_scenarios:
        decided = "routes, choices and amounts" if context.model.amounts else "routes and choices"
        about += (
            f" The {decided} are the same in all scenarios. Any other variable has a value "
            "in each, and every equation below holds in each."
        )
    return about


def _about_visits(context: Context) -> str:
    rules = context.model.rules
    who = "One customer of each group" if rules.grouping else "Each customer"
    how = "by one of its patterns" if rules.calendar else "once"
    if rules.amounts:
        how = (f"{how}, " if rules.calendar else "") + "by routes that share its amount"
    if rules.skipping:
        how += ", or is left out"
    pairs = " A delivery follows its pickup on the same route." if rules.pairing else ""
    return f"{who} is served {how}.{pairs}"
