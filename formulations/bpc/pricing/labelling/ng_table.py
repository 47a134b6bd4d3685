"""A test of dominance in constant time, which spares most labels the search of a label list.

For each place and each set of its nearest neighbours, the table has the cheapest label that
remembers no other customer, with the penalties of all its odd subset rows added. It dominates any
label that remembers that set, costs as much, and is no better in a key. Labels enter it as they
are made, so it also has those that still wait.
"""

from vrpmodel.codegen.jit import inlined

from .labels import COST, FIRST_KEY, TABLED_NEIGHBOURS, LabelSet, count_bits, penalty

ALL = 2**TABLED_NEIGHBOURS - 1


@inlined
def is_dominated_in_table(labels: LabelSet, label: int) -> bool:
    """Look a label up. Its bits are not read, and its cost may still lack its last penalties."""
    label_values = labels.values[label]
    place = labels.places[label]
    memory = labels.signatures[label] & ALL
    if not (labels.has_ng_table and labels.ng_values[memory, place, COST] <= label_values[COST]):
        return False
    rival = labels.ng_labels[memory, place]
    dominated = rival != label
    for key in range(1, 1 + labels.n_keys):
        dominated &= labels.values[rival, key] <= label_values[key]
    return bool(dominated)


@inlined
def enter_in_table(labels: LabelSet, label: int) -> None:
    place, memory, cost = labels.places[label], labels.signatures[label], labels.values[label, COST]
    costs = labels.ng_values[:, place, COST]
    if memory & ~ALL or costs[memory] <= cost:
        return
    remembered = 0
    for word in range(labels.n_near):
        remembered += count_bits(labels.bits[label, word])
    for word in range(labels.n_paired, labels.n_words):
        cost += penalty(labels, word, labels.bits[label, word])
    if costs[memory] <= cost or remembered > 1 + count_bits(memory):
        return
    superset = memory
    while superset <= ALL:
        if cost < costs[superset]:
            costs[superset], labels.ng_labels[superset, place] = cost, label
            labels.ng_values[superset, place, FIRST_KEY] = labels.values[label, FIRST_KEY]
        superset, labels.work = (superset + 1) | memory, labels.work + 1
