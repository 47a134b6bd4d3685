"""Making an empty plan with amounts for a model."""

from typing import Any, NamedTuple

import numpy as np

from vrpmodel.analysis.amounts.linear import linear_amounts
from vrpmodel.analysis.amounts.network import FlowShape, flow_shape
from vrpmodel.arrays import Flags, Longs
from vrpmodel.codegen.jit import hot
from vrpmodel.codegen.rules import Rules
from vrpmodel.model.model import Model
from vrpmodel.model.requests import requests_of
from vrpmodel.solving.run import Run

from ..evaluation.cost_evaluator import cost_evaluator_of
from ..evaluation.magnitudes import rules_for_search
from ..evaluation.route_labelling import labeller_of
from ..search.geography import Geography, geography_of
from .network import ARC, NO_ARC, NODE, REACHED, Network, add_arc, release
from .plan import Copy, Limits, Options, Plan, take_option
from .tables import require_independent_routes, where_read

SPARE_ROUTES = 500  # Rules outside the network may need more routes than the capacities show.
MAX_FULL_LOADS = 50_000


class Prepared(NamedTuple):
    """These are the parts that the threads of a search share."""

    model: Model
    shape: FlowShape
    rules: Rules  # of the shape's remainder
    limits: Limits
    options: Options
    geography: Geography


def prepare(model: Model, run: Run) -> Prepared:
    shape = flow_shape(model)
    rules = rules_for_search(require_independent_routes(model, shape.remainder), run)
    limits, geography = _limits_of(model, shape), geography_of(rules.machine)
    return Prepared(model, shape, rules, limits, _options_of(model), geography)


def empty_plan(prepared: Prepared) -> Plan:
    """Return a plan in which each request has its first option. This may compile."""
    model, shape, rules, limits, options, _ = prepared
    customers, first_route = len(model.customers) * model.periods, len(shape.parent) + 1
    routes = min(int(limits.count.sum()), customers + 2 * full_loads(limits) + SPARE_ROUTES) + 1
    n_nodes, evaluator = first_route + routes, cost_evaluator_of(rules, rules.numbers.copy())
    visits = min(routes * len(model.customers), 4 * (routes + customers))
    width = evaluator.n_route_requirements + len(evaluator.is_peak)
    amount_at, received_at = where_read(model, rules)
    plan = Plan(
        network=Network(
            arcs=np.zeros(n_nodes + visits + 3, dtype=ARC),
            nodes=np.zeros(n_nodes, dtype=NODE),
            reached=np.zeros(n_nodes, dtype=REACHED),
            queue=np.zeros(n_nodes + 2, dtype=np.int32),
            potentials=np.zeros(n_nodes),
            n_nodes=first_route,
        ),
        limits=limits,
        options=options,
        cost_evaluator=evaluator,
        labeller=labeller_of(rules),
        reads_amounts=not shape.is_exact,
        amount_at=amount_at,
        received_at=received_at,
        n_places=len(model.places),
        n_vehicles=len(model.fleet),
        first_route=first_route,
        used=np.zeros(model.n_vehicle_types, dtype=np.int32),
        taken=options.first[:-1].copy(),
        rows=np.zeros((routes, width)),
        weights=np.ones(evaluator.n_requirements + 1),
        violations=np.zeros(evaluator.n_requirements + 1),
        stops=np.zeros(len(model.places), dtype=np.int32),
        row=np.zeros(width),
        measures=np.zeros(len(evaluator.is_peak)),
    )
    plan.network.nodes["is_transshipment"][: len(shape.parent)] = shape.is_transshipment
    nodes = np.arange(len(shape.parent))
    of_types = model.periods * len(model.places)
    is_customer = np.isin(nodes % len(model.places), model.customers) & (nodes < of_types)
    with_arcs = nodes[is_customer | (nodes >= of_types + model.n_vehicle_types)]
    _connect(plan, with_arcs, shape.parent, shape.lower, shape.upper, shape.is_source)
    return plan


def empty_copy(plan: Plan) -> Copy:
    arrays = {"arcs": plan.network.arcs, "nodes": plan.network.nodes}
    arrays |= {name: getattr(plan, name) for name in ("rows", "used", "taken")}
    return Copy(**{name: np.zeros_like(array) for name, array in arrays.items()})


def full_loads(limits: Limits) -> int:
    """Return how many of the smallest loads the customers could take in all."""
    loads = np.minimum(limits.visit_most, limits.route_upper[:, None])
    least = np.min(loads, axis=0, where=loads > 0, initial=2**58)
    return min(int((limits.most.reshape(-1, len(least)) // least).sum()), MAX_FULL_LOADS)


@hot
def _connect(
    plan: Plan, nodes: Longs, parent: Longs, lower: Longs, upper: Longs, is_source: Flags
) -> None:
    network = plan.network
    for node in nodes:
        tail, head = (parent[node], node) if is_source[node] else (node, parent[node])
        network.nodes[node].up = add_arc(network, tail, head, NO_ARC, lower[node], upper[node])
    for node in nodes:
        release(network, node)
    for request, option in enumerate(plan.taken):
        take_option(plan, request, option)


def _limits_of(model: Model, shape: FlowShape) -> Limits:
    assert model.amounts
    linear = linear_amounts(model)
    counts = [model.count(v, p) for p in range(model.periods) for v in range(len(model.fleet))]

    def by_type(table: Any) -> Any:
        return np.ascontiguousarray(table.reshape(model.n_vehicle_types, -1))

    return Limits(
        unit=model.amounts.unit,
        visit_least=by_type(linear.visit_least),
        visit_most=by_type(np.where(linear.visit_least > linear.visit_most, 0, linear.visit_most)),
        unit_cost=by_type(linear.unit_costs),
        source=shape.source.copy(),
        route_lower=shape.route_lower,
        route_upper=shape.route_upper,
        count=np.minimum(counts, 2**31).astype(np.int64),
        least=model.amounts.least.flatten(),
        most=model.amounts.most.flatten(),
        visits=np.floor(model.amounts.visits).flatten(),
        cost_tolerance=1e-10 * float(np.abs(linear.unit_costs).max(initial=0.0)),
    )


def _options_of(model: Model) -> Options:
    """A request that may get nothing is never left out at a price: the checker charges none."""
    assert model.amounts
    request = np.zeros(len(model.places), dtype=np.int32)
    listed, first, flexible = [], [0], []
    for number, given in enumerate(requests_of(model)):
        request[list(given.customers)] = number
        served = [option for option in given.options if option.periods]
        is_free = any(not any(model.amounts.least[v] for v in option.visits) for option in served)
        options = served if is_free else sorted(given.options, key=lambda o: not o.periods)
        listed += options
        first.append(len(listed))
        if len(options) > 1 or options[0].price:
            flexible.append(number)
    nodes = [[p * len(model.places) + place for p, place in option.visits] for option in listed]
    return Options(
        request=request,
        first=np.array(first, dtype=np.int32),
        first_node=np.cumsum([0, *map(len, nodes)], dtype=np.int32),
        nodes=np.array([node for of_option in nodes for node in of_option], dtype=np.int32),
        price=np.array([option.price for option in listed], dtype=np.float64),
        flexible=np.array(flexible, dtype=np.int32),
    )
