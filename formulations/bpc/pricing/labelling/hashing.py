"""Finding the labels that agree with one in all that they must, by a hash."""

import numpy as np

from vrpmodel.arrays import Floats, Longs
from vrpmodel.codegen.jit import inlined

from .curves import covers
from .labels import FIRST_KEY, Labels

MIXER = -0x61C8864680B583EB  # 2**64 divided by the golden ratio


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


@inlined
def _bits_of(value: float) -> int:
    return int(np.float64(value).view(np.int64))


@inlined
def _mixed(code: int, word: int) -> int:
    return (code ^ word ^ (code >> 29)) * MIXER


@inlined
def _below(code: int, power_of_two: int) -> int:
    return ((code ^ (code >> 32)) * MIXER >> 32) & (power_of_two - 1)
