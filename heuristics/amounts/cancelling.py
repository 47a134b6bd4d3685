"""The cheapest flow, by cancelling negative cycles (Klein, 1967).

A label-correcting search finds the cycles. It starts from the potentials of the last call, most of
which are still right after a small change to the routes.
"""

from vrpmodel.analysis.amounts.network import ROOT
from vrpmodel.codegen.jit import hot, inlined

from .network import NO_ARC, Network, move, residual


@hot
def minimise_cost(network: Network, tolerance: float) -> None:
    """Make the flow cheapest for its excesses. A smaller saving on a unit is ignored."""
    network.stamp += 1  # A node with this stamp is in the queue.
    network.n_queued, level = 0, network.potentials[ROOT]
    for node in range(network.n_nodes):
        network.potentials[node] -= level
        network.reached[node].arc = NO_ARC
        _enqueue(network, 0, node)
    first = 0
    while network.n_queued:
        node = network.queue[first]
        first = first + 1 if first + 1 < network.n_nodes else 0
        network.n_queued -= 1
        network.reached[node].stamp = 0
        number = network.nodes[node].first_out
        while number:
            _relax(network, first, node, number, 1, tolerance)
            number = network.arcs[number].next_out
        number = network.nodes[node].first_in
        while number:
            _relax(network, first, node, number, -1, tolerance)
            number = network.arcs[number].next_in


@inlined
def _enqueue(network: Network, first: int, node: int) -> None:
    if network.reached[node].stamp != network.stamp:
        last = first + network.n_queued
        network.queue[last if last < network.n_nodes else last - network.n_nodes] = node
        network.reached[node].stamp = network.stamp
        network.n_queued += 1


@inlined
def _relax(
    network: Network, first: int, node: int, number: int, direction: int, tolerance: float
) -> None:
    arc, reached = network.arcs[number], network.reached
    other = arc.head if direction > 0 else arc.tail
    potential = network.potentials[node] + direction * arc.cost
    if potential >= network.potentials[other] - tolerance or residual(arc, direction) == 0:
        return
    ancestor = node
    while ancestor != other and reached[ancestor].arc != NO_ARC:
        ancestor = reached[ancestor].parent
    reached[other].parent, reached[other].arc = node, number
    if ancestor == other:
        _cancel(network, first, other)
    else:
        network.potentials[other] = potential
        _enqueue(network, first, other)


@hot
def _cancel(network: Network, first: int, start: int) -> None:
    """Send all that fits around the cycle of parents through a node, and unlink its nodes."""
    reached, units, node = network.reached, 2**60, start
    while True:
        arc = network.arcs[reached[node].arc]
        units, node = min(units, residual(arc, 1 if arc.head == node else -1)), reached[node].parent
        if node == start:
            break
    while reached[node].arc != NO_ARC:
        number = reached[node].arc
        move(network, number, units if network.arcs[number].head == node else -units)
        reached[node].arc = NO_ARC
        _enqueue(network, first, node)
        node = reached[node].parent
