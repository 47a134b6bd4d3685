"""Hashing, to find the labels that are equal in everything that dominance needs to be equal."""

import numpy as np

from vrpmodel.arrays import Floats, Longs
from vrpmodel.codegen.jit import inlined

from .curves import curve_dominates
from .labels import FIRST_KEY, LabelSet

MIXER = -0x61C8864680B583EB  # 2**64 divided by the golden ratio


@inlined
def list_of(labels: LabelSet, place: int, values: Floats, bits: Longs) -> int:
    if labels.spread == 1:
        return place
    code = 0
    if labels.fold:
        for word in range(labels.n_near, labels.n_paired):
            for shift in range(0, 64, labels.fold):
                code |= bits[word] >> shift
        return place * labels.spread + (code & (labels.spread - 1))
    for word in range(labels.n_near, labels.n_paired if labels.pairs_agree else 0):
        code = _mixed(code, bits[word])
    for key in range(labels.n_unhashed, labels.n_keys, 2):
        code = _mixed(code, _bits_of(values[FIRST_KEY + key]))
    return place * labels.spread + _below(code, labels.spread)


@inlined
def entry_of(labels: LabelSet, label: int) -> int:
    code = labels.places[label] * MIXER
    for word in range(labels.n_near):
        code = _mixed(code, labels.bits[label, word])
    for key in range(labels.n_one_way, labels.n_keys, 2):
        code = _mixed(code, _bits_of(labels.values[label, FIRST_KEY + key]))
    return _below(code, len(labels.table))


@inlined
def is_dominated_in_enumeration(labels: LabelSet, label: int, margin: float) -> bool:
    """Whether a label with the same place and customers is no worse in real cost and keys."""
    rival, dominated = labels.table[entry_of(labels, label)], False
    while rival and not dominated:
        dominated = labels.places[rival] == labels.places[label]
        dominated &= labels.paid[rival] + margin <= labels.paid[label]
        for word in range(labels.n_near):
            dominated &= labels.bits[rival, word] == labels.bits[label, word]
        for key in range(1, 1 + labels.n_keys):
            dominated &= labels.values[rival, key] <= labels.values[label, key]
        if dominated and labels.has_curves:
            lead = labels.paid[label] - labels.paid[rival] - margin
            dominated = curve_dominates(labels.curves, rival, label, lead)
        rival = labels.links[rival]
        labels.work += 8
    return bool(dominated)


@inlined
def _bits_of(value: float) -> int:
    return int(np.float64(value).view(np.int64))


@inlined
def _mixed(code: int, word: int) -> int:
    return (code ^ word ^ (code >> 29)) * MIXER


@inlined
def _below(code: int, power_of_two: int) -> int:
    return ((code ^ (code >> 32)) * MIXER >> 32) & (power_of_two - 1)
