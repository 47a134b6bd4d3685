"""x"""

from typing import NamedTuple

from vrpmodel.arrays import Flags, Floats

NO_SLOT = -1


class Resource(NamedTuple):
    """On an arc, its value x must be at most `limit`, and becomes `max(x + use, floor)` or more."""

    slot: int
    start: float
    limit: Floats  # by arc
    use: Floats  # by arc; never negative
    floor: Floats  # by arc
    least: Floats  # by place: no feasible route leaves it with less
    top: Floats  # by place: the recursion above gives no more
    end: float  # no route ends with more


class ArcCosts(NamedTuple):
    """A label that follows the rules has yet to pay for its part of what is due at the route's end.

    That part is `rates` times its slots, and `costs` bound the rest.
    """

    costs: Floats
    rates: Floats  # by slot
    is_bounded: bool  # if not, `costs` are only a guide


class Product(NamedTuple):
    """A charge that grows with a sum, as one for the wait of each customer does with the distance.

    An arc costs its slope times the sum's excess over its least value, which each arc raises by
    its use. Read backwards, slopes and uses change places.
    """

    slopes: Floats  # never negative
    uses: Floats  # likewise


class Timing(NamedTuple):
    knots: Floats  # by arc and knot: a time of leaving its tail, and the time of leaving its head
    rate: float  # of duration
    departures: tuple[float, float]  # the first, and the last that is worth a look


class ResourceGraph(NamedTuple):
    allowed: Flags
    costs: Floats
    rates: Floats  # these three are the `ArcCosts` of the charges
    is_bounded: bool
    product: Product | None
    measures: dict[tuple[int, int], ArcCosts]  # by route measure and sign
    resources: list[Resource]  # the first is the one that orders the labels
    timing: Timing | None  # where the departure is free
