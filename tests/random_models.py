"""Seeded, made-up problems with random rules, and random plans for them.

Limits are set from a hidden plan, so that they tend to bind and yet leave a feasible plan.
"""

import math
import random
from dataclasses import replace
from typing import NamedTuple

import numpy as np

import vrpmodel as vm
from tests.lenient import lenient
from tests.random_rules import ChoosingGrammar, Grammar, RandomRule, limits_in
from vrpmodel.checker.interpreter import Journey
from vrpmodel.checker.plans import check_tours
from vrpmodel.model.model import Tour
from vrpmodel.problem.problem import model_of
from vrpmodel.verification.samples import random_choices


class Shape(NamedTuple):
    """All that decides the form of a lowered program."""

    depots: int
    periods: int
    metric: bool
    forbids: bool
    timing: str  # "distance", "matrix" or "speeds"
    pays_for_time: bool
    built_in: tuple
    rules: tuple


def random_problem(
    seed,
    *,
    customers=4,
    rules_seed=None,
    linear=False,
    rules=None,
    periods=None,
    look_ahead=True,
    plan_rules=True,
    skipping=True,
    choosing=False,
):
    """A problem whose data comes from `seed`, and the shape of whose rules from `rules_seed`.

    `rules` is the number of random rules (0 for built-in constraints alone) and `periods` the
    number of periods; both are drawn when absent. With `linear`, no rule multiplies or divides
    two values that depend on the route. The last four flags allow what they name.
    """
    shaper = random.Random(f"shape {seed if rules_seed is None else rules_seed}")
    kind = ChoosingGrammar if choosing else Grammar
    grammar = kind(shaper, linear=linear, look_ahead=look_ahead, plan_rules=plan_rules)
    if not skipping:
        grammar.hooks.remove("plan.allow_skipping")
    shape = _shape(shaper, grammar, rules, periods)
    rng = random.Random(f"data {seed}")
    return _Draft(rng, shape, customers).calibrated()


def random_tours(model, rng):
    """A plan that keeps the visit patterns, and perhaps nothing else.

    `rng` is a `random.Random` or a NumPy generator.
    """
    rng = random.Random(rng.random())
    visits = [[] for _ in range(model.periods)]
    for place, patterns in model.patterns.items():
        if model.skip_prices[place] == math.inf or rng.random() < 0.75:
            for period in rng.choice(patterns):
                visits[period].append(place)
    tours = []
    for period, places in enumerate(visits):
        rng.shuffle(places)
        routes = [[] for _ in range(rng.randint(1, 2 + len(places) // 4))]
        for place in places:
            rng.choice(routes).append(place)
        tours += [Tour(rng.randrange(len(model.fleet)), period, tuple(r)) for r in routes if r]
    return [tour._replace(choices=random_choices(model, tour.stops, rng)) for tour in tours]


def _shape(rng, grammar, rules, periods):
    timing = rng.choice(["distance", "distance", "distance", "matrix", "speeds"])
    if timing != "distance":
        grammar.hooks.remove("travel_for")
    odds = {vm.Capacity: 0.6, vm.Volume: 0.15, vm.DistanceLimit: 0.2, vm.DurationLimit: 0.2}
    built_in = [kind() for kind, chance in odds.items() if rng.random() < chance]
    built_in += rng.choice([[], [], [vm.TimeWindows()], [vm.SoftTimeWindows()]])
    count = rng.choice([1, 1, 2, 2, 3]) if rules is None else rules
    return Shape(
        depots=rng.choice([1, 1, 2]),
        periods=periods or rng.choice([1, 1, 1, 1, 2]),
        metric=rng.random() < 0.25,
        forbids=rng.random() < 0.4,
        timing=timing,
        pays_for_time=rng.random() < 0.25,
        built_in=tuple(built_in),
        rules=tuple(RandomRule(number, grammar.rule()) for number in range(count)),
    )


class _Draft:
    """A problem's data as dictionaries, open to changes."""

    def __init__(self, rng, shape, customers):
        self.rng, self.shape = rng, shape
        self.grain = rng.choice([1, 1, 1, 0.5, 0.1])  # whole numbers make for ties
        self.size = shape.depots + customers
        self.depots = [self._depot(number) for number in range(shape.depots)]
        self.customers = [self._customer(number) for number in range(customers)]
        self.fleet = [self._vehicle(number) for number in range(rng.choice([1, 2, 2, 3]))]
        self.legs = {"matrices": {"toll": self._matrix(-2, 5)}}
        if not shape.metric:
            self.legs["distance"] = self._matrix(1, 12)
        if shape.timing == "matrix":
            self.legs["duration"] = self._matrix(1, 12)
        self.fixed = [*shape.built_in]
        if shape.periods > 1:
            self.fixed.append(vm.Periods(shape.periods))
        if shape.timing == "speeds":
            speeds = [rng.choice([0.5, 1, 2]) for _ in range(3)]
            self.fixed.append(vm.TimeDependentSpeeds(sorted(rng.sample(range(3, 25), 2)), speeds))

    def calibrated(self):
        rng = self.rng
        model = model_of(self._problem(replace(rule, probe=True) for rule in self.shape.rules))
        hidden = random_tours(model, rng)
        if {vm.TimeWindows(), vm.SoftTimeWindows()} & set(self.fixed):
            self._set_windows(check_tours(model, hidden).routes)
        self._set_built_in_limits(hidden, check_tours(model, hidden).routes)
        journeys = [
            Journey(model, tour, self.depots[model.depot_of[tour.vehicle]]["earliest"])
            for tour in hidden
        ]
        rules = [self._with_limits(rule, model, journeys) for rule in self.shape.rules]
        if self.shape.forbids and not self.shape.metric:
            self._forbid({leg for j in journeys for leg in zip(j.previous, j.stops, strict=True)})
        return self._problem(rules)

    def _problem(self, rules):
        return lenient(
            depots=[vm.Depot(**row) for row in self.depots],
            customers=[vm.Customer(**row) for row in self.customers],
            fleet=[vm.Vehicle(**row) for row in self.fleet],
            constraints=[*self.fixed, *rules],
            **self.legs,
        )

    def _number(self, low, high):
        return round(round(self.rng.uniform(low, high) / self.grain) * self.grain, 1)

    def _by_period(self, low, high):
        if self.shape.periods == 1 or self.rng.random() < 0.5:
            return self._number(low, high)
        return vm.PerPeriod([self._number(low, high) for _ in range(self.shape.periods)])

    def _matrix(self, low, high):
        def entry():
            return 0 if self.rng.random() < 0.1 else self._number(low, high)

        return np.array([[entry() for _ in range(self.size)] for _ in range(self.size)], float)

    def _place(self, id):
        where = {"x": self._number(0, 8), "y": self._number(0, 8)}
        return {"id": id, **where, "a": self._by_period(-3, 5), "flag": self.rng.random() < 0.4}

    def _depot(self, number):
        own = {"b": self._number(0, 6), "zone": "north"} if number else {}
        return {**self._place(f"d{number}"), "earliest": self.rng.choice([0, 0, 2]), **own}

    def _customer(self, number):
        rng, periods = self.rng, range(self.shape.periods)
        patterns = [rng.sample(periods, rng.randint(1, len(periods))) for _ in range(2)]
        return {
            **self._place(f"c{number}"),
            "b": self._number(0, 6),
            "zone": rng.choice(["north", "south"]),
            "tags": rng.sample("pqr", rng.randint(0, 2)),
            "demand": self._by_period(0, 6),
            "volume": self._number(0, 4),
            "service": rng.choice([0, self._number(0, 3)]),
            "earliest": rng.choice([0, self._number(0, 20)]),
            "late_cost": self._number(0, 3),
            "prize": rng.choice([None, self._number(0, 15), self._number(0, 15)]),
            "patterns": patterns if len(periods) > 1 and rng.random() < 0.8 else None,
        }

    def _vehicle(self, number):
        rng = self.rng
        limits = ["capacity", "max_volume", "max_distance", "max_duration"]
        limits += [name for r in self.shape.rules for _, name in limits_in(r.statements) if name]
        return {
            "id": f"v{number}",
            "depot": rng.choice(self.depots)["id"],
            "size": rng.randint(1, 4),
            "tags": rng.sample("pqr", 2),
            "fixed_cost": rng.choice([0, self._number(0, 10)]),
            "distance_cost": rng.choice([1, 1, 1, 2, 0.5]),
            "duration_cost": rng.choice([0.5, 1]) if self.shape.pays_for_time else 0,
            **dict.fromkeys(limits, 0),
        }

    def _slack(self):
        """Mostly none, so that limits are met exactly; now and then less than none."""
        return self.rng.choices([0, 1, 3, -1], weights=[12, 4, 2, 1])[0]

    def _set_windows(self, routes):
        visits = [visit for route in routes for visit in route.schedule]
        for place in self.depots + self.customers:
            starts = [visit.start for visit in visits if visit.id == place["id"]]
            if starts and self.rng.random() < 0.7:
                soft = vm.SoftTimeWindows() in self.fixed and place in self.customers
                latest = math.ceil(max(starts)) + self.rng.randint(0, 6) - 8 * soft
                place["latest"] = max(latest, place["earliest"])

    def _set_built_in_limits(self, tours, routes):
        def load(tour, name):
            values = (self.customers[stop - len(self.depots)][name] for stop in tour.stops)
            return sum(v.values[tour.period] if isinstance(v, vm.PerPeriod) else v for v in values)

        observed = {
            "capacity": [load(tour, "demand") for tour in tours],
            "max_volume": [load(tour, "volume") for tour in tours],
            "max_distance": [route.distance for route in routes],
            "max_duration": [route.duration for route in routes],
        }
        for name, values in observed.items():
            self._set_limit(name, "<=", tours, [[value] for value in values], least=0)
        for number, vehicle in enumerate(self.fleet):
            periods = [tour.period for tour in tours if tour.vehicle == number]
            used = max(map(periods.count, periods), default=self.rng.choice([0, 1, 1]))
            vehicle["count"] = self.rng.choice([used, used, used + 1, None])

    def _with_limits(self, rule, model, journeys):
        name = "RandomRule" + (f"#{rule.number + 1}" if rule.number else "")
        probes = iter(term for term in model.rules.charges if term.rule == name)
        tours = [journey.tour for journey in journeys]
        for comparison, attribute in limits_in(rule.statements):
            if attribute is None:
                value = check_tours(model, tours).parts[name]
                rule = replace(rule, plan_limit=self._limit(comparison, [value]))
                continue
            probe = next(probes)
            seen = [
                [j.value(probe.node, at) for at in j.positions if j.value(probe.counts, at)]
                for j in journeys
            ]
            self._set_limit(attribute, comparison, tours, seen)
        return rule

    def _set_limit(self, name, comparison, tours, seen, least=-math.inf):
        for number, vehicle in enumerate(self.fleet):
            own = [v for t, vs in zip(tours, seen, strict=True) if t.vehicle == number for v in vs]
            values = own or self.rng.choice(seen or [[0]])
            vehicle[name] = max(self._limit(comparison, values), least)

    def _limit(self, comparison, values):
        """Rounded outwards to a tenth, so that no value lies within float error of a limit."""
        high = math.ceil(max(values) * 10 - 1e-9) / 10
        low = math.floor(min(values) * 10 + 1e-9) / 10
        slack = self._slack() + (comparison in ("<", ">"))
        if comparison in ("==", "!="):
            return low + (comparison == "!=")
        return round(high + slack if comparison[0] == "<" else low - slack, 1)

    def _forbid(self, spared):
        places = range(self.size)
        legs = [(i, j) for i in places for j in places if i != j]
        free = [leg for leg in legs if leg not in spared] or legs
        for leg in self.rng.sample(free, min(len(free), 1 + len(free) // 5)):
            self.legs["distance"][leg] = math.inf
