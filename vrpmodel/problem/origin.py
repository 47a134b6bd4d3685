"""Where a problem came from. It is no part of the problem's meaning, and is not saved with it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from vrpmodel.data.attributes import is_number
from vrpmodel.data.entities import Customer, Id

if TYPE_CHECKING:
    from vrpmodel.graphs.roads import Roads


@dataclass(frozen=True)
class Origin:
    note: str = ""  # what a reader took for granted
    rows: Mapping[Id, str] = field(default_factory=dict)  # by customer: "orders.csv, row 14"
    roads: Roads | None = None
    total_score: float | None = None  # where the published values are this, less the cost


def scored(customers: Iterable[Customer]) -> Origin:
    """Return the origin of an orienteering problem, whose score is the prizes less the cost."""
    total = sum(filter(is_number, (customer.get("prize") for customer in customers)))
    return Origin(f"The score is {total:.15g} less the cost.", total_score=total)
