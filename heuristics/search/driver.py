"""What all searches share: stopping rules, the best plan so far, progress and threads.

A search is a compiled function that iterates while `keeps_going`. `run_search` calls it in short
slices, between which Python reads the clock, reports progress and notices Ctrl-C. The slices
never change what the search does, so a seed and a count of iterations give the same plan.
"""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numba
import numpy as np

from vrpmodel.arrays import Ints
from vrpmodel.checker.plans import check_alone
from vrpmodel.codegen.jit import hot
from vrpmodel.model.model import Model, Tour
from vrpmodel.solving.run import Limits, Outcome, Run

from ..evaluation.magnitudes import largest_true_cost
from .chains import Best, Chain, Counters
from .pacing import rounds_of, when_time_is_up

UNLIMITED = 2**62
OUT_OF_REACH = 10  # a count that would take so many times the seconds left will not end the run
MIN_VISITS_TIMED = 200
SAMPLED_ROUTE = 25  # one in so many
SAMPLED_STOPS = 100  # of a route, at most


def new_best(model: Model, limits: Limits) -> Best:
    visits = sum(max(map(len, patterns)) for patterns in model.patterns.values())
    visits *= 1 + 2 * model.most_calls
    target = limits.target
    counters = Counters(
        most_iterations=UNLIMITED if limits.iterations is None else limits.iterations,
        most_evaluations=UNLIMITED if limits.evaluations is None else limits.evaluations,
        most_stalled=UNLIMITED if limits.stall is None else limits.stall,
        target=-math.inf if target is None else target + 1e-6 + 1e-12 * abs(target),
    )
    stops, starts, vehicle_types = np.zeros((3, visits + 1), dtype=np.int32)
    return Best(counters=counters, stops=stops, starts=starts, vehicle_types=vehicle_types)


@hot
def is_finished(counters: Counters) -> bool:
    return (
        counters.iterations >= counters.most_iterations
        or counters.evaluations >= counters.most_evaluations
        or counters.iterations - counters.improved_at >= counters.most_stalled
        or (counters.violation == 0 and counters.cost <= counters.target)
    )


@hot
def keeps_going(counters: Counters) -> bool:
    return counters.iterations < counters.pause_at and not is_finished(counters)


@hot
def iterations_left(counters: Counters) -> float:
    """For a schedule. The clock counts only where no count is set, or none is within reach."""
    left = float(counters.most_iterations - counters.iterations)
    if counters.most_evaluations < UNLIMITED:
        pace = (counters.iterations + 1) / (counters.evaluations + 1)
        left = min(left, (counters.most_evaluations - counters.evaluations) * pace)
    elif counters.most_iterations == UNLIMITED:
        left = math.inf
    by_clock = counters.expected_iterations - counters.iterations
    return max(by_clock if left > OUT_OF_REACH * by_clock else left, 1.0)


@hot
def beats_best(counters: Counters, cost: float, violation: float) -> bool:
    """`violation` is the plain sum over the requirements, and exactly 0 for a feasible plan."""
    if violation != counters.violation:
        return violation < counters.violation
    return cost < counters.cost - 1e-12 * abs(cost)


@hot
def clear_best(best: Best, cost: float, violation: float) -> None:
    """Begin to record a better plan, whose routes follow through `add_to_best`."""
    counters = best.counters
    counters.cost, counters.violation, counters.routes = cost, violation, 0
    counters.improved_at, counters.evaluations_to_best = counters.iterations, counters.evaluations


@hot
def add_to_best(best: Best, vehicle_type: int, stops: Ints) -> None:
    if len(stops):
        route = best.counters.routes
        start = best.starts[route]
        for i in range(len(stops)):
            best.stops[start + i] = stops[i]
        best.vehicle_types[route] = vehicle_type
        best.starts[route + 1] = start + len(stops)
        best.counters.routes += 1


def tours_in(model: Model, best: Best) -> list[Tour]:
    return [
        model.tour(best.vehicle_types[r], best.stops[best.starts[r] : best.starts[r + 1]].tolist())
        for r in range(best.counters.routes)
    ]


def plan_in(best: Best) -> tuple[Ints, Ints, Ints]:
    """Copies of its stops, starts and vehicle types."""
    starts = best.starts[: best.counters.routes + 1]
    return (
        best.stops[: starts[-1]].copy(),
        starts.copy(),
        best.vehicle_types[: len(starts) - 1].copy(),
    )


def compile_for(run: Run, function: Any, *arguments: Any) -> None:
    """Compile a function for such arguments, off the run's clock."""
    with run.compiling():
        function.compile(tuple(map(numba.typeof, arguments)))


def run_search(
    model: Model, run: Run, chains: Sequence[Chain], between: Callable[[], None] = lambda: None
) -> Outcome:
    """Run compiled chains, each with a first plan, side by side until a limit is reached.

    `between` is called after each round, while no chain runs.
    """
    run = _leaving_time_to_check(model, run, chains[0].best)
    largest = largest_true_cost(model)
    with (
        when_time_is_up(run, [chain.hurry for chain in chains]),
        ThreadPoolExecutor(max(len(chains) - 1, 1)) as executor,
    ):
        go_on = rounds_of(chains, run, executor)
        _report(run, chains, largest)
        while model.customers and run.remaining() > 0 and not _are_finished(chains):
            go_on()
            between()
            _report(run, chains, largest)
    return Outcome(
        tours=tours_in(model, _leader(chains)),
        iterations=sum(chain.best.counters.iterations for chain in chains),
        evaluations=sum(chain.best.counters.evaluations for chain in chains),
    )


def _leaving_time_to_check(model: Model, run: Run, best: Best) -> Run:
    """The checker is plain Python, and on a large plan its time shows. A sample tells how much."""
    tours = tours_in(model, best)
    visits = sum(len(tour.stops) for tour in tours)
    if run.limits.seconds is None or visits < MIN_VISITS_TIMED:
        return run
    sample = [tour._replace(stops=tour.stops[:SAMPLED_STOPS]) for tour in tours[::SAMPLED_ROUTE]]
    began = run.elapsed()
    for tour in sample:
        check_alone(model, tour)
    needed = (run.elapsed() - began) * visits / sum(len(tour.stops) for tour in sample)
    return run.part(max(run.remaining() - needed, run.remaining() / 10))


def _leader(chains: Sequence[Chain]) -> Best:
    return min(
        (chain.best for chain in chains), key=lambda b: (b.counters.violation, b.counters.cost)
    )


def _are_finished(chains: Sequence[Chain]) -> bool:
    leading = _leader(chains).counters
    reached = leading.violation == 0 and leading.cost <= leading.target
    return reached or all(is_finished(chain.best.counters) for chain in chains)


def _report(run: Run, chains: Sequence[Chain], largest: float) -> None:
    counters = _leader(chains).counters
    feasible = counters.violation == 0 and counters.cost < largest
    iterations = sum(chain.best.counters.iterations for chain in chains)
    cost = counters.cost if feasible else math.inf
    others = sum(chain.best.counters.evaluations for chain in chains) - counters.evaluations
    run.report(cost, iterations=iterations, evaluations=counters.evaluations_to_best + others)
