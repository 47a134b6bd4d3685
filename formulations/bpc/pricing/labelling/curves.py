"""The piecewise linear *curve* of a label whose departure time is free.

Each knot has a time of leaving the last stop, and a *credit*: the cost rate of duration times the
latest departure from the depot that achieves that time. The curve is linear between knots, and
constant after the last.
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
def extend_curve(curves: Curves, old: int, new: int, arc: Floats, rate: float) -> float:
    """Write the new label's curve from its parent's and an arc's, and return its least cost."""
    knots, knot_at, end = curves.knots, curves.firsts[old], curves.firsts[old + 1]
    first = out = curves.firsts[new]
    time, turn = knots[knot_at, TIME], 0
    last = min(knots[end - 1, TIME], arc[len(arc) - 1, TIME])
    while True:
        while knot_at + 1 < end and knots[knot_at + 1, TIME] <= time:
            knot_at += 1
        while turn + 1 < len(arc) and arc[turn + 1, TIME] <= time:
            turn += 1
        ready = _at(arc, turn, len(arc), time)
        # Branch-free: if the vehicle waits, a later departure replaces the last knot.
        out -= out > first and ready <= knots[out - 1, TIME]
        knots[out, TIME], knots[out, CREDIT] = ready, _at(knots, knot_at, end, time)
        out += 1
        if time >= last:
            break
        time = min(knots[knot_at + 1, TIME], arc[turn + 1, TIME])
    least = rate * knots[first, TIME] - knots[first, CREDIT]
    for knot in range(first + 1, out):
        least = min(least, rate * knots[knot, TIME] - knots[knot, CREDIT])
    curves.firsts[new + 1], curves.least[new] = out, least
    return float(least)


@inlined
def curve_dominates(curves: Curves, rival: int, label: int, lead: float) -> bool:
    """Whether a rival that is ready no later, and cheaper by `lead` at best, is never dearer."""
    knots, lead = curves.knots, lead + curves.least[rival] - curves.least[label] + NOISE
    theirs, their_end = curves.firsts[rival], curves.firsts[rival + 1]
    knot, end = curves.firsts[label], curves.firsts[label + 1]
    time = knots[knot, TIME]
    while True:
        while theirs + 1 < their_end and knots[theirs + 1, TIME] <= time:
            theirs += 1
        if _at(knots, knot, end, time) - _at(knots, theirs, their_end, time) > lead:
            return False
        if knot + 1 == end:
            return True
        time = knots[knot + 1, TIME]
        if theirs + 1 < their_end and knots[theirs + 1, TIME] < time:
            time = knots[theirs + 1, TIME]
        else:
            knot += 1


@inlined
def _at(knots: Floats, knot: int, end: int, time: float) -> float:
    """Interpolate the second column at a time between this knot and the next."""
    value: float = knots[knot, 1]
    if knot + 1 < end and time > knots[knot, TIME]:
        share = (time - knots[knot, TIME]) / (knots[knot + 1, TIME] - knots[knot, TIME])
        value += share * (knots[knot + 1, 1] - value)
    return value
