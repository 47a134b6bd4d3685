"""The stops to which a label is worth extending.

Nearly all extensions fail, for reasons that a processor cannot predict. So the quick tests are
made on all of a label's arcs first, without a branch.
"""

import math

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from vrpmodel.arrays import Flags, Floats, Ints
from vrpmodel.codegen.jit import hot, inlined
from vrpmodel.codegen.structs import Struct

from ..graphs.arrays import FLOOR, LIMIT, USE
from .goals import HALF, JOIN, MARK, Goal
from .joins import bucket_of
from .labels import COST, FIRST_KEY, Labels
from .ng_table import ALL

REDUCED_COST = 3  # the column of `Heads.arcs` that follows those of a resource


class Heads(Struct):
    firsts: Ints  # by place: where its arcs begin
    stops: Ints  # by arc
    arcs: Floats  # by arc: the first resource, and the reduced cost
    least_uses: Floats  # by place: of the first resource, on its arcs
    rank_bits: Ints  # as in `NgNeighbourhoods`
    memories: Ints  # by stop: the ng-memory that the label in hand would have there
    chosen: Ints  # its stops that have passed the tests
    reached: Floats  # beside those: the cost and the first key


def heads_of(
    allowed: Flags, arcs: Floats, costs: Floats, depot: int, first_call: int, rank_bits: Ints
) -> Heads:
    """`arcs` is as in `GraphArrays`. Any place from `first_call` on may follow any other."""
    size = len(allowed)
    room = np.count_nonzero(allowed) + size * (size - first_call)
    heads = Heads(
        firsts=np.zeros(size + 1, dtype=np.int32),
        stops=np.empty(room, dtype=np.int32),
        arcs=np.empty((room, 4)),
        least_uses=np.empty(size),
        rank_bits=rank_bits,
        memories=np.empty(size, dtype=np.int32),
        chosen=np.empty(size + 1, dtype=np.int32),
        reached=np.empty((size + 1, 2)),
    )
    _list_arcs(heads, np.ascontiguousarray(allowed), arcs, costs, depot, first_call)
    return heads


@hot
def _list_arcs(
    heads: Heads, allowed: Flags, arcs: Floats, costs: Floats, depot: int, first_call: int
) -> None:
    count = 0
    for place in range(len(allowed)):
        least = math.inf
        for stop in range(len(allowed)):
            if stop >= first_call or (allowed[place, stop] and stop != depot):
                heads.stops[count], own = stop, heads.arcs[count]
                own[LIMIT] = math.inf if stop >= first_call else arcs[place, stop, 0, LIMIT]
                own[USE], own[FLOOR] = arcs[place, stop, 0, USE], arcs[place, stop, 0, FLOOR]
                own[REDUCED_COST], count = costs[place, stop], count + 1
                least = min(least, own[USE]) if stop < first_call else least
        heads.firsts[place + 1] = count
        heads.least_uses[place] = least if 0 < least < math.inf else 0.0


@inlined
def choose_stops(heads: Heads, goal: Goal, labels: Labels, other: Labels, label: int) -> int:
    """Fill in `chosen`, and give its length."""
    _recall(heads, labels, label)
    place, cost, key = (
        labels.places[label],
        labels.values[label, COST],
        labels.values[label, FIRST_KEY],
    )
    is_plain = not (goal.follows_rules or labels.has_product)  # the graph has the cost
    tabled = ALL * labels.has_ng_table
    compares, grain = (
        is_plain and labels.has_ng_table and labels.n_keys == 1 and not goal.windows.size,
        labels.grain,
    )
    most, marks = goal.horizon if goal.task == HALF else math.inf, goal.marks[place]
    least = goal.horizon if goal.task == JOIN else -math.inf
    count, needs_marks = np.uint64(0), goal.task == MARK
    for number in range(np.uint64(heads.firsts[place]), np.uint64(heads.firsts[place + 1])):
        stop, arc = np.uint64(heads.stops[number]), heads.arcs[number]
        memory = heads.memories[stop]
        new_cost, new_key = cost + arc[REDUCED_COST], max(key + arc[USE], arc[FLOOR])
        rival = labels.ng_values[np.uint64(memory & tabled), stop]
        is_beaten = compares & (rival[COST] <= new_cost) & (rival[FIRST_KEY] <= new_key + grain)
        is_beaten &= marks[stop] | (not needs_marks)
        fits = (key <= arc[LIMIT]) & (memory >= 0) & (not new_key > most) & (not new_key < least)
        heads.chosen[count], heads.reached[count, COST] = stop, new_cost
        heads.reached[count, FIRST_KEY] = new_key
        count += np.uint64(fits & (not is_beaten))
    labels.work += 20 + heads.firsts[place + 1] - heads.firsts[place]
    if is_plain and goal.task != HALF and goal.horizon < math.inf and other.spread == 1:
        return _without_hopeless(heads, goal, other, int(np.int64(count)))
    return int(np.int64(count))


@inlined
def _recall(heads: Heads, labels: Labels, label: int) -> None:
    memories = heads.memories
    for stop in range(len(memories)):
        memories[stop] = 0
    for word in range(labels.n_near):
        bits = labels.bits[label, word]
        while bits:
            own = heads.rank_bits[64 * word + trailing_zeros(bits)]
            for stop in range(len(memories)):
                memories[stop] |= own[stop]
            bits &= bits - 1


@inlined
def _without_hopeless(heads: Heads, goal: Goal, other: Labels, count: int) -> int:
    """Past the horizon, even the other direction's cheapest label that fits may cost too much."""
    kept, width, horizon, threshold = (
        np.uint64(0),
        other.n_buckets + 1,
        goal.horizon,
        goal.threshold,
    )
    for number in range(count):
        stop, cost = heads.chosen[number], heads.reached[number, COST]
        key = heads.reached[number, FIRST_KEY]
        least = other.floors[np.uint64(stop * width + bucket_of(other, -key))]
        heads.chosen[kept] = stop
        kept += np.uint64((key <= horizon) | (cost + least < threshold))
    return int(np.int64(kept))
