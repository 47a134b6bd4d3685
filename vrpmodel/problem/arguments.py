"""These functions validate the arguments of `Problem`."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from vrpmodel.data.arguments import whole
from vrpmodel.data.entities import Entity, attributes_of
from vrpmodel.data.problem_data import ProblemData, places_of
from vrpmodel.errors import InputError, brief

MAX_IN_A_ROW = 10

Item = TypeVar("Item")
Kind = TypeVar("Kind", bound=Entity)


def items_of(values: Any, kind: type[Item], argument: str) -> tuple[Item, ...]:
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"{argument} must be a list of {kind.__name__}, not {brief(values)}.")
    items = tuple(values)
    for position, item in enumerate(items):
        if isinstance(item, type) and issubclass(item, kind):
            raise InputError(f"{argument}[{position}] is a class. Write {item.__name__}().")
        if not isinstance(item, kind):
            raise InputError(f"{argument}[{position}] is {brief(item)}, not a {kind.__name__}.")
    return items


def entities(values: Any, kind: type[Kind], argument: str) -> tuple[Kind, ...]:
    """Ids must differ as text too, for files and the command line cannot tell 7 from "7"."""
    given = items_of(values, kind, argument)
    for id, count in Counter(str(entity.id) for entity in given).items():
        if count > 1:
            raise InputError(f"The id {brief(id)} is in {argument} {count} times. Ids must differ.")
    return given


def max_in_a_row(given: Any) -> int | None:
    return None if given is None else whole("facilities_in_a_row", given, 0, MAX_IN_A_ROW)


def names_in(ignore: Any) -> tuple[str, ...]:
    """Return the names sorted, each once. A single name need not be in a list."""
    given = [] if ignore is None else [ignore] if isinstance(ignore, str) else ignore
    if isinstance(given, Iterable) and not isinstance(given, Mapping):
        names = list(given)
        if all(isinstance(name, str) for name in names):
            return tuple(sorted({str(name) for name in names}))
    raise InputError(f'ignore must be a list of names, such as ["demand"], not {brief(ignore)}.')


def require_apart(problem: ProblemData) -> None:
    """Refuse data in which a plan or a rule could not tell a facility from a customer."""
    taken = {str(customer.id) for customer in problem.customers}
    for facility in problem.facilities:
        if str(facility.id) in taken:
            raise InputError(f"The {facility} has the id of a customer. Give it another.")
    if not problem.facilities:
        return
    for place in places_of(problem):
        for name in attributes_of(place).keys() & {"is_facility", "is_customer"}:
            raise InputError(
                f'{place} has an attribute "{name}", which is reserved where there are '
                "facilities. Rename it."
            )
