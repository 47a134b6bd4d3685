"""A problem's distances and durations as arrays, for users' own algorithms."""

from collections.abc import Collection, Sequence

import numpy as np

from vrpmodel.arrays import Floats
from vrpmodel.data.entities import Id, Vehicle
from vrpmodel.data.ids import Positions
from vrpmodel.data.legs import Matrix, UncertainMatrix
from vrpmodel.data.network import Network
from vrpmodel.errors import InputError, brief, suggestion


def matrix_of(
    network: Network,
    fleet: Sequence[Vehicle],
    in_use: Collection[str],
    name: str,
    vehicle: Id | None,
    weights: Floats | None,
) -> Floats:
    """Return a vehicle's matrix. Without one, return that which all types share, or the problem's.

    `in_use` names the further matrices that rules read, whose forbidden legs count too. A matrix
    by scenario gives its mean, by these `weights` or else by equal ones.
    """
    by_type = network.distances if name == "distance" else network.durations
    named = [matrix for key, matrix in network.matrices.items() if key in in_use]
    driven = [{*pair, *named} for pair in zip(network.distances, network.durations, strict=True)]
    if vehicle is None:
        general = (network.duration if name == "duration" else None) or network.distance
        legs = by_type[0] if len(set(by_type)) == 1 else general
        barriers = set.intersection(*driven)
    else:
        position = Positions(kind.id for kind in fleet).find(vehicle)
        if position is None:
            advice = suggestion(vehicle, [str(kind.id) for kind in fleet])
            raise InputError(f"There is no vehicle {brief(vehicle)}. {advice}")
        legs, barriers = by_type[position], driven[position]
    places = np.arange(len(legs.values if isinstance(legs, Matrix) else legs.points))
    matrix: Floats = np.array(legs.between(places[:, None], places), dtype=np.float64)
    if isinstance(legs, UncertainMatrix):
        matrix = np.average(legs.by_scenario, axis=0, weights=weights)
    for barrier in barriers | {legs}:
        if isinstance(barrier, Matrix):
            matrix[barrier.forbidden] = np.inf
    np.fill_diagonal(matrix, 0.0)
    matrix.flags.writeable = False
    return matrix
