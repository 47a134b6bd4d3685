"""Ride times under free waiting are restated here as resources, for methods that compare labels.

Each open pair has a *slack*, the time that its ride may still take, and a *due* time, after which
no schedule of the stops so far delivers it. This is the latest delivery of Gschwind and Irnich
(2015), which is the lesser of the due time and the current time plus the slack. The limits are
differences of times, and a limit that a new stop adds ends at that stop. So it leaves the earliest
start there as it is, and bears on the open pairs only through the latest start there.
"""

import copy
from dataclasses import replace

import numpy as np

from vrpmodel.arrays import Floats
from vrpmodel.language.nodes import ONE, ZERO, Node, Op, combine, node, rewrite
from vrpmodel.language.recording import Carried, Term
from vrpmodel.language.route_functions import functions_in
from vrpmodel.lowering.scenarios.equivalent import Purpose
from vrpmodel.lowering.scenarios.ranges import Lowering
from vrpmodel.lowering.scenarios.statistics import as_node
from vrpmodel.lowering.waiting.differences import NO_LIMIT, Differences
from vrpmodel.lowering.waiting.equivalent import without_free_waiting
from vrpmodel.lowering.waiting.function import ScheduleFunction
from vrpmodel.lowering.waiting.times import DEPARTURE, DURATION, END, START, Times, is_of_stop
from vrpmodel.model.model import Model
from vrpmodel.model.tables import STOP

MAX_OPEN_PAIRS = 24  # that the windows allow at one time
CLEARLY = 1e-3  # two windows so far apart do not meet, whatever the tolerance


def with_ride_resources(model: Model, lowering: Lowering) -> Model | None:
    """Return a model with the same routes and costs, whose states replace the free times.

    That needs limits on starts, rides and the duration to be all that the times must keep.
    """
    if not model.rules.free_waiting or model.has_scenarios:
        return None
    restated = without_free_waiting(model, lowering, Purpose.SEARCH)
    called = (item.value.function for item in functions_in(t.node for t in restated.rules.terms()))
    function = next((each for each in called if isinstance(each, ScheduleFunction)), None)
    if not (function and isinstance(form := function.form, Differences)):
        return None
    times = Times(restated, lowering)
    is_data = all(map(is_of_stop, (form.deadline, form.max_ride, times.wait)))
    if not (is_data and form.max_wait is NO_LIMIT and times.never_run_back):
        return None
    colours = _colours(restated, *(_table(model, part) for part in (times.wait, form.deadline)))
    if len(colours) > MAX_OPEN_PAIRS:
        return None
    return _Resources(model, restated, function, form, colours).model()


class _Resources:
    """The pairs of one colour are never open together, and share their two states."""

    def __init__(
        self,
        model: Model,
        restated: Model,
        function: ScheduleFunction,
        form: Differences,
        colours: list[list[int]],
    ) -> None:
        self._model, self._restated, self._function, self._form = model, restated, function, form
        self._states, self._tests = list(restated.rules.states), list[Node]()
        dues = [self._before(2 * colour + 1) for colour in range(len(colours))]
        deliveries = [self._among([model.delivery_of[p] for p in colour]) for colour in colours]
        ends = (node(Op.WHERE, *parts, NO_LIMIT) for parts in zip(deliveries, dues, strict=True))
        self._latest = combine(Op.MIN, [form.deadline, *ends], NO_LIMIT)  # start at the stop
        ride = _table(model, form.max_ride).copy()
        ride[..., list(model.delivery_of)] = ride[..., list(model.delivery_of.values())]
        for colour, is_delivery in zip(colours, deliveries, strict=True):
            self._add_pairs(self._among(colour), is_delivery, as_node(model, ride))

    def model(self) -> Model | None:
        rules, function = self._restated.rules, self._function
        violation, remainder = function.output(0), function.output(1)
        changes, form = {}, self._form
        least = remainder.args[1]  # The remainder is what the duration has beyond this.
        if least is DURATION:  # From a fixed departure, the earliest return is possible.
            changes = {remainder: ZERO, node(Op.ADD, least, ZERO): least}
        elif least is node(Op.TOTAL, node(Op.ADD, form.travel, form.stay), ONE):
            waits = self._add_waits()  # Labels compare better in the whole than in these two parts.
            changes = {remainder: waits, node(Op.ADD, least, waits): self._add_duration()}

        def timed(terms: list[Term]) -> list[Term]:
            kept = (term for term in terms if term.node is not node(Op.LE, violation, ZERO))
            return [t._replace(node=rewrite(t.node, lambda i: changes.get(i, i))) for t in kept]

        changed = copy.copy(self._restated)
        changed.rules = replace(
            rules,
            states=self._states,
            requirements=[
                *timed(rules.requirements),
                *(Term(function.rule, t) for t in self._tests),
            ],
            charges=timed(rules.charges),
            plan_requirements=timed(rules.plan_requirements),
            plan_charges=timed(rules.plan_charges),
        )
        return None if functions_in(term.node for term in changed.rules.terms()) else changed

    def _add_pairs(self, is_pickup: Node, is_delivery: Node, ride: Node) -> None:
        """Both states are infinite while no pair is open."""
        form, slack, due = self._form, self._before(0), self._before(1)
        driven = node(Op.SUB, slack, form.travel)
        left = node(Op.MIN, driven, node(Op.SUB, due, START))
        self._tests.append(node(Op.LE, ZERO, left))
        first_due = combine(Op.ADD, [self._latest, form.stay, ride], ZERO)
        later_due = node(Op.MIN, due, node(Op.ADD, self._latest, driven))
        for name, first, later in (
            ("slack", ride, node(Op.SUB, left, form.stay)),
            ("due", first_due, later_due),
        ):
            step = node(Op.WHERE, is_pickup, first, node(Op.WHERE, is_delivery, NO_LIMIT, later))
            self._states.append(Carried(self._function.rule, name, NO_LIMIT, step, ""))

    def _add_waits(self) -> Node:
        """Return the least time that a route with a free departure waits in all."""
        form, unhurried = self._form, self._before(0)  # the latest time without any wait
        step = node(Op.MIN, node(Op.ADD, unhurried, form.travel), self._latest)
        step = node(Op.ADD, step, form.stay)
        self._states.append(Carried(self._function.rule, "without waits", NO_LIMIT, step, ""))
        end = node(Op.LAST, node(Op.STATE, value=unhurried.value), ONE)
        return node(Op.MAX, node(Op.SUB, END, end), ZERO)

    def _add_duration(self) -> Node:
        """The route is a ride from its depot. Return its least duration."""
        form, taken, leaves = self._form, self._before(0), self._before(1)
        driven = node(Op.ADD, taken, form.travel)
        least = node(Op.MAX, node(Op.ADD, driven, form.stay), node(Op.SUB, DEPARTURE, leaves))
        latest = node(Op.MIN, leaves, node(Op.SUB, self._latest, driven))
        self._states += [
            Carried(self._function.rule, "duration", ZERO, least, ""),
            Carried(self._function.rule, "latest departure", NO_LIMIT, latest, ""),
        ]
        return node(Op.LAST, node(Op.STATE, value=taken.value), ONE)

    def _before(self, ahead: int) -> Node:
        """Return the previous value of a state that is yet to be added."""
        return node(Op.BEFORE, value=len(self._states) + ahead)

    def _among(self, places: list[int]) -> Node:
        is_among = np.isin(np.arange(len(self._model.places)), places)
        return as_node(self._model, is_among.reshape(1, 1, 1, -1).astype(np.float64))


def _table(model: Model, data: Node) -> Floats:
    return model.tables.of(data) + np.zeros(len(model.places))


def _colours(model: Model, opens: Floats, closes: Floats) -> list[list[int]]:
    """Divide the pickups into the fewest sets whose pairs have windows that do not overlap."""
    others = tuple(range(STOP))
    first, last = opens.min(axis=others), closes.max(axis=others) + CLEARLY
    colours: list[list[int]] = []
    for pickup in sorted(model.delivery_of, key=first.__getitem__):
        ends = [max(last[model.delivery_of[other]] for other in colour) for colour in colours]
        free = [colour for colour, end in zip(colours, ends, strict=True) if end < first[pickup]]
        if free:
            free[0].append(pickup)
        else:
            colours.append([pickup])
    return colours
