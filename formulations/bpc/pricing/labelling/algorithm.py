"""Labelling: extending labels from the depot, in the order of their first key.

Labelling goes forwards or backwards through a resource graph, or forwards through the rules
themselves. Past its *horizon*, a label lives only if a label of the other direction can complete it
(Righini and Salani, 2006).
"""

from vrpmodel.arrays import Flags, Floats, Longs
from vrpmodel.codegen.jit import hot, inlined
from vrpmodel.codegen.structs import Struct

from ..graphs.arrays import FLOOR, LIMIT, USE
from .goals import BOUND, ENUMERATE, JOIN, MARK, MEET, Goal, collect
from .hashing import entry_of, is_needless, list_of
from .heap import pop, push
from .joins import completion, regroup
from .label_lists import is_at_label_limit, is_beaten, keep
from .labels import COST, FIRST_KEY, SIGNED_NEIGHBOURS, Labels, folded_pairs, penalty
from .ng_table import enter_in_table, is_beaten_in_table
from .pairs import Pairs, can_close, has_open_pairs, is_due
from .rule_extension import Extension, call, code_of, ending, follow, is_at_facility, owed
from .successors import Heads, choose_stops
from .windows import widen

SLICE = 5_000_000  # comparisons, or the like, before a labelling pass hands back control

DONE, PAUSED, FULL, ENDLESS = range(4)


class Graph(Struct):
    """One subproblem's arcs, in the direction of the labelling pass."""

    depot: int
    heads: Heads
    ends: Flags  # by place: whether the depot may follow
    costs: Floats  # by arc: reduced, with the resource graph's costs
    arcs: Floats  # by arc, resource, and LIMIT, USE or FLOOR
    slopes: Floats  # by arc; empty unless a product counts
    pairs: Pairs
    keeps: Longs  # by place and word: the bits that survive a visit
    flips: Longs  # by place and word: the bits that a visit toggles


@hot
def run_labelling(graph: Graph, rules: Extension, goal: Goal, labels: Labels, other: Labels) -> int:
    """Go on for a slice of work. Label 0 is at the depot."""
    pause = labels.work + SLICE
    while labels.waiting:
        if labels.work > pause:
            return PAUSED
        label = pop(labels)
        ways = rules.combinations * (1 if label else rules.route_combinations)
        ways = ways if goal.follows_rules else 1
        if goal.task != JOIN:
            if not _has_room(rules, labels, label, ways * len(graph.ends)):
                return FULL
            if label and (is_beaten_in_table(labels, label) or _is_dominated(goal, labels, label)):
                continue
            if labels.depths[label] > goal.most_stops:
                goal.culprit = label
                return ENDLESS
            if not _keep(rules, goal, labels, label):
                return FULL
        if goal.task >= MEET and graph.ends[labels.places[label]]:
            _close(graph, rules, goal, labels, label)
        for stop in graph.heads.chosen[: choose_stops(graph.heads, goal, labels, other, label)]:
            for way in range(ways):
                labels.codes[labels.size] = code_of(rules, stop, way)
                _branch(graph, rules, goal, labels, other, label, stop)
    if goal.task <= BOUND:
        regroup(labels)
    return DONE


@inlined
def _keep(rules: Extension, goal: Goal, labels: Labels, label: int) -> bool:
    """As a rival of later labels. False if there is no room."""
    if goal.task != ENUMERATE:
        return not goal.compares or keep(labels, label, _list_of(labels, label))
    entry = entry_of(labels, label)
    labels.links[label], labels.table[entry] = labels.table[entry], label
    if goal.count + rules.return_combinations > len(goal.found):
        goal.count = len(goal.found)
        return False
    return True


@inlined
def _list_of(labels: Labels, label: int) -> int:
    return list_of(labels, labels.places[label], labels.values[label], labels.bits[label])


@inlined
def _has_room(rules: Extension, labels: Labels, label: int, children: int) -> bool:
    if labels.has_curves:
        firsts = labels.curves.firsts
        each = firsts[label + 1] - firsts[label] + rules.arc_knots.shape[2]
        if firsts[labels.size] + children * each >= len(labels.curves.knots):
            return False
    return labels.size + children < len(labels.places)


@inlined
def _branch(
    graph: Graph, rules: Extension, goal: Goal, labels: Labels, other: Labels, old: int, stop: int
) -> None:
    """Try a label one stop on."""
    labels.work += 10
    is_call, has_pairs = stop >= rules.first_facility, labels.n_paired > labels.n_near
    if has_pairs and not is_due(graph.pairs, labels, old, stop):
        return
    if not (call(rules, labels, old, stop) if is_call else _extend(graph, labels, old, stop)):
        return
    if goal.follows_rules and not follow(rules, labels, old, stop):
        return
    new, place = labels.size, labels.places[labels.size]
    is_beyond = labels.values[new, FIRST_KEY] > goal.horizon and not is_call
    labels.signatures[new] = graph.heads.memories[place] & (2**SIGNED_NEIGHBOURS - 1)
    may_mark = goal.task == MARK and (
        goal.windows.size > 0 or not goal.marks[labels.places[old], stop]
    )
    if (goal.task == JOIN and not is_beyond) or (not may_mark and is_beaten_in_table(labels, new)):
        return
    if is_beyond and not _goes_on(rules, goal, labels, other):
        return
    goal.marks[labels.places[old], stop] = True
    if goal.windows.size:
        widen(goal, labels, other)
    cost = labels.values[new, COST]
    for word in range(labels.n_words):
        kept = labels.bits[old, word] & graph.keeps[stop, word]
        labels.bits[new, word] = kept ^ graph.flips[stop, word]
        cost += penalty(labels, word, kept & graph.flips[stop, word])
    labels.values[new, COST] = cost
    if has_pairs and not can_close(graph.pairs, labels, new):
        return
    labels.signatures[new] |= folded_pairs(labels, new)
    if not _is_dominated(goal, labels, new):
        if labels.has_ng_table:
            enter_in_table(labels, new)
        labels.depths[new] = labels.depths[old] + 1
        labels.size += 1
        labels.work += 40
        push(labels, new, graph.heads.least_uses[place])


@inlined
def _goes_on(rules: Extension, goal: Goal, labels: Labels, other: Labels) -> bool:
    """Whether the next label, past the horizon, can be completed. In a meeting, that ends it."""
    new, meets = labels.size, MEET <= goal.task <= JOIN
    cost, place = labels.values[new, COST], labels.places[new]
    cost += owed(rules, labels, new) if goal.follows_rules else 0.0
    below = min(goal.threshold, goal.bars[place]) if meets else goal.threshold
    total, partner = completion(labels, new, other, cost, below, meets)
    if meets and partner >= 0:
        collect(goal, place, total, (labels.parents[new] + 0, partner, 0))
    return partner >= 0 and not meets


@inlined
def _extend(graph: Graph, labels: Labels, old: int, stop: int) -> bool:
    """Write the next label by the resource graph, but for its bits.

    False if a resource runs out.
    """
    new, place, values = labels.size, labels.places[old], labels.values
    for resource in range(labels.n_in_graph):
        value, arc = values[old, FIRST_KEY + resource], graph.arcs[place, stop, resource]
        if value > arc[LIMIT]:
            return False
        values[new, FIRST_KEY + resource] = max(value + arc[USE], arc[FLOOR])
    values[new, COST] = _cost_with_arc(graph, labels, old, stop)
    labels.places[new], labels.parents[new] = stop, old
    return True


@inlined
def _cost_with_arc(graph: Graph, labels: Labels, label: int, stop: int) -> float:
    place = labels.places[label]
    cost: float = labels.values[label, COST] + graph.costs[place, stop]
    if labels.has_product:
        cost += graph.slopes[place, stop] * labels.values[label, labels.n_in_graph]
    return cost


@inlined
def _is_dominated(goal: Goal, labels: Labels, label: int) -> bool:
    if not goal.compares:
        return False
    if goal.task == ENUMERATE:
        return is_needless(labels, label, goal.margin)
    number = _list_of(labels, label)
    part = folded = number & ((1 << labels.fold) - 1)
    while True:  # over the lists on which labels may have no other open pairs
        own = number - folded + part
        if labels.n_kept[own]:
            if goal.label_limit > 0 and is_at_label_limit(labels, label, own, goal.label_limit):
                return True
            if is_beaten(labels, label, own):
                return True
        if not part:
            return False
        part, labels.work = (part - 1) & folded, labels.work + 1


@inlined
def _close(graph: Graph, rules: Extension, goal: Goal, labels: Labels, label: int) -> None:
    place, values = labels.places[label], labels.values[label]
    total = _cost_with_arc(graph, labels, label, graph.depot)
    total += owed(rules, labels, label) if goal.follows_rules else 0.0
    fits = total < goal.threshold or not goal.is_bounded or is_at_facility(rules, labels, label)
    fits &= not has_open_pairs(labels, label)
    for resource in range(labels.n_resources):
        fits &= values[FIRST_KEY + resource] <= graph.arcs[place, graph.depot, resource, LIMIT]
    for combination in range(fits * (rules.return_combinations if goal.follows_rules else 1)):
        if goal.follows_rules:
            total = values[COST] + rules.dual_values[place, graph.depot]
            total += ending(rules, labels, label, combination)
        if total < goal.threshold:
            goal.marks[place, graph.depot] = True
            if goal.task != MARK:
                collect(goal, place, total, (label, 0, combination))
