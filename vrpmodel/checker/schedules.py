"""What the checker finds of one route: its schedule, its cost and its violations."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from vrpmodel.data.entities import Id


@dataclass(frozen=True)
class Violation:
    """A broken rule. `route` is a position in `routes`, from 0; `stop` is a place's id."""

    rule: str
    route: int | None
    stop: Id | None
    amount: float
    message: str

    def __str__(self) -> str:
        return self.message


@dataclass(frozen=True)
class Visit:
    """The times at a stop, and each state's value there."""

    id: Id
    is_depot: bool
    arrival: float
    start: float
    departure: float
    states: Mapping[str, float]


@dataclass(frozen=True)
class PlannedRoute:
    """A route with its price. `stops` are customer ids; `schedule` also has the return."""

    vehicle: Id
    period: int
    departure: float
    stops: list[Id]
    cost: float
    distance: float
    duration: float
    schedule: list[Visit] = field(repr=False)
    choices: Mapping[str, Any] = field(default_factory=dict)  # by name: a value, or one a stop
    starts: list[float] | None = None  # for each of `stops`, where waiting is free
    amounts: list[float] | None = None  # likewise, where amounts are decided

    def to_dict(self) -> dict[str, Any]:
        decided = {"choices": dict(self.choices), "starts": self.starts, "amounts": self.amounts}
        return {
            "vehicle": self.vehicle,
            "period": self.period,
            "departure": self.departure,
            "stops": list(self.stops),
        } | {key: copy.deepcopy(value) for key, value in decided.items() if value}

    def amount_at(self, position: int) -> dict[str, float]:
        """The `amount` at this position of the schedule, if amounts are decided; 0 at the end."""
        return {"amount": [*self.amounts, 0][position]} if self.amounts else {}

    def choices_at(self, position: int) -> dict[str, Any]:
        """Those that hold at this position of the schedule."""
        return {k: v[position] if isinstance(v, list) else v for k, v in self.choices.items()}
