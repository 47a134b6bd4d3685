"""A peer is a solver by other authors. This is the classical routing problem that peers take."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from vrpmodel.arrays import Flags
from vrpmodel.errors import UnsupportedError

Number = TypeVar("Number", np.float64, np.int64)


class Capability(StrEnum):
    """A peer may take these beyond the CVRP, and lists those that it does in its `TAKES`.

    Pairs, facilities and the like are not here: they are features, which a peer lists in `@takes`.
    The value completes the sentence "it has no ...".
    """

    BARRED_LEGS = "legs or customers that a vehicle must avoid"
    DISTANCE_LIMIT = "limit on distance"
    DURATION_COST = "cost of duration"
    FIXED_COST = "fixed costs"
    LATE_COST = "price for being late"
    PICKUPS = "load that rises and falls along a route"
    RELEASES = "release times"
    SHIFTS = "hours of a vehicle's own"
    SECOND_LOAD = "second load"
    WINDOWS = "time windows"


class Load(NamedTuple):
    """A vehicle leaves with every `delivery` of its trip, and swaps each for a `pickup`."""

    delivery: NDArray[Any]  # by place
    pickup: NDArray[Any]
    capacity: NDArray[Any]  # by vehicle type
    is_of_pairs: bool = False  # then a `pickup` stays on board only as far as its delivery


@dataclass
class PeerInstance(Generic[Number]):
    """Matrices are by (vehicle type, previous, stop), with one layer if all types share it."""

    distance: NDArray[Number]
    travel: NDArray[Number]
    barred: Flags

    # By place. A depot's `earliest` is when its vehicles may leave.
    service: NDArray[Number]
    earliest: NDArray[Number]
    latest: NDArray[Number]
    due: NDArray[Number]  # a later start costs `late_cost` per unit of time
    late_cost: NDArray[Number]
    prize: NDArray[Number]
    release: NDArray[Number]
    optional: Flags

    # By vehicle type
    depot: list[int]
    end: list[int]
    count: list[int]
    shift_start: NDArray[Number]
    shift_end: NDArray[Number]
    fixed_cost: NDArray[Number]
    distance_cost: NDArray[Number]
    duration_cost: NDArray[Number]
    max_distance: NDArray[Number]
    max_duration: NDArray[Number]

    customers: range  # the places after them are where a vehicle may reload
    pairs: Mapping[int, int]
    groups: list[tuple[int, ...]]  # only those with more than one member
    has_clock: bool = False
    leaves_freely: bool = False
    loads: list[Load] = field(default_factory=list)
    needs: dict[Capability, str] = field(default_factory=dict)  # each with the rule that needs it

    @property
    def vehicles(self) -> list[int]:
        """These are the vehicle types whose count is above 0."""
        return [vehicle for vehicle, count in enumerate(self.count) if count]

    def refuse_all_but(self, solver: str, takes: Collection[Capability]) -> None:
        """Raise an error that names a rule, if the instance needs more than the solver takes."""
        for capability in Capability:
            if capability in self.needs and capability not in takes:
                raise refusal(solver, self.needs[capability], f"it has no {capability}")


def layer(matrices: NDArray[Any], vehicle: int) -> NDArray[Any]:
    matrix: NDArray[Any] = matrices[vehicle % len(matrices)]
    return matrix


def refusal(solver: str, what: str, reason: str) -> UnsupportedError:
    return UnsupportedError(
        f"The solver {solver} cannot state {what}: {reason}. The solver lns takes any rule."
    )
