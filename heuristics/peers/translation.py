"""Translating a model into a peer's instance. Each term of the rules is translated or refused."""

import copy
from collections.abc import Callable
from dataclasses import replace
from typing import NoReturn

import numpy as np

from vrpmodel.arrays import Flags, Floats
from vrpmodel.language.nodes import ONE, ZERO, Node, Op, node
from vrpmodel.language.recording import Term
from vrpmodel.lowering import shapes
from vrpmodel.lowering.lower import DISTANCE, lower
from vrpmodel.lowering.program import CLOCK_SLOT, STRUCTURE, Program, slots_read
from vrpmodel.model.model import Model
from vrpmodel.model.requests import structures_in

from .instance import Capability, Load, PeerInstance, refusal

MAX_PLACES = 8000  # Each of these solvers holds several full matrices.
VEHICLE, PREVIOUS, STOP = range(3)
STRUCTURES = {
    "pairs": Capability.PAIRS,
    "groups": Capability.GROUPS,
    "end depots": Capability.END_DEPOTS,
    "calls": Capability.RELOADS,
}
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


def _clock_of(model: Model, program: Program) -> shapes.Clock | None:
    """Return the route's clock or, without one, a state of that shape with a limit at stops."""
    if any(slot.name == CLOCK_SLOT for slot in program.slots):
        return shapes.clock_of(program)
    read = (number for term in program.stop_requirements for number in slots_read(term.node))
    clocks = filter(None, (shapes.clock_in(program, number) for number in read))
    return next((clock for clock in clocks if model.tables.of(clock.travel).min() >= 0), None)


def _without_releases(model: Model) -> Model:
    plain, rules = copy.copy(model), model.rules
    plain.rules = replace(rules, holds=[], openings=[t for t in rules.openings if t.node.is_static])
    return plain


class _Translator:
    def __init__(self, model: Model, solver: str) -> None:
        self.model, self.solver, self.rule = model, solver, ""
        self.releases = shapes.releases_in(model.rules)
        self.program = lower(_without_releases(model) if self.releases else model)
        self.reloaded = ZERO  # the test of where a trip ends
        self.clock = _clock_of(model, self.program)
        places, types = len(model.places), len(model.fleet)
        self.instance = PeerInstance(
            distance=self._by_leg(DISTANCE),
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
        program = self.program
        self._visits()
        self._times()
        readers: list[tuple[tuple[Term, ...], Callable[[Node], None]]] = [
            (program.plan_requirements + program.plan_charges, self._across_routes),
            (program.stop_requirements, self._stop_requirement),
            (program.route_requirements, self._route_requirement),
            (program.stop_charges + program.route_charges, self._charge),
        ]
        for terms, read in readers:
            for term in (term for term in terms if term.source != STRUCTURE):
                self.rule = BUILT_IN.get(term.rule, term.rule)
                read(term.node)
        self._ends()
        self._structures()
        return self.instance

    def _visits(self) -> None:
        rules = self.model.rules
        if rules.skipping:
            self.rule = rules.skipping.rule
            self._amounts(self.instance.prize)
            self._needs(Capability.PRIZES, self.instance.optional.any())

    def _times(self) -> None:
        if any(slot.name == CLOCK_SLOT for slot in self.program.slots):
            self._check_timing_rules()
        if self.clock:
            self._clock(self.clock)

    def _check_timing_rules(self) -> None:
        rules = self.model.rules
        if rules.travel:
            self.rule = rules.travel.rule
            if rules.speeds or not rules.travel.node.is_static:
                self._refuse("it takes one travel time for each leg")
        if not self.releases:
            for term in (*rules.holds, *rules.openings):
                self.rule = term.rule
                if term in rules.holds or not term.node.is_static:
                    self._refuse("only release times can hold a vehicle back")
        for term in (*rules.waits, *rules.stays):
            self.rule = term.rule
            if not term.node.is_static:
                self._refuse("it takes one window and one service time for each place")
            self._along(STOP, term.node)

    def _clock(self, clock: shapes.Clock) -> None:
        model, rules, instance = self.model, self.model.rules, self.instance
        self.rule = rules.waits[0].rule if rules.waits else self.program.slots[clock.slot].rule
        instance.has_clock, instance.leaves_freely = True, self.program.leaves_freely
        openings = self._along(VEHICLE, clock.opening)
        instance.earliest = np.maximum(self._along(STOP, clock.wait), openings.min())
        instance.earliest[: model.n_depots] = openings.min()
        instance.shift_start = openings
        for vehicle in np.argsort(-openings):  # a depot opens for the first of its vehicles
            instance.earliest[model.depot_of[vehicle]] = openings[vehicle]
        if (instance.earliest[model.depot_of] != openings).any():
            instance.needs[Capability.SHIFTS] = next((t.rule for t in rules.openings), self.rule)
        if clock.wait is not shapes.NEVER:
            self._needs(Capability.WINDOWS, (instance.earliest > openings.min()).any())
            self._amounts(instance.earliest - openings.min())
        self.rule = rules.stays[0].rule if rules.stays else "service"
        instance.service = self._along(STOP, clock.stay)
        instance.service[: model.n_depots] = 0
        self._amounts(instance.service)
        self.rule = rules.travel.rule if rules.travel else "duration"
        instance.travel = self._amounts(self._by_leg(clock.travel))

    def _across_routes(self, _: Node) -> None:
        self._refuse("it has no rules across routes")

    def _stop_requirement(self, test: Node) -> None:
        if test.is_static:
            return self._bar(test)
        deadline = self.clock and shapes.deadline_of(test, self.clock)
        if not deadline:
            return self._load_at_stops(test)
        if self._ends_shift(deadline):
            return None
        latest = self._along(STOP, deadline)
        self._needs(Capability.WINDOWS, (latest < np.inf).any())
        self.instance.latest = np.minimum(self.instance.latest, latest)

    def _ends_shift(self, deadline: Node) -> bool:
        """Record a deadline as the end of a shift if it is one, and return whether it is.

        That is so if, for each vehicle type, it makes service at every stop end by the same time.
        """
        table, instance = self.model.tables.of(deadline)[0], self.instance
        if table.shape[1] > 1 or (table == table[:1]).all():
            return False
        done = table[:, 0] + instance.service
        if not np.allclose(done, done[:, :1], rtol=1e-15, atol=1e-12):
            return False
        instance.shift_end = np.minimum(instance.shift_end, done[:, 0])
        self._needs(Capability.SHIFTS, True)
        return True

    def _load_at_stops(self, test: Node) -> None:
        """Translate a limit at each stop as one on the load of pairs, or on the load of a trip."""
        value, most = shapes.upper_limit(shapes.guarded(test)[1]) or (ZERO, ZERO)
        found = shapes.running_sum(self.program, value) if shapes.guarded(test)[0] is ONE else None
        if not found:
            self._refuse("at a stop it can only limit the load, and when service starts")
        (addend, reset), capacity = found, self._along(VEHICLE, most)
        if reset is not ZERO:
            self.reloaded = reset
            return self._load(node(Op.WHERE, reset, ZERO, addend), ZERO, capacity)
        added, pairs = self._along(STOP, addend), self.instance.pairs
        loaded, unloaded = np.zeros((2, len(added)))
        loaded[list(pairs)] = unloaded[list(pairs.values())] = added[list(pairs)]
        if not np.array_equal(added, loaded - unloaded):
            self._refuse("at a stop it can only limit the load of pairs, or of a trip")
        load = Load(np.zeros_like(loaded), self._amounts(loaded), capacity, is_of_pairs=True)
        self.instance.loads.append(load)

    def _structures(self) -> None:
        model, instance = self.model, self.instance
        for rule, kind in structures_in(model):
            self.rule = rule
            if kind not in STRUCTURES:
                self._refuse(f"it has no {kind}")
            self._needs(STRUCTURES[kind], True)
        paired = [*instance.pairs, *instance.pairs.values()]
        is_facility = np.arange(len(model.places)) >= model.customers.stop
        if {*paired} & {member for group in instance.groups for member in group}:
            self._refuse("it has no groups of pairs")
        if any(
            (load.delivery + load.pickup)[paired].any() > load.is_of_pairs
            for load in instance.loads
        ):
            self._refuse("a customer of a pair carries no other load")
        reloads = np.array_equal(self._along(STOP, self.reloaded) != 0, is_facility)
        if not reloads or (model.facilities and (len(instance.loads) > 1 or paired)):
            self._refuse("its only facilities are those that reload its only load")
        if self.releases:
            self._release(*self.releases, is_facility)

    def _release(self, rule: str, release: Node, until: Node, is_facility: Flags) -> None:
        self.rule, instance = rule, self.instance
        instance.release = self._amounts(self._along(STOP, release))
        self._needs(Capability.RELEASES, True)
        is_timed = instance.duration_cost.any() or (instance.max_duration < np.inf).any()
        if not np.array_equal(self._along(STOP, until) != 0, is_facility):
            self._refuse("its trips end where it reloads")
        if is_timed or instance.service[is_facility].any() or instance.pairs:
            self._refuse("it has no release times beside pairs, a time to reload, or a duration")

    def _route_requirement(self, test: Node) -> None:
        instance = self.instance
        if test.is_static:
            return self._bar(test)
        if not (limit := shapes.upper_limit(test)):
            self._refuse("of a route it can only limit the load, the distance and the duration")
        value, most = limit[0], self._along(VEHICLE, limit[1])
        summand = shapes.summand_of(self.program, value)
        if self.clock and value is self.clock.duration:
            instance.max_duration = np.minimum(instance.max_duration, most)
        elif summand is DISTANCE:
            self._needs(Capability.DISTANCE_LIMIT, (most < np.inf).any())
            instance.max_distance = np.minimum(instance.max_distance, most)
        elif summand:
            self._load(summand, ZERO, most)
        elif (parts := shapes.exchange_of(self.program, value)) and self._same(parts[0], parts[2]):
            self._load(parts[0], parts[1], most)
        else:
            self._refuse("of a route it can only limit the load, the distance and the duration")

    def _load(self, delivered: Node, collected: Node, capacity: Floats) -> None:
        delivery, pickup = (self._amounts(self._along(STOP, n)) for n in (delivered, collected))
        if (delivery + pickup)[: self.model.n_depots].any():
            self._refuse("it has no load at a depot")
        self._needs(Capability.PICKUPS, pickup.any())
        self._needs(Capability.SECOND_LOAD, self.instance.loads)
        self.instance.loads.append(Load(delivery, pickup, capacity))

    def _charge(self, charge: Node) -> None:
        instance = self.instance
        if charge.is_static and not charge.at_each_stop:
            instance.fixed_cost += self._amounts(self._along(VEHICLE, charge))
            return self._needs(Capability.FIXED_COST, instance.fixed_cost.any())
        applies, charge = shapes.guarded(charge, ZERO)
        rate, value = shapes.multiple(charge) or (ONE, charge)
        if applies is not ONE:
            rate = node(Op.WHERE, applies, rate, ZERO)
        if value is DISTANCE or shapes.summand_of(self.program, value) is DISTANCE:
            instance.distance_cost += self._amounts(self._along(VEHICLE, rate))
        elif self.clock and value is self.clock.duration:
            instance.duration_cost += self._amounts(self._along(VEHICLE, rate))
            self._needs(Capability.DURATION_COST, instance.duration_cost.any())
        elif self.clock and (due := shapes.overrun(value, self.clock.start)):
            self._lateness(self._amounts(self._along(STOP, rate)), self._along(STOP, due))
        else:
            self._refuse("it has no such cost")

    def _lateness(self, price: Floats, due: Floats) -> None:
        instance = self.instance
        price[due == np.inf] = 0
        if instance.late_cost.any() or price[: self.model.n_depots].any() or due.min() == -np.inf:
            self._refuse("it has no such cost")
        instance.late_cost, instance.due = price, np.where(price > 0, due, np.inf)
        self._needs(Capability.LATE_COST, price.any())

    def _bar(self, test: Node) -> None:
        barred = self._by_leg(node(Op.NOT, test)) != 0
        self._needs(Capability.BARRED_LEGS, barred.any())
        self.instance.barred = self.instance.barred | barred

    def _ends(self) -> None:
        if not self.program.returns:
            self.rule = "a route without a return"
            self._needs(Capability.OPEN_ROUTES, True)
            self.instance.latest[: self.model.n_depots] = np.inf

    def _by_leg(self, static: Node) -> Floats:
        """Tabulate a value for each leg, with 0 on the legs that are never driven."""
        table, depots = self.model.tables.of(static)[0], self.model.n_depots
        places = np.arange(len(self.model.places))
        legs = np.broadcast_to(table, (len(table), len(places), len(places))).copy()
        legs[:, places, places] = 0
        legs[:, : depots if self.program.returns else None, :depots] = 0
        return legs

    def _along(self, axis: int, static: Node) -> Floats:
        """Tabulate a value for each vehicle type or for each place, or refuse if it varies more."""
        table = self.model.tables.of(static)[0]
        first = table[:, :1, :1] if axis == VEHICLE else table[:1, :1, :]
        if not (table == first).all():
            self._refuse(f"it needs one number for each {'place' if axis else 'vehicle type'}")
        size = len(self.model.fleet if axis == VEHICLE else self.model.places)
        return np.broadcast_to(first.ravel(), size).copy()

    def _same(self, first: Node, second: Node) -> bool:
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
