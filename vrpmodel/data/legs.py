"""A number for each leg between two places: a given matrix, or a metric on coordinates."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from vrpmodel.arrays import Floats
from vrpmodel.data.attributes import PerScenario
from vrpmodel.data.declarations import COORDINATE_ATTRIBUTES
from vrpmodel.data.entities import Entity, attributes_of
from vrpmodel.data.matrices import as_array
from vrpmodel.data.metrics import METRICS, ROUNDINGS
from vrpmodel.data.synonyms import by_key, key, without_unit
from vrpmodel.errors import InputError, brief, suggestion


class Matrix:
    """A square matrix, validated. A forbidden leg is 0 in `values` and true in `forbidden`."""

    def __init__(
        self, rows: Any, places: Sequence[Entity], name: str, *, signed: bool = False
    ) -> None:
        if isinstance(rows, PerScenario):
            raise InputError(
                f"{name} is given per scenario, and only the duration matrix can be. Give one "
                "matrix, and let an attribute such as distance_cost vary."
            )
        self.name = name
        values = as_array(rows, places, name)
        wrong = np.isnan(values) | (np.isneginf(values) if signed else values < 0)
        if wrong.any():
            i, j = np.argwhere(wrong)[0]
            raise InputError(
                f"{name}[{i}][{j}] is {brief(float(values[i, j]))}. Give a number"
                f"{'' if signed else ', 0 or more'}, or null or infinity to forbid the leg "
                f"from {places[i]} to {places[j]}."
            )
        self.forbidden = np.isinf(values)
        self.forbids = bool(self.forbidden.any())
        values[self.forbidden] = 0.0
        values.flags.writeable = False
        self.values = values

    def between(self, origin: Any, destination: Any) -> Any:
        """Return the entries at two place numbers, or at two arrays of them."""
        return self.values[origin, destination]

    def extremes(self) -> tuple[float, float]:
        return float(self.values.min()), float(self.values.max())

    def as_given(self) -> Floats:
        """Return the matrix with infinity for forbidden legs."""
        given = np.where(self.forbidden, np.inf, self.values) if self.forbids else self.values
        given.flags.writeable = False
        return given


class UncertainMatrix(Matrix):
    """A matrix for each scenario. `values` is the first, and a leg that any forbids is forbidden.

    `by_scenario` has the axes (scenario, previous, stop).
    """

    def __init__(self, given: PerScenario, places: Sequence[Entity], name: str) -> None:
        if not given.values:
            raise InputError(f"{name} is given for 0 scenarios. Give a matrix for each.")
        self.name = name
        self.by_scenario = np.empty((len(given.values), len(places), len(places)))
        for number, rows in enumerate(given.values):
            self.by_scenario[number] = Matrix(
                rows, places, f"{name} in scenario {number}"
            ).as_given()
        is_infinite = np.isinf(self.by_scenario)
        self.forbidden = np.logical_or.reduce(is_infinite)
        self.forbids = bool(self.forbidden.any())
        self._given = self.by_scenario.copy() if self.forbids else self.by_scenario
        self.by_scenario[:, self.forbidden] = 0.0
        self.by_scenario.flags.writeable = self._given.flags.writeable = False
        self.values = self.by_scenario[0]

    def per_scenario(self) -> PerScenario:
        """Return the matrices as they were given, with infinity for forbidden legs."""
        return PerScenario(self._given)


class Metric:
    """Distances are computed on demand, so that a large problem needs no matrix."""

    forbids = False

    def __init__(self, name: str, rounding: str, places: Sequence[Entity]) -> None:
        if name not in METRICS:
            raise InputError(f"There is no distance {brief(name)}. {suggestion(name, METRICS)}")
        self.name = name
        self.coordinates, self.measure = METRICS[name]
        self.rounded = ROUNDINGS[rounding]
        self.points = np.array([self._point(place) for place in places], dtype=np.float64)
        with np.errstate(over="ignore"):
            if not np.isfinite(self.extremes()[1]):
                raise InputError("The coordinates are too large to compute distances from.")

    def between(self, origin: Any, destination: Any) -> Any:
        """Return the distances at two place numbers, or at two arrays of them."""
        first, second = self.points.T
        return self.rounded(
            self.measure(first[origin], second[origin], first[destination], second[destination])
        )

    def extremes(self) -> tuple[float, float]:
        """Return bounds on every distance. The upper one follows from the triangle inequality."""
        return 0.0, 2 * float(self.between(0, np.arange(len(self.points))).max()) + 2

    def _point(self, place: Entity) -> list[float]:
        for coordinate in self.coordinates:
            if place.get(coordinate) is None:
                on_earth = place.get("lat") is not None and self.name != "haversine"
                advice = 'distance="haversine"' if on_earth else "a distance matrix"
                names = by_key(
                    **{a.name: a.headings for a in COORDINATE_ATTRIBUTES if a.name == coordinate}
                )
                typed = (
                    n
                    for n in attributes_of(place)
                    if key(n) in names or key(without_unit(n)[0]) in names
                )
                raise InputError(
                    f'{place} has no "{coordinate}", which {self.name} distance needs. '
                    + next((f'Rename its "{n}".' for n in typed), f"Add it, or give {advice}.")
                )
        return [place.get(coordinate) for coordinate in self.coordinates]


Legs = Matrix | Metric
