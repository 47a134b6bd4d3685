"""Completing a label with one from a finished labelling pass in the other direction."""

import math

from vrpmodel.arrays import Floats, Longs
from vrpmodel.codegen.jit import inlined

from .labels import COST, FIRST_KEY, Labels, list_of, penalty, put


@inlined
def regroup(labels: Labels) -> None:
    """Sort each label list into buckets by the first key, with the cheapest of a bucket first."""
    spare, n_buckets = labels.heap, labels.n_buckets
    for number, count in enumerate(labels.n_kept[: labels.n_lists]):
        if not count:
            continue
        first, row = labels.firsts[number], number * (n_buckets + 1)
        edges, values = labels.edges[row:], labels.kept_values[first:]
        for bucket in range(n_buckets + 1):
            edges[bucket] = 0
        for position in range(count):
            spare[position] = labels.kept_bits[first + position, 0]
            edges[_bucket(labels, values[position, FIRST_KEY])] += 1
        for bucket in range(n_buckets):
            edges[bucket + 1] += edges[bucket]
        for label in spare[:count]:
            bucket = _bucket(labels, labels.values[label, FIRST_KEY])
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
    taken with its parent's bits, and with its `cost` before the subset rows of that place.
    """
    own, own_bits = labels.values[label], labels.bits[labels.parents[label]]
    number, partner = list_of(other, labels.places[label], own, own_bits), -1
    if not other.n_kept[number]:
        return below, partner
    first, row = other.firsts[number], number * (other.n_buckets + 1)
    values, bits, edges = other.kept_values[first:], other.kept_bits[first:], other.edges[row:]
    n_near, bucket = labels.n_near, _bucket(other, -own[FIRST_KEY])
    while bucket >= 0 and cost + other.floors[row + bucket] < below:
        rival = edges[bucket] + 0
        while rival < edges[bucket + 1] and cost + values[rival, COST] < below:
            shared = 0
            for word in range(n_near):
                shared |= bits[rival, 1 + word] & own_bits[word]
            if not shared:
                total = cost + _joined(other, own, own_bits, values[rival], bits[rival])
                if total < below:
                    below, partner = total, bits[rival, 0]
                    if not best:
                        return below, partner
            rival += 1
        labels.work += 1 + rival - edges[bucket]
        bucket -= 1
    return below, partner


@inlined
def _joined(other: Labels, own: Floats, own_bits: Longs, values: Floats, bits: Longs) -> float:
    """What a kept label adds to a label's cost; infinity if the two do not fit."""
    total: float = values[COST]
    for key in range(FIRST_KEY, FIRST_KEY + other.n_resources):
        total += math.inf if values[key] + own[key] > 0 else 0.0
    if other.has_product:
        total += values[other.n_in_graph] * own[other.n_in_graph]
    for word in range(other.n_near, other.n_paired):
        total += math.inf if bits[1 + word] != own_bits[word] else 0.0
    for word in range(other.n_paired, other.n_words):
        total += penalty(other, word, bits[1 + word] & own_bits[word])
    return total


@inlined
def _bucket(labels: Labels, key: float) -> int:
    return int(min(max((key - labels.origin) * labels.scale, 0.0), labels.n_buckets - 1.0))
