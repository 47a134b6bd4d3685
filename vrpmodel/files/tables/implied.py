"""The constraints that follow from a spreadsheet's columns."""

import math
from collections.abc import Sequence
from typing import Any

from vrpmodel import constraints as rules
from vrpmodel.data.synonyms import Names, by_key
from vrpmodel.errors import InputError, VrpModelError
from vrpmodel.files.rules import Classes
from vrpmodel.files.tables import names
from vrpmodel.language.constraint import Constraint

Records = Sequence[dict[str, Any]]

LOADS = {"demand": "capacity", "volume": "max_volume"}
OF_ORDERS = {
    "demand": rules.Capacity,
    "volume": rules.Volume,
    "prize": rules.OptionalVisits,
    "skills": rules.Skills,
}
LIMITS = {
    "max_distance": rules.DistanceLimit,
    "max_duration": rules.DurationLimit,
    "max_stops": rules.MaxStops,
}
ON_REQUEST: dict[type, tuple[tuple[str, ...], tuple[str, ...]]] = {
    rules.PickupAndDelivery: (("deliver_to", "quantity"), ()),
    rules.Alternatives: (("group",), ()),
    rules.ReleaseTimes: (("release",), ()),
    rules.Recharging: ((), ("battery", "consumption", "charge_time")),
    rules.EndDepots: ((), ("end_depot",)),
    rules.Shifts: ((), ("earliest", "latest")),
    rules.DepotOpening: (("opening_cost", "capacity"), ()),
}
TIMED = ("windows", "late_cost", "latest", "earliest", "max_duration", "overtime_cost")


def implied(depots: Records, customers: Records, fleet: Records) -> dict[str, Constraint]:
    """Map each attribute to the constraint it implies. Empty vehicle limits become infinite."""
    ordered, owned = ({name for row in rows for name in row} for rows in (customers, fleet))
    found: dict[str, Constraint] = {n: kind() for n, kind in OF_ORDERS.items() if n in ordered}
    timed = ordered | {"latest" for depot in depots if "latest" in depot}
    if "windows" in timed:
        found["windows"] = rules.MultipleTimeWindows()
    elif {"latest", "late_cost"} <= timed:
        found["late_cost"] = rules.SoftTimeWindows()
    elif timed & {"latest", "earliest"}:
        found["latest" if "latest" in timed else "earliest"] = rules.TimeWindows()
    for name in (name for name in LIMITS if name in owned):
        found[name] = LIMITS[name]()
        for vehicle in fleet:
            vehicle.setdefault(name, math.inf)
    if {"shift", "overtime_cost"} <= owned:
        found["overtime_cost"] = rules.Overtime()
    return found


def headings(added: Sequence[Constraint]) -> tuple[Names, Names]:
    """Return the known headings of the orders and of the fleet.

    Some are known only under a constraint that the user adds, since a column such as `group` may be
    there for another purpose.
    """
    orders, fleet = dict(names.ORDERS), dict(names.FLEET)
    for kind, (of_orders, of_fleet) in ON_REQUEST.items():
        if any(isinstance(constraint, kind) for constraint in added):
            orders |= by_key(**dict.fromkeys(of_orders, ""))
            fleet |= by_key(**dict.fromkeys(of_fleet, ""))
    return orders, fleet


def drop_superseded(found: dict[str, Constraint], added: Sequence[Constraint]) -> None:
    if any(isinstance(constraint, rules.Reloads) for constraint in added):
        found.pop("demand", None)


def given(classes: Classes) -> list[Constraint]:
    """A spreadsheet names no constraints, so each of the user's classes applies."""
    made = []
    for name, kind in classes.items():
        try:
            made.append(kind())
        except VrpModelError:
            raise
        except Exception as error:  # a user's constructor may raise anything
            raise InputError(
                f"With a spreadsheet every rule applies, without arguments, and {name}() raised "
                f"{type(error).__name__}: {error}. Give its parameters defaults."
            ) from error
    return made
