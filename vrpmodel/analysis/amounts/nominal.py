"""The *nominal* model, for the searches that hold each customer once in a period.

There a visit brings the least that the customer must get, or a full load if that is less. A visit
that need bring nothing is optional. Such a search hands its routes to a repair, which gives them
their amounts and any further visits.
"""

import math
from dataclasses import replace
from itertools import combinations

import numpy as np

from vrpmodel.analysis.amounts.limits import unit_limits
from vrpmodel.analysis.amounts.linear import reads_amounts
from vrpmodel.language.nodes import ZERO, Node, Op, rewrite
from vrpmodel.lowering.scenarios.statistics import as_node
from vrpmodel.lowering.surrogate import SCHEDULE
from vrpmodel.model.calendar import Pattern
from vrpmodel.model.model import Model

MAX_OPTIONAL_PERIODS = 6  # With more, a customer's optional visits come at even intervals,
MAX_INTERVAL = 6  # of at most this many of those periods.


def nominal_fields(model: Model) -> dict[str, object]:
    """Return the attributes of the nominal model, which decides no amounts.

    Its last requirement always holds, and a search puts the repaired plan's violation there.
    """
    assert model.amounts
    limits, rules = unit_limits(model), model.rules
    units = np.maximum(np.minimum(model.amounts.least[:, None], limits.most), limits.least)
    units = np.where(limits.most > 0, units, model.amounts.most[:, None])
    table = (units * model.amounts.unit)[:, :, None]
    stated = {
        Op.AMOUNT: as_node(model, table),
        Op.PREVIOUS_AMOUNT: as_node(model, table.swapaxes(2, 3)),
        Op.RECEIVED: ZERO,
    }

    def nominal(root: Node) -> Node:
        return rewrite(root, lambda item: stated.get(item.op, item))

    kept = [term for term in rules.plan_requirements if not reads_amounts(model, term.node)]
    rules = replace(
        rules,
        amounts=None,
        plan_requirements=[*kept, SCHEDULE],
        plan_charges=[term for term in rules.plan_charges if not reads_amounts(model, term.node)],
        objectives=[term._replace(node=nominal(term.node)) for term in rules.objectives],
        listed=[],
    )
    return {
        **{name: getattr(model, name) for name in ("max_calls", "barriers", "epoch")},
        "rules": rules.with_nodes(nominal),
        "amounts": None,
        "patterns": {place: _patterns_of(model, place) for place in model.customers},
        "skip_prices": np.full(len(model.places), math.inf),
    }


def _patterns_of(model: Model, place: int) -> tuple[Pattern, ...]:
    assert model.amounts
    together = list(model.with_delivery(model.pickup_of.get(place, place)))
    is_due = model.amounts.least[:, together].max(axis=1) > 0
    is_optional = (model.amounts.most[:, together].min(axis=1) > 0) & ~is_due
    patterns = [
        tuple(sorted([*(period for period in given if is_due[period]), *some]))
        for given in model.patterns[place]
        for some in _subsets([period for period in given if is_optional[period]])
    ]
    may_skip = model.skip_prices[together[0]] < math.inf
    return tuple(dict.fromkeys([*patterns, *[()] * bool(may_skip)]))


def _subsets(periods: list[int]) -> list[Pattern]:
    if len(periods) <= MAX_OPTIONAL_PERIODS:
        return [s for size in range(len(periods), -1, -1) for s in combinations(periods, size)]
    steps = range(1, MAX_INTERVAL + 1)
    return [*(tuple(periods[first::step]) for step in steps for first in range(step)), ()]
