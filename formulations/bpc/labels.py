"""The labels of one labelling pass, and how they are compared.

A label has a reduced cost, *keys* in which less is never worse, and bits. The first words of bits
are the customers that it remembers (Baldacci, Mingozzi and Roberti, 2011), the next its open pairs,
and the others say which subset rows it has met an odd number of times. A label that has been
extended is kept in a *label list* of its place, where the cheapest come last. Where labels must
agree in something to compare, a hash of that spreads them over several lists.
"""

import math

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from vrpmodel.arrays import Floats, Ints, Longs
from vrpmodel.codegen.jit import inlined
from vrpmodel.codegen.structs import Struct

from .curves import Curves, covers

COST, FIRST_KEY = 0, 1  # columns of `values`
BUCKETS = 64
KEPT_SHARE = 3  # the room in label lists for each label, as they double when they are full
LEAST_SPREAD, MOST_SPREAD = 64, 16384  # lists for each place
MIXER = -0x61C8864680B583EB  # 2**64 divided by the golden ratio


class Labels(Struct):
    values: Floats  # by label: the cost, then the keys
    bits: Longs  # by label and word
    places: Ints
    codes: Ints  # the place, with the choices made there
    parents: Ints
    depths: Ints  # stops made
    states: Floats  # by label and slot, where the rules are followed
    paid: Floats  # by label: the charges in its state
    curves: Curves
    heap: Ints  # the labels that wait
    heap_keys: Floats  # beside the heap: the first key and the cost
    kept_values: Floats  # the label lists, end to end
    kept_bits: Longs  # beside those: the label, and then its words
    firsts: Longs  # by list: where it begins
    n_kept: Ints  # by list
    floors: Floats  # by list and bucket: the least cost with a first key up to there
    edges: Ints  # by list and bucket: where it begins on a regrouped list
    table: Ints  # by a hash of all that must agree: a label, from which `links` lead on
    links: Ints
    penalties: Floats  # by bit
    origin: float = 0.0  # where the buckets begin
    scale: float = 0.0  # buckets to a unit of the first key
    has_curves: bool = False
    has_product: bool = False  # whether a product's sum follows the resources
    pairs_agree: bool = False  # whether rivals have the same open pairs, and not just no others
    counts_pairs: bool = False  # whether a label limit asks only for no more open pairs
    fold: int = 0  # if above 0, a list's last so many bits are those of the open pairs, folded
    spread: int = 1  # lists for each place; a power of two
    n_lists: int = 0
    n_buckets: int = 0
    n_resources: int = 0  # the first keys
    n_in_graph: int = 0  # those, and the product's
    n_one_way: int = 0  # those, and the next; the rest are pairs that only equal values satisfy
    n_unhashed: int = 0
    n_keys: int = 0
    n_near: int = 0  # words of customers
    n_paired: int = 0  # those, and the words of pairs
    n_words: int = 0
    size: int = 0
    listed: int = 0  # the room that the lists have taken
    waiting: int = 0
    work: int = 0


def empty_labels(room: int, places: int, keys: int, words: int, slots: int, knots: int) -> Labels:
    """Memory is only taken up as it is written."""
    kept, lists = KEPT_SHARE * room, places * most_spread(room, places)
    return Labels(
        values=np.empty((room, 1 + keys)),
        bits=np.empty((room, words), dtype=np.int64),
        places=np.empty(room, dtype=np.int32),
        codes=np.empty(room, dtype=np.int32),
        parents=np.empty(room, dtype=np.int32),
        depths=np.empty(room, dtype=np.int32),
        states=np.empty((room, slots)),
        paid=np.empty(room),
        curves=Curves(
            knots=np.empty((room * knots, 2)),
            firsts=np.empty(room + 1, dtype=np.int64),
            least=np.empty(room),
        ),
        heap=np.empty(room, dtype=np.int32),
        heap_keys=np.empty((room, 2)),
        kept_values=np.empty((kept, 1 + keys)),
        kept_bits=np.empty((kept, 1 + words), dtype=np.int64),
        firsts=np.zeros(lists, dtype=np.int64),
        n_kept=np.zeros(lists, dtype=np.int32),
        floors=np.empty(2 * lists),
        edges=np.empty(2 * lists, dtype=np.int32),
        table=np.empty(2 ** int(math.log2(room)), dtype=np.int32),
        links=np.empty(room, dtype=np.int32),
        penalties=np.zeros(64 * words),
    )


def most_spread(room: int, places: int) -> int:
    return int(np.clip(1 << (room // places // 2).bit_length(), LEAST_SPREAD, MOST_SPREAD))


def label_bytes(keys: int, words: int, slots: int, knots: int) -> int:
    """With its copy in a label list."""
    return 24 * (2 + keys + words) + 8 * slots + 16 * knots + 64


@inlined
def penalty(labels: Labels, word: int, bits: int) -> float:
    total = 0.0
    while bits:
        total += labels.penalties[64 * word + trailing_zeros(bits)]
        bits &= bits - 1
    return total


@inlined
def list_of(labels: Labels, place: int, values: Floats, bits: Longs) -> int:
    if labels.spread == 1:
        return place
    code = 0
    if labels.fold:
        for word in range(labels.n_near, labels.n_paired):
            for shift in range(0, 64, labels.fold):
                code |= bits[word] >> shift
        return place * labels.spread + (code & (labels.spread - 1))
    for word in range(labels.n_near, labels.n_paired * labels.pairs_agree):
        code = _mixed(code, bits[word])
    for key in range(labels.n_unhashed, labels.n_keys, 2):
        code = _mixed(code, _bits_of(values[FIRST_KEY + key]))
    return place * labels.spread + _below(code, labels.spread)


@inlined
def is_at_label_limit(labels: Labels, label: int, number: int, label_limit: int) -> bool:
    """Whether so many on its list are no worse in cost, open pairs and keys that go one way."""
    own, own_bits, first = labels.values[label], labels.bits[label], labels.firsts[number]
    values, last = labels.kept_values, first + labels.n_kept[number] - 1
    rival = last
    while rival >= first and values[rival, COST] <= own[COST] and label_limit:
        more = 0  # open pairs
        for word in range(labels.n_near, labels.n_paired):
            theirs = labels.kept_bits[rival, 1 + word]
            if labels.counts_pairs:
                more += _count(theirs) - _count(own_bits[word])
            else:
                more += (theirs & ~own_bits[word]) != 0
        no_worse = more <= 0
        for key in range(1, 1 + labels.n_one_way * no_worse):
            no_worse &= values[rival, key] <= own[key]
        label_limit, rival = label_limit - no_worse, rival - 1
    labels.work += 1 + last - rival
    return not label_limit


@inlined
def is_beaten(labels: Labels, label: int, number: int) -> bool:
    """Whether a label on its list does as well on every completion."""
    own, own_bits, first = labels.values[label], labels.bits[label], labels.firsts[number]
    values, bits = labels.kept_values, labels.kept_bits
    n_near, n_paired, n_words, n_keys = (
        labels.n_near,
        labels.n_paired,
        labels.n_words,
        labels.n_keys,
    )
    cost, rival = own[COST], first + labels.n_kept[number] - 1
    beaten, last = False, rival
    while rival >= first and values[rival, COST] <= cost and not beaten:
        extra = 0
        for word in range(n_paired):
            extra |= bits[rival, 1 + word] & ~own_bits[word]
        if not extra:
            beaten = True
            for key in range(1, 1 + n_keys):
                beaten &= values[rival, key] <= own[key]
            for word in range(n_near, n_paired):
                beaten &= not labels.pairs_agree or bits[rival, 1 + word] == own_bits[word]
            lead, word = cost - values[rival, COST], n_paired
            while beaten and word < n_words:
                odd = bits[rival, 1 + word] & ~own_bits[word]
                while odd and lead >= 0:
                    lead -= labels.penalties[64 * word + trailing_zeros(odd)]
                    odd &= odd - 1
                beaten, word = lead >= 0, word + 1
            if beaten and labels.has_curves:
                beaten = covers(labels.curves, bits[rival, 0], label, lead)
                labels.work += 8
        rival -= 1
    labels.work += last - rival
    return beaten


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
    labels.kept_bits[position, 0] = label
    for word in range(labels.n_words):
        labels.kept_bits[position, 1 + word] = labels.bits[label, word]


@inlined
def _move(labels: Labels, source: int, target: int) -> None:
    values, bits = labels.kept_values, labels.kept_bits
    for column in range(1 + labels.n_keys):
        values[target, column] = values[source, column]
    for column in range(1 + labels.n_words):
        bits[target, column] = bits[source, column]


@inlined
def _count(bits: int) -> int:
    count = 0
    while bits:
        count, bits = count + 1, bits & (bits - 1)
    return count


@inlined
def _bits_of(value: float) -> int:
    return int(np.float64(value).view(np.int64))


@inlined
def _mixed(code: int, word: int) -> int:
    return (code ^ word ^ (code >> 29)) * MIXER


@inlined
def _below(code: int, power_of_two: int) -> int:
    return ((code ^ (code >> 32)) * MIXER >> 32) & (power_of_two - 1)


@inlined
def entry_of(labels: Labels, label: int) -> int:
    code = labels.places[label] * MIXER
    for word in range(labels.n_near):
        code = _mixed(code, labels.bits[label, word])
    for key in range(labels.n_one_way, labels.n_keys, 2):
        code = _mixed(code, _bits_of(labels.values[label, FIRST_KEY + key]))
    return _below(code, len(labels.table))


@inlined
def is_needless(labels: Labels, label: int, margin: float) -> bool:
    """Whether a label in the table has the same place and customers, and is really no worse."""
    rival, needless = labels.table[entry_of(labels, label)], False
    while rival and not needless:
        needless = labels.places[rival] == labels.places[label]
        needless &= labels.paid[rival] + margin <= labels.paid[label]
        for word in range(labels.n_near):
            needless &= labels.bits[rival, word] == labels.bits[label, word]
        for key in range(1, 1 + labels.n_keys):
            needless &= labels.values[rival, key] <= labels.values[label, key]
        if needless and labels.has_curves:
            lead = labels.paid[label] - labels.paid[rival] - margin
            needless = covers(labels.curves, rival, label, lead)
        rival = labels.links[rival]
        labels.work += 8
    return bool(needless)
