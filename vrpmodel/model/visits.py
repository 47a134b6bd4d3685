"""A visit is a place together with the choices made there, packed into one 32-bit integer.

Only this module knows the layout. From the lowest bit up, a visit has 12 bits for the place, 6 for
each of three combinations of choices, and one that tells it from a bare place. The combinations are
those of the stop, of the return to the depot, and of the whole route. The return's is read from a
route's last visit, and the route's from its first. In a model without choices a visit is its place,
which may then use all the bits. An array by place is indexed with `place_of`, never with a visit.

The integer is for decisions that have so few values that a search tries each. An amount or a start
time has too many, and one bit is left. Such a value belongs in an array of its own beside a route's
visits, with an entry for each position, and in a field of `Tour` beside its `choices`.

Compiled code inlines the functions in `FUNCTIONS`, which `codegen/jit.py` registers with numba.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from vrpmodel.arrays import Ints

Place = int
Visit = int
OneOrMany = TypeVar("OneOrMany", int, Ints)

# These name the three combinations. Each is the position of its lowest bit.
AT_STOP, AT_RETURN, OF_ROUTE = 12, 18, 24
MAX_PLACES_WITH_CHOICES: int = 2**AT_STOP - 1

_PLACE_MASK: int = 2**AT_STOP - 1
_COMBINATION_MASK = 2**6 - 1
_HOLDS_CHOICES = 2**30


def visit_to(place: Place, at_stop: int, at_return: int, of_route: int) -> Visit:
    """Return the visit to a place with these combinations, in a model that has choices."""
    return with_route_choices(with_combination(place, AT_STOP, at_stop), at_return, of_route)


def place_of(visit: OneOrMany, has_choices: bool) -> OneOrMany:
    """Return the place of a visit, or the places of an array of visits."""
    return visit & (_PLACE_MASK if has_choices else -1)


def combination_of(visit: Visit, part: int) -> int:
    """Return the combination that `part` names: AT_STOP, AT_RETURN or OF_ROUTE."""
    return visit >> part & _COMBINATION_MASK


def holds_choices(visit: Visit) -> bool:
    """Whether this comes from `visit_to` or `with_route_choices`, and so is not a bare place."""
    return visit >= _HOLDS_CHOICES


def with_place(visit: Visit, place: Place) -> Visit:
    """Return a visit with the same choices at another place. Without choices, `visit` is 0."""
    return visit & ~_PLACE_MASK | place


def with_combination(visit: Visit, part: int, combination: int) -> Visit:
    """Set a combination that is still 0. Setting it to 0 is safe in a model without choices."""
    return visit | combination << part


def without_combination(visit: Visit, part: int) -> Visit:
    """Reset a combination to 0, in a model that has choices."""
    return visit & ~(_COMBINATION_MASK << part)


def with_route_choices(visit: Visit, at_return: int, of_route: int) -> Visit:
    """Complete a visit with the combinations that all the visits of its route share."""
    return visit | _HOLDS_CHOICES | at_return << AT_RETURN | of_route << OF_ROUTE


FUNCTIONS: tuple[Callable[..., Any], ...] = (
    visit_to,
    place_of,
    combination_of,
    holds_choices,
    with_place,
    with_combination,
    without_combination,
    with_route_choices,
)
