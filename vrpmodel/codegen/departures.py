"""The compiled rules find a route's cheapest departure time."""

from collections.abc import Callable

from vrpmodel.arrays import Floats, Ints
from vrpmodel.codegen.evaluation import FOR_EVER, drive
from vrpmodel.codegen.generated import LEAVING, frame_of, template
from vrpmodel.codegen.jit import hot
from vrpmodel.codegen.rules import FLOATS, INT, INTS, Compiling, Rules
from vrpmodel.model.model import Model

Departure = Callable[[Floats, int, Ints], float]


def departure_finder(model: Model, compiling: Compiling) -> Callable[[int, Ints], float | None]:
    """Return a function that gives the departure time for a vehicle type and a route's stops.

    It gives None where no rule reads the departure, or where the cost falls without end.
    """
    rules = Rules(model, compiling=compiling)
    if not rules.machine.program.leaves_freely:
        return lambda *_: None
    bound = rules.bind(departure_of, FLOATS, INT, INTS)

    def find(vehicle_type: int, stops: Ints) -> float | None:
        time = _call(bound, rules.numbers, vehicle_type, stops)
        return model.epoch + time if time < FOR_EVER else None

    return find


@template
def departure_of(numbers: Floats, vehicle_type: int, stops: Ints) -> float:
    return drive(numbers, frame_of(numbers, vehicle_type), stops, -1, -1)[LEAVING]


@hot
def _call(departure: Departure, numbers: Floats, vehicle_type: int, stops: Ints) -> float:
    return departure(numbers, vehicle_type, stops)
