"""A flow network whose arcs come and go, and the augmenting paths that repair its flow.

Every arc keeps its limits at all times. What cannot be met shows as the *excess* of a node, which
is its inflow less its outflow, and is a deficit where negative. The root takes or gives any amount.
"""

from typing import Any

import numpy as np

from vrpmodel.analysis.amounts.network import ROOT
from vrpmodel.arrays import Floats, Ints
from vrpmodel.codegen.jit import hot, inlined
from vrpmodel.codegen.structs import Struct

NO_ARC = 0  # This arc is in no list, and may be written to.
PUSH, PULL = 1, -1
ANY_DEPTH = 2**30


def _fields(kind: type, names: str) -> list[tuple[str, type]]:
    return [(name, kind) for name in names.split()]


ARC = np.dtype(
    [
        *_fields(np.int32, "tail head next_out previous_out next_in previous_in"),
        ("place", np.int32),  # of a visit
        *_fields(np.int64, "flow lower upper"),
        ("cost", np.float64),
    ],
    align=True,
)
NODE = np.dtype(
    [
        *_fields(np.int32, "first_out first_in n_out n_in"),
        ("up", np.int32),  # the arc towards the root
        ("vehicle_type", np.int32),  # of a route
        ("is_changed", np.bool_),  # whether an outgoing arc has changed
        ("is_transshipment", np.bool_),
        ("excess", np.int64),
        ("cost", np.float64),  # of a route
    ],
    align=True,
)
# A node in a search tree: the arc that reached it, and what that arc can still carry.
REACHED = np.dtype(
    [*_fields(np.int32, "parent arc"), *_fields(np.int64, "spare stamp")], align=True
)


class Network(Struct):
    arcs: Any  # ARC
    nodes: Any  # NODE
    reached: Any  # REACHED, by node
    queue: Ints
    potentials: Floats  # by node
    n_nodes: int  # Nodes and arcs from these numbers on have never been used.
    n_arcs: int = 1
    free_arc: int = NO_ARC  # The unused arcs are linked by `next_out`.
    stamp: int = 0
    n_queued: int = 0
    depth: int = ANY_DEPTH  # the most arcs on an augmenting path
    borrows: bool = False  # whether routes draw any amount from a transshipment node


@hot
def add_arc(network: Network, tail: int, head: int, after: int, lower: int, upper: int) -> int:
    """Add an arc after another of its tail's, or first. Its flow is as near to 0 as it may be."""
    arcs, number = network.arcs, network.free_arc
    if number == NO_ARC:
        number = network.n_arcs
        network.n_arcs += 1
    else:
        network.free_arc = arcs[number].next_out
    arc, origin, target = arcs[number], network.nodes[tail], network.nodes[head]
    arc.tail, arc.head, arc.flow, arc.cost, arc.place = tail, head, 0, 0.0, 0
    arc.previous_out, arc.next_out = after, arcs[after].next_out if after else origin.first_out
    arcs[after].next_out = arcs[arc.next_out].previous_out = number
    if after == NO_ARC:
        origin.first_out = number
    arc.previous_in, arc.next_in = NO_ARC, target.first_in
    target.first_in = arcs[arc.next_in].previous_in = number
    origin.n_out += 1
    target.n_in += 1
    set_limits(network, number, lower, upper)
    return number


@hot
def remove_arc(network: Network, number: int) -> None:
    arcs, arc = network.arcs, network.arcs[number]
    origin, target = network.nodes[arc.tail], network.nodes[arc.head]
    move(network, number, -arc.flow)
    arcs[arc.previous_out].next_out, arcs[arc.next_out].previous_out = (
        arc.next_out,
        arc.previous_out,
    )
    arcs[arc.previous_in].next_in, arcs[arc.next_in].previous_in = arc.next_in, arc.previous_in
    if arc.previous_out == NO_ARC:
        origin.first_out = arc.next_out
    if arc.previous_in == NO_ARC:
        target.first_in = arc.next_in
    origin.n_out -= 1
    target.n_in -= 1
    arc.next_out, network.free_arc = network.free_arc, number


@inlined
def set_limits(network: Network, number: int, lower: int, upper: int) -> None:
    arc = network.arcs[number]
    arc.lower, arc.upper = lower, upper
    move(network, number, min(max(arc.flow, lower), upper) - arc.flow)


@inlined
def move(network: Network, number: int, units: int) -> None:
    arc = network.arcs[number]
    arc.flow += units
    network.nodes[arc.tail].excess -= units
    network.nodes[arc.head].excess += units
    network.nodes[arc.tail].is_changed = True


@inlined
def residual(arc: Any, direction: int) -> int:
    """Return by how much an arc's flow can rise, for the direction 1, or else fall."""
    return int(arc.upper - arc.flow if direction > 0 else arc.flow - arc.lower)


@hot
def release(network: Network, node: int) -> None:
    """Pass the excesses from this node on towards the root, as far as the limits allow."""
    while node != ROOT:
        excess, up = network.nodes[node].excess, network.nodes[node].up
        arc = network.arcs[up]
        wanted = excess if arc.tail == node else -excess
        move(network, up, min(max(wanted, arc.lower - arc.flow), arc.upper - arc.flow))
        node = arc.tail + arc.head - node


@hot
def settle(network: Network, node: int) -> bool:
    """Repair the flow from this node on towards the root. Return whether no excess is left."""
    is_settled = True
    while node != ROOT:
        is_settled &= network.nodes[node].excess == 0 or balance(network, node)
        arc = network.arcs[network.nodes[node].up]
        if arc.head == node and _lends(network, arc.tail):
            break
        node = arc.tail + arc.head - node
    return is_settled


@hot
def balance(network: Network, node: int) -> bool:
    """Move as much of a node's excess as any flow can. Return whether none is left."""
    excess, moved = network.nodes[node].excess, 1
    while excess != 0 and moved > 0:
        moved = augment(network, node, PUSH if excess > 0 else PULL, abs(excess), True)
        excess = network.nodes[node].excess
    return bool(excess == 0)


@hot
def augment(network: Network, start: int, sign: int, wanted: int, commits: bool) -> int:
    """Return how much of `wanted` a breadth-first tree can push out of a node, or pull into it.

    That is the maximum flow if the residual arcs make no cycle. It is sent only if `commits`.
    """
    network.stamp += 1
    network.reached[start].stamp, network.queue[0], network.n_queued = network.stamp, start, 1
    left, first, depth, level_end = wanted, 0, 1, 1
    while first < network.n_queued and left:
        if first == level_end:
            depth, level_end = depth + 1, network.n_queued
            if depth > network.depth:
                break
        node = network.queue[first]
        first += 1
        number = network.nodes[node].first_in
        while number and left:
            arc = network.arcs[number]
            if residual(arc, -sign) > 0 and network.reached[arc.tail].stamp != network.stamp:
                left -= _reach(network, node, number, -sign, sign, left, commits)
            number = arc.next_in
        number = network.nodes[node].first_out
        while number and left:
            arc = network.arcs[number]
            if residual(arc, sign) > 0 and network.reached[arc.head].stamp != network.stamp:
                left -= _reach(network, node, number, sign, sign, left, commits)
            number = arc.next_out
    return wanted - left


@inlined
def _reach(
    network: Network, node: int, number: int, direction: int, sign: int, left: int, commits: bool
) -> int:
    """Add an arc's other end to the tree, and return the units that it takes or gives."""
    arc = network.arcs[number]
    other = arc.tail + arc.head - node
    label = network.reached[other]
    label.parent, label.arc, label.spare = node, number, residual(arc, direction)
    if other != ROOT and not (other == arc.tail and _lends(network, other)):
        label.stamp, network.queue[network.n_queued] = network.stamp, other
        network.n_queued += 1
        left = min(left, -sign * network.nodes[other].excess)
    return _carry(network, other, sign, left, commits) if left > 0 else 0


@hot
def _carry(network: Network, end: int, sign: int, units: int, commits: bool) -> int:
    start, node = network.queue[0], end
    while node != start:
        units, node = min(units, network.reached[node].spare), network.reached[node].parent
    node = end
    while node != start and units:
        label = network.reached[node]
        label.spare -= units
        if commits:
            is_outward = network.arcs[label.arc].head == node
            move(network, label.arc, sign * units if is_outward else -sign * units)
        node = label.parent
    return units


@inlined
def _lends(network: Network, node: int) -> bool:
    return bool(network.borrows and network.nodes[node].is_transshipment)


@hot
def intake(network: Network, node: int) -> tuple[int, int]:
    """Return the units that a customer's node needs for deficits, and how many more it can take."""
    needed, room = 0, 2**60
    while node != ROOT and room:
        taken = min(room, max(-network.nodes[node].excess, 0))
        arc = network.arcs[network.nodes[node].up]
        needed, room, node = needed + taken, min(room - taken, arc.upper - arc.flow), arc.head
    return needed, room


@hot
def settle_all(network: Network) -> int:
    """Repair the whole flow, and return the sum of the excesses and deficits that are left."""
    left = 0
    for node in range(1, network.n_nodes):
        if network.nodes[node].excess and not balance(network, node):
            left += abs(network.nodes[node].excess)
    return left
