"""The non-dominated plans among those that a search has seen, in compiled code."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from vrpmodel.arrays import Floats, Ints
from vrpmodel.checker.plans import check_alone, with_departures_fixed
from vrpmodel.codegen.evaluation import FOR_EVER
from vrpmodel.codegen.generated import UNDEFINED
from vrpmodel.codegen.jit import hot, inlined
from vrpmodel.codegen.structs import Struct
from vrpmodel.language.recording import COST
from vrpmodel.model.model import Model, Tour
from vrpmodel.model.objectives import with_limits
from vrpmodel.solving.bounds import ABSOLUTE_GAP, RELATIVE_GAP

from ..primitives.compiling import copy
from ..search.chains import Best
from .objectives import ObjectiveEvaluator, evaluate_objectives

CAPACITY = 1000
KEPT_WHEN_FULL = 900


class PlanArchive(Struct):
    """The first `size` entries are the members. A member's plan is stored in its *slot*."""

    values: Floats  # by member: the objectives, and then the cost
    slots: Ints  # by member
    n_routes: Ints  # by slot, as are the next four
    stops: Ints
    starts: Ints
    vehicle_types: Ints
    departures: Floats  # `FOR_EVER` where there is none to choose
    spans: Floats  # scratch, by objective
    losses: Floats  # scratch, by slot
    stand_ins: Ints  # scratch, by slot
    size: int = 0


class Member(NamedTuple):
    """A plan as `Best` holds it, with its values and the departure of each route."""

    values: Floats
    stops: Ints
    starts: Ints
    vehicle_types: Ints
    departures: Floats


def empty_archive(n_objectives: int, plan: Best) -> PlanArchive:
    """Make an archive for plans of this one's size. Only the slots in use take memory."""
    stops, starts, vehicle_types = np.zeros((3, CAPACITY, len(plan.stops)), dtype=np.int32)
    return PlanArchive(
        values=np.zeros((CAPACITY, n_objectives + 1)),
        slots=np.arange(CAPACITY, dtype=np.int32),
        n_routes=np.zeros(CAPACITY, dtype=np.int32),
        stops=stops,
        starts=starts,
        vehicle_types=vehicle_types,
        departures=np.zeros(stops.shape),
        spans=np.zeros(n_objectives),
        losses=np.zeros(CAPACITY),
        stand_ins=np.zeros(CAPACITY, dtype=np.int32),
    )


def member_of(archive: PlanArchive, member: int) -> Member:
    """Return views of a member, which hold until the archive changes."""
    slot = archive.slots[member]
    routes = archive.n_routes[slot]
    starts = archive.starts[slot, : routes + 1]
    return Member(
        values=archive.values[member],
        stops=archive.stops[slot, : starts[-1]],
        starts=starts,
        vehicle_types=archive.vehicle_types[slot, :routes],
        departures=archive.departures[slot, :routes],
    )


def members_of(archive: PlanArchive) -> Iterator[Member]:
    """Yield the members by their rising first objective."""
    for member in np.lexsort(archive.values[: archive.size].T[::-1]).tolist():
        yield member_of(archive, member)


def tours_of(model: Model, member: Member, names: Sequence[str]) -> list[Tour]:
    """Return a member's routes. The checker is left to find a departure that rounding spoils.

    Under free waiting it finds the cheapest times that reach the member's values.
    """
    tours = []
    for r, departure in enumerate(member.departures.tolist()):
        visits = member.stops[member.starts[r] : member.starts[r + 1]]
        tour = model.tour(member.vehicle_types[r], visits.tolist())
        timed = tour._replace(departure=model.epoch + departure)
        is_given = departure < FOR_EVER and not model.rules.free_waiting
        tours.append(timed if is_given and check_alone(model, timed)[1] else tour)
    values = zip(names, member.values.tolist(), strict=False)
    limits = {name: value for name, value in values if name != COST and abs(value) < UNDEFINED}
    if model.rules.free_waiting:
        return with_departures_fixed(with_limits(model, limits), tours)
    return tours


def add_member(archive: PlanArchive, member: Member) -> None:
    """Add a member of another archive, if this one admits it."""
    if admits(archive, member.values):
        slot = _add(archive, member.values, member.stops, member.starts, member.vehicle_types)
        archive.departures[slot, : len(member.departures)] = member.departures


@hot
def offer(archive: PlanArchive, evaluator: ObjectiveEvaluator, plan: Best) -> bool:
    """Evaluate a plan, and add it if it is feasible and the archive admits it."""
    return evaluate_objectives(evaluator, plan) == 0 and offer_evaluated(archive, evaluator, plan)


@hot
def offer_evaluated(archive: PlanArchive, evaluator: ObjectiveEvaluator, plan: Best) -> bool:
    """Add the feasible plan that the evaluator has last evaluated, if the archive admits it."""
    if not admits(archive, evaluator.values):
        return False
    routes = plan.counters.routes
    stops, starts = plan.stops[: plan.starts[routes]], plan.starts[: routes + 1]
    slot = _add(archive, evaluator.values, stops, starts, plan.vehicle_types[:routes])
    fill_departures(evaluator, plan, archive.departures[slot])
    return True


@hot
def fill_departures(evaluator: ObjectiveEvaluator, plan: Best, departures: Floats) -> None:
    for r in range(plan.counters.routes):
        stops = plan.stops[plan.starts[r] : plan.starts[r + 1]]
        departures[r] = evaluator.departure(
            evaluator.cost_evaluator.numbers, plan.vehicle_types[r], stops
        )


@hot
def admits(archive: PlanArchive, values: Floats) -> bool:
    """Whether these values beat each member in some objective."""
    for member in range(archive.size):  # noqa: SIM110 (numba has no generator expressions)
        if not _beats_somewhere(values, archive.values[member]):
            return False
    return True


@inlined
def _beats_somewhere(one: Floats, other: Floats) -> bool:
    beats = False
    for k in range(len(one) - 1):
        beats |= one[k] <= other[k] - (ABSOLUTE_GAP + RELATIVE_GAP * abs(other[k]))
    return beats


@hot
def _add(
    archive: PlanArchive, values: Floats, stops: Ints, starts: Ints, vehicle_types: Ints
) -> int:
    """Add a plan in place of the members that it dominates, and return its slot."""
    for member in range(archive.size - 1, -1, -1):
        if not _beats_somewhere(archive.values[member], values):
            _remove(archive, member)
    if archive.size == len(archive.slots):
        thin(archive, KEPT_WHEN_FULL)
    slot = archive.slots[archive.size]
    copy(values, archive.values[archive.size])
    copy(stops, archive.stops[slot])
    copy(starts, archive.starts[slot])
    copy(vehicle_types, archive.vehicle_types[slot])
    archive.n_routes[slot] = len(vehicle_types)
    archive.size += 1
    return int(slot)


@inlined
def _remove(archive: PlanArchive, member: int) -> None:
    archive.size -= 1
    slots, last = archive.slots, archive.size
    slots[member], slots[last] = slots[last], slots[member]
    copy(archive.values[last], archive.values[member])


@hot
def thin(archive: PlanArchive, size: int) -> None:
    """Drop members down to this size, each time the one that another comes closest to dominating.

    The best member in each objective goes last.
    """
    for k in range(len(archive.spans)):
        low, high = math.inf, -math.inf
        for member in range(archive.size):
            low, high = min(low, archive.values[member, k]), max(high, archive.values[member, k])
        archive.spans[k] = max(high - low, ABSOLUTE_GAP)
    for member in range(archive.size):
        _find_stand_in(archive, member)
    while archive.size > size:
        dropped = 0
        for member in range(archive.size):
            if archive.losses[archive.slots[member]] < archive.losses[archive.slots[dropped]]:
                dropped = member
        slot = archive.slots[dropped]
        _remove(archive, dropped)
        for member in range(archive.size):
            if archive.stand_ins[archive.slots[member]] == slot:
                _find_stand_in(archive, member)


@hot
def _find_stand_in(archive: PlanArchive, member: int) -> None:
    """Find the other member of least additive epsilon to this one, relative to the spans."""
    values, slot = archive.values, archive.slots[member]
    archive.losses[slot], archive.stand_ins[slot] = math.inf, slot
    if _is_extreme(archive, member):
        return
    for other in range(archive.size):
        loss = 0.0
        for k in range(len(archive.spans)):
            loss = max(loss, (values[other, k] - values[member, k]) / archive.spans[k])
        if other != member and loss < archive.losses[slot]:
            archive.losses[slot], archive.stand_ins[slot] = loss, archive.slots[other]


@inlined
def _is_extreme(archive: PlanArchive, member: int) -> bool:
    """Whether the member is the first of those that are best in some objective."""
    values = archive.values
    for k in range(len(archive.spans)):
        best = 0
        for other in range(archive.size):
            if values[other, k] < values[best, k]:
                best = other
        if best == member:
            return True
    return False
