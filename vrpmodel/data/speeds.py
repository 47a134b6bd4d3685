"""Speeds that change with the time of day, after Ichoua, Gendreau and Potvin (2003)."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from vrpmodel.data.attributes import FINITE, frozen
from vrpmodel.data.entities import Entity
from vrpmodel.data.legs import Matrix
from vrpmodel.errors import InputError, brief


class Speeds:
    """Zone z ends at `breaks[z]`, and a leg from i to j is driven at `table[i, j, z]` in it.

    Where every speed is one number, the table's first two axes have length 1.
    """

    def __init__(self, breaks: Any, speeds: Any, places: Sequence[Entity]) -> None:
        times = frozen(_listed(breaks, "breaks"))
        if not all(map(FINITE.admits, times)) or any(a >= b for a, b in pairwise(times)):
            raise InputError(f"breaks must be clock times in rising order, not {brief(breaks)}.")
        speeds = _listed(speeds, "speeds")
        if len(speeds) != len(times) + 1:
            raise InputError(
                f"With {len(times)} breaks, speeds needs {len(times) + 1} entries, "
                f"not {len(speeds)}."
            )
        zones = [_zone(speed, places, f"speeds[{z}]") for z, speed in enumerate(speeds)]
        self.breaks = np.array(times, dtype=np.float64)
        self.table = np.stack(np.broadcast_arrays(*zones), axis=-1)

    def on_leg(self, origin: int, destination: int) -> list[float]:
        """Return the leg's speed in each zone."""
        row = self.table[origin, destination] if len(self.table) > 1 else self.table[0, 0]
        return [float(speed) for speed in row]


def _listed(values: Any, name: str) -> list[Any]:
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"{name} must be a list, not {brief(values)}.")
    return list(values)


def _zone(speed: Any, places: Sequence[Entity], name: str) -> Any:
    if hasattr(speed, "items"):
        raise InputError(
            f"{name} has labels, but a matrix of speeds goes by position, depots first. "
            "Give an array, such as frame.loc[ids, ids].to_numpy()."
        )
    if not isinstance(speed, list | tuple | np.ndarray):
        if not FINITE.admits(frozen(speed)) or speed <= 0:
            raise InputError(f"{name} is {brief(speed)}, but a speed must be a number above 0.")
        return np.full((1, 1), float(frozen(speed)))
    values = Matrix(speed, places, name).values + np.eye(len(places))
    if not values.all():
        i, j = np.argwhere(values == 0)[0]
        raise InputError(
            f"{name}[{i}][{j}] must be a number above 0. To forbid a leg, make its distance null."
        )
    return values
