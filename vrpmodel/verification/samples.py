"""Small sub-problems and random plans are drawn here, for `vm.verify` to compare methods on."""

from collections.abc import Iterator, Sequence
from random import Random
from typing import NamedTuple

from vrpmodel.checker.plans import check_tours
from vrpmodel.errors import UnsupportedError
from vrpmodel.model.choices import Taken
from vrpmodel.model.model import Model, Tour
from vrpmodel.problem.problem import Problem, model_of
from vrpmodel.problem.renumbering import tied_to_numbers
from vrpmodel.problem.subproblems import subproblem, with_linked
from vrpmodel.verification.brute_force import choices, effort, optimal_tours
from vrpmodel.verification.whole_plans import max_visits

MAX_CUSTOMERS = 5
MAX_EFFORT = 2000  # routes to check, for a sub-problem of more than two customers
HOPELESS_EFFORT = 200_000
SMALL_FLEETS = (3, 2, 1)  # vehicles of each type
MAX_IN_A_PLAN = 100  # customers
ERROR_RATE = 0.1  # the chance that a plan misses a visit, and that it makes one twice
SHARING_RATE = 0.4  # the chance that a second route brings a part of a customer's amount


class Sample(NamedTuple):
    """This is a sub-problem with its best plan and cost by brute force, or None for both."""

    problem: Problem
    best: list[Tour] | None
    optimum: float | None


def draw_samples(problem: Problem, count: int, rng: Random) -> list[Sample]:
    """Draw `count` different sub-problems, or fewer if the problem is tiny.

    One without a feasible plan tests little, so after the first the feasible ones are preferred.
    """
    drawn: dict[Problem, Sample] = {}
    largest = min(MAX_CUSTOMERS, len(problem.customers))
    for attempt in range(3 * count):
        # A problem with few customers has few subsets of the largest size.
        small = _small(problem, max(largest - attempt // count, 1), rng)
        drawn[small] = drawn.get(small) or _solved(small)
        if sum(sample.best is not None for sample in drawn.values()) == count:
            break
    first, *others = drawn.values()
    return [first, *sorted(others, key=lambda sample: sample.best is None)][:count]


def large_part(problem: Problem, rng: Random) -> Problem:
    """Return the problem, or a random part if it is large. Many limits bind only on long routes."""
    size = len(problem.customers)
    if size <= MAX_IN_A_PLAN:
        return problem
    return subproblem(problem, sorted(_drawn(problem, MAX_IN_A_PLAN, rng)), is_faithful=False)


def random_plan(model: Model, rng: Random) -> list[Tour]:
    """Draw a plan, with anything from one route for all customers to one route for each."""
    served = (rng.choice(choices(model, group)) for group in model.groups)
    visits = [(places, period) for places, pattern in served for period in pattern]
    rng.shuffle(visits)
    if visits and rng.random() < ERROR_RATE:
        visits.pop()
    per_period = round((len(model.customers) + 1) ** rng.random())
    routes: dict[tuple[int, int], list[int]] = {}
    for (first, *delivery), period in visits:
        stops = routes.setdefault((period, rng.randrange(per_period)), [])
        stops.insert(rng.randint(0, len(stops)) if delivery else len(stops), first)
        stops += delivery
    if visits and rng.random() < ERROR_RATE:
        routes.setdefault((visits[0][1], rng.randrange(per_period + 1)), []).extend(visits[0][0])
    for (place, *_), period in visits if model.amounts else ():
        if max_visits(model, period, place) > 1 and rng.random() < SHARING_RATE:
            stops = routes.setdefault((period, rng.randrange(per_period + 1)), [])
            stops += [] if place in stops else model.with_delivery(place)
    if model.facilities:
        for stops in routes.values():
            for _ in range(rng.randint(0, len(stops))):
                stops.insert(rng.randint(0, len(stops)), rng.choice(model.facilities))
    return [
        Tour(
            rng.randrange(len(model.fleet)),
            period,
            tuple(stops),
            None,
            random_choices(model, stops, rng),
        )
        for (period, _), stops in sorted(routes.items())
    ]


def random_choices(model: Model, stops: Sequence[int], rng: Random) -> Taken:
    length = len(stops) + model.rules.returns
    return tuple(
        tuple(rng.choices(range(len(choice.values)), k=1 if choice.per_route else length))
        for choice in model.rules.choices
    )


def _drawn(problem: Problem, size: int, rng: Random) -> list[int]:
    """Draw customers. Where a rule could not follow new place numbers, take the first ones."""
    if tied_to_numbers(model_of(problem), problem.constraints):
        return list(range(size))
    return with_linked(problem, rng.sample(range(len(problem.customers)), size))


def _small(problem: Problem, size: int, rng: Random) -> Problem:
    kept = _drawn(problem, min(size, len(problem.customers)), rng)
    while True:
        for small in _with_few_routes(subproblem(problem, sorted(kept), is_faithful=False)):
            if (work := effort(model_of(small))) <= MAX_EFFORT:
                return small
        # Even two customers may have thousands of plans with amounts.
        if len(kept) <= (1 if model_of(small).amounts else 2) and work <= HOPELESS_EFFORT:
            return small
        if len(kept) == 1:
            raise UnsupportedError(
                "Even one customer of this problem has too many plans to try them all. "
                "Verify the rules with fewer periods or vehicle types."
            )
        kept.pop()


def _with_few_routes(problem: Problem) -> Iterator[Problem]:
    """Where routes may share a customer, only the fleet bounds their number. Yield smaller ones."""
    model = model_of(problem)
    visits = (max_visits(model, p, c) for p in range(model.periods) for c in model.customers)
    if max(visits, default=0) <= 1:
        yield problem
        return
    for most in SMALL_FLEETS:
        fleet = [
            vehicle.__replace__(count=int(min(model.count(number, 0), most)))
            for number, vehicle in enumerate(problem.fleet)
        ]
        yield problem.replace(fleet=fleet)


def _solved(problem: Problem) -> Sample:
    best = optimal_tours(problem)
    cost = None if best is None else check_tours(model_of(problem), best).cost
    return Sample(problem, best, cost)
