"""`ProblemData` is the data of a problem without its methods, as the lower layers see it."""

from collections.abc import Mapping

from vrpmodel.arrays import Floats
from vrpmodel.data.attributes import PerScenario
from vrpmodel.data.entities import Customer, Depot, Entity, Facility, Vehicle


class ProblemData:
    name: str
    depots: tuple[Depot, ...]
    customers: tuple[Customer, ...]
    fleet: tuple[Vehicle, ...]
    facilities: tuple[Facility, ...]
    facilities_in_a_row: int | None  # None leaves the number to the model
    ignore: tuple[str, ...]
    distance: str | Floats
    rounding: str
    duration: Floats | PerScenario | None
    matrices: Mapping[str, Floats]


def places_of(problem: ProblemData) -> tuple[Entity, ...]:
    """Return the depots, customers and facilities, in the order of their place numbers."""
    return problem.depots + problem.customers + problem.facilities
