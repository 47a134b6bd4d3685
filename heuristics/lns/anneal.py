"""The main loop: ruin, recreate, and accept by simulated annealing."""

import math

from vrpmodel.arrays import Ints
from vrpmodel.codegen.jit import hot, inlined

from ..primitives.randomness import uniform
from ..search.driver import keeps_going
from .current import archive_route, keep_if_best, load_plan, recount
from .fleet.depots import open_all_depots
from .fleet.minimisation import close_bank
from .fleet.vehicle_types import perturbed_fixed_cost, wants_refit
from .recreate import place, recreate
from .relabelling import lightening
from .ruin import ruin, ties_periods
from .schedule import REVIEW_EVERY, review_weights, sample, scale, temperature
from .solution.routes import NOWHERE
from .solution.solution import (
    commit,
    evaluate_own_rules,
    route_value,
    undo,
)
from .state import ANY_PERIOD, SAMPLES, Lns
from .steps import Steps
from .two_opt_star import cross_routes

LIMITED_RATE = 0.95  # how often an iteration may be given up early
TIED_RATE = 0.2  # how often whole routes change in one period, where rules tie it to others
HOPE = 0.5  # what labelling may save, in units of the scale
MENDING_RATE = 0.2  # how often an iteration with calls is finished, whatever rules it breaks
ARCHIVED_FROM = 0.2  # of an annealing run


@hot
def anneal(lns: Lns, steps: Steps) -> None:
    solution, counters, query = lns.solution, lns.best.counters, lns.solution.inserter.query
    while keeps_going(counters) and not lns.now.wants_sync:
        counters.iterations += 1
        visits = lns.now.visits
        if not _iterate(lns, steps):
            undo(solution)
            evaluate_own_rules(solution)
            lns.now.visits = visits
        counters.evaluations = query.evaluations
        if lns.bank.is_used:
            steps.review_bank(lns)
        if lns.bank.is_open:
            continue
        review_weights(lns)
        if counters.iterations % REVIEW_EVERY == 0:
            recount(lns)
        if len(lns.trials.depot):
            steps.review_depots(lns)


@inlined
def _iterate(lns: Lns, steps: Steps) -> bool:
    """Whether the new plan is accepted."""
    solution, query = lns.solution, lns.solution.inserter.query
    evaluate_own_rules(solution)
    plan_value, is_sample = query.plan_value, lns.best.counters.iterations <= SAMPLES
    threshold = -temperature(lns) * math.log(1 - uniform(lns.rng))
    threshold += perturbed_fixed_cost(lns)
    ruin(lns)
    refits = False
    if not ties_periods(lns) or uniform(lns.rng) < TIED_RATE:
        cross_routes(lns)
        refits = wants_refit(lns, solution.requests.n_vehicles > 1 and steps.shake_fleet(lns))
    relabels = lns.labeller.is_needed
    room = threshold - perturbed_fixed_cost(lns) + (_saved_by_labelling(lns) if relabels else 0.0)
    _set_room(lns, math.inf if refits or is_sample else room)
    factor = lightening(lns) if relabels else 1.0
    if factor != 1:
        _scale_weights(lns, factor)
    is_whole = recreate(lns)
    if factor != 1:
        _scale_weights(lns, 1 / factor)
    if not is_whole:
        return False
    if relabels and _may_pay(lns, threshold):
        steps.refit_routes(lns)
    if refits:
        steps.refit_fleet(lns)
    cost, violation, change = _attempt(lns)
    if not lns.bank.is_open:
        keep_if_best(lns, cost, violation)
    change += query.plan_value - plan_value
    if is_sample and violation == 0:
        sample(lns, abs(change))
    if not change + perturbed_fixed_cost(lns) <= threshold:
        return False
    _accept(lns, cost, violation)
    return True


@inlined
def _scale_weights(lns: Lns, factor: float) -> None:
    for q in range(len(lns.solution.weights)):
        lns.solution.weights[q] *= factor


@inlined
def _saved_by_labelling(lns: Lns) -> float:
    """A guess. It is often infinite, for other calls or choices may mend a broken rule."""
    has_choices = lns.solution.requests.place_mask >= 0
    if has_choices or lns.bank.is_open or uniform(lns.rng) < MENDING_RATE:
        return math.inf
    return _hope(lns)


@inlined
def _hope(lns: Lns) -> float:
    return -HOPE * scale(lns) * math.log(1 - uniform(lns.rng))


@inlined
def _may_pay(lns: Lns, threshold: float) -> bool:
    """Labelling is slow, so with choices it is seldom tried on routes that cost far too much."""
    if lns.solution.requests.place_mask < 0 or lns.now.violation > 0 or lns.bank.is_open:
        return True
    return _attempt(lns)[0] - lns.now.cost < threshold + _hope(lns)


@inlined
def _set_room(lns: Lns, threshold: float) -> None:
    """Most iterations are rejected, and that shows before their last insertions.

    The room allows that insertions cure all violations, and that each saves as much as any ever
    has. Some iterations go without a limit, which is how such savings are found.
    """
    solution, now = lns.solution, lns.now
    now.room, now.is_clean = threshold - now.skip_change + now.loose * now.most_saved, True
    for r in solution.journal.touched[: solution.journal.n_touched]:
        cost = solution.routes.info[r].cost
        now.room += (
            route_value(solution, solution.journal.saved[r].cost, solution.journal.rows[r]) - cost
        )
        now.is_clean &= route_value(solution, cost, solution.routes.rows[r]) == cost
    now.room += 1e-9 * abs(now.cost)
    if solution.cost_evaluator.has_plan_rules or uniform(lns.rng) >= LIMITED_RATE:
        now.room = math.inf


@hot
def construct(
    lns: Lns, steps: Steps, stops: Ints, starts: Ints, vehicle_types: Ints, order: Ints
) -> None:
    """Start from the routes given, and put in every other request in this order, greedily."""
    solution, now = lns.solution, lns.now
    close_bank(lns)
    load_plan(lns, stops, starts, vehicle_types)
    open_all_depots(lns)
    now.room, now.home, now.is_clean = math.inf, NOWHERE, False
    steps.relabel_all(lns)
    for customer in order:
        commit(solution)
        place(lns, int(customer), ANY_PERIOD, False, False)
        steps.refit_routes(lns)
    commit(solution)
    recount(lns)
    keep_if_best(lns, lns.now.cost, lns.now.violation)


@hot
def _attempt(lns: Lns) -> tuple[float, float, float]:
    """The routes' cost and violation after this iteration's edits, and the change in value."""
    solution, journal, now = lns.solution, lns.solution.journal, lns.now
    cost, violation, change = now.cost + now.skip_change, now.violation, now.skip_change
    broken = lns.broken[: solution.cost_evaluator.n_route_requirements].sum()
    for r in solution.journal.touched[: solution.journal.n_touched]:
        new, old = solution.routes.rows[r], journal.rows[r]
        new_cost, old_cost = solution.routes.info[r].cost, journal.saved[r].cost
        cost += new_cost - old_cost
        change += route_value(solution, new_cost, new) - route_value(solution, old_cost, old)
        for q in range(solution.cost_evaluator.n_route_requirements):
            violation += new[q] - old[q]
            broken += int(new[q] > 0) - int(old[q] > 0)
    # Sums of floats drift, so the count of broken requirements says what is feasible.
    return cost, max(violation, 1e-300) if broken else 0.0, change


@hot
def _accept(lns: Lns, cost: float, violation: float) -> None:
    solution = lns.solution
    lns.now.cost, lns.now.violation = cost, violation
    for r in solution.journal.touched[: solution.journal.n_touched]:
        for q in range(solution.cost_evaluator.n_route_requirements):
            lns.broken[q] += int(solution.routes.rows[r, q] > 0) - int(
                solution.journal.rows[r, q] > 0
            )
        if lns.settings.recombines and lns.now.cooled > ARCHIVED_FROM:
            archive_route(lns, r, cost)
    commit(solution)
