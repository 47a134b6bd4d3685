"""Minimising several objectives in order, with any solver.

Each objective gets a run of its own, in which it is the cost and the earlier ones are limited to
the values that were found. Cost decides the remaining ties.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from vrpmodel.checker.findings import values_of
from vrpmodel.checker.plans import check_tours, with_departures_fixed
from vrpmodel.language.recording import COST, ROUTES
from vrpmodel.model.model import Model, Tour
from vrpmodel.model.objectives import minimising, ranked_by, with_finite_charges, with_limits
from vrpmodel.solving.bounds import contradicts, is_proven, proof_tolerance
from vrpmodel.solving.run import Outcome, Run

Solve = Callable[[Model, Run], Outcome]


def solve_in_order(first: Solve, later: Solve, model: Model, run: Run) -> Outcome:
    """Minimise `run.objectives`. The bound is on the cost, once all others are proven least.

    `first` solves for the first objective, and `later` for each of the others.
    """
    by_routes = run.objectives[0] == ROUTES  # every solver can rank by that within one run
    stages = run.objectives[by_routes:]
    best, limits, bound = run.start, dict[str, float](), -math.inf
    outcomes: list[Outcome] = []
    unproven: list[str] = []
    for position, name in enumerate(stages):
        limited = with_limits(model, limits)
        stages_left, share = len(stages) - position, run.limits
        if share.evaluations is not None:
            unused = max(share.evaluations - sum(done.evaluations for done in outcomes), 0)
            share = replace(share, evaluations=unused // stages_left)
        part = run.part(
            run.remaining() / stages_left,
            limits=share if name == COST else replace(share, target=None),
            start=best,
            reports=name == COST,
        )
        if position == 0:
            outcome = _minimise(
                first, ranked_by(limited, ROUTES) if by_routes else limited, name, part
            )
        else:
            outcome = _minimise(later, limited, name, part)
        outcomes.append(outcome)
        best = _better(model, run.objectives, best, outcome.tours)
        if best is None or not (check := check_tours(model, best)).feasible:
            return replace(outcome, bound=math.inf if outcome.bound == math.inf else -math.inf)
        value = values_of(check, [name])[0]
        if name == COST:
            bound = outcome.bound
        elif contradicts(outcome.bound, value) or not is_proven(value, outcome.bound):
            unproven.append(name)
        else:  # the later stages must stay within the tolerance of the bound
            value = min(value, outcome.bound)
        limits |= {ROUTES: len(check.routes)} if by_routes else {}
        limits[name] = value + proof_tolerance(value)
    caveats = [f"It is not proven that {name} is least, so there is no bound." for name in unproven]
    if unproven:
        run.timeline.forget_bounds()
    has_bounds = any(outcome.bound > -math.inf for outcome in outcomes)
    caveats = [*caveats[:has_bounds], *dict.fromkeys(filter(None, (o.caveat for o in outcomes)))]
    return Outcome(
        tours=best,
        bound=-math.inf if unproven else bound,
        iterations=sum(outcome.iterations for outcome in outcomes),
        evaluations=sum(outcome.evaluations for outcome in outcomes),
        method=outcomes[0].method,
        caveat=" ".join(caveats) or None,
    )


def _minimise(solve: Solve, model: Model, name: str, run: Run) -> Outcome:
    """Minimise one objective, and return a plan with the departures that are best for it.

    Without the cost, a plan may have an infinite charge. A second run then forbids those.
    """

    def attempt(staged: Model) -> Outcome:
        outcome = solve(staged, run.part())
        tours = outcome.tours and with_departures_fixed(staged, outcome.tours)
        return replace(outcome, tours=tours)

    outcome = attempt(staged := minimising(model, {name: 1.0}))
    tours = outcome.tours
    if tours is None or check_tours(model, tours).feasible:
        return outcome
    if not check_tours(staged, tours).feasible:
        return outcome
    return attempt(minimising(with_finite_charges(model), {name: 1.0}))


def _better(
    model: Model, objectives: Sequence[str], old: Sequence[Tour] | None, new: Sequence[Tour] | None
) -> Sequence[Tour] | None:
    """Return the better plan in this order of the objectives, and the old one on a tie."""
    if old is None or not (before := check_tours(model, old)).feasible:
        return old if new is None else new
    if new is None or not (after := check_tours(model, new)).feasible:
        return old
    for was, now in zip(values_of(before, objectives), values_of(after, objectives), strict=True):
        if abs(now - was) > proof_tolerance(was):
            return new if now < was else old
    return old
