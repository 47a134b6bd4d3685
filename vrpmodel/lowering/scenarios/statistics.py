"""A statistic of uncertain data, such as its mean, is stated here as an ordinary static node."""

import math
from typing import Any

import numpy as np

from vrpmodel.arrays import Floats
from vrpmodel.language.nodes import Attribute, Node, Op, constant, node
from vrpmodel.model.model import Model
from vrpmodel.model.tables import VEHICLE

# What tells the entries of a table apart, by axis.
_INDICES = (
    node(Op.PERIOD),
    node(Op.VEHICLE, value=Attribute("id")),
    node(Op.PREVIOUS_PLACE),
    node(Op.PLACE),
)


class _Lookup:
    """A function for `vm.apply` that reads a table along the axes on which it is longer than 1."""

    def __init__(self, model: Model, table: Floats) -> None:
        self.axes = [axis for axis, length in enumerate(table.shape) if length > 1]
        self._table = table.squeeze()
        self._vehicles = {vehicle.id: number for number, vehicle in enumerate(model.fleet)}

    def __call__(self, *keys: Any) -> float:
        pairs = zip(self.axes, keys, strict=True)
        indices = tuple(self._vehicles[key] if axis == VEHICLE else int(key) for axis, key in pairs)
        return float(self._table[indices])


def as_node(model: Model, table: Floats) -> Node:
    """Return a static node whose table is this one."""
    lookup = _Lookup(model, table)
    if not lookup.axes:
        return constant(table.item())
    return node(Op.APPLY, *(_INDICES[axis] for axis in lookup.axes), value=lookup)


def least_mass(weights: Floats, risk: float) -> float:
    """Bound from below the weight of the scenarios that remain if those of `risk` are left out."""
    mass = 1 - risk - 2e-9  # the risk is met up to the tolerance
    if (weights == weights[0]).all():
        return math.ceil(mass * len(weights)) / len(weights)
    return mass


def lower_tail_mean(table: Floats, weights: Floats, mass: float) -> Floats:
    """Return each entry's mean over its least values, whose scenarios together weigh `mass`.

    No set of scenarios that weighs at least `mass` has a smaller mean.
    """
    order = np.argsort(table, axis=0)
    values, sorted_weights = np.take_along_axis(table, order, axis=0), weights[order]
    shares = np.clip(mass - (sorted_weights.cumsum(axis=0) - sorted_weights), 0, sorted_weights)
    mean: Floats = (np.where(shares > 0, values, 0.0) * shares).sum(axis=0) / mass
    return np.where(values[0] == values[-1], values[0], mean)
