"""The constraints that follow from a spreadsheet's columns."""

from collections.abc import Sequence
from itertools import product
from typing import Any

from vrpmodel import constraints as rules
from vrpmodel.constraints.catalogue import ATTRIBUTES, BUILT_INS, holding
from vrpmodel.data.synonyms import Names, by_key
from vrpmodel.errors import InputError, VrpModelError
from vrpmodel.files.rules import Classes
from vrpmodel.files.tables import names
from vrpmodel.language.constraint import Constraint

Records = Sequence[dict[str, Any]]

LOADS = {attribute.name: attribute.limit for attribute in ATTRIBUTES if attribute.limit}
TIMED = (
    *holding("time of day", "windows", "duration"),
    *(a.name for a in ATTRIBUTES if a.per == "duration"),
)


def implied(depots: Records, customers: Records, fleet: Records) -> dict[str, Constraint]:
    """Map each attribute to the constraint it implies, and fill the empty cells of its column."""
    found = _implied_by(customers, of_vehicle=False)
    ordered = {name for customer in customers for name in customer}
    timed = ordered | {"latest" for depot in depots if "latest" in depot}
    if "windows" in timed:
        found["windows"] = rules.MultipleTimeWindows()
    elif {"latest", "late_cost"} <= timed:
        found["late_cost"] = rules.SoftTimeWindows()
    elif timed & {"latest", "earliest"}:
        found["latest" if "latest" in timed else "earliest"] = rules.TimeWindows()
    return found | _implied_by(fleet, of_vehicle=True)


def _implied_by(rows: Records, *, of_vehicle: bool) -> dict[str, Constraint]:
    given = {name for row in rows for name in row}
    found = {}
    for kind in BUILT_INS:
        needed = [a for a in kind._ATTRIBUTES if a.implies and a.of_vehicle == of_vehicle]
        if needed and all(attribute.name in given for attribute in needed):
            found[needed[-1].name] = kind()
            for row, attribute in product(rows, needed):
                if attribute.if_empty is not None:
                    row.setdefault(attribute.name, attribute.if_empty)
    return found


def headings(added: Sequence[Constraint]) -> tuple[Names, Names]:
    """Return the known headings of the orders and of the fleet.

    Some are known only under a constraint that the user adds, since a column such as `group` may be
    there for another purpose.
    """
    orders, fleet = dict(names.ORDERS), dict(names.FLEET)
    for kind in BUILT_INS:
        if any(isinstance(constraint, kind) for constraint in added):
            for attribute in kind._ATTRIBUTES:
                # Flags and plain numbers are read rightly from a column that is not known.
                if not attribute.is_column and attribute.holds not in ("flag", "other"):
                    known = fleet if attribute.of_vehicle else orders
                    known.update(by_key(**{attribute.name: ""}))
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
