"""The built-in constraints. Each is written in the public rule language, as a user's would be."""

from vrpmodel.constraints.breaks import HoursOfService, LunchBreak
from vrpmodel.constraints.ends import DepotOpening, EndDepots, FlexibleDeparture, OpenRoutes, Shifts
from vrpmodel.constraints.facilities import PartialRecharging, Recharging, ReleaseTimes, Reloads
from vrpmodel.constraints.fuel import PollutionRouting
from vrpmodel.constraints.limits import DistanceLimit, DurationLimit, MaxStops, Overtime
from vrpmodel.constraints.loads import (
    Backhauls,
    Capacity,
    PickupAndDelivery,
    SimultaneousPickup,
    Volume,
)
from vrpmodel.constraints.objectives import FewestVehicles
from vrpmodel.constraints.soft import Soft
from vrpmodel.constraints.speeds import TimeDependentSpeeds
from vrpmodel.constraints.timing import FlexibleWaiting, RideTime, Synchronised
from vrpmodel.constraints.uncertainty import (
    Chance,
    Restocking,
    RobustCapacity,
    RobustTimeWindows,
    Scenarios,
)
from vrpmodel.constraints.visits import (
    Alternatives,
    OptionalVisits,
    Periods,
    Skills,
    SplitDeliveries,
)
from vrpmodel.constraints.windows import MultipleTimeWindows, SoftTimeWindows, TimeWindows

__all__ = [
    "Alternatives",
    "Backhauls",
    "Capacity",
    "Chance",
    "DepotOpening",
    "DistanceLimit",
    "DurationLimit",
    "EndDepots",
    "FewestVehicles",
    "FlexibleDeparture",
    "FlexibleWaiting",
    "HoursOfService",
    "LunchBreak",
    "MaxStops",
    "MultipleTimeWindows",
    "OpenRoutes",
    "OptionalVisits",
    "Overtime",
    "PartialRecharging",
    "Periods",
    "PickupAndDelivery",
    "PollutionRouting",
    "Recharging",
    "ReleaseTimes",
    "Reloads",
    "Restocking",
    "RideTime",
    "RobustCapacity",
    "RobustTimeWindows",
    "Scenarios",
    "Shifts",
    "SimultaneousPickup",
    "Skills",
    "Soft",
    "SoftTimeWindows",
    "SplitDeliveries",
    "Synchronised",
    "TimeDependentSpeeds",
    "TimeWindows",
    "Volume",
]
