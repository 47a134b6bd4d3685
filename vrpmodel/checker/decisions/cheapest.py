"""The starts, departures and amounts that a plan leaves open are chosen by a linear program."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

from vrpmodel.arrays import Floats
from vrpmodel.checker.decisions.affine import Affine, constant_of, factors_of, value_at
from vrpmodel.checker.decisions.horizon import horizon_of
from vrpmodel.checker.decisions.lexicographic import UnboundedError, UndecidedError, minimise
from vrpmodel.checker.decisions.objectives import plan_terms_of, terms_of
from vrpmodel.checker.decisions.program import Kind, Program, Variable
from vrpmodel.checker.decisions.symbolic import Arithmetic, SymbolicJourney
from vrpmodel.checker.instants import Instant
from vrpmodel.checker.interpreter import DEPARTURE, Journey
from vrpmodel.checker.links import join, linked_waits_on, synchronised
from vrpmodel.checker.routes import departure_of, opening_time
from vrpmodel.errors import RuleError, UnsupportedError
from vrpmodel.language.nodes import DEPOT_OPENS, Op
from vrpmodel.model.departure import without_uncertain_terms
from vrpmodel.model.model import Model, Tour

AGREEMENT = 1e-6  # the relative difference allowed between the program's value and the plan's


def left_open(model: Model, tour: Tour) -> list[str]:
    """Return the keys that a route of this model has, and this route lacks."""
    rules = model.rules
    keys = {
        "departure": rules.free_departure and tour.departure is None,
        "starts": rules.free_waiting and tour.starts is None,
        "amounts": rules.amounts and tour.amounts is None,
    }
    return [key for key, is_open in keys.items() if is_open]


def with_whole_amounts(model: Model, tours: Sequence[Tour]) -> list[Tour]:
    """Fill in the amounts of each route whose customers must get everything from it."""
    if not (limits := model.amounts):
        return list(tours)
    visits = Counter((tour.period, stop) for tour in tours for stop in tour.stops)

    def filled(tour: Tour) -> Tour:
        keys = [(tour.period, stop) for stop in tour.stops]
        is_open = (
            limits.least[key] < limits.most[key] or (visits[key] > 1 and limits.most[key])
            for key in keys
        )
        if tour.amounts is not None or any(is_open):
            return tour
        return tour._replace(amounts=tuple(limits.amount(limits.most[key]) for key in keys))

    return [filled(tour) for tour in tours]


def cheapest(model: Model, tours: Sequence[Tour], *, as_plan: bool) -> list[Tour]:
    """Return the routes with the decisions that violate least, and among those cost least.

    Of equally good schedules it takes the earliest. The rules across routes count only `as_plan`.
    """
    keys = list(dict.fromkeys(key for tour in tours for key in left_open(model, tour)))
    try:
        if not all(map(model.is_decided, tours)):
            raise UndecidedError("the choices are open too")
        if model.has_scenarios and "amounts" in keys:
            raise UndecidedError("the problem has scenarios")
        return _Completion(without_uncertain_terms(model), tours, as_plan).solved()
    except UndecidedError as error:
        names = " and ".join(f'"{key}"' for key in keys)
        raise UnsupportedError(
            f"The checker cannot find the cheapest {names}: {error}. Give them for each route."
        ) from None
    except UnboundedError:
        rule = model.rules.free_waiting or model.rules.free_departure
        raise RuleError(
            f"With {rule}, the later a route is driven the less it costs, without end. Give the "
            "depot a `latest`, with TimeWindows."
        ) from None


class _Completion:
    """The program of some routes. Its times count from the model's epoch."""

    def __init__(self, model: Model, tours: Sequence[Tour], as_plan: bool) -> None:
        self._model, self._tours, self._as_plan = model, tours, as_plan
        self._program = Program()
        self._origin = Instant(model.epoch) if model.epoch else 0.0
        self._operate = Arithmetic(self._program, 4 * math.ulp(model.epoch) if model.epoch else 0.0)
        self._times: list[Any] = []
        self._journeys = [self._journey(tour) for tour in tours]
        join(self._journeys)
        self._await_links()

    def solved(self) -> list[Tour]:
        stated = self._terms(self._journeys)
        kept = [[isinstance(term, Affine) for term in terms] for terms in stated]
        faults = [*self._timing_faults(), *self._amount_faults()]
        violation, cost = (_total(terms) for terms in stated)
        objectives, earliness = [_total([violation, *faults]), cost], _total(self._times)
        self._program.linearise([*objectives, earliness], horizon_of)
        if (values := minimise(self._program, objectives, earliness)) is None:
            return self._without_schedule()
        if any(
            value_at(time - self._origin, values) > 0.9 * self._program.horizon
            for time in self._times
        ):
            raise UnboundedError
        decided = [self._decided(journey, values) for journey in self._journeys]
        if value_at(objectives[0], values) <= AGREEMENT:
            self._confirm(decided, kept, [value_at(violation, values), value_at(cost, values)])
        return decided

    def _journey(self, tour: Tour) -> SymbolicJourney:
        """Put variables in the place of a route's open decisions."""
        model, keys = self._model, left_open(self._model, tour)
        opens = Journey(model, tour, 0.0).value(DEPOT_OPENS)
        opens = min(opens, tour.departure if tour.departure is not None else opens)
        if "amounts" in keys:
            tour = tour._replace(amounts=tuple(self._amount(tour.period, s) for s in tour.stops))
        if "starts" in keys:
            tour = tour._replace(starts=tuple(self._time(opens) for _ in tour.stops))
        probe = SymbolicJourney(model, tour, opens, self._operate)
        opening = self._operate.maximum(opens, *(probe.value(t.node) for t in model.rules.openings))
        departure = opening if tour.departure is None else tour.departure
        if "departure" in keys:
            departure = self._time(opens)
            self._program.require_at_most_zero(opening - departure)
        return SymbolicJourney(model, tour, departure, self._operate)

    def _time(self, earliest: float) -> Any:
        variable = Variable(Kind.DECISION, lower=float(earliest - self._origin), is_time=True)
        self._times.append(self._program.add(variable) + self._origin)
        return self._times[-1]

    def _amount(self, period: int, place: int) -> Any:
        limits = self._model.amounts
        assert limits
        if not (most := int(limits.most[period, place])):
            return 0.0
        return self._program.add(Variable(Kind.DECISION, [], 1, most, is_whole=True)) * limits.unit

    def _await_links(self) -> None:
        """Stand in for each linked wait by a variable, since the waits may form cycles."""
        waits: list[tuple[Journey, Any, Variable]] = []
        for journey in self._journeys:
            opens = min(journey.value(DEPOT_OPENS), journey.tour.departure or math.inf)
            awaited = {}
            for key in linked_waits_on(journey):
                lower = float(opens - self._origin)
                variable = Variable(Kind.MAXIMUM, [lower], lower, is_time=True)
                awaited[key] = self._program.add(variable) + self._origin
                waits.append((journey, key, variable))
            journey.awaited = awaited
        for journey in self._journeys:
            journey.along(DEPARTURE)
        for route, key, variable in waits:
            if math.isfinite(constant_of(time := route.value(*key) - self._origin)):
                variable.args.append(time)

    def _terms(self, journeys: Sequence[Journey]) -> list[list[Any]]:
        """Return the terms of the violation, and those of the cost."""
        parts = [*map(terms_of, journeys), *([plan_terms_of(journeys)] if self._as_plan else [])]
        return [[term for part in parts for term in part[kind]] for kind in (0, 1)]

    def _timing_faults(self) -> list[Any]:
        """Keep each open start possible, and return by how much the given ones are not."""
        faults = []
        for journey in self._journeys if self._model.rules.free_waiting else ():
            for position, start in enumerate(journey.tour.starts or ()):
                for lateness in journey.lateness(position):
                    if isinstance(start, Affine):
                        self._program.require_at_most_zero(lateness)
                    else:
                        faults.append(self._operate.maximum(lateness, 0.0))
        return faults

    def _amount_faults(self) -> list[Any]:
        """Return by how much each customer gets too little or too much."""
        if not (limits := self._model.amounts):
            return []
        totals: defaultdict[tuple[int, int], Any] = defaultdict(float)
        for tour in (journey.tour for journey in self._journeys):
            for stop, amount in zip(tour.stops, tour.amounts or (), strict=True):
                totals[tour.period, stop] += amount
        faults = [total - limits.amount(limits.most[key]) for key, total in totals.items()]
        if self._as_plan:
            faults += [limits.amount(limits.least[key]) - total for key, total in totals.items()]
        return [self._operate(Op.MAX, fault, 0.0) for fault in faults]

    def _decided(self, journey: Journey, values: Floats) -> Tour:
        tour, limits = journey.tour, self._model.amounts
        if self._model.rules.free_departure:
            tour = tour._replace(departure=value_at(journey.departure, values))
        if tour.starts is not None:
            tour = tour._replace(starts=tuple(value_at(start, values) for start in tour.starts))
        if limits and tour.amounts is not None:
            amounts = (
                limits.amount(round(value_at(a, values) / limits.unit))
                if isinstance(a, Affine)
                else a
                for a in tour.amounts
            )
            tour = tour._replace(amounts=tuple(amounts))
        return tour

    def _without_schedule(self) -> list[Tour]:
        """Only a cycle of waits leaves no schedule. Under binary variables, that is confirmed."""
        tours = [*map(self._earliest, self._journeys, self._tours)]
        if self._program.horizon < math.inf and not self._driven(tours)[0].cycle:
            raise UndecidedError("the numbers are too far apart for a precise answer")
        return tours

    def _earliest(self, journey: Journey, tour: Tour) -> Tour:
        """Decide a route of a plan that has no schedule, so that the checker can name the cycle."""
        tour = tour._replace(amounts=self._decided(journey, self._lower_limits()).amounts)
        if "departure" in left_open(self._model, tour):
            return tour._replace(departure=opening_time(self._model, tour))
        return tour

    def _lower_limits(self) -> Any:
        return [variable.lower for variable in self._program.variables]

    def _driven(self, tours: list[Tour]) -> list[Journey]:
        model = self._model
        journeys = [Journey(model, tour, departure_of(model, tour)) for tour in tours]
        return synchronised(model, journeys) if model.rules.links else journeys

    def _confirm(self, tours: list[Tour], kept: list[list[bool]], expected: list[float]) -> None:
        """Raise unless the decided routes have the violation and the cost that were promised."""
        journeys = self._driven(tours)
        for terms, flags, promised in zip(self._terms(journeys), kept, expected, strict=True):
            values = [term for term, is_kept in zip(terms, flags, strict=True) if is_kept]
            if not sum(values) <= promised + AGREEMENT * (1 + sum(map(abs, values))):
                raise UndecidedError("the rules jump, or gain from waits that nothing causes")


def _total(terms: Sequence[Any]) -> Any:
    """Sum the terms that hold a variable. The others cannot change the decisions."""
    factors: defaultdict[int, float] = defaultdict(float)
    for term in terms:
        for variable, factor in factors_of(term).items():
            factors[variable] += factor
    constant = math.fsum(term.constant for term in terms if isinstance(term, Affine))
    return Affine({variable: factor for variable, factor in factors.items() if factor}, constant)
