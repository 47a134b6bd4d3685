"""The route that a constraint's `declare` describes."""

import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from contextlib import AbstractContextManager
from typing import Any

from vrpmodel.data.problem_data import places_of
from vrpmodel.data.speeds import Speeds
from vrpmodel.errors import RuleError, brief
from vrpmodel.language.expressions import Expression, State, Value
from vrpmodel.language.functions import where
from vrpmodel.language.misuse import misuse
from vrpmodel.language.nodes import DEPOT_OPENS, ZERO, Op, Reads, combine, node
from vrpmodel.language.recorder.applying import apply_to_route
from vrpmodel.language.recorder.declaring import carry, choose, named
from vrpmodel.language.recorder.linking import linked
from vrpmodel.language.recorder.recorder import Recorder
from vrpmodel.language.recorder.scenarios import count_scenarios, over_scenarios, withdrawn
from vrpmodel.language.recorder.stays import linked_waits, stay_of, time_dependent_rules
from vrpmodel.language.recording import Link, Term
from vrpmodel.language.views import Attributes, Clock, Leg, Place


class Route:
    """Any route of any plan. Its stops are its customers and calls, then its return to a depot."""

    def __init__(self, recorder: Recorder) -> None:
        self._recorder = recorder
        self._recording = recorder.recording
        self.problem = recorder.problem
        decided = recorder.shared.get(Op.AMOUNT)
        self.stop = Place(Op.STOP, recorder.problem, decided)
        self.previous = Place(Op.PREVIOUS, recorder.problem, decided)
        self.depot = Attributes(Op.HOME)
        self.vehicle = Attributes(Op.VEHICLE)
        self.leg = Leg(recorder.problem.matrices, recorder.where_to_find)
        self.clock = Clock()
        self.period = Expression(node(Op.PERIOD))
        self.place = Expression(node(Op.PLACE))
        self.previous_place = Expression(node(Op.PREVIOUS_PLACE))
        self.depot_place = Expression(node(Op.HOME_PLACE))
        self.distance = self.total(self.leg.distance)
        self.duration = Expression(node(Op.DURATION))

    @property
    def depot_departure(self) -> Expression:
        """The time at which the route leaves its depot."""
        openings = self._recorder.shared.get(Op.LEAVING)
        if None in openings:  # the vehicle's data alone does not settle it
            return self.last(self.clock.departure) - self.duration
        return Expression(combine(Op.MAX, [DEPOT_OPENS, *openings], DEPOT_OPENS))

    @property
    def stay(self) -> Expression:
        """How long the vehicle stays at a customer: its `service`, and what `stay_for` adds."""
        return stay_of(self._recorder)

    @property
    def linked_waits(self) -> tuple[Expression, ...]:
        """The times until which the other rules make a stop wait for linked customers."""
        return linked_waits(self._recorder)

    @property
    def time_dependent_rules(self) -> tuple[str, ...]:
        """The rules whose waits, stays or travel times may change if the vehicle is delayed."""
        return time_dependent_rules(self._recorder)

    @property
    def scenarios(self) -> int:
        """How many there are, as a plain number."""
        return count_scenarios(self._recorder)

    @property
    def soft_price(self) -> float:
        """What a requirement stated now costs per unit that it fails by; infinity if it is hard."""
        price = self._recorder.price
        return math.inf if price is None else float(price.value)

    def share(self, topic: Hashable, value: Hashable) -> int:
        """Tell the other rules a plain value. Returns its position in `route.shared(topic)`."""
        try:
            hash((topic, value))
        except (TypeError, RuleError):
            raise misuse(
                f"route.share takes numbers, text and tuples of those, not {brief(value)}."
            ) from None
        return self._recorder.shared.add(topic, value)

    def shared(self, topic: Hashable) -> tuple[Any, ...]:
        """All that the problem's rules share under this topic, whatever their order."""
        return self._recorder.shared.get(topic)

    def require(self, test: Value) -> None:
        """The test must hold: at every stop, or once, by the expression's kind."""
        recording = self._recording
        self._recorder.require(
            self._recorder.stop_term(test), recording.requirements, recording.charges
        )

    def softened(self, price: float) -> AbstractContextManager[None]:
        """Inside `with`, each requirement becomes a charge of `price` per unit that it fails by."""
        return self._recorder.softened(price)

    def charge(self, cost: Value, *, name: str | None = None) -> None:
        """The value is added to the cost: at every stop, or once. It may be negative.

        With a name it has its own line among the parts of the cost, as `Rule.name`.
        """
        self._recording.charges.append(named(self._recorder.stop_term(cost), name))

    def total(self, value: Value) -> Expression:
        """The sum over the stops."""
        return self._aggregate(Op.TOTAL, value)

    def peak(self, value: Value) -> Expression:
        """The maximum over the stops."""
        return self._aggregate(Op.PEAK, value)

    def last(self, value: Value) -> Expression:
        """The value at the final stop."""
        return self._aggregate(Op.LAST, value)

    def apply(
        self,
        function: Callable[..., Any],
        *values: Any,
        at_least: Value = -math.inf,
        name: str | None = None,
    ) -> Expression:
        """What a Python function returns for the whole route: a number or a truth value.

        A value at each stop arrives as an array of floats, the return included, a value per route
        as a float, and anything else as it is. The result must depend on these alone, and never
        fall below `at_least`. The function may return `(value, details)`, with a number for each
        stop, which the schedule lists under `name`.
        """
        return apply_to_route(self._recorder, function, values, at_least, name)

    def distance_between(self, origin: Value, destination: Value) -> Expression:
        """This vehicle's distance between two place numbers; infinity if that leg is forbidden."""
        ends = [self._recorder.on_route(place) for place in (origin, destination)]
        count = len(places_of(self.problem))
        for end in ends:
            if end.op is Op.CONSTANT and end.value not in range(count):
                raise misuse(
                    f"route.distance_between takes place numbers from 0 to {count - 1}, such as "
                    f"route.place and route.depot_place, and not {brief(end.value)}."
                )
        return Expression(node(Op.BETWEEN, *ends))

    def expected(self, value: Value) -> Expression:
        """The weighted mean over the scenarios of a value per route. Of a test, its probability."""
        return over_scenarios(self._recorder, Op.EXPECTED, self._recorder.on_route(value))

    def worst(self, value: Value) -> Expression:
        """The maximum over the scenarios of a value per route."""
        return over_scenarios(self._recorder, Op.WORST, self._recorder.on_route(value))

    def requirements_of(self, declare: Callable[["Route"], object]) -> list[Expression]:
        """Run `declare(route)`, and return its requirements in place of stating them.

        Each is one test for the route. All else that it declares, such as a wait, stays.
        """
        return withdrawn(self._recorder, lambda: declare(self), of_plan=False)

    def at_pickup(self, value: Value) -> Expression:
        """At a delivery, what the value was at its pickup; at any other stop, 0."""
        recorded = self._recorder.on_route(value)
        is_data = recorded.is_static and not recorded.reads & Reads.PREVIOUS
        return Expression(node(Op.OF_PICKUP if is_data else Op.AT_PICKUP, recorded))

    def at(self, attribute: str, value: Value, default: Value = 0) -> Expression:
        """The value at the customer whose id this stop has in that attribute, on whichever route.

        It is `default` where the stop names no customer, or one that is not served in this period.
        """
        there = linked(self._recorder, Op.LINKED, attribute, value)
        return where(linked(self._recorder, Op.IS_LINKED, attribute), there, default)

    def same_route(self, attribute: str) -> Expression:
        """Whether the customer whose id this stop has in that attribute is on this route."""
        return linked(self._recorder, Op.SAME_ROUTE, attribute)

    def peak_from(self, attribute: str, value: Value) -> Expression:
        """The maximum over the customers that have this stop's id in that attribute.

        Only those that are served in this period count. Without any, it is minus infinity.
        """
        return linked(self._recorder, Op.LINKED_PEAK, attribute, value)

    def peak_ahead(self, value: Value, *, until: Value) -> Expression:
        """The maximum, from 0, over the stops after this one and before the next with `until`.

        Both are data of a stop. The return to the depot is not among those stops.
        """
        parts = [self._recorder.on_route(part) for part in (value, until)]
        if not all(part.is_static and not part.reads & Reads.PREVIOUS for part in parts):
            raise misuse("route.peak_ahead takes only attributes of the stop and the vehicle.")
        return Expression(node(Op.AHEAD, *parts))

    def state(
        self, start: Value, step: Callable[[Expression], Value], *, name: str | None = None
    ) -> State:
        """A value carried along the route.

        It is `start` at the depot, and `step` maps its value at the previous place to its value
        here. The checker lists it at each stop, under `name`.
        """
        if not callable(step):
            raise misuse("`step` must be a function, as in step=lambda load: load + ...")
        return carry(self._recorder, [start], lambda before: [step(before)], [name])[0]

    def states(
        self,
        start: Sequence[Value],
        step: Callable[..., Sequence[Value]],
        *,
        names: Sequence[str] | None = None,
    ) -> tuple[State, ...]:
        """Values that are carried together: `step` maps all their previous values to the
        new ones.
        """
        if not isinstance(start, tuple | list) or not callable(step):
            raise misuse("route.states takes a tuple of starts, and a function of as many values.")
        if names is not None and (isinstance(names, str) or len(names) != len(start)):
            raise misuse(f"`names` must have one name for each of the {len(start)} states.")
        return carry(self._recorder, start, step, names or [None] * len(start))

    def choice(
        self, values: Iterable[float], *, name: str = "choice", per_route: bool = False
    ) -> Expression:
        """One of these plain numbers, which the solver chooses: at each stop, or for the route."""
        return choose(self._recorder, values, name, bool(per_route))

    def wait_until(self, time: Value) -> None:
        """Service at a customer starts no earlier than this. Waits combine by their maximum."""
        self._recording.waits.append(self._timing(time))

    def stay_for(self, time: Value) -> None:
        """The vehicle stays this much longer at a customer, on top of its `service`."""
        self._recording.stays.append(self._timing(time))

    def leave_stop_after(self, time: Value) -> None:
        """The vehicle leaves a stop no earlier than this, and waits for that after the service."""
        self._recording.holds.append(self._timing(time))

    def leave_depot_after(self, time: Value) -> None:
        """The route begins no earlier than this, and its duration counts from when it does."""
        term = self._timing(time)
        if term.node.at_each_stop:
            raise misuse("a route leaves its depot once. Give one value, as route.peak(...) is.")
        self._recording.openings.append(term)
        self._recorder.shared.add(Op.LEAVING, term.node if term.node.is_static else None)

    def travel_for(self, time: Value) -> None:
        """Each leg takes this long, in place of its distance."""
        term = self._timing(time)
        self._recorder.where_it_counts(term.node)
        self._set_travel(term)

    def travel_at(self, speeds: Sequence[Any], breaks: Sequence[float] = ()) -> None:
        """Legs are driven at these speeds, each a number or a matrix, changing at `breaks`."""
        self._set_travel(self._recorder.term(ZERO))
        problem = self._recorder.problem
        self._recording.speeds = Speeds(breaks, speeds, places_of(problem))

    def end_at_last_customer(self) -> None:
        """There is no return: a route ends when its last service does."""
        self._require_one_end()
        self._recording.returns = False

    def end_at(self, attribute: str) -> None:
        """A route ends at the depot whose id its vehicle has there, or else where it began."""
        self._require_one_end(is_open=not self._recording.returns)
        self._recording.end = Link(self._recorder.rule, attribute)

    def leave_when_cheapest(self) -> None:
        """Each route leaves at the time, from its depot's `earliest` on, that suits it best."""
        self._recording.free_departure = self._recorder.rule
        self._recorder.shared.add(Op.LEAVING, None)

    def start_when_cheapest(self) -> None:
        """A vehicle may wait before any service, for as long as suits the plan best."""
        self._recording.free_waiting = self._recorder.rule

    def _require_one_end(self, is_open: bool = False) -> None:
        if (end := self._recording.end) or is_open:
            other = end.rule if end else "a rule that opens the routes"
            raise misuse(
                f"{other} and {self._recorder.rule} both say where a route ends. Keep one."
            )

    def _timing(self, time: Value) -> Term:
        return self._recorder.term(self._recorder.on_route(time))

    def _set_travel(self, term: Term) -> None:
        if other := self._recording.travel:
            raise misuse(f"{other.rule} and {term.rule} both set the travel time. Keep one.")
        self._recording.travel = term

    def _aggregate(self, op: Op, value: Value) -> Expression:
        recorded = self._recorder.on_route(value)
        return Expression(node(op, recorded, self._recorder.where_it_counts(recorded)))
