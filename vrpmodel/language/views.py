"""These classes stand behind `route.stop`, `route.vehicle`, `route.leg` and `route.clock`."""

from collections.abc import Callable, Collection
from typing import Any, NoReturn

from vrpmodel.data.entities import attributes_of
from vrpmodel.data.problem_data import ProblemData, places_of
from vrpmodel.errors import suggestion
from vrpmodel.language.expressions import Expression, literal
from vrpmodel.language.functions import where
from vrpmodel.language.misuse import misuse
from vrpmodel.language.nodes import Attribute, Node, Op, is_customer, is_facility, node


class Attributes:
    """Any attribute of a vehicle or a place, by name."""

    def __init__(self, op: Op) -> None:
        self._op = op

    def __getattr__(self, name: str) -> Expression:
        if name.startswith("_"):
            raise AttributeError(name)
        return self.get(name)

    def __eq__(self, other: object) -> NoReturn:
        raise misuse('compare an attribute, as in route.vehicle.id == "van".')

    def get(self, name: str, default: Any = None) -> Expression:
        """The attribute, or `default` where it is absent. Without a default it is required."""
        if not isinstance(name, str):
            raise misuse('`get` takes an attribute\'s name as text, as in get("demand", 0).')
        if isinstance(default, Expression):
            given = self.get(name, 0)
            return where(given == self.get(name, 1), given, default)  # equal only where present
        fallback = None if default is None else literal(default)
        return Expression(node(self._op, value=Attribute(name, fallback)))


class Place(Attributes):
    """The current stop of a route, or the place before it."""

    def __init__(self, op: Op, problem: ProblemData, decided: Collection[str]) -> None:
        super().__init__(op)
        self._problem = problem
        self._decided = decided

    def get(self, name: str, default: Any = None) -> Expression:
        """The attribute, or `default` where it is absent. Without a default it is required.

        At a customer, an attribute whose amounts are decided is what the visit brings.
        """
        if not isinstance(name, str) or name not in self._decided:
            return super().get(name, default)
        is_previous = self._op is Op.PREVIOUS
        op = Op.PREVIOUS_AMOUNT if is_previous else Op.AMOUNT
        brought = Expression(node(op, value=Attribute(name, None if default is None else 0.0)))
        others = (*self._problem.depots, *self._problem.facilities)
        is_zero = not isinstance(default, Expression) and default in (None, 0)
        if is_zero and not any(place.get(name) for place in others):
            return brought
        at_customer = Expression(is_customer(previous=is_previous))
        return where(at_customer, brought, Attributes(self._op).get(name, default))

    @property
    def is_facility(self) -> Expression:
        return self._kind("is_facility", is_facility(previous=self._op is Op.PREVIOUS))

    @property
    def is_customer(self) -> Expression:
        return self._kind("is_customer", is_customer(previous=self._op is Op.PREVIOUS))

    def _kind(self, name: str, test: Node) -> Expression:
        """Refuse a reserved name that the data uses too, since the rule could mean either."""
        for place in places_of(self._problem):
            if name in attributes_of(place):
                raise misuse(
                    f'"{name}" is reserved for the kind of a place, and {place} has an attribute '
                    f'of that name. Write get("{name}") to read the attribute, or rename it.'
                )
        return Expression(test)

    @property
    def is_depot(self) -> Expression:
        return Expression(node(Op.AT_DEPOT if self._op is Op.STOP else Op.FROM_DEPOT))


class Leg:
    """The leg into a stop: its `distance`, its `duration`, and the problem's own matrices."""

    def __init__(self, matrices: Collection[str], where_to_find: Callable[[str], str]) -> None:
        self._where_to_find = where_to_find
        self._matrices = matrices
        self.distance = Expression(node(Op.LEG, value="distance"))
        self.duration = Expression(node(Op.TRAVEL))

    def __getattr__(self, name: str) -> Expression:
        if name.startswith("_"):
            raise AttributeError(name)
        if name not in self._matrices:
            choices = suggestion(name, ["distance", "duration", *self._matrices])
            if not choices.startswith("Did"):
                choices = self._where_to_find("duration" if name == "time" else name) or choices
            raise misuse(f'a leg has no "{name}", for the problem has no such matrix. {choices}')
        return Expression(node(Op.LEG, value=name))


class Clock:
    """The times at a stop. Service starts after any wait, and the vehicle departs after it."""

    def __init__(self) -> None:
        self.arrival = Expression(node(Op.ARRIVAL))
        self.start = Expression(node(Op.START))
        self.departure = Expression(node(Op.DEPARTURE))
