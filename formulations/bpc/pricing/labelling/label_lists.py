"""Dominance among labels.

A label that has been extended is kept in a *label list* of its place, where the cheapest come last.
Where labels must agree in something to compare, a hash of that spreads them over several lists.
"""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from vrpmodel.codegen.jit import inlined

from .curves import covers
from .labels import COST, LABEL, ODD_ROWS, SIGNATURE, Labels, count_bits


@inlined
def is_at_label_limit(labels: Labels, label: int, number: int, label_limit: int) -> bool:
    """Whether so many on its list are no worse in cost, open pairs and the keys that count."""
    own, own_bits, first = labels.values[label], labels.bits[label], labels.firsts[number]
    values, last = labels.kept_values, first + labels.n_kept[number] - 1
    if labels.grain and labels.n_paired == labels.n_near:  # earlier labels have no greater key
        return bool(
            last + 1 - label_limit >= first and values[last + 1 - label_limit, COST] <= own[COST]
        )
    rival = last
    while rival >= first and values[rival, COST] <= own[COST] and label_limit:
        more = 0  # open pairs
        for word in range(labels.n_near, labels.n_paired):
            theirs = labels.bits[labels.kept_bits[rival, LABEL], word]
            if labels.counts_pairs:
                more += count_bits(theirs) - count_bits(own_bits[word])
            else:
                more += (theirs & ~own_bits[word]) != 0
        no_worse = more <= 0
        for key in range(1, 1 + labels.n_limiting * no_worse):
            no_worse &= values[rival, key] <= own[key]
        label_limit, rival = label_limit - no_worse, rival - 1
    labels.work += 1 + last - rival
    return not label_limit


@inlined
def is_beaten(labels: Labels, label: int, number: int) -> bool:
    """Whether a label on its list does as well on every completion."""
    own, first, count = labels.values[label], labels.firsts[number], labels.n_kept[number]
    values, bits = labels.kept_values[first:], labels.kept_bits[first:]
    penalties = labels.penalties[64 * labels.n_paired :]
    cost, lacking, even = own[COST], ~labels.signatures[label], ~labels.bits[label, labels.n_paired]
    rival, beaten, last_key = np.uint64(count), False, np.uint64(labels.n_keys)
    while rival and not beaten:
        rival -= np.uint64(1)
        lead = cost - values[rival, COST]
        if lead < 0:
            break
        odd = bits[rival, ODD_ROWS] & even
        dearest = penalties[np.uint64(trailing_zeros(odd))] * (odd != 0)
        may_beat = (bits[rival, SIGNATURE] & lacking == 0) & (dearest <= lead)
        if may_beat & (values[rival, last_key] <= own[last_key]):
            beaten = True
            for key in range(1, labels.n_keys):
                beaten &= values[rival, key] <= own[key]
            beaten = beaten and _beats(labels, bits[rival, LABEL], label, lead)
    labels.work += (count - np.int64(rival)) // 2
    return beaten


@inlined
def _beats(labels: Labels, rival: int, label: int, lead: float) -> bool:
    """In all but the keys. `lead` is by how much the rival is cheaper."""
    theirs, own, extra = labels.bits[rival], labels.bits[label], 0
    labels.work += 3
    for word in range(labels.n_paired, labels.n_words):
        odd = theirs[word] & ~own[word]
        while odd:
            lead -= labels.penalties[64 * word + trailing_zeros(odd)]
            if lead < 0:
                return False
            odd &= odd - 1
    for word in range(labels.n_paired):
        extra |= theirs[word] & ~own[word]
    for word in range(labels.n_near, labels.n_paired * labels.pairs_agree):
        extra |= theirs[word] ^ own[word]
    if not extra and labels.has_curves:
        labels.work += 8
        return covers(labels.curves, rival, label, lead)
    return not extra


@inlined
def keep(labels: Labels, label: int, number: int) -> bool:
    """Put a label on its list. False if there is no room."""
    count, cost = labels.n_kept[number], labels.values[label, COST]
    if count != 1 and not count & (count - 1):
        room = max(2 * count, 2)
        if labels.listed + room > len(labels.kept_values):
            return False
        for position in range(count):
            _move(labels, labels.firsts[number] + position, labels.listed + position)
        labels.firsts[number], labels.listed = labels.listed, labels.listed + room
    first = labels.firsts[number]
    position = first + count
    while position > first and labels.kept_values[position - 1, COST] < cost:
        _move(labels, position - 1, position)
        position -= 1
    put(labels, label, position)
    labels.work += first + count - position
    labels.n_kept[number] += 1
    return True


@inlined
def put(labels: Labels, label: int, position: int) -> None:
    """Copy a label into the lists."""
    for column in range(1 + labels.n_keys):
        labels.kept_values[position, column] = labels.values[label, column]
    kept = labels.kept_bits[position]
    kept[LABEL], kept[SIGNATURE] = label, labels.signatures[label]
    kept[ODD_ROWS] = labels.bits[label, labels.n_paired]


@inlined
def _move(labels: Labels, source: int, target: int) -> None:
    values, bits = labels.kept_values, labels.kept_bits
    old, new = np.uint64(source), np.uint64(target)
    values[new, COST], values[new, 1] = values[old, COST], values[old, 1]
    for column in range(2, 1 + labels.n_keys):
        values[new, column] = values[old, column]
    for column in range(3):
        bits[new, column] = bits[old, column]
