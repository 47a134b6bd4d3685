"""The state of one thread's ruin and recreate with amounts."""

import math
from collections.abc import Callable

import numba
import numpy as np

from vrpmodel.arrays import Floats, Ints
from vrpmodel.codegen.jit import hot, pointer_to
from vrpmodel.codegen.rules import INT
from vrpmodel.codegen.structs import Struct

from ...amounts.allocation import trade_on
from ...amounts.cancelling import minimise_cost
from ...amounts.network import Network
from ...amounts.plan import Copy, Plan
from ...amounts.preparing import Prepared, empty_copy
from ...amounts.repair.state import Repair
from ...primitives.randomness import Random
from ...search.chains import Counters
from ..state import Settings


class Search(Struct):
    settings: Settings
    repair: Repair
    current: Copy
    best: Copy
    counters: Counters
    # These two are compiled only for the models that need them.
    minimise_cost: Callable[[Network, float], None]
    trade_on: Callable[[Plan, int, float, Random], float]
    partner: Ints  # by place: the other customer of its pair, or 0
    violations: Floats  # of the current plan
    kept: Ints  # by requirement: the iterations since the last review that satisfied it
    value: float = math.inf  # of the current plan, with its penalties
    cooled: float = 0.0  # the share of this annealing run that is done
    is_lenient: bool = False
    flow_gain: float = 0.0  # what `minimise_cost` saves, on average


def new_search(
    prepared: Prepared, repair: Repair, settings: Settings, counters: Counters
) -> Search:
    model, plan = prepared.model, repair.plan
    of_network, of_plan, of_rng = map(numba.typeof, (plan.network, plan, repair.rng))
    partner = np.zeros(len(model.places), dtype=np.int32)
    for one, other in (*model.delivery_of.items(), *model.pickup_of.items()):
        partner[one] = other
    cheapest_flow = minimise_cost if plan.limits.cost_tolerance > 0 else _idle
    trades = trade_on if plan.reads_amounts else _no_trade
    return Search(
        settings=settings,
        repair=repair,
        current=empty_copy(plan),
        best=empty_copy(plan),
        counters=counters,
        minimise_cost=pointer_to(cheapest_flow, of_network, numba.float64),
        trade_on=pointer_to(trades, of_plan, INT, numba.float64, of_rng),
        partner=partner,
        violations=np.zeros(len(plan.weights)),
        kept=np.zeros(len(plan.weights), dtype=np.int32),
    )


@hot
def _idle(network: Network, tolerance: float) -> None:
    pass


@hot
def _no_trade(plan: Plan, route: int, value: float, rng: Random) -> float:
    return value
