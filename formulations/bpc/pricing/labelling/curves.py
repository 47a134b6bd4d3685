"""The *curve* of a label whose departure is free: how late it may have left, by when it is ready.

A knot has a time of leaving the last stop, and a *credit*: the rate of duration times the latest
departure from the depot that achieves it. The curve is linear between knots, and level after them.
"""

from vrpmodel.arrays import Floats, Longs
from vrpmodel.codegen.jit import inlined
from vrpmodel.codegen.structs import Struct

TIME, CREDIT = range(2)
NOISE = 1e-10  # of a cost, by which one curve may pass another through float error


class Curves(Struct):
    knots: Floats
    firsts: Longs  # by label: its knots end where those of the next begin
    least: Floats  # by label: the least cost of its duration


@inlined
def follow_arc(curves: Curves, old: int, new: int, arc: Floats, rate: float) -> float:
    """Write the curve of the newest label, from an arc's knots. Returns its least cost."""
    knots, own, end = curves.knots, curves.firsts[old], curves.firsts[old + 1]
    first = out = curves.firsts[new]
    time, turn = knots[own, TIME], 0
    last = min(knots[end - 1, TIME], arc[len(arc) - 1, TIME])
    while True:
        while own + 1 < end and knots[own + 1, TIME] <= time:
            own += 1
        while turn + 1 < len(arc) and arc[turn + 1, TIME] <= time:
            turn += 1
        ready = _at(arc, turn, len(arc), time)
        out -= out > first and ready <= knots[out - 1, TIME]  # it waits, so it may leave later
        knots[out, TIME], knots[out, CREDIT] = ready, _at(knots, own, end, time)
        out += 1
        if time >= last:
            break
        time = min(knots[own + 1, TIME], arc[turn + 1, TIME])
    least = rate * knots[first, TIME] - knots[first, CREDIT]
    for knot in range(first + 1, out):
        least = min(least, rate * knots[knot, TIME] - knots[knot, CREDIT])
    curves.firsts[new + 1], curves.least[new] = out, least
    return float(least)


@inlined
def covers(curves: Curves, rival: int, label: int, lead: float) -> bool:
    """Whether a rival that is ready no later and cheaper by `lead` at best is so at all times."""
    knots, lead = curves.knots, lead + curves.least[rival] - curves.least[label] + NOISE
    theirs, their_end = curves.firsts[rival], curves.firsts[rival + 1]
    own, end = curves.firsts[label], curves.firsts[label + 1]
    time = knots[own, TIME]
    while True:
        while theirs + 1 < their_end and knots[theirs + 1, TIME] <= time:
            theirs += 1
        if _at(knots, own, end, time) - _at(knots, theirs, their_end, time) > lead:
            return False
        if own + 1 == end:
            return True
        time = knots[own + 1, TIME]
        if theirs + 1 < their_end and knots[theirs + 1, TIME] < time:
            time = knots[theirs + 1, TIME]
        else:
            own += 1


@inlined
def _at(knots: Floats, knot: int, end: int, time: float) -> float:
    """The second column at a time from this knot on, and before the next."""
    value: float = knots[knot, 1]
    if knot + 1 < end and time > knots[knot, TIME]:
        share = (time - knots[knot, TIME]) / (knots[knot + 1, TIME] - knots[knot, TIME])
        value += share * (knots[knot + 1, 1] - value)
    return value
