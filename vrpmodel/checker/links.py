"""Routes that wait for each other get the earliest schedule in which all their waits hold.

It is found in rounds, as Bellman and Ford find longest paths. The first round ignores the waits for
linked customers, and each later one takes their values from the round before.
"""

import copy
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from vrpmodel.checker.interpreter import ARRIVAL, DEPARTURE, START, Journey
from vrpmodel.checker.scenarios import AllScenarios, ScenarioView
from vrpmodel.errors import UnsupportedError
from vrpmodel.language.nodes import LINKED_VALUES, Node, Op
from vrpmodel.language.recording import Recording, Term
from vrpmodel.model.cycles import reachable
from vrpmodel.model.departure import follows_clock
from vrpmodel.model.model import Model
from vrpmodel.model.tables import at_most

# Waits that are no plain differences of times may settle only slowly, and get these further rounds.
EXTRA_ROUNDS = 1000
SHRINKING = 1e-4  # Steps that lose this share in a quarter of those rounds may yet come to an end.

Awaited = dict[tuple[Node, int], Any]  # a route's linked waits, by node and position
Stop = tuple[int, int]  # the number of a route, and a position on it


def join(journeys: Sequence[Journey]) -> None:
    """Let each route read the values at the customers of all, before any is computed."""
    served = {
        (stop, journey.tour.period): (journey, position)
        for journey in journeys
        for position, stop in enumerate(journey.tour.stops)
    }
    for journey in journeys:
        journey.served = served


def linked_waits_on(journey: Journey) -> Iterator[tuple[Node, int]]:
    """Yield each wait for a linked customer, with each position, in the order of the stops."""
    for position in range(len(journey.tour.stops)):
        for wait in journey.model.linked_waits:
            yield wait, position


def synchronised(model: Model, journeys: Sequence[Journey]) -> list[Journey]:
    """Drive the routes again, together.

    If they wait for each other without end, they are driven without those waits, and the first has
    the customers of one such cycle in `cycle`.
    """
    first = latest = _driven(journeys, [{} for _ in journeys])
    awaited = _awaited(latest)
    enough, plain_rounds = sum(map(len, awaited)) + 2, 0
    plain_from = _plain_from(model.rules, model.rules.shapers())
    cycle: Sequence[int] = ()
    steps = []
    for done in range(enough + EXTRA_ROUNDS):
        if done == enough and plain_from == math.inf and (cycle := _plain_cycle(model, journeys)):
            break
        earlier, latest = latest, _driven(journeys, awaited)
        awaited = _awaited(latest)
        if not (moved := _moved(earlier, latest)):
            return [_viewed(journey) for journey in latest]
        before = (earlier[number].value(DEPARTURE, position) for number, position in moved)
        plain_rounds = plain_rounds + 1 if all(np.all(t >= plain_from) for t in before) else 0
        if plain_rounds > enough:
            break
        steps.append(max(_step(earlier[number], latest[number], at) for number, at in moved))
    else:
        _refuse_slow_settling(model, steps)
    unsettled = [_viewed(journey) for journey in first]
    unsettled[0].cycle = cycle or _cycle(latest, moved[0])
    return unsettled


def _step(earlier: Journey, later: Journey, position: int) -> float:
    return float(np.max(abs(later.value(DEPARTURE, position) - earlier.value(DEPARTURE, position))))


def _refuse_slow_settling(model: Model, steps: Sequence[float]) -> None:
    """Raise if the times still move, but ever less, so that there may be a schedule after all."""
    span = EXTRA_ROUNDS // 4
    if max(steps[-span:]) < (1 - SHRINKING) * max(steps[-2 * span : -span]):
        raise UnsupportedError(
            f"The waits of {model.rules.links[0].rule} have not settled after {EXTRA_ROUNDS:,} "
            "rounds. Add FlexibleWaiting, under which a linear program finds the schedule."
        )


def _plain_cycle(model: Model, journeys: Sequence[Journey]) -> Sequence[int]:
    """Return any cycle among the waits that are differences of times. No other wait undoes it."""
    rules, plain = model.rules, copy.copy(model)
    bare = replace(rules, waits=[], holds=[])
    waits, holds = (
        [term for term in terms if _plain_from(bare, [term]) < math.inf]
        for terms in (rules.waits, rules.holds)
    )
    plain.rules = replace(rules, waits=waits, holds=holds)
    vars(plain).pop("linked_waits", None)
    if model.has_scenarios or _plain_from(plain.rules, plain.rules.shapers()) == math.inf:
        return ()
    return synchronised(plain, [Journey(plain, j.tour, j.departure) for j in journeys])[0].cycle


def _driven(journeys: Sequence[Journey], awaited: Sequence[Awaited]) -> list[Journey]:
    sources = (j.every if isinstance(j, ScenarioView) else j for j in journeys)
    driven = [type(source)(source.model, source.tour, source.departure) for source in sources]
    for journey, waits in zip(driven, awaited, strict=True):
        journey.awaited = waits
    join(driven)
    for journey in driven:
        journey.along(DEPARTURE)  # Going in order keeps the recursion shallow.
    return driven


def _viewed(journey: Journey) -> Journey:
    return ScenarioView(journey) if isinstance(journey, AllScenarios) else journey


def _awaited(journeys: Sequence[Journey]) -> list[Awaited]:
    """Evaluate the linked waits, and keep those that can make a vehicle wait."""
    found = ({key: j.value(*key) for key in linked_waits_on(j)} for j in journeys)
    return [{key: t for key, t in waits.items() if np.any(t != -math.inf)} for waits in found]


def _moved(earlier: Sequence[Journey], later: Sequence[Journey]) -> list[Stop]:
    """Return the stops whose times differ by more than the tolerance."""
    return [
        (number, position)
        for number, (before, after) in enumerate(zip(earlier, later, strict=True))
        for position in range(len(after.tour.stops))
        if any(
            _differ(before.value(t, position), after.value(t, position)) for t in (START, DEPARTURE)
        )
    ]


def _differ(a: Any, b: Any) -> bool:
    if isinstance(a, float) and isinstance(b, float) and (a == b or a != a):
        return False
    return not np.all(at_most(a - b, 0.0) & at_most(b - a, 0.0) | (a == b))


def are_differences(model: Model) -> bool:
    """Whether the rules on the clock only add data to one time, or take the latest of several."""
    return _plain_from(model.rules, model.rules.shapers()) == -math.inf


def _plain_from(rules: Recording, terms: Iterable[Term]) -> float:
    """Return the time from which they do only that. Speeds are constant after their last break."""
    parts = reachable(rules, [term.node for term in terms], earlier=True)

    def is_plain(item: Node) -> bool:
        timed = [follows_clock(rules, arg, through_tests=True) for arg in item.args]
        if item.op in (Op.ADD, Op.SUB, Op.WHERE):
            return not {Op.ADD: all(timed), Op.SUB: timed[1], Op.WHERE: timed[0]}[item.op]
        return not any(timed) or item.op in (Op.MAX, Op.LAST, Op.PEAK, Op.AT_PICKUP, *LINKED_VALUES)

    if Op.DURATION in {part.op for part in parts} or not all(map(is_plain, parts)):
        return math.inf
    return max(rules.speeds.breaks.tolist(), default=-math.inf) if rules.speeds else -math.inf


def _cycle(journeys: Sequence[Journey], stop: Stop) -> list[int]:
    """Follow what each stop waits for, back from one that keeps moving, until a stop repeats."""
    path: list[Stop] = []
    while stop not in path:
        path.append(stop)
        stop = _cause(journeys, stop)
    return [journeys[number].stops[position] for number, position in path[path.index(stop) :]]


def _cause(journeys: Sequence[Journey], stop: Stop) -> Stop:
    """Return the linked customer for which a stop waits, or else the stop before it."""
    number, position = stop
    journey = journeys[number]
    waits = {w: np.max(time) for (w, at), time in journey.awaited.items() if at == position}
    wait = max(waits, key=waits.__getitem__, default=None)
    if wait is not None and waits[wait] > np.max(journey.value(ARRIVAL, position)):
        parts = reachable(
            journey.model.rules, [wait], earlier=False, leaves=(*LINKED_VALUES, Op.START)
        )
        causes = [
            (np.max(other.value(link.args[0], at)), journeys.index(other), at)
            for link in parts
            if link.op in LINKED_VALUES
            for other, at in journey.linked_visits(link, position)
        ]
        if causes:
            return max(causes)[1:]
    return number, max(position - 1, 0)
