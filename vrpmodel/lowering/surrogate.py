"""A search compiles a *surrogate* in place of a model whose routes cannot be evaluated one by one.

That is so under links, and where free times are tied together by a rule across routes. The
surrogate of an ordinary linked model is exact, once its link table has settled. Any other only
estimates the cost, and has dropped the requirements that a feasible plan might seem to break.
"""

import copy
from dataclasses import replace
from typing import NamedTuple

from vrpmodel.errors import UnsupportedError
from vrpmodel.language.amounts import amount
from vrpmodel.language.nodes import (
    CLOCK,
    LINKS,
    ONE,
    PLAN_AGGREGATES,
    ZERO,
    Node,
    Op,
    constant,
    node,
    rewrite,
    walk,
)
from vrpmodel.language.recording import Recording, Term
from vrpmodel.language.route_functions import functions_in
from vrpmodel.lowering.links import LinkTable, link_table_of, tabulated, unlinked
from vrpmodel.lowering.lower import lower
from vrpmodel.model.cycles import reachable
from vrpmodel.model.departure import (
    follows_clock,
    keeps_order,
    never_falls,
    refuse_unchoosable,
    without_uncertain_terms,
)
from vrpmodel.model.model import Model
from vrpmodel.model.objectives import as_charges

# A surrogate's last requirement. It always holds there, and a search puts in its place the
# violations that only the whole plan shows, such as a cycle of waits.
SCHEDULE = Term("schedule", ONE)
TIE_BREAK = constant(1e-7)

_WAIT = node(Op.SUB, node(Op.START), node(Op.ARRIVAL))
_FIRST_WAIT = node(Op.TOTAL, node(Op.WHERE, node(Op.FROM_DEPOT), _WAIT, ZERO), ONE)


class Surrogate(NamedTuple):
    model: Model
    links: LinkTable = LinkTable([], [])
    is_exact: bool = True  # If not, only the checker knows a plan's value.


def needs_whole_plan(model: Model) -> bool:
    """Whether a route's cost or feasibility may depend on the stops of other routes."""
    if model.rules.links or not _tied_terms(model.rules):
        return bool(model.rules.links)
    try:
        lower(model)  # It takes some ties, where the best times for each route suit the plan too.
    except UnsupportedError:
        return True
    return False


def surrogate_of(model: Model) -> Surrogate:
    """Return the surrogate, which is the model itself unless that `needs_whole_plan`."""
    if not needs_whole_plan(model):
        return Surrogate(model)
    _refuse_unschedulable(model)
    simpler = _with_simple_schedule(model)
    is_exact = _can_tabulate(simpler.rules) and _earliest_is_cheapest(model)
    if not (is_exact or (_can_tabulate(simpler.rules) and not _has_free_times(model.rules))):
        simpler = _relaxed(simpler)
    rules, links = simpler.rules, LinkTable([], [])
    if _can_tabulate(rules):
        rules, links = tabulated(rules), link_table_of(simpler)
    elif rules.links:
        rules = unlinked(rules)
    rules = replace(rules, plan_requirements=[*rules.plan_requirements, SCHEDULE])
    return Surrogate(_with_rules(model, rules), links, is_exact)


def restriction(model: Model) -> Model | None:
    """Return a model with a simple schedule, which a search can start on without the checker.

    Its plans are as a rule feasible in the model, and no dearer there. It is None where the
    surrogate is exact, or cannot see the links.
    """
    if surrogate_of(model).is_exact:
        return None
    simpler = _with_simple_schedule(model)
    return simpler if _can_tabulate(simpler.rules) or not simpler.rules.links else None


def _has_free_times(rules: Recording) -> bool:
    return bool(rules.free_departure or rules.free_waiting)


def _tied_terms(rules: Recording) -> list[Term]:
    """Return the rules across routes that have a say in the times which are free."""
    if not _has_free_times(rules):
        return []
    terms = (
        t for t in (*rules.plan_requirements, *rules.plan_charges) if t not in rules.objectives
    )
    return [term for term in terms if follows_clock(rules, term.node, through_tests=True)]


def _refuse_unschedulable(model: Model) -> None:
    """Raise unless the checker can choose the free times, which needs piecewise linear rules."""
    rules = model.rules
    if rule := rules.free_departure or rules.free_waiting:
        without_uncertain_terms(model)

        def of_one_route(item: Node) -> Node:
            return item.args[0] if item.op in PLAN_AGGREGATES else item

        tied = [t._replace(node=rewrite(t.node, of_one_route)) for t in _tied_terms(rules)]
        refuse_unchoosable(
            replace(rules, free_departure=rule, plan_requirements=[], plan_charges=tied)
        )


def _can_tabulate(rules: Recording) -> bool:
    """Scenarios and functions remember their results by route, so they can read no link table."""
    terms = (term.node for term in rules.terms())
    return bool(rules.links) and not rules.scenarios and not functions_in(terms)


def _earliest_is_cheapest(model: Model) -> bool:
    """Whether there is one earliest schedule, and nothing is gained by any time that is free."""
    rules = model.rules
    values = [amount(term.node) for term in (*rules.requirements, *rules.plan_requirements)]
    values += [term.node for term in (*rules.charges, *rules.plan_charges)]
    if model.pays_for_time:
        values.append(node(Op.MUL, model.rates["duration"], node(Op.DURATION)))
    never_gains = not _has_free_times(rules) or all(never_falls(model, v) for v in values)
    return keeps_order(model) and never_gains


def _with_simple_schedule(model: Model) -> Model:
    """Settle the free times by a rule of thumb."""
    if model.rules.links:
        return _just_in_time(model)
    rules, tied = model.rules, _tied_terms(model.rules)
    if rules.free_waiting:  # The rules across routes cannot read the times that a route chooses.
        tests = [term for term in rules.plan_requirements if term not in tied]
        charges = [term for term in rules.plan_charges if term not in tied]
        return _with_rules(model, replace(rules, plan_requirements=tests, plan_charges=charges))
    return _with_rules(model, _leaving_separately(rules, tied))


def _just_in_time(model: Model) -> Model:
    """Every service starts as soon as it can, and a free departure saves only the first wait."""
    rules = replace(model.rules, free_departure=None, free_waiting=None, objectives=[], listed=[])
    if not model.rules.free_departure or model.rules.scenarios:
        return _with_rules(model, rules)
    duration = node(Op.SUB, node(Op.DURATION), _FIRST_WAIT)
    rules = rules.with_nodes(
        lambda root: rewrite(root, lambda item: duration if item.op is Op.DURATION else item)
    )
    if model.pays_for_time:
        saved = node(Op.MUL, node(Op.SUB, ZERO, model.rates["duration"]), _FIRST_WAIT)
        rules.charges.append(Term(model.rules.free_departure, saved))
    return _with_rules(model, rules)


def _leaving_separately(rules: Recording, tied: list[Term]) -> Recording:
    """Each route leaves when that suits it best, and on a tie keeps its measures low."""
    charges = list(rules.charges)
    plan_charges = [term for term in rules.plan_charges if term not in tied]
    for term in (term for term in rules.plan_charges if term in tied):
        of_routes, of_plan = as_charges(term, ONE)
        charges += of_routes
        plan_charges += of_plan
    for term in tied:
        for measure in (item for item in walk([term.node]) if item.op in PLAN_AGGREGATES):
            charges.append(Term(term.rule, node(Op.MUL, TIE_BREAK, measure.args[0])))
    # An objective is read at the departures that the routes have chosen.
    objectives = [*rules.objectives, *rules.plan_requirements, *plan_charges]
    return replace(rules, charges=charges, plan_charges=plan_charges, objectives=objectives)


def _relaxed(model: Model) -> Model:
    """Drop each requirement that the true schedule may keep where the simple one breaks it."""
    rules = model.rules
    is_blind, is_ordered = not _can_tabulate(rules), keeps_order(model)

    def is_implied(term: Term) -> bool:
        if not rules.links:
            return term in rules.requirements or not follows_clock(
                rules, term.node, through_tests=True
            )
        ops = {part.op for part in reachable(rules, [term.node], earlier=True, leaves=CLOCK)}
        if is_blind and not ops.isdisjoint(LINKS):
            return False
        is_timed = follows_clock(rules, term.node, through_tests=True)
        return not is_timed or (is_ordered and never_falls(model, amount(term.node)))

    def kept(terms: list[Term]) -> list[Term]:
        return [term if is_implied(term) else Term(term.rule, ONE) for term in terms]

    requirements, plan_requirements = kept(rules.requirements), kept(rules.plan_requirements)
    relaxed = replace(rules, requirements=requirements, plan_requirements=plan_requirements)
    return _with_rules(model, relaxed)


def _with_rules(model: Model, rules: Recording) -> Model:
    changed = copy.copy(model)
    vars(changed).update(max_calls=model.max_calls, barriers=model.barriers, rules=rules)
    return changed
