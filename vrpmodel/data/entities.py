"""Depots, customers and vehicle types: an id and any attributes."""

import sys
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, ClassVar, Self

from vrpmodel.data import attributes as known
from vrpmodel.data.attributes import (
    Domain,
    PerPeriod,
    PerScenario,
    as_attribute,
    each_period,
    frozen,
    in_period,
    in_scenario,
    is_whole,
    scenario_lists,
)
from vrpmodel.data.scalars import TIME_ADVICE, is_missing, is_time
from vrpmodel.errors import InputError, brief

Id = str | int

RESERVED = ("get", "is_depot")


class Entity:
    """An immutable record. An attribute given as `None`, NaN, NA or NaT is absent."""

    KNOWN: ClassVar[Mapping[str, Domain]] = {}
    DEFAULTS: ClassVar[Mapping[str, float]] = {}

    id: Id
    _attributes: dict[str, Any]

    def __init__(self, /, id: Id, **attributes: Any) -> None:
        id = frozen(id)
        if isinstance(id, float) and is_whole(id):  # as in a table's row that holds floats too
            if abs(id) >= 2**53:
                raise InputError(
                    f"A {self._noun}'s id is the float {id!r}, which may have lost digits. "
                    "Give it as text or an integer."
                )
            id = int(id)
        if isinstance(id, bool) or not isinstance(id, str | int):
            raise InputError(f"A {self._noun}'s id must be text or an integer, not {brief(id)}.")
        plain = {name: as_attribute(value) for name, value in attributes.items()}
        given = {name: value for name, value in plain.items() if not is_missing(value)}
        self.__dict__.update(id=id, _attributes=given)
        for name, value in given.items():
            self._validate(name, value)
        self._validate_window()

    def get(self, name: str, default: Any = None) -> Any:
        """An attribute's value, or `default` where it is absent."""
        return self.id if name == "id" else self._attributes.get(name, default)

    def __getattr__(self, name: str) -> Any:
        value = None if name.startswith("_") else self.get(name, self.DEFAULTS.get(name))
        if value is None:
            raise AttributeError(f"This {self._noun} has no attribute {name!r}.")
        return value

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"A {self._noun} is immutable; make a new one.")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and vars(other) == vars(self)

    def __hash__(self) -> int:
        return hash((type(self), self.id))

    def __repr__(self) -> str:
        attributes = "".join(f", {name}={value!r}" for name, value in self._attributes.items())
        return f"{type(self).__name__}({self.id!r}{attributes})"

    def __str__(self) -> str:
        return f"{self._noun} {brief(self.id)}"

    def __replace__(self, **changes: Any) -> Self:
        return type(self)(**{"id": self.id, **self._attributes, **changes})

    @property
    def _noun(self) -> str:
        return type(self).__name__.lower()

    def _validate(self, name: str, value: Any) -> None:
        if name in RESERVED:
            raise InputError(f'{self} has an attribute "{name}", a reserved name. Rename it.')
        if isinstance(value, PerPeriod) and name in known.SAME_IN_EVERY_PERIOD:
            raise InputError(f"{self} has a {name} per period, but it must be the same in all.")
        if name in known.SAME_IN_EVERY_SCENARIO and scenario_lists(value):
            raise InputError(f"{self} has a {name} per scenario, but it must be the same in all.")
        for item in each_period(value):
            if isinstance(item, int) and abs(item) > sys.float_info.max:
                raise InputError(f"{self} has a {name} too large to compute with.")
        if name in self.KNOWN:
            require_domain(self, name, self.KNOWN[name])

    def _validate_window(self) -> None:
        ends = self.get("earliest"), self.get("latest")
        if "latest" not in self.KNOWN or None in ends:
            return
        lengths = [len(end.values) for end in ends if isinstance(end, PerPeriod)]
        for period in range(min(lengths, default=1)):
            window = [in_period(end, period) for end in ends]
            counts = [len(end.values) for end in window if isinstance(end, PerScenario)]
            for scenario in range(min(counts, default=1)):
                earliest, latest = (in_scenario(end, scenario) for end in window)
                if latest < earliest:
                    raise InputError(
                        f"{self} has a window that ends before it starts: "
                        f"earliest {brief(earliest)}, latest {brief(latest)}."
                    )


class Depot(Entity):
    """Where routes start and end: `Depot("plant", x=0, y=0)`."""

    KNOWN = known.DEPOT


class Customer(Entity):
    """A place to serve: `Customer("a", x=3, y=4, demand=2.5)`."""

    KNOWN = known.CUSTOMER
    DEFAULTS = MappingProxyType({"service": 0.0})


class Facility(Entity):
    """A place at which any route may call, or never: `Facility("s1", x=4, y=9, charger=True)`."""

    KNOWN = MappingProxyType({**known.DEPOT, "service": known.AMOUNT})
    DEFAULTS = MappingProxyType({"service": 0.0})


class Vehicle(Entity):
    """A type of vehicle: `Vehicle("van", count=2, capacity=10)`. Without `count`, no limit."""

    KNOWN = known.VEHICLE
    DEFAULTS = MappingProxyType({"fixed_cost": 0.0, "distance_cost": 1.0, "duration_cost": 0.0})


# The problem's list of each kind of entity.
LISTS = {Depot: "depots", Customer: "customers", Facility: "facilities", Vehicle: "fleet"}


def attributes_of(entity: Entity) -> Mapping[str, Any]:
    """Return the attributes as given. This is no method, so that it reserves no name."""
    return MappingProxyType(entity._attributes)


def with_attributes(customer: Customer, attributes: Mapping[str, Any]) -> Customer:
    if "id" in attributes:
        raise InputError(
            "An id is no attribute. To change one, use problem.replace(customers=...)."
        )
    values = {}
    for name, value in attributes.items():
        try:
            values[name] = value(customer) if callable(value) else value
        except (AttributeError, ArithmeticError, LookupError, TypeError) as error:
            raise InputError(f"The function for {name} fails on {customer}: {error!r}") from error
    return customer.__replace__(**values)


def require_domain(entity: Entity, name: str, domain: Domain) -> None:
    for item in each_period(entity.get(name)):
        if not domain.admits(item):
            listed = isinstance(item, tuple) and domain not in known.OF_LISTS
            by_period = listed and name not in known.SAME_IN_EVERY_PERIOD
            advice = ' Values by period are vm.PerPeriod([...]), in JSON {"per_period": [...]}.'
            advice += ' Values by scenario are vm.PerScenario([...]), or {"per_scenario": [...]}.'
            raise InputError(
                f"{entity} has {name} {brief(item)}, which must be {domain.wording}."
                + (advice if by_period else f" {TIME_ADVICE}" if is_time(item) else "")
            )
