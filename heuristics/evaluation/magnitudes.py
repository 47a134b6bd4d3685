"""Keeping a search on the scale of the ordinary data, where some numbers are huge.

Users close an arc with a *big M*, such as 1e9 or the largest float. Such an arc stays open, at its
price, but no temperature is taken from it, and a search does not sum more of it than floats can.
"""

import math
from weakref import WeakKeyDictionary

import numpy as np

from vrpmodel.arrays import Floats
from vrpmodel.codegen.generated import UNDEFINED
from vrpmodel.codegen.rules import Rules
from vrpmodel.data.legs import Legs, Matrix
from vrpmodel.lowering.departures import with_latest_departure
from vrpmodel.lowering.lower import lower
from vrpmodel.model.model import Model
from vrpmodel.solving.run import Run

GAP = 50.0  # from the largest ordinary entry to a big M, at least
WIDEST_GAP = 1e9  # a search cuts a greater one down to this, which leaves its sums seven digits
CLEARANCE = 1e3  # of a big M that is cut down, over any lesser limit, prize or cost

_gaps: WeakKeyDictionary[Matrix, tuple[float, float]] = WeakKeyDictionary()
_caps: WeakKeyDictionary[Model, float] = WeakKeyDictionary()


def big_m(legs: Legs) -> float:
    """The least entry that stands far above the ordinary ones, or infinity."""
    return _gap(legs)[1]


def rates(model: Model, name: str) -> Floats:
    """What a unit of "distance" or "duration" costs, by period and vehicle type."""
    return np.abs(model.tables.of(model.rates[name]))


def cost_of_big_m(model: Model) -> float:
    """A cost that no ordinary arc reaches and each arc with a big M does, or infinity."""
    costs = [math.inf]
    for name in ("distance", "duration"):
        rate = rates(model, name)
        least = min(cap_of(model), *map(big_m, set(model.legs(name))))
        costs.append(float(rate.min(where=rate > 0, initial=math.inf)) * (least / 2))
    return min(costs)


def rules_for_search(model: Model, run: Run) -> Rules:
    """With any big M cut down that would swamp the rest of a sum.

    The checker evaluates it in full.
    """
    rules = Rules(model, lambda own: with_latest_departure(own, lower(own)), run.compiling)
    gaps = [_gap(legs) for name in model.leg_names for legs in set(model.legs(name))]
    if wide := [(ordinary, big) for ordinary, big in gaps if big < math.inf]:
        data = np.abs(rules.numbers[: len(rules.numbers) - len(rules.matrices)])
        data, largest = np.append(data, model.skip_prices), rules.matrices.max(initial=0.0)
        lesser = float(data.max(where=data < largest / 2, initial=0.0))
        cap = max(CLEARANCE * lesser, *(WIDEST_GAP * ordinary for ordinary, _ in wide))
        if cap < largest:
            np.minimum(rules.matrices, cap, out=rules.matrices)
            _caps[model] = cap
    return rules


def cap_of(model: Model) -> float:
    """What `rules_for_search` has cut the model's matrices down to, or infinity."""
    return _caps.get(model, math.inf)


def largest_true_cost(model: Model) -> float:
    """From here on, a search's cost may not be the checker's."""
    return min(cap_of(model) / CLEARANCE, cost_of_big_m(model)) if model in _caps else UNDEFINED


def _gap(legs: Legs) -> tuple[float, float]:
    """The entries on both sides of the gap. A matrix may hold big Ms of several sizes."""
    if not isinstance(legs, Matrix):
        return math.inf, math.inf
    if legs not in _gaps:
        values, big = legs.values, math.inf
        top = float(values.max())
        while 0 < (below := float(values.max(where=values < top / 2, initial=0.0))) <= top / GAP:
            top, big = below, top / 2
        _gaps[legs] = top, float(values.min(where=values >= big, initial=math.inf))
    return _gaps[legs]
