"""Rows and linear expressions over the master's features."""

import math
from dataclasses import dataclass

import numpy as np

from vrpmodel.arrays import Floats, Longs


@dataclass(frozen=True, eq=False)
class MasterRow:
    features: Longs
    weights: Floats
    lower: float
    upper: float


def sum_of(features: Longs, lower: float = -math.inf, upper: float = math.inf) -> MasterRow:
    return MasterRow(features.ravel(), np.ones(features.size), lower, upper)


@dataclass(frozen=True, eq=False)
class FeatureSum:
    """A linear expression in which no feature occurs twice."""

    features: Longs
    weights: Floats
    constant: float = 0.0

    def __add__(self, other: "FeatureSum | float") -> "FeatureSum":
        if not isinstance(other, FeatureSum):
            return FeatureSum(self.features, self.weights, self.constant + other)
        features, spots = np.unique(np.append(self.features, other.features), return_inverse=True)
        weights = np.zeros(len(features))
        np.add.at(weights, spots, np.append(self.weights, other.weights))
        return FeatureSum(
            features[weights != 0], weights[weights != 0], self.constant + other.constant
        )

    def __mul__(self, factor: float) -> "FeatureSum":
        kept = slice(None if factor else 0)
        return FeatureSum(self.features[kept], self.weights[kept] * factor, self.constant * factor)

    def __sub__(self, other: "FeatureSum | float") -> "FeatureSum":
        return self + other * -1.0

    def value(self, flows: Floats) -> float:
        return float(self.weights @ flows[self.features]) + self.constant

    def at_most(self, limit: float) -> MasterRow:
        return MasterRow(self.features, self.weights, -math.inf, limit - self.constant)


def count_of(features: Longs) -> FeatureSum:
    return FeatureSum(features.ravel(), np.ones(features.size))


NOTHING = count_of(np.empty(0, dtype=np.int64))
