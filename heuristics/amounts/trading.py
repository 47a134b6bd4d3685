"""Improving the amounts under any rules, by a line search around a cycle of the flow network.

A cycle keeps the rules that the network states. It may raise one amount, move some of an order to
another route, or give one customer what another gives up. The steps halve, so a line search takes
about twice the logarithm of the amounts in evaluations.
"""

from typing import Any

from vrpmodel.analysis.amounts.network import ROOT
from vrpmodel.codegen.jit import hot, inlined

from ..primitives.randomness import Random, below, uniform
from .network import NO_ARC, Network, move, residual
from .plan import Plan
from .pricing import plan_value

NOWHERE = -1


@hot
def trade(plan: Plan, visit: int, value: float, rng: Random) -> float:
    """Try a random cycle through a visit, given the plan's value. Return the new value."""
    network, direction = plan.network, 1 if uniform(rng) < 0.5 else -1
    if not _find_cycle(network, visit, direction, rng):
        return value
    most = 2**60
    for signed in network.queue[: network.n_queued]:
        most = min(most, residual(network.arcs[abs(signed)], signed))
    sent = 0
    for units in (most, 1 + int(most ** uniform(rng) - 0.5), 1):  # The rules need not be convex.
        if sent == 0:
            sent, value = _try(plan, 0, min(units, most), value)
    step = 1
    while step < most:
        step *= 2
    while sent and step:
        before = sent
        for units in (before + step, before - step):
            if sent == before and 0 < units <= most:
                sent, value = _try(plan, sent, units, value)
        step = step // 2 if sent == before else step
    return value


@hot
def _try(plan: Plan, sent: int, units: int, value: float) -> tuple[int, float]:
    """Send `units` around the cycle in place of `sent`, if that is better."""
    _send(plan.network, units - sent)
    new = plan_value(plan)
    if new < value - 1e-12 * abs(value):
        return units, new
    _send(plan.network, sent - units)
    return sent, value


@inlined
def _send(network: Network, units: int) -> None:
    for signed in network.queue[: network.n_queued]:
        move(network, abs(signed), units if signed > 0 else -units)


@inlined
def _find_cycle(network: Network, visit: int, direction: int, rng: Random) -> bool:
    """Put a cycle's arcs into the queue, negated where their flow falls."""
    arc = network.arcs[visit]
    if residual(arc, direction) == 0:
        return False
    network.stamp += 1
    network.queue[0], network.n_queued = direction * visit, 1
    end = _walk(network, arc.head, arc.tail, direction, rng)
    if end == ROOT:
        end = _walk(network, arc.tail, ROOT, -direction, rng)
    return end != NOWHERE


@hot
def _walk(network: Network, start: int, goal: int, sign: int, rng: Random) -> int:
    """Extend the queue by a random depth-first path to the goal or the root, and return its end."""
    node = start
    while node != goal and node != ROOT:
        network.reached[node].stamp = network.stamp
        signed = _random_arc(network, node, sign, rng)
        if signed != NO_ARC:
            network.queue[network.n_queued] = signed
            network.n_queued += 1
        elif node == start:
            return NOWHERE
        else:
            network.n_queued -= 1
            signed = network.queue[network.n_queued]
        node = network.arcs[abs(signed)].tail + network.arcs[abs(signed)].head - node
    return node


@inlined
def _random_arc(network: Network, node: int, sign: int, rng: Random) -> int:
    """Draw a residual arc to a new node. The one towards the root is taken half of the time."""
    chosen, count, up = NO_ARC, 0, network.nodes[node].up
    for is_outgoing in (False, True):
        number = network.nodes[node].first_out if is_outgoing else network.nodes[node].first_in
        direction = sign if is_outgoing else -sign
        while number:
            arc = network.arcs[number]
            if number != abs(network.queue[0]) and _is_open(network, arc, node, direction):
                if number == up and uniform(rng) < 0.5:
                    return int(direction * number)
                count += 1
                chosen = direction * number if below(rng, count) == 0 else chosen
            number = arc.next_out if is_outgoing else arc.next_in
    return chosen


@inlined
def _is_open(network: Network, arc: Any, node: int, direction: int) -> bool:
    is_new = network.reached[arc.tail + arc.head - node].stamp != network.stamp
    return bool(is_new and residual(arc, direction) > 0)
