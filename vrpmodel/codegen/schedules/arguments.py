"""The kernels read their arguments here, from the block that compiled rules have filled."""

from typing import Any, NamedTuple

from vrpmodel.arrays import Ints
from vrpmodel.codegen.jit import inlined
from vrpmodel.codegen.structs import Struct
from vrpmodel.language import arithmetic
from vrpmodel.lowering.waiting.function import N_SHARED, REMAINDER

PLACE = -1  # The places come before the function's own arguments at each stop.

tolerance = inlined(arithmetic.tolerance)


class Setting(Struct):
    """This holds what is the same for all routes of a model."""

    n_outputs: int
    n_scalars: int
    pickup_of: Ints  # by place: a delivery's pickup, or else 0
    returns: bool
    leaves_freely: bool
    waits_freely: bool
    noise: float  # the rounding error of times on a clock with large values


class Arguments(NamedTuple):
    block: Any  # a pointer
    first_of_route: int
    first_at_stop: int
    length: int  # of the route, with its return
    bound: float
    least_remainder: float


@inlined
def arguments_at(setting: Setting, block: Any, length: int) -> Arguments:
    first, bound = setting.n_outputs + N_SHARED, block[setting.n_outputs]
    return Arguments(block, first, setting.n_scalars + length, length, bound, block[REMAINDER])


@inlined
def of_route(given: Arguments, number: int) -> float:
    return float(given.block[given.first_of_route + number])


@inlined
def at_stop(given: Arguments, number: int, position: int) -> float:
    return float(given.block[given.first_at_stop + number * given.length + position])


@inlined
def pickup_position(setting: Setting, given: Arguments, position: int) -> int:
    """Return the position of the pickup of a stop, or -1 if none comes before it."""
    pickup = setting.pickup_of[int(at_stop(given, PLACE, position))]
    for earlier in range(position - 1 if pickup else -1, -1, -1):
        if at_stop(given, PLACE, earlier) == pickup:
            return earlier
    return -1


@inlined
def has_stray_delivery(setting: Setting, given: Arguments) -> bool:
    """Whether a delivery lacks its pickup. Such a route is infeasible, whatever its schedule."""
    for position in range(given.length):
        is_delivery = setting.pickup_of[int(at_stop(given, PLACE, position))] > 0
        if is_delivery and pickup_position(setting, given, position) < 0:
            return True
    return False


@inlined
def remainder_of(given: Arguments, cost: float) -> float:
    """Return the cost less its bound. NaN stays, so that the checker gets the route."""
    remainder = cost - given.bound
    return given.least_remainder if remainder < given.least_remainder else remainder


@inlined
def excess(setting: Setting, value: float, limit: float) -> float:
    """Return by how much a value is above a limit, as the checker measures that."""
    if value <= limit + tolerance(limit) + setting.noise:
        return 0.0
    return 1.0 if value - limit >= arithmetic.HUGE else value - limit
