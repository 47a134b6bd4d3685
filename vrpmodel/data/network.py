"""All of a problem's leg data: distances, durations and the user's own matrices."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any

from vrpmodel.arrays import Floats
from vrpmodel.data.attributes import PerScenario
from vrpmodel.data.entities import Entity, Vehicle
from vrpmodel.data.legs import Legs, Matrix, Metric, UncertainMatrix
from vrpmodel.data.metrics import ROUNDINGS
from vrpmodel.errors import InputError, brief, suggestion

RESERVED = ("distance", "duration")


class Network:
    """`distances` and `durations` have one entry for each vehicle type."""

    def __init__(
        self,
        places: Sequence[Entity],
        fleet: Sequence[Vehicle],
        *,
        distance: Any,
        rounding: str,
        duration: Any,
        matrices: Mapping[str, Any],
    ) -> None:
        if not isinstance(rounding, str) or rounding not in ROUNDINGS:
            raise InputError(
                f"There is no rounding {brief(rounding)}. {suggestion(rounding, ROUNDINGS)}"
            )
        self.distance: Legs = (
            Metric(distance, rounding, places)
            if isinstance(distance, str)
            else Matrix(distance, places, "distance")
        )
        kind = UncertainMatrix if isinstance(duration, PerScenario) else Matrix
        self.duration: Matrix | None = (
            None if duration is None else kind(duration, places, "duration")
        )
        self.matrices = _named(matrices, places)
        self.distances = [self._matrix_of(v, "distance_matrix") or self.distance for v in fleet]
        timed = [self._matrix_of(v, "duration_matrix") or self.duration for v in fleet]
        self.has_durations = any(timed)
        self.durations = [times or legs for times, legs in zip(timed, self.distances, strict=True)]
        if rounding != "none" and not any(isinstance(legs, Metric) for legs in self.distances):
            for legs in dict.fromkeys(self.distances):
                _require_rounded(legs, rounding)

    def duration_as_given(self) -> Floats | PerScenario | None:
        if isinstance(self.duration, UncertainMatrix):
            return self.duration.per_scenario()
        return self.duration.as_given() if self.duration else None

    def in_scenario(self, scenario: int) -> "Network":
        """Return a copy whose uncertain durations are those of this scenario, and not the first."""
        if not isinstance(self.duration, UncertainMatrix):
            return self
        network, matrix = copy.copy(self), copy.copy(self.duration)
        matrix.values = matrix.by_scenario[scenario]
        network.durations = [matrix if legs is self.duration else legs for legs in self.durations]
        return network

    def _matrix_of(self, vehicle: Vehicle, attribute: str) -> Matrix | None:
        name = vehicle.get(attribute)
        if name is None:
            return None
        if name not in self.matrices:
            raise InputError(
                f"{vehicle} has {attribute} {brief(name)}, which is not among the problem's "
                f"matrices. {suggestion(name, self.matrices)}"
            )
        if self.matrices[name].extremes()[0] < 0:
            raise InputError(f"{vehicle} has {attribute} {brief(name)}, with a negative entry.")
        return self.matrices[name]


def _require_rounded(legs: Legs, rounding: str) -> None:
    if isinstance(legs, Matrix) and (ROUNDINGS[rounding](legs.values) != legs.values).any():
        raise InputError(
            f'{legs.name} is a matrix, and rounding "{rounding}" applies only to computed '
            "distances. Round its entries yourself, or leave the rounding out."
        )


def _named(matrices: Mapping[str, Any], places: Sequence[Entity]) -> dict[str, Matrix]:
    if not isinstance(matrices, Mapping):
        raise InputError(f"matrices must map names to matrices, not be {brief(matrices)}.")
    for name in matrices:
        if not isinstance(name, str) or name in RESERVED:
            raise InputError(f"A matrix cannot be named {brief(name)}. Choose other text.")
    return {name: Matrix(rows, places, name, signed=True) for name, rows in matrices.items()}
