"""Checking and evaluating one route."""

import math
from collections.abc import Iterator
from functools import partial

from vrpmodel.checker.choices import named
from vrpmodel.checker.interpreter import (
    ARRIVAL,
    DEPARTURE,
    DISTANCE,
    DURATION,
    ONCE,
    START,
    Journey,
)
from vrpmodel.checker.ledger import Ledger, Where, exact_sum
from vrpmodel.checker.scenarios import in_the_mean, opening_in_scenarios
from vrpmodel.checker.schedules import PlannedRoute, Visit
from vrpmodel.checker.undefined import nan_on_route
from vrpmodel.errors import RuleError, brief
from vrpmodel.language.arithmetic import at_most
from vrpmodel.language.nodes import Attribute, Op, node
from vrpmodel.language.recording import Term
from vrpmodel.model.model import Model, Tour
from vrpmodel.model.scenarios.uncertainty import Uncertain


def drive(model: Model, tour: Tour, departure: float) -> Journey:
    """Return a route's values. Under scenarios, each is its weighted mean."""
    return (in_the_mean if model.has_scenarios else Journey)(model, tour, departure)


def opening_time(model: Model, tour: Tour) -> float:
    if model.has_scenarios:
        return opening_in_scenarios(model, tour)
    depot = model.places[model.depot_of[tour.vehicle]]
    opens = float(model.read(depot, Attribute("earliest", 0.0), tour.period))
    if not model.rules.openings:
        return opens
    journey = Journey(model, tour, opens)
    return max(opens, *(journey.value(term.node) for term in model.rules.openings))


def departure_of(model: Model, tour: Tour) -> float:
    """Return the route's own departure, or else the earliest."""
    return opening_time(model, tour) if tour.departure is None else tour.departure


def check_route(journey: Journey, number: int, ledger: Ledger) -> PlannedRoute:
    """Enter a route's costs and violations in the ledger."""
    model, tour = journey.model, journey.tour
    vehicle = model.fleet[tour.vehicle]
    schedule = _schedule(journey)
    _refuse_undefined_times(model, schedule)
    distance, duration = exact_sum(journey.along(DISTANCE)), float(journey.value(DURATION))
    for part, cost in vehicle_costs(journey, distance).items():
        ledger.charge(part, cost, Where(number))
    violations = len(ledger.violations)
    _check_departure(journey, number, ledger)
    _check_starts(journey, number, ledger)
    _check_pairs(model, tour.stops, number, ledger)
    _check_calls(model, tour.stops, number, ledger)
    for position in filter(journey.is_forbidden, journey.positions):
        origin, stop = (model.places[p[position]] for p in (journey.previous, journey.stops))
        ledger.violate("legs", Where(number, stop), 1.0, f"the leg from {origin} is forbidden")
    is_possible = len(ledger.violations) == violations
    for term in model.rules.charges:
        for position, where in _applications(journey, term, number):
            ledger.charge(term.part, journey.value(term.node, position), where)
    for term in model.rules.requirements:
        worst = journey.at_its_worst(term)
        for position, where in _applications(worst, term, number):
            ledger.require(term, partial(worst.value, position=position), where)
    if is_possible and len(ledger.violations) > violations:
        _refuse_nan(journey)
    return PlannedRoute(
        vehicle=vehicle.id,
        period=tour.period,
        departure=float(journey.departure),
        stops=[model.places[stop].id for stop in tour.stops],
        cost=exact_sum(ledger.route_costs[number]),
        distance=distance,
        duration=duration,
        schedule=schedule,
        choices=named(model, tour),
        starts=_starts(tour, schedule) if model.rules.free_waiting else None,
        amounts=None if tour.amounts is None else list(tour.amounts),
    )


def vehicle_costs(journey: Journey, distance: float) -> dict[str, float]:
    """Return a route's fixed cost, and its costs of distance and of duration."""
    model = journey.model
    fixed, per_distance, per_time = model.rates.values()
    of_time = node(Op.MUL, per_time, DURATION)  # 0 × an endless wait would be NaN
    return {
        "fixed": journey.value(fixed),
        "distance": journey.value(per_distance) * distance,
        "duration": journey.value(of_time) if model.pays_for_time else 0.0,
    }


def _applications(journey: Journey, term: Term, number: int) -> Iterator[tuple[int, Where]]:
    if not term.node.at_each_stop:
        yield ONCE, Where(number, scenario=journey.scenario)
        return
    for position, stop in enumerate(journey.stops):
        if journey.value(term.counts, position):
            yield position, Where(number, journey.model.places[stop], journey.scenario)


def _refuse_nan(journey: Journey) -> None:
    """Raise for a term that is NaN, unless another requirement rules the route out."""
    rules, undefined = journey.model.rules, []
    for term in (*rules.requirements, *rules.charges):
        seen = journey.at_its_worst(term)
        values = {at: seen.value(term.node, at) for at, _ in _applications(seen, term, 0)}
        if positions := [at for at, value in values.items() if math.isnan(value)]:
            undefined.append((seen, term, positions[0]))
        elif term in rules.requirements and not all(values.values()):
            return
    for seen, term, position in undefined:
        raise nan_on_route(seen, term, term.node, position)


def _check_departure(journey: Journey, number: int, ledger: Ledger) -> None:
    opening, leaves = opening_time(journey.model, journey.tour), journey.departure
    may_be_later = journey.model.rules.free_departure
    if not (at_most(opening, leaves) and (may_be_later or at_most(leaves, opening))):
        detail = f"it leaves at {brief(leaves)}, but the clock starts at {brief(opening)}"
        ledger.violate("departure", Where(number), abs(leaves - opening), detail)


def _starts(tour: Tour, schedule: list[Visit]) -> list[float]:
    return list(tour.starts or (visit.start for visit in schedule[: len(tour.stops)]))


def _check_starts(journey: Journey, number: int, ledger: Ledger) -> None:
    """A given start must be possible. In a scenario with a delay, the service starts later."""
    model = journey.model
    if journey.tour.starts is None or START in Uncertain(model):
        return
    for position, given in enumerate(journey.tour.starts):
        start = journey.value(START, position)
        if not (at_most(start, given) and at_most(given, start)):
            but = "without FlexibleWaiting it does at" if given > start else "it cannot before"
            detail = f"it starts at {brief(given)}, but {but} {brief(float(start))}"
            where = Where(number, model.places[journey.stops[position]])
            ledger.violate("starts", where, abs(start - given), detail)


def _check_pairs(model: Model, stops: tuple[int, ...], number: int, ledger: Ledger) -> None:
    if not model.rules.pairing:
        return
    for position, stop in enumerate(stops):
        for partners, others, words in (
            (model.delivery_of, stops[position:], "delivery, {}, does not follow"),
            (model.pickup_of, stops[:position], "pickup, {}, does not come first"),
        ):
            if stop in partners and partners[stop] not in others:
                detail = f"its {words.format(model.places[partners[stop]])} on this route"
                where = Where(number, model.places[stop])
                ledger.violate(model.rules.pairing.rule, where, 1.0, detail)


def _check_calls(model: Model, stops: tuple[int, ...], number: int, ledger: Ledger) -> None:
    faults, in_a_row = [], 0
    for position, stop in enumerate(stops):
        in_a_row = in_a_row + 1 if stop in model.facilities else 0
        if in_a_row > model.max_calls:
            faults.append((stop, f"it is call {in_a_row} in a row, of at most {model.max_calls}"))
        if in_a_row > 1 and stop == stops[position - 1]:
            faults.append((stop, "it is called at twice running"))
    if in_a_row == len(stops):
        faults.append((stops[0], "the route has no customer"))
    if in_a_row and not model.rules.returns:
        faults.append((stops[-1], "an open route ends at a customer"))
    for stop, detail in faults:
        ledger.violate("facilities", Where(number, model.places[stop]), 1.0, detail)


def _refuse_undefined_times(model: Model, schedule: list[Visit]) -> None:
    """Raise if the clock is NaN at a stop, since no deadline could be checked against it."""
    for visit in schedule:
        if math.isnan(visit.departure):
            shapers = model.rules.shapers()
            raise RuleError(
                f"The clock is NaN at {brief(visit.id)}. Look for 0 / 0 or 0 * inf in the times "
                f"of {', '.join(sorted({term.rule for term in shapers}))}, and guard it with "
                "vm.where."
            )


def _schedule(journey: Journey) -> list[Visit]:
    model = journey.model
    states = {s.name: node(Op.STATE, value=number) for number, s in enumerate(model.rules.states)}
    details = {term.part: journey.details(term.node) for term in model.rules.listed}
    return [
        Visit(
            id=model.places[stop].id,
            is_depot=stop < model.n_depots,
            arrival=float(journey.value(ARRIVAL, position)),
            start=float(journey.value(START, position)),
            departure=float(journey.value(DEPARTURE, position)),
            states={name: float(journey.value(state, position)) for name, state in states.items()}
            | {name: by_stop[position] for name, by_stop in details.items()},
        )
        for position, stop in enumerate(journey.stops)
    ]
