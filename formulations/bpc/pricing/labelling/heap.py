"""The queue of labels that wait to be extended, as a binary heap.

The order is by key and then by cost, both rounded to fit one word. Any order would be correct.
"""

import numpy as np

from vrpmodel.codegen.jit import inlined

from .labels import COST, FIRST_KEY, LabelSet

ONE = np.uint64(1)  # positions are unsigned, which spares the test for a negative index


@inlined
def push(labels: LabelSet, label: int, least_use: float) -> None:
    """Queue a label by the least key of its extensions, so that each place's are made in order."""
    key, cost = labels.values[label, FIRST_KEY] + least_use, labels.values[label, COST]
    key = (
        np.floor((key - labels.origin) / labels.bucket_size)
        if labels.bucket_size
        else key - labels.origin
    )
    priority = (_in_order(key) << 32) + _in_order(cost)
    labels.waiting += 1
    _sift_up(labels, np.uint64(labels.waiting - 1), label, priority)


@inlined
def pop(labels: LabelSet) -> int:
    """Remove the first label. Its hole sinks to a leaf, and the last label rises from there."""
    heap, priorities, first = labels.heap, labels.priorities, labels.heap[0]
    labels.waiting -= 1
    last, hole, child = np.uint64(labels.waiting), np.uint64(0), ONE
    while child + ONE < last:
        child += np.uint64(priorities[child + ONE] < priorities[child])
        heap[hole], priorities[hole] = heap[child], priorities[child]
        hole, child = child, child + child + ONE
    if child < last:
        heap[hole], priorities[hole], hole = heap[child], priorities[child], child
    _sift_up(labels, hole, heap[last], priorities[last])
    return int(first)


@inlined
def _sift_up(labels: LabelSet, hole: np.uint64, label: int, priority: int) -> None:
    heap, priorities = labels.heap, labels.priorities
    while hole:
        parent = (hole - ONE) >> ONE
        if priorities[parent] <= priority:
            break
        heap[hole], priorities[hole] = heap[parent], priorities[parent]
        hole = parent
    heap[hole], priorities[hole] = label, priority


@inlined
def _in_order(value: float) -> int:
    """Return a 32-bit integer that increases with the value."""
    bits = np.int64(np.float32(value).view(np.int32))
    return int(bits ^ (bits >> 31 & 0x7FFFFFFF))
