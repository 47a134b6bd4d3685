"""What a solution holds where its routes cannot be evaluated one by one."""

from typing import Any

import numpy as np

from vrpmodel.arrays import Floats, Ints
from vrpmodel.codegen.jit import inlined
from vrpmodel.codegen.rules import Rules
from vrpmodel.codegen.structs import Struct
from vrpmodel.lowering.surrogate import surrogate_of

from ...evaluation.cost_evaluator import CostEvaluator
from ...primitives.compiling import copy
from ...whole_plans.checking import Checker
from ...whole_plans.links import SAME_ROUTE, Links, links_of
from .routes import Routes
from .screening import PROPOSAL

UNCHANGED = 2**31 - 1


class Linking(Struct):
    """The stored states, costs and rows of the routes always agree with the link table."""

    is_used: bool
    links: Links
    checker: Checker
    reads_route: bool  # whether a customer's inputs depend on the route that it is on
    has_cycle: bool = False  # If so, the table is blank, and insertions ignore the links.
    is_stale: bool = True  # whether the plan may have changed since the last iteration
    cost: float = 0.0  # what the checker adds to the surrogate's cost
    violation: float = 0.0  # of the surrogate's last requirement
    relief: float = 0.0  # by how much the ruin has lowered the value of the rules across routes
    error: float = 0.0  # by how much a scan may overrate an insertion
    saved_table: Floats  # these three are from before the iteration
    saved_cost: float = 0.0
    saved_violation: float = 0.0
    proposals: Any  # PROPOSAL: the best insertion so far, and the one being tried
    first_changed: Ints  # scratch, by route
    stops: Ints  # scratch: these three hold the plan, with its empty routes
    starts: Ints
    vehicle_types: Ints
    results: Floats


def linking_of(
    rules: Rules, cost_evaluator: CostEvaluator, routes: Routes, checker: Checker
) -> Linking:
    model = rules.machine.model
    surrogate = surrogate_of(model)
    is_used = surrogate.model is not model
    n_routes, n_rows = (len(routes.info), len(routes.where)) if is_used else (0, 0)
    links = links_of(rules, surrogate.links, cost_evaluator, n_routes)
    return Linking(
        is_used=is_used,
        links=links,
        checker=checker,
        reads_route=SAME_ROUTE in links.readings,
        saved_table=links.table.copy(),
        proposals=np.zeros(2, dtype=PROPOSAL),
        first_changed=np.full(n_routes, UNCHANGED, dtype=np.int32),
        stops=np.zeros(n_rows * (1 + 2 * model.max_calls), dtype=np.int32),
        starts=np.zeros(n_routes + 1, dtype=np.int32),
        vehicle_types=np.zeros(n_routes, dtype=np.int32),
        results=np.zeros(cost_evaluator.n_requirements + 1),
    )


@inlined
def save(linking: Linking) -> None:
    copy(linking.links.table, linking.saved_table)
    linking.saved_cost, linking.saved_violation = linking.cost, linking.violation


@inlined
def restore(linking: Linking) -> None:
    copy(linking.saved_table, linking.links.table)
    linking.cost, linking.violation = linking.saved_cost, linking.saved_violation
