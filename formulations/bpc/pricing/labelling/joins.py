"""Completing a label with one from a finished labelling pass in the other direction."""

import math

from numba.cpython.unsafe.numbers import trailing_zeros

from vrpmodel.arrays import Floats, Longs
from vrpmodel.codegen.jit import hot, inlined

from .hashing import list_of
from .label_lists import put
from .labels import COST, FIRST_KEY, LABEL, SIGNATURE, Labels


@inlined
def regroup(labels: Labels) -> None:
    """Sort each label list into buckets by the first key, with the cheapest of a bucket first."""
    spare, n_buckets = labels.heap, labels.n_buckets
    for number, count in enumerate(labels.n_kept[: labels.n_lists]):
        if not count and labels.spread > 1:
            continue
        first, row = labels.firsts[number], number * (n_buckets + 1)
        edges, values = labels.edges[row:], labels.kept_values[first:]
        for bucket in range(n_buckets + 1):
            edges[bucket] = 0
        for position in range(count):
            spare[position] = labels.kept_bits[first + position, LABEL]
            edges[bucket_of(labels, values[position, FIRST_KEY])] += 1
        for bucket in range(n_buckets):
            edges[bucket + 1] += edges[bucket]
        for label in spare[:count]:
            bucket = bucket_of(labels, labels.values[label, FIRST_KEY])
            edges[bucket] -= 1
            put(labels, label, first + edges[bucket])
        least = math.inf
        for bucket in range(n_buckets):
            if edges[bucket] < edges[bucket + 1]:
                least = min(least, values[edges[bucket], COST])
            labels.floors[row + bucket] = least


@inlined
def completion(
    labels: Labels, label: int, other: Labels, cost: float, below: float, best: bool
) -> tuple[float, int]:
    """The `best`, or any, label of the other direction that makes a route costing under `below`.

    Returns that cost and the label, or -1. Both labels end at one place, so that this one is
    taken with its parent's bits, and with its `cost` before the subset rows of that place. Its
    signature must have the ng-memory alone.
    """
    own, own_bits = labels.values[label], labels.bits[labels.parents[label]]
    number, partner = list_of(other, labels.places[label], own, own_bits), -1
    if not other.n_kept[number]:
        return below, partner
    first, row = other.firsts[number], number * (other.n_buckets + 1)
    values, bits, edges = other.kept_values[first:], other.kept_bits[first:], other.edges[row:]
    memory, bucket = labels.signatures[label], bucket_of(other, -own[FIRST_KEY])
    while bucket >= 0 and cost + other.floors[row + bucket] < below:
        rival = edges[bucket] + 0
        while rival < edges[bucket + 1] and cost + values[rival, COST] < below:
            if not bits[rival, SIGNATURE] & memory:
                theirs = other.bits[bits[rival, LABEL]]
                total = cost + _joined(other, own, own_bits, values[rival], theirs, below - cost)
                labels.work += 4
                if total < below:
                    below, partner = total, bits[rival, LABEL]
                    if not best:
                        return below, partner
            rival += 1
        labels.work += 1 + rival - edges[bucket]
        bucket -= 1
    return below, partner


@inlined
def _joined(
    other: Labels, own: Floats, own_bits: Longs, values: Floats, bits: Longs, room: float
) -> float:
    """What a kept label adds to a label's cost; infinity if they do not fit in `room`."""
    total: float = values[COST]
    if other.has_product:
        total += values[other.n_in_graph] * own[other.n_in_graph]
    for word in range(other.n_paired, other.n_words):
        odd = bits[word] & own_bits[word]
        while odd:
            total += other.penalties[64 * word + trailing_zeros(odd)]
            if total > room:
                return math.inf
            odd &= odd - 1
    fits = True
    for key in range(FIRST_KEY, FIRST_KEY + other.n_resources):
        fits &= not values[key] + own[key] > 0
    for word in range(other.n_near):
        fits &= not bits[word] & own_bits[word]
    for word in range(other.n_near, other.n_paired):
        fits &= bits[word] == own_bits[word]
    return total if fits else math.inf


@inlined
def bucket_of(labels: Labels, key: float) -> int:
    return int(min(max((key - labels.origin) * labels.scale, 0.0), labels.n_buckets - 1.0))


@hot
def queue_kept(labels: Labels, horizon: float) -> None:
    """Let the kept labels up to the horizon wait again, in any order."""
    for number, count in enumerate(labels.n_kept[: labels.n_lists]):
        for position in range(labels.firsts[number], labels.firsts[number] + count):
            label = labels.kept_bits[position, LABEL]
            labels.heap[labels.waiting], labels.priorities[labels.waiting] = label, 0
            labels.waiting += labels.values[label, FIRST_KEY] <= horizon
