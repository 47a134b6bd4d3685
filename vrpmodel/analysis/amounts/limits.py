"""What the linear rules allow a visit and a route to bring, in whole units."""

import math
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from vrpmodel.analysis.amounts.linear import linear_amounts, whole_limits
from vrpmodel.arrays import Floats, Longs
from vrpmodel.model.model import Model


class UnitLimits(NamedTuple):
    """Every feasible plan keeps to these limits, though its other rules may ask for more."""

    least: Longs  # of one visit, by period, vehicle and place; 0 where it can make none
    most: Longs  # likewise
    capacity: Floats  # of one route, by period and vehicle
    visits: Longs  # the most that a place can have, by period and place


_known: WeakKeyDictionary[Model, UnitLimits] = WeakKeyDictionary()


def unit_limits(model: Model) -> UnitLimits:
    if model not in _known:
        _known[model] = _limits_of(model)
    return _known[model]


def _limits_of(model: Model) -> UnitLimits:
    assert model.amounts
    linear = linear_amounts(model)
    least, most = linear.visit_least, linear.visit_most.astype(np.float64)
    capacity = np.full(least.shape[:2], math.inf)
    for limit in linear.route_limits:
        for weights, upper in ((limit.weights, limit.upper), (-limit.weights, -limit.lower)):
            upper = np.broadcast_to(upper[..., None], least.shape)
            alone = whole_limits(weights, np.full(least.shape, -math.inf), upper)
            is_open = least <= most
            only_adds = np.asarray((weights >= 0).all(axis=-1, where=is_open))
            most = np.where(only_adds[..., None], np.minimum(most, alone[1]), most)
            lightest = alone[1].max(axis=-1, where=is_open, initial=0.0)
            capacity = np.where(only_adds, np.minimum(capacity, lightest), capacity)
    is_open = least <= most
    least, largest = (np.where(is_open, units, 0).astype(np.int64) for units in (least, most))
    fitting = np.where(is_open, model.amounts.most[:, None] // np.maximum(least, 1), 0)
    visits = np.minimum(fitting.max(axis=1, initial=0), model.amounts.visits)
    capacity = np.minimum(capacity, largest.sum(axis=-1))
    return UnitLimits(least, largest, capacity, visits.astype(np.int64))
