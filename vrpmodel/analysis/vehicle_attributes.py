"""The vehicles' attributes as plain numbers."""

import numpy as np

from vrpmodel.arrays import Floats
from vrpmodel.language.nodes import Attribute
from vrpmodel.model.model import Model


def by_vehicle_type(model: Model, name: str) -> Floats:
    """Return an attribute's value for each vehicle type, which is a vehicle in a period."""
    values = [
        model.read(vehicle, Attribute(name), period)
        for period in range(model.periods)
        for vehicle in model.fleet
    ]
    return np.array(values, dtype=np.float64)
