"""The limits on decided amounts are tabulated and validated here."""

from decimal import Decimal
from typing import NamedTuple

import numpy as np

from vrpmodel.arrays import Flags, Floats, Longs
from vrpmodel.errors import InputError, RuleError, brief
from vrpmodel.language.nodes import Node, Op, walk
from vrpmodel.language.recording import Delivery
from vrpmodel.model.tables import Tabulated

MAX_UNITS = 10**9  # in one customer's attribute
UNIT_TOLERANCE = 1e-12  # the relative error of a quotient that still counts as a whole number


class Amounts(NamedTuple):
    """What each place may get, in whole units. The arrays are by period and place.

    They are 0 at depots and facilities. A customer whose `most` is 0 cannot be visited, and one
    whose `least` is 0 need not be.
    """

    unit: float
    least: Longs
    most: Longs
    visits: Floats  # the most routes that may serve it, or infinity

    def amount(self, units: int) -> float:
        """Convert whole units to the user's measure, so that 3 units of 0.1 are 0.3."""
        exact = Decimal(str(self.unit)) * int(units)
        return int(exact) if exact == int(exact) else float(exact)

    def units(self, amount: float) -> int | None:
        """Convert an amount to whole units, or return None if it is no multiple of the unit."""
        return round(amount / self.unit) if _is_whole(np.float64(amount / self.unit)) else None


def amounts_of(model: Tabulated, given: Delivery) -> Amounts:
    name, unit = given.most.value.name, given.unit
    most, least, visits = (
        _by_place(model, given, n) for n in (given.most, given.least, given.visits)
    )

    def refuse(wrong: Flags, values: Floats, fault: str) -> None:
        for period, place in np.argwhere(wrong[:, model.customers])[:1]:
            place += model.n_depots
            value = brief(float(values[period, place]))
            raise InputError(f"{given.rule}: {model.places[place]} {fault.replace('{}', value)}.")

    refuse(~(most >= 0), most, f"has {name} {{}}, which must be 0 or more")
    refuse(most / unit > MAX_UNITS, most, f"has {name} {{}}, which is over {MAX_UNITS:,} units")
    advice = f"which is no multiple of the unit {brief(unit)}. Give a smaller unit"
    refuse(~_is_whole(most / unit), most, f"has {name} {{}}, {advice}")
    fewest = np.where(_is_whole(least / unit), np.round(least / unit), np.ceil(least / unit))
    units = np.round(most / unit)
    refuse(~(fewest <= units), least, f"must get at least {{}}, which is more than its {name}")
    refuse(~(visits >= 1), visits, "may have {} visits, but the limit must be 1 or more")
    paired = np.isin(np.arange(len(model.places)), [*model.delivery_of, *model.pickup_of])
    refuse(paired & (units == 0), most, f"is in a pair, but cannot be visited with {name} {{}}")
    linked = [place for links in model.links.values() for link in links.items() for place in link]
    is_shared = np.isin(np.arange(len(model.places)), linked) & (np.minimum(visits, units) >= 2)
    refuse(is_shared, visits, "is linked to another customer, so limit its visits to 1")
    least_units = np.maximum(fewest, 0).astype(np.int64)
    return Amounts(unit, least_units, units.astype(np.int64), np.floor(visits))


def refuse_unknown_receipts(model: Tabulated) -> None:
    """Raise for a `plan.received` without amounts, or in a period that the problem lacks."""
    rules = model.rules
    for term in (*rules.plan_requirements, *rules.plan_charges, *rules.objectives):
        for _, period in (item.value for item in walk([term.node]) if item.op is Op.RECEIVED):
            reads = f"{term.source}: {term.rule} reads plan.received"
            if not rules.amounts:
                raise RuleError(f"{reads}, but no rule calls plan.decide_amounts.")
            if not 0 <= period < model.periods:
                raise RuleError(
                    f"{reads} in period {period}, but the periods are 0 to {model.periods - 1}."
                )


def _by_place(model: Tabulated, given: Delivery, limit: Node) -> Floats:
    for leaf in filter(model.is_given_by_scenario, walk([limit])):
        raise InputError(
            f"{given.rule} decides amounts that are the same in all scenarios, so "
            f'"{leaf.value.name}" cannot differ between them.'
        )
    table = np.zeros((model.periods, len(model.places))) + model.tables.of(limit)[:, 0, 0]
    return np.where(np.isin(np.arange(len(model.places)), model.customers), table, 0.0)


def _is_whole(units: Floats | np.float64) -> Flags:
    with np.errstate(invalid="ignore"):
        return np.asarray(np.abs(units - np.round(units)) <= UNIT_TOLERANCE * np.abs(units))
