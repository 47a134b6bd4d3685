"""Forward labelling of elementary routes, by the compiled rules (Feillet and others, 2004).

A label's set holds the customers that it has visited or can no longer reach, so that the choices of
the distant past do not keep labels from dominating each other.
"""

import math

import numpy as np

from vrpmodel.arrays import Flags, Floats, Ints, Longs
from vrpmodel.codegen.jit import hot, inlined
from vrpmodel.codegen.structs import Struct

from ...common.label_extension import HOME
from ..pricing.labelling.algorithm import DONE, FULL, PAUSED, SLICE
from ..pricing.labelling.rule_extension import RuleExtension, cost_of, first_measure
from ..routes import NOWHERE

MAX_CUSTOMERS = 63  # in a word
BUCKETS = 256


class ElementaryGraph(Struct):
    """One subproblem. Customers are numbered by their position in `places`."""

    depot: int
    clock: int  # its slot
    places: Ints
    allowed: Flags  # by arc
    bans: Longs  # by customer: those that cannot come after it
    # By place and customer: who leaves the former any later has no use for the latter.
    last_departures: Floats
    origin: float = 0.0  # the times are divided into buckets of this width from here
    width: float = 1.0
    compares_sets: bool = True  # If not, the labelling is a heuristic.


class Labels(Struct):
    """Label 0 is at the depot. A list ends with 0."""

    states: Floats
    places: Ints
    parents: Ints
    sets: Longs
    duals: Floats  # what they have added to the reduced cost
    costs: Floats  # reduced
    totals: Floats  # the reduced cost of the route that ends here, if it has been computed
    next_waiting: Ints
    next_kept: Ints
    waiting: Ints  # by bucket: the first of its list
    kept: Ints  # by place: likewise
    size: int = 0
    bucket: int = 0
    work: int = 0


def empty_labels(room: int, n_places: int, n_slots: int) -> Labels:
    return Labels(
        states=np.empty((room, n_slots)),
        places=np.empty(room, dtype=np.int32),
        parents=np.empty(room, dtype=np.int32),
        sets=np.empty(room, dtype=np.int64),
        duals=np.empty(room),
        costs=np.empty(room),
        totals=np.empty(room),
        next_waiting=np.empty(room, dtype=np.int32),
        next_kept=np.empty(room, dtype=np.int32),
        waiting=np.zeros(BUCKETS, dtype=np.int32),
        kept=np.zeros(n_places, dtype=np.int32),
    )


@hot
def run_labelling(graph: ElementaryGraph, rules: RuleExtension, labels: Labels) -> int:
    """Extend labels for one slice of work, and return the status. A size of 0 starts afresh."""
    pause = labels.work + SLICE
    if not labels.size:
        _start(graph, labels)
        _expand(graph, rules, labels, 0)
    while labels.bucket < BUCKETS:
        label = labels.waiting[labels.bucket] + 0
        if not label:
            labels.bucket += 1
            continue
        if labels.work > pause:
            return PAUSED
        if labels.size + len(graph.places) >= len(labels.sets):
            return FULL
        labels.waiting[labels.bucket] = labels.next_waiting[label]
        if not _is_dominated(graph, rules, labels, label):
            place = labels.places[label]
            labels.next_kept[label], labels.kept[place] = labels.kept[place], label
            _close(graph, rules, labels, label)
            _expand(graph, rules, labels, label)
    return DONE


@hot
def trace(labels: Labels, chosen: Longs, paths: Ints) -> None:
    """Write the stops of each chosen label into a row of `paths`."""
    for row in range(len(chosen)):
        paths[row, _write_path(labels, chosen[row], paths[row])] = NOWHERE


@inlined
def _start(graph: ElementaryGraph, labels: Labels) -> None:
    labels.waiting[:] = 0
    labels.kept[:] = 0
    labels.places[0], labels.sets[0] = graph.depot, 0
    labels.duals[0], labels.totals[0] = 0.0, math.inf
    labels.size, labels.bucket = 1, 0


@inlined
def _expand(graph: ElementaryGraph, rules: RuleExtension, labels: Labels, old: int) -> None:
    """Queue the extensions. A route of one stop has no shortcut, so every first stop is tried."""
    here, states = labels.places[old], labels.states
    for bit, stop in enumerate(graph.places):
        new, last = labels.size, here if old else HOME
        if labels.sets[old] >> bit & 1 or not graph.allowed[here, stop]:
            continue
        labels.work += 40
        if not rules.extend(
            rules.numbers, rules.vehicle_type, states, old, last, stop, states, new
        ):
            continue
        paid, time = 0.0, states[new, graph.clock]
        for slot in rules.cost_slots:
            paid += states[new, slot]
        closed = labels.sets[old] | graph.bans[bit] | 1 << bit
        for other in range(len(graph.places)):
            closed |= np.int64(time > graph.last_departures[stop, other]) << other
        labels.places[new], labels.parents[new], labels.sets[new] = stop, old, closed
        labels.duals[new] = labels.duals[old] + rules.dual_values[here, stop]
        labels.costs[new], labels.totals[new] = labels.duals[new] + rules.weight * paid, math.inf
        if math.isfinite(paid) and not _is_dominated(graph, rules, labels, new):
            bucket = int(min(max((time - graph.origin) / graph.width, labels.bucket), BUCKETS - 1))
            labels.next_waiting[new], labels.waiting[bucket] = labels.waiting[bucket], new
            labels.size += 1


@inlined
def _is_dominated(graph: ElementaryGraph, rules: RuleExtension, labels: Labels, label: int) -> bool:
    other, cost = labels.kept[labels.places[label]], labels.costs[label]
    still_open = ~labels.sets[label] if graph.compares_sets else 0
    while other:
        labels.work += 2
        if labels.costs[other] <= cost and not labels.sets[other] & still_open:
            is_no_worse = True
            for key in range(rules.n_slot_keys):
                slot, sign = rules.key_slots[key], rules.key_signs[key]
                is_no_worse &= (
                    sign * labels.states[other, slot] <= sign * labels.states[label, slot]
                )
            if is_no_worse:
                return True
        other = labels.next_kept[other]
    return False


@inlined
def _close(graph: ElementaryGraph, rules: RuleExtension, labels: Labels, label: int) -> None:
    place = labels.places[label]
    if not graph.allowed[place, graph.depot]:
        return
    length = _write_path(labels, label, rules.path)
    labels.work += 10 * length
    cost = cost_of(rules, rules.path[:length])
    if cost < math.inf:
        total = labels.duals[label] + rules.dual_values[place, graph.depot] + rules.weight * cost
        for measure, dual_value in enumerate(rules.measure_duals):
            total += dual_value * rules.row[first_measure(rules) + measure] if dual_value else 0.0
        labels.totals[label] = total


@inlined
def _write_path(labels: Labels, label: int, path: Ints) -> int:
    """Write a label's stops, and return how many they are."""
    length, step = 0, label
    while step:
        length, step = length + 1, labels.parents[step]
    for position in range(length - 1, -1, -1):
        path[position], label = labels.places[label], labels.parents[label]
    return length
