"""The functions that are generated for each model, as the code that calls them sees them.

An algorithm that must inline the rules is an ordinary function, marked `@template`, which calls
these. `Rules.bind` copies it with the model's own functions in their place; `source/` writes
those. A route's *row* holds its violations and then its measures.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from vrpmodel.arrays import Floats

Frame = tuple[int, ...]
State = tuple[float, ...]
Function = TypeVar("Function", bound=Callable[..., Any])

# Replaced for each model.
RETURNS = True  # whether the return to the depot is a stop
PASSES = 1  # over a route, until the slots that look ahead are right
# To evaluate any part of it: the rules look ahead, or the departure is free.
NEEDS_WHOLE_ROUTE = False
RUNS_BACKWARDS = False  # whether some slot does
HAS_PAIRS = False
HAS_FACILITIES = False
HAS_CHOICES = False  # then each `stop` and `previous` may be a code, as `model/choices.py` has them
PLACE_MASK = -1
COMBINATIONS = ROUTE_COMBINATIONS = 1
LEAVES_FREELY = False
LATER_MAY_PAY = False  # whether a later departure may lower the cost
LEAVING = 0  # the slot of the departure time, where that is free
LEG_COST = 0  # the slot that sums the costs which a leg alone settles
BLANK: State = ()  # before any pass; a route that begins from it leaves first thing

UNDEFINED = 1e30  # the cost of a route whose charges are not a finite number
# The cost of a route with a NaN that no requirement rules out. It is the least of all costs, so
# that every solver takes that route to the checker, which raises the error.
NAN_IN_ROUTE = -UNDEFINED
# Likewise for the plan's own rules. It is high, for a search prices unfinished plans too.
NAN_IN_PLAN = 2 * UNDEFINED


def template(function: Function) -> Function:
    """Mark a function that is compiled for each model, with the generated functions inlined."""
    vars(function)["is_template"] = True
    return function


def frame_of(numbers: Floats, vehicle_type: int) -> Frame:
    """The offsets of a vehicle type's data."""
    raise NotImplementedError


def choosing(frame: Frame, first: int) -> Frame:
    """The frame to `begin` with, for a route whose first stop has this code."""
    raise NotImplementedError


def end_after(frame: Frame, last: int) -> int:
    """The return, for a route whose last stop has this code."""
    raise NotImplementedError


def begin(numbers: Floats, frame: Frame, earlier: State) -> State:
    """The state at the depot. Slots that look ahead read the final state of an `earlier` pass."""
    raise NotImplementedError


def advance(numbers: Floats, frame: Frame, state: State, previous: int, stop: int) -> State:
    """The state after one more stop."""
    raise NotImplementedError


def advance_inward(numbers: Floats, frame: Frame, state: State, previous: int, stop: int) -> State:
    """The same, and faster in a loop over `previous`."""
    raise NotImplementedError


def unseen(numbers: Floats, frame: Frame, state: State) -> State:
    """With the slots that run backwards at their start."""
    raise NotImplementedError


def foresee(numbers: Floats, frame: Frame, state: State, stop: int) -> State:
    """With those slots one stop further back."""
    raise NotImplementedError


def ends_sight(numbers: Floats, frame: Frame, stop: int) -> bool:
    """Whether they all start afresh at this stop."""
    raise NotImplementedError


def partners(numbers: Floats, frame: Frame, stop: int) -> tuple[int, int]:
    """The stop's pickup and its delivery; 0 for none."""
    raise NotImplementedError


def with_unpaired(state: State, count: float) -> State:
    """With the count of a whole route's unpaired stops in its slot."""
    raise NotImplementedError


def finish(numbers: Floats, frame: Frame, state: State, row: Floats) -> float:
    """The cost of a route with this final state. Fills its row."""
    raise NotImplementedError


def finish_plan(numbers: Floats, frame: Frame, measures: Floats, violations: Floats) -> float:
    """The plan's own charges, from its measures. Fills the violations of its own requirements."""
    raise NotImplementedError


def penalised(
    numbers: Floats, frame: Frame, state: State, weights: Floats, others: Floats, route: int
) -> float:
    """The cost and weighted violations of a route and of the plan's own rules.

    `others[route]` has the measures of the plan without this route.
    """
    raise NotImplementedError


def order_free_part(
    numbers: Floats, frame: Frame, state: State, stop: int, weights: Floats
) -> float:
    """With `stop` added anywhere, the part of a route's penalised cost that ignores the order."""
    raise NotImplementedError


def order_free_plan_part(
    numbers: Floats,
    frame: Frame,
    state: State,
    stop: int,
    weights: Floats,
    others: Floats,
    route: int,
) -> float:
    """Likewise, the weighted violations of the plan's own rules that ignore the order."""
    raise NotImplementedError


def leg_cost(numbers: Floats, frame: Frame, previous: int, stop: int) -> float:
    """The costs that a leg alone settles."""
    raise NotImplementedError


def leg_cost_inward(numbers: Floats, frame: Frame, previous: int, stop: int) -> float:
    """The same, and faster in a loop over `previous`."""
    raise NotImplementedError


def no_better(new: State, old: State) -> bool:
    """Whether the same further stops must add at least as much to `new` as to `old`."""
    raise NotImplementedError


def shortfall(one: State, other: State) -> float:
    """How far one state is from dominating another: its relative excesses, summed. 0 if it does."""
    raise NotImplementedError


def in_step(new: State, old: State) -> bool:
    """Whether the same further stops add exactly as much to both."""
    raise NotImplementedError


def spliced(new: State, old: State, old_final: State) -> State:
    """The final state, if the further stops add to `new` what they added to `old`."""
    raise NotImplementedError


def is_doomed(numbers: Floats, frame: Frame, state: State) -> bool:
    """Whether a partial route breaks a requirement that no further stop can mend."""
    raise NotImplementedError


def lasting_penalty(numbers: Floats, frame: Frame, state: State, weights: Floats) -> float:
    """The weighted violations that doom a partial route, but for those that ignore the order."""
    raise NotImplementedError


def outlook(
    numbers: Floats, frame: Frame, state: State
) -> tuple[float, float, float, float, float]:
    """Where the departure is free, for a final state: the cost, the violation, the part of it that
    no later departure lessens, how much later the next linear piece begins, and the most that the
    cost falls for each unit of time that the route leaves later.
    """
    raise NotImplementedError


def leaving_at(time: float) -> State:
    """As `BLANK`, for a route that leaves at this time."""
    raise NotImplementedError


def load(states: Floats, index: int) -> State:
    """A state from a row of a matrix."""
    raise NotImplementedError


def store(states: Floats, index: int, state: State) -> None:
    """A state into a row of a matrix."""
    raise NotImplementedError
