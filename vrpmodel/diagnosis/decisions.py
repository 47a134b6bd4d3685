"""Plain causes of infeasibility where a plan decides starts or amounts, or links its visits."""

import copy
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from vrpmodel.analysis.amounts.linear import RouteLimit, linear_amounts
from vrpmodel.arrays import Floats
from vrpmodel.diagnosis.obstacles import MARGIN, surely_above
from vrpmodel.errors import brief
from vrpmodel.language.nodes import AMOUNTS, CLOCK, LINKS, ZERO, Node, Op, is_local, node
from vrpmodel.language.recording import Recording, Term
from vrpmodel.model.cycles import reachable
from vrpmodel.model.departure import TIMES
from vrpmodel.model.model import Model
from vrpmodel.model.requests import required_customers


def without_decisions(model: Model) -> Model:
    """Return an ordinary model in which each route of a feasible plan of this one is feasible.

    It keeps the requirements that no start, link or amount affects. It also keeps deadlines and
    limits on duration, where the earliest schedule is sure to meet them best.
    """
    rules = model.rules
    if not (rules.free_waiting or rules.links or rules.amounts):
        return model
    delays = [*rules.stays, *filter(None, [rules.travel])]
    has_clock = all(is_local(term.node) for term in delays)
    # Without a rule that holds it back, a route would leave sooner, and might last longer.
    times = (*TIMES, Op.DURATION) if all(is_local(t.node) for t in rules.openings) else TIMES

    def is_kept(term: Term) -> bool:
        test = term.node
        is_deadline = test.op is Op.LE and test.args[0].op in times and test.args[1].is_static
        return (has_clock and is_deadline) or not _is_decided(rules, test)

    def of_data(terms: list[Term]) -> list[Term]:
        return [term for term in terms if has_clock and is_local(term.node)]

    plain = copy.copy(model)
    vars(plain).update(max_calls=model.max_calls, barriers=model.barriers, epoch=model.epoch)
    vars(plain).update(amounts=None, links={}, linked_waits=frozenset(), pays_for_time=False)
    vars(plain).pop("opening", None)
    if model.amounts:
        plain.skip_prices = np.where(model.amounts.least.all(axis=0), model.skip_prices, 0.0)
    plain.rules = replace(
        rules,
        states=[
            state._replace(start=ZERO, step=ZERO)
            if _is_decided(rules, node(Op.BEFORE, value=number))
            else state
            for number, state in enumerate(rules.states)
        ],
        requirements=list(filter(is_kept, rules.requirements)),
        waits=of_data(rules.waits),
        stays=of_data(rules.stays),
        holds=of_data(rules.holds),
        openings=of_data(rules.openings),
        travel=rules.travel if has_clock else None,
        speeds=rules.speeds if has_clock else None,
        charges=[],
        plan_requirements=[],
        plan_charges=[],
        objectives=[],
        listed=[],
        free_waiting=None,
        links=[],
        amounts=None,
    )
    return plain


def _is_decided(rules: Recording, item: Node) -> bool:
    parts = reachable(rules, [item], earlier=True)
    return any(part.op in (*AMOUNTS, *LINKS, *CLOCK, Op.DURATION) for part in parts)


def short_of_room(model: Model) -> str | None:
    """Say which amounts cannot fit the routes that may bring them, if some plainly cannot."""
    if not model.amounts:
        return None
    limits = (limit for limit in linear_amounts(model).route_limits if (limit.weights >= 0).all())
    causes = (
        cause
        for limit in limits
        for period in range(model.periods)
        for cause in _shortages(model, limit, period)
    )
    return next(causes, None)


def _shortages(model: Model, limit: RouteLimit, period: int) -> Iterator[str]:
    assert model.amounts
    assert model.rules.amounts
    amounts, name = model.amounts, model.rules.amounts.most.value.name
    due = [c for c in required_customers(model) if all(period in p for p in model.patterns[c])]
    counts = np.array([model.count(vehicle, period) for vehicle in range(len(model.fleet))], float)
    if not (due and counts.any()):
        return
    rooms = np.maximum(limit.upper[period, counts > 0], 0.0)
    needs = limit.weights[period, counts > 0].min(axis=0) * amounts.least[period]
    when = f" in period {period}" if model.periods > 1 else ""
    breaks = f"That breaks {limit.term.rule}."
    for customer in due:
        visits = float(amounts.visits[period, customer])
        if _exceeds(needs[customer], rooms.max(keepdims=True), np.array([visits])):
            least = amounts.amount(amounts.least[period, customer])
            yield (
                f"Customer {brief(model.places[customer].id)} must get a {name} of {brief(least)}"
                f"{when} from at most {visits:g} {'visit' if visits == 1 else 'visits'}, and no "
                f"route has room for more than {brief(float(rooms.max()))}. {breaks}"
            )
    if _exceeds(need := float(needs[due].sum()), rooms, counts[counts > 0]):
        yield (
            f"The customers that must be served{when} need a total of at least {brief(need)}, and "
            f"the whole fleet has room for {brief(float(rooms @ counts[counts > 0]))}. {breaks}"
        )


def _exceeds(need: float, rooms: Floats, routes: Floats) -> bool:
    """Whether so many routes of each room, with their tolerance, cannot hold what is needed."""
    most = float((rooms + MARGIN * (1 + rooms)) @ routes)
    return math.isfinite(most) and bool(surely_above(need, most))
