"""Pickup and delivery pairs in labelling. A label has a bit for each pair that is open.

Forwards a pickup opens its pair, and backwards a delivery does. Labels are joined only if they have
the same open pairs. The same holds for dominance, unless the delivery triangle inequality holds.
"""

import math
from collections.abc import Callable

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from vrpmodel.arrays import Flags, Floats, Ints
from vrpmodel.codegen.jit import inlined
from vrpmodel.codegen.structs import Struct

from .labels import FIRST_KEY, LabelSet

NO_PAIR = -1


class Pairs(Struct):
    """Tables of pairs. `limits`, `uses` and `floors` bound the first resource over all paths."""

    numbers: Ints  # by place
    closers: Ints  # by pair
    limits: Floats  # the most with which a path may begin
    uses: Floats  # the least that it adds
    floors: Floats  # by place: the least with which it is left
    opened: Ints  # scratch space


def pair_numbers(closers: dict[int, int], n_places: int) -> Ints:
    """Return the number of each place's pair, or NO_PAIR."""
    numbers = np.full(n_places, NO_PAIR, dtype=np.int32)
    numbers[list(closers)] = numbers[list(closers.values())] = range(len(closers))
    return numbers


def pairs_of(
    closers: dict[int, int],
    allowed: Flags,
    depot: int,
    first: Floats,
    check_time: Callable[[], None],
) -> Pairs:
    """Build the tables. `closers` maps the stop that opens a pair to the one that closes it.

    `first` has each arc's limit, use and floor of the first resource.
    """
    numbers = pair_numbers(closers, len(allowed))
    allowed, first = (allowed, first) if closers else (allowed[:1, :1], first[:1, :1])
    limits, uses, floors = (
        np.where(allowed, table, closed)
        for table, closed in zip(
            first.transpose(2, 0, 1), (-math.inf, math.inf, math.inf), strict=True
        )
    )
    floors = floors.min(axis=0)
    with np.errstate(invalid="ignore"):
        for via in (place for place in range(len(allowed)) if place != depot):
            check_time()
            onward = np.where(floors[via] <= limits[via], limits[via], -math.inf)
            limits = np.maximum(limits, np.fmin(limits[:, [via]], onward - uses[:, [via]]))
            uses = np.minimum(uses, uses[:, [via]] + uses[via])
    return Pairs(
        numbers=numbers,
        closers=np.array(list(closers.values()), dtype=np.int32),
        limits=np.ascontiguousarray(limits),
        uses=np.ascontiguousarray(uses),
        floors=floors,
        opened=np.empty(len(closers), dtype=np.int32),
    )


@inlined
def is_due(pairs: Pairs, labels: LabelSet, label: int, stop: int) -> bool:
    """Whether the stop opens a pair that is closed, closes one that is open, or is of none."""
    pair = pairs.numbers[stop]
    if pair == NO_PAIR:
        return True
    is_open = labels.bits[label, labels.n_near + (pair >> 6)] >> (pair & 63) & 1
    return bool(is_open == (pairs.closers[pair] == stop))


@inlined
def has_open_pairs(labels: LabelSet, label: int) -> bool:
    bits = 0
    for word in range(labels.n_near, labels.n_paired):
        bits |= labels.bits[label, word]
    return bits != 0


@inlined
def can_close(pairs: Pairs, labels: LabelSet, label: int) -> bool:
    """Whether the first resource allows each open pair to be closed, and each two in some order."""
    place, key, count = labels.places[label], labels.values[label, FIRST_KEY], 0
    for word in range(labels.n_near, labels.n_paired):
        bits = labels.bits[label, word]
        while bits:
            one = pairs.closers[64 * (word - labels.n_near) + trailing_zeros(bits)]
            if key > pairs.limits[place, one]:
                return False
            at_one = max(key + pairs.uses[place, one], pairs.floors[one])
            for other in pairs.opened[:count]:
                at_other = max(key + pairs.uses[place, other], pairs.floors[other])
                if at_one > pairs.limits[one, other] and at_other > pairs.limits[other, one]:
                    return False
            pairs.opened[count], count, bits = one, count + 1, bits & (bits - 1)
            labels.work += 2 * count
    return True
