"""This module makes a peer's instance of a model. Each term is translated or refused."""

from collections.abc import Callable
from typing import NoReturn

import numpy as np

from vrpmodel.analysis.classical import (
    ClassicalTerm,
    ClockTables,
    Releases,
    classical_rules,
    distances_of,
    split_releases,
)
from vrpmodel.analysis.features import Feature, features_of, structures_in
from vrpmodel.analysis.term_shapes import TermShape
from vrpmodel.arrays import Flags, Floats
from vrpmodel.lowering.lower import lower
from vrpmodel.model.model import Model

from .instance import Capability, Load, PeerInstance, refusal

MAX_PLACES = 8000  # Each of these solvers holds several full matrices.
VEHICLE, PREVIOUS, STOP = range(3)
NOTHING: Floats = np.zeros((1, 1, 1))  # This table is 0 everywhere.
BUILT_IN = {
    "legs": "a matrix's forbidden legs",
    "fixed": "fixed_cost",
    "distance": "distance_cost",
    "duration": "duration_cost",
}


def instance_of(model: Model, solver: str) -> PeerInstance[np.float64]:
    if len(model.places) > MAX_PLACES:
        reason = f"it keeps full matrices, and is given at most {MAX_PLACES:,}"
        raise refusal(solver, f"{len(model.places):,} places", reason)
    return _Translator(model, solver).read()


class _Translator:
    def __init__(self, model: Model, solver: str) -> None:
        self.model, self.solver, self.rule = model, solver, ""
        plain, self.releases = split_releases(model)
        self.program = lower(plain)
        self.terms = classical_rules(plain, self.program)
        self.ends_trip = NOTHING
        self.trip_rule: str | None = None  # the rule whose load is by trip
        places, types = len(model.places), len(model.fleet)
        self.instance = PeerInstance(
            distance=self._by_leg(distances_of(model)),
            travel=np.zeros((1, places, places)),
            barred=np.zeros((1, places, places), dtype=bool),
            service=np.zeros(places),
            earliest=np.zeros(places),
            latest=np.full(places, np.inf),
            due=np.full(places, np.inf),
            late_cost=np.zeros(places),
            prize=np.where(np.isfinite(model.skip_prices), model.skip_prices, 0.0),
            optional=np.isfinite(model.skip_prices),
            release=np.zeros(places),
            depot=model.depot_of,
            end=model.end_of,
            shift_start=np.zeros(types),
            shift_end=np.full(types, np.inf),
            count=[int(min(model.count(v, 0), len(model.customers))) for v in range(types)],
            fixed_cost=np.zeros(types),
            distance_cost=np.zeros(types),
            duration_cost=np.zeros(types),
            max_distance=np.full(types, np.inf),
            max_duration=np.full(types, np.inf),
            customers=model.customers,
            pairs=model.delivery_of,
            groups=[group for group in model.groups if len(group) > 1],
        )

    def read(self) -> PeerInstance[np.float64]:
        terms = self.terms
        if rule := features_of(self.model).get(Feature.OPTIONAL_VISITS):
            self.rule = rule
            self._amounts(self.instance.prize)
        self._each(terms.timing, self._timing)
        if terms.clock:
            self._clock(terms.clock)
        self._each(terms.across_routes, lambda _: self._refuse("it has no rules across routes"))
        self._each(terms.stop_requirements, self._stop_requirement)
        self._each(terms.route_requirements, self._route_requirement)
        self._each(terms.charges, self._charge)
        if not self.program.returns:
            self.instance.latest[: self.model.n_depots] = np.inf
        self._structures()
        return self.instance

    def _each(self, terms: list[ClassicalTerm], translate: Callable[[ClassicalTerm], None]) -> None:
        for term in terms:
            self.rule = BUILT_IN.get(term.rule, term.rule)
            translate(term)

    def _timing(self, term: ClassicalTerm) -> None:
        match term.shape:
            case TermShape.VISIT_TIME:
                self._along(STOP, *term.tables)
            case TermShape.VARYING_TRAVEL_TIME:
                self._refuse("it takes one travel time for each leg")
            case TermShape.DELAYED_DEPARTURE:
                self._refuse("only release times can hold a vehicle back")
            case _:
                self._refuse("it takes one window and one service time for each place")

    def _clock(self, clock: ClockTables) -> None:
        model, instance = self.model, self.instance
        self.rule = clock.earliest_rule
        instance.has_clock, instance.leaves_freely = True, self.program.leaves_freely
        openings = self._along(VEHICLE, clock.opening)
        instance.earliest = np.maximum(self._along(STOP, clock.earliest), openings.min())
        instance.earliest[: model.n_depots] = openings.min()
        instance.shift_start = openings
        for vehicle in np.argsort(-openings):  # a depot opens for the first of its vehicles
            instance.earliest[model.depot_of[vehicle]] = openings[vehicle]
        if (instance.earliest[model.depot_of] != openings).any():
            instance.needs[Capability.SHIFTS] = clock.opening_rule
        if clock.has_waits:
            self._needs(Capability.WINDOWS, (instance.earliest > openings.min()).any())
            self._amounts(instance.earliest - openings.min())
        self.rule = clock.service_rule
        instance.service = self._along(STOP, clock.service)
        instance.service[: model.n_depots] = 0
        self._amounts(instance.service)
        self.rule = clock.travel_rule
        instance.travel = self._amounts(self._by_leg(clock.travel))

    def _stop_requirement(self, term: ClassicalTerm) -> None:
        match term.shape:
            case TermShape.FORBIDDEN_ARCS:
                self._bar(*term.tables)
            case TermShape.DEADLINE:
                self._deadline(*term.tables)
            case TermShape.RUNNING_LOAD:
                self._load_of_pairs(*term.tables)
            case TermShape.TRIP_LOAD:
                added, most, self.ends_trip = term.tables
                self.trip_rule = self.rule
                self._load(added, NOTHING, most)
            case _:
                self._refuse("at a stop it can only limit the load, and when service starts")

    def _deadline(self, deadline: Floats) -> None:
        if self._ends_shift(deadline):
            return
        latest = self._along(STOP, deadline)
        self._needs(Capability.WINDOWS, (latest < np.inf).any())
        self.instance.latest = np.minimum(self.instance.latest, latest)

    def _ends_shift(self, table: Floats) -> bool:
        """Record a deadline as the end of a shift if it is one, and return whether it is.

        That is so if, for each vehicle type, it makes service at every stop end by the same time.
        """
        instance = self.instance
        if table.shape[1] > 1 or (table == table[:1]).all():
            return False
        done = table[:, 0] + instance.service
        if not np.allclose(done, done[:, :1], rtol=1e-15, atol=1e-12):
            return False
        instance.shift_end = np.minimum(instance.shift_end, done[:, 0])
        self._needs(Capability.SHIFTS, True)
        return True

    def _load_of_pairs(self, addend: Floats, most: Floats) -> None:
        capacity = self._along(VEHICLE, most)
        added, pairs = self._along(STOP, addend), self.instance.pairs
        loaded, unloaded = np.zeros((2, len(added)))
        loaded[list(pairs)] = unloaded[list(pairs.values())] = added[list(pairs)]
        if not np.array_equal(added, loaded - unloaded):
            self._refuse("at a stop it can only limit the load of pairs, or of a trip")
        load = Load(np.zeros_like(loaded), self._amounts(loaded), capacity, is_of_pairs=True)
        self.instance.loads.append(load)

    def _structures(self) -> None:
        model, instance = self.model, self.instance
        self.rule = next(reversed(structures_in(model).values()), self.trip_rule or self.rule)
        paired = [*instance.pairs, *instance.pairs.values()]
        is_facility = np.arange(len(model.places)) >= model.customers.stop
        if {*paired} & {member for group in instance.groups for member in group}:
            self._refuse("it has no groups of pairs")
        if any(
            (load.delivery + load.pickup)[paired].any() > load.is_of_pairs
            for load in instance.loads
        ):
            self._refuse("a customer of a pair carries no other load")
        reloads = np.array_equal(self._along(STOP, self.ends_trip) != 0, is_facility)
        if not reloads or (model.facilities and (len(instance.loads) > 1 or paired)):
            self._refuse("its only facilities are those that reload its only load")
        if self.releases:
            self._release(self.releases, is_facility)

    def _release(self, releases: Releases, is_facility: Flags) -> None:
        self.rule, instance = releases.rule, self.instance
        instance.release = self._amounts(self._along(STOP, releases.times))
        self._needs(Capability.RELEASES, True)
        is_timed = instance.duration_cost.any() or (instance.max_duration < np.inf).any()
        if not np.array_equal(self._along(STOP, releases.ends_trip) != 0, is_facility):
            self._refuse("its trips end where it reloads")
        if is_timed or instance.service[is_facility].any() or instance.pairs:
            self._refuse("it has no release times beside pairs, a time to reload, or a duration")
        elsewhere = np.delete(instance.release, instance.customers)
        if instance.has_clock and elsewhere.max() > max(instance.shift_start.min(), 0):
            self._refuse("only its customers have release times")

    def _route_requirement(self, term: ClassicalTerm) -> None:
        instance = self.instance
        match term.shape, term.tables:
            case TermShape.FORBIDDEN_ARCS, (is_forbidden,):
                self._bar(is_forbidden)
            case TermShape.DURATION_LIMIT, (most,):
                limits = self._along(VEHICLE, most)
                instance.max_duration = np.minimum(instance.max_duration, limits)
            case TermShape.DISTANCE_LIMIT, (_, most):
                limits = self._along(VEHICLE, most)
                self._needs(Capability.DISTANCE_LIMIT, (limits < np.inf).any())
                instance.max_distance = np.minimum(instance.max_distance, limits)
            case TermShape.TOTAL_LIMIT, (added, most):
                self._load(added, NOTHING, most)
            case TermShape.LOAD_WITH_PICKUPS, (loaded, collected, delivered, most) if self._same(
                loaded, delivered
            ):
                self._load(delivered, collected, most)
            case _:
                self._refuse("of a route it can only limit the load, the distance and the duration")

    def _load(self, delivered: Floats, collected: Floats, most: Floats) -> None:
        capacity = self._along(VEHICLE, most)
        delivery, pickup = (self._amounts(self._along(STOP, n)) for n in (delivered, collected))
        if (delivery + pickup)[: self.model.n_depots].any():
            self._refuse("it has no load at a depot")
        self._needs(Capability.PICKUPS, pickup.any())
        self._needs(Capability.SECOND_LOAD, self.instance.loads)
        self.instance.loads.append(Load(delivery, pickup, capacity))

    def _charge(self, term: ClassicalTerm) -> None:
        instance = self.instance
        match term.shape, term.tables:
            case TermShape.FIXED_COST, (cost,):
                instance.fixed_cost += self._amounts(self._along(VEHICLE, cost))
                self._needs(Capability.FIXED_COST, instance.fixed_cost.any())
            case TermShape.DISTANCE_COST, (rate,):
                instance.distance_cost += self._amounts(self._along(VEHICLE, rate))
            case TermShape.DURATION_COST, (rate,):
                instance.duration_cost += self._amounts(self._along(VEHICLE, rate))
                self._needs(Capability.DURATION_COST, instance.duration_cost.any())
            case TermShape.LATENESS_COST, (rate, due):
                self._lateness(self._amounts(self._along(STOP, rate)), self._along(STOP, due))
            case _:
                self._refuse("it has no such cost")

    def _lateness(self, price: Floats, due: Floats) -> None:
        instance = self.instance
        price[due == np.inf] = 0
        if instance.late_cost.any() or price[: self.model.n_depots].any() or due.min() == -np.inf:
            self._refuse("it has no such cost")
        instance.late_cost, instance.due = price, np.where(price > 0, due, np.inf)
        self._needs(Capability.LATE_COST, price.any())

    def _bar(self, is_forbidden: Floats) -> None:
        barred = self._by_leg(is_forbidden) != 0
        self._needs(Capability.BARRED_LEGS, barred.any())
        self.instance.barred = self.instance.barred | barred

    def _by_leg(self, table: Floats) -> Floats:
        """Return a value for each leg, with 0 on the legs that are never driven."""
        depots = self.model.n_depots
        places = np.arange(len(self.model.places))
        legs = np.broadcast_to(table, (len(table), len(places), len(places))).copy()
        legs[:, places, places] = 0
        legs[:, : depots if self.program.returns else None, :depots] = 0
        return legs

    def _along(self, axis: int, table: Floats) -> Floats:
        """Return a value for each vehicle type or for each place, or refuse if it varies more."""
        first = table[:, :1, :1] if axis == VEHICLE else table[:1, :1, :]
        if not (table == first).all():
            self._refuse(f"it needs one number for each {'place' if axis else 'vehicle type'}")
        size = len(self.model.fleet if axis == VEHICLE else self.model.places)
        return np.broadcast_to(first.ravel(), size).copy()

    def _same(self, first: Floats, second: Floats) -> bool:
        return np.array_equal(self._along(STOP, first), self._along(STOP, second))

    def _amounts(self, values: Floats) -> Floats:
        if not (np.isfinite(values).all() and (values >= 0).all()):
            self._refuse("it takes no negative or infinite amounts")
        return values

    def _needs(self, capability: Capability, is_used: object) -> None:
        if is_used:
            self.instance.needs.setdefault(capability, self.rule)

    def _refuse(self, reason: str) -> NoReturn:
        raise refusal(self.solver, self.rule, reason)
