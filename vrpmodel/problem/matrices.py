"""A problem's distances and durations as arrays, for users' own algorithms."""

import numpy as np

from vrpmodel.arrays import Floats
from vrpmodel.data.entities import Id
from vrpmodel.data.ids import Positions
from vrpmodel.data.legs import Matrix
from vrpmodel.errors import InputError, brief, suggestion
from vrpmodel.model.model import Model


def matrix_of(model: Model, name: str, vehicle: Id | None) -> Floats:
    """Without a vehicle, the matrix that all types share, or else the problem's own."""
    network, by_type = model.network, model.legs(name)
    if vehicle is None:
        general = (network.duration if name == "duration" else None) or network.distance
        legs = by_type[0] if len(set(by_type)) == 1 else general
        barriers = set.intersection(*map(set, model.barriers))
    else:
        position = Positions(own.id for own in model.fleet).find(vehicle)
        if position is None:
            advice = suggestion(vehicle, [str(own.id) for own in model.fleet])
            raise InputError(f"There is no vehicle {brief(vehicle)}. {advice}")
        legs, barriers = by_type[position], set(model.barriers[position])
    places = np.arange(len(model.places))
    matrix: Floats = np.array(legs.between(places[:, None], places), dtype=np.float64)
    for barrier in barriers | ({legs} if isinstance(legs, Matrix) else set()):
        matrix[barrier.forbidden] = np.inf
    np.fill_diagonal(matrix, 0.0)
    matrix.flags.writeable = False
    return matrix
