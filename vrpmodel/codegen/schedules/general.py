"""The cheapest schedule under any piecewise-linear rules, by a small linear program.

A maximum is relaxed to any value above its operands. That is exact for convex rules. Otherwise
branch and bound decides which operand is the greater, and how each comparison of times comes out.
Every result is read from the rules on an actual schedule.
"""

import math
from typing import Any

import numpy as np

from vrpmodel.arrays import Floats
from vrpmodel.codegen.jit import compiled, hot, inlined
from vrpmodel.codegen.schedules.arguments import (
    Arguments,
    arguments_at,
    has_stray_delivery,
    remainder_of,
)
from vrpmodel.codegen.schedules.forms import (
    ABOVE,
    AT_MOST,
    FORM,
    NOWHERE,
    OPEN,
    PROGRESS,
    Form,
    Listing,
    Work,
    at,
    combined,
    load,
    run,
    value_of,
)
from vrpmodel.codegen.schedules.simplex import N_OBJECTIVES, OPTIMAL, STALLED, Tableau, minimise
from vrpmodel.lowering.waiting.function import REMAINDER, VIOLATION

COST, UNMENDABLE = REMAINDER, -1  # among the instructions' results
MAX_NODES = 3000  # Beyond this, or with more variables, the checker's program is quicker.
MAX_VARIABLES = 1500
MAX_ENTRIES = 2 * 10**7  # of the tableaux of all nodes
GIVEN_UP = -2
SMALL = 1e-9  # A smaller gain, relative to the value, is none.
FEASIBLE = 5e-8  # A program with more violation has no schedule, apart from the rounding of times.


@compiled
def cheapest_schedule(listing: Listing, block: Any, length: int, results: Any) -> int:
    """Return 0 if the route must be left to the checker."""
    given = arguments_at(listing.setting, block, length)
    if (length + 1) * listing.variables_per_stop > MAX_VARIABLES:
        return 0
    work, best = _new_work(listing, length), np.full(len(listing.results), math.inf)
    _try_schedule(listing, given, work, best)
    if not (has_stray_delivery(listing.setting, given) or _is_solved(listing, given, work, best)):
        return 0
    for k in range(len(best) - 1):
        results[k] = best[k]
    results[REMAINDER] = remainder_of(given, best[COST])
    return int(best[VIOLATION] < math.inf)


@compiled
def _is_solved(listing: Listing, given: Arguments, work: Work, best: Floats) -> bool:
    """Improve on the earliest schedule, depth first. If that shows no hope, one node is enough."""
    is_hopeless, path, depth = best[UNMENDABLE] > 0, np.empty(MAX_NODES, np.int64), 0
    for _ in range(min(MAX_NODES, MAX_ENTRIES // (1 + len(work.gaps) ** 2))):
        if best[VIOLATION] == 0 and best[COST] - given.bound <= given.least_remainder + SMALL:
            return True
        entry = _solve_node(listing, given, work, best)
        if entry == GIVEN_UP or is_hopeless:
            return bool(is_hopeless)
        if entry != NOWHERE:
            work.branches[entry], path[depth], depth = AT_MOST, entry, depth + 1
            continue
        while depth and work.branches[path[depth - 1]] == ABOVE:
            work.branches[path[depth - 1]], depth = OPEN, depth - 1
        if depth == 0:
            return True
        work.branches[path[depth - 1]] = ABOVE
    return False


@compiled
def _new_work(listing: Listing, length: int) -> Work:
    entries = (length + 1) * len(listing.instructions) + 1
    variables = (length + 1) * listing.variables_per_stop
    return Work(
        np.empty(entries, FORM),
        np.zeros(entries, np.int8),
        np.empty((entries + 5 * variables) * variables),
        np.empty(variables, FORM),
        np.empty(variables, np.int64),
        np.zeros(length + 1, FORM),
        np.full(length + 1, -math.inf),
        np.empty(1, PROGRESS),
    )


@compiled
def _solve_node(listing: Listing, given: Arguments, work: Work, best: Floats) -> int:
    """Solve the program of the current branches, and return the entry to branch on, or NOWHERE."""
    run(listing, given, work, True)
    progress, length = work.progress[0], given.length
    if progress.open_test != NOWHERE or not progress.is_linear:
        return int(progress.open_test) if progress.open_test != NOWHERE else GIVEN_UP
    violation = value_of(listing, work, listing.results[VIOLATION], length)
    violation = combined(work, violation, load(work.values, len(work.values) - 1), 1.0)
    tableau = _tableau(work, violation, value_of(listing, work, listing.results[COST], length))
    variables = np.empty(progress.n_variables)
    status = minimise(tableau, variables)
    violation_left, cost = tableau.entries[VIOLATION, -1], tableau.entries[COST, -1]
    if status == STALLED or math.isnan(violation_left + cost):
        return GIVEN_UP
    for position in range(length + 1):
        work.starts[position] = at(work, load(work.start_forms, position), variables)
    _try_schedule(listing, given, work, best)
    is_beaten = status == OPTIMAL and best[VIOLATION] == 0 and not _is_less(cost, best[COST])
    if is_beaten or violation_left > FEASIBLE + 1e4 * listing.setting.noise:
        return NOWHERE
    entry = _loose_maximum(work, variables)
    return GIVEN_UP if entry == NOWHERE and status != OPTIMAL else entry


@compiled
def _tableau(work: Work, violation: Form, cost: Form) -> Tableau:
    width, height = work.progress[0].n_variables, N_OBJECTIVES
    entries = np.empty((height + width, width + 1))
    _write(work, violation, entries[VIOLATION])
    _write(work, cost, entries[COST])
    for variable in range(width):
        if work.gaps[variable].width:
            _write(work, load(work.gaps, variable), entries[height])
            entries[height, variable] = 1.0
            height += 1
    return Tableau(entries[:height], np.full(height, NOWHERE), np.arange(width))


@inlined
def _write(work: Work, form: Form, row: Floats) -> None:
    for j in range(len(row) - 1):
        row[j] = work.factors[form.first + j] if j < form.width else 0.0
    row[-1] = form.constant


@hot
def _try_schedule(listing: Listing, given: Arguments, work: Work, best: Floats) -> None:
    """Evaluate the times in `starts`, and keep their results if they are the best so far."""
    run(listing, given, work, False)
    length = given.length
    violation = value_of(listing, work, listing.results[VIOLATION], length).constant
    cost = value_of(listing, work, listing.results[COST], length).constant
    is_as_sound = violation == 0 or (
        best[VIOLATION] > 0 and not _is_less(best[VIOLATION], violation)
    )
    if _is_less(violation, best[VIOLATION]) or (is_as_sound and cost < best[COST]):
        for k, number in enumerate(listing.results):
            best[k] = value_of(listing, work, number, length).constant


@inlined
def _is_less(a: float, b: float) -> bool:
    return a + SMALL * abs(a) < b


@inlined
def _loose_maximum(work: Work, variables: Floats) -> int:
    """Return the entry of the first maximum that lies above both its operands, or NOWHERE."""
    for variable, value in enumerate(variables):
        is_maximum = work.maxima[variable] != NOWHERE and value > SMALL
        if is_maximum and value + at(work, load(work.gaps, variable), variables) > SMALL:
            return int(work.maxima[variable])
    return NOWHERE
