"""A depth-first search over the master's partitions, for rules across routes of any form.

It covers the first uncovered row with each column that fits, in order of reduced cost. The duals
are those of a master without the charges across routes, so they bound all costs but those.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from vrpmodel.analysis.measures import peak_measures
from vrpmodel.analysis.plan_rules import lasting_plan_rules, least_plan_charges
from vrpmodel.arrays import Flags, Floats, Ints, Longs
from vrpmodel.codegen import evaluation
from vrpmodel.codegen.generated import NAN_IN_PLAN, UNDEFINED
from vrpmodel.codegen.jit import hot
from vrpmodel.codegen.rules import Rules
from vrpmodel.solving.lp.partitioning import NO_FLEET
from vrpmodel.solving.run import Run

from ..common.incumbent import Incumbent, closing_gap
from ..common.linear_program import LagrangianBound
from .master import Master

SLICE = 500_000  # columns tried before the search hands back control
EXHAUSTED = -1  # a depth


class RankedColumns(NamedTuple):
    ranked: Longs  # by first partitioning row, and then by reduced cost
    first_rank: Longs  # by partitioning row, and one more: where its columns begin in `ranked`
    partitioning_rows: Ints
    first_partitioning_row: Ints  # by column, and one more: its part of `partitioning_rows`
    vehicle_class: Ints
    cost: Floats
    reduced: Floats  # never negative
    measures: Floats


class CompiledPlanRules(NamedTuple):
    """The compiled rules across routes."""

    numbers: Floats
    evaluate_route: Callable[[Floats, Floats, Floats], float]
    violations: Floats  # those of these rules are written from `first_violation` on
    first_violation: int
    lasts: Flags  # by violation: whether no further route can lessen it
    charges_last: bool  # the same for the charges
    least_charges: float
    is_peak: Flags


class Stack(NamedTuple):
    """The state of the search.

    The arrays from `partitioning_row` on are by depth, and hold the values before its column.
    """

    covered: Flags  # by partitioning row
    vehicles: Floats  # by vehicle class: how many are left
    partitioning_row: Longs
    rank: Longs  # of the next column to try
    column: Longs
    routes: Longs
    cost: Floats
    bound: Floats
    measures: Floats


def backtrack(
    master: Master,
    rules: Rules,
    relaxed: LagrangianBound,
    incumbent: Incumbent,
    run: Run,
    has_costs: bool = True,
) -> Iterator[None]:
    """Improve the incumbent until it is proven best, yielding between slices of the work.

    The checker gets each plan that costs less here, or every plan without `has_costs`.
    """
    columns, stack = _columns(master, relaxed), _stack(master, relaxed)
    with run.compiling():
        plan_rules = _plan_rules(master, rules)
        _search(columns, plan_rules, stack, EXHAUSTED, 0.0)
    if has_costs:
        incumbent.prove(min(relaxed.bound + plan_rules.least_charges, incumbent.cost))
    depth = 0
    while run.remaining():
        cutoff = incumbent.cost - closing_gap(incumbent.cost) if has_costs else math.inf
        depth, found = _search(columns, plan_rules, stack, depth, cutoff)
        if depth == EXHAUSTED:
            incumbent.prove(incumbent.cost)
            return
        if found:
            incumbent.offer(master.tours(stack.column[: depth + 1]))
        else:
            incumbent.search()
            run.report()
        yield


@hot
def _search(
    columns: RankedColumns, plan_rules: CompiledPlanRules, stack: Stack, depth: int, cutoff: float
) -> tuple[int, bool]:
    """Search for one slice. Return the depth, and whether its columns form a better plan."""
    for _ in range(SLICE):
        if depth == EXHAUSTED:
            break
        rank, partitioning_row = stack.rank[depth], stack.partitioning_row[depth]
        floor = stack.bound[depth] + plan_rules.least_charges
        is_past = rank == columns.first_rank[partitioning_row + 1]
        if is_past or floor + columns.reduced[columns.ranked[rank]] >= cutoff:
            depth -= 1
            if depth != EXHAUSTED:
                _mark(columns, stack, stack.column[depth], False)
            continue
        stack.rank[depth] += 1
        column = columns.ranked[rank]
        if not _fits(columns, stack, column):
            continue
        _take(columns, plan_rules, stack, depth, column)
        while partitioning_row < len(stack.covered) and stack.covered[partitioning_row]:
            partitioning_row += 1
        is_whole = partitioning_row == len(stack.covered)
        promising = _least_cost(plan_rules, stack, depth + 1, is_whole) < cutoff
        if promising and not is_whole:
            depth += 1
            stack.partitioning_row[depth], stack.rank[depth] = (
                partitioning_row,
                columns.first_rank[partitioning_row],
            )
            continue
        _mark(columns, stack, column, False)
        if promising:
            return depth, True
    return depth, False


@hot
def _fits(columns: RankedColumns, stack: Stack, column: int) -> bool:
    for entry in range(
        columns.first_partitioning_row[column], columns.first_partitioning_row[column + 1]
    ):
        if stack.covered[columns.partitioning_rows[entry]]:
            return False
    return bool(
        columns.vehicle_class[column] == NO_FLEET
        or stack.vehicles[columns.vehicle_class[column]] >= 1
    )


@hot
def _mark(columns: RankedColumns, stack: Stack, column: int, taken: bool) -> None:
    for entry in range(
        columns.first_partitioning_row[column], columns.first_partitioning_row[column + 1]
    ):
        stack.covered[columns.partitioning_rows[entry]] = taken
    if columns.vehicle_class[column] != NO_FLEET:
        stack.vehicles[columns.vehicle_class[column]] += -1 if taken else 1


@hot
def _take(
    columns: RankedColumns, plan_rules: CompiledPlanRules, stack: Stack, depth: int, column: int
) -> None:
    _mark(columns, stack, column, True)
    is_route = columns.vehicle_class[column] != NO_FLEET
    stack.column[depth] = column
    stack.routes[depth + 1] = stack.routes[depth] + is_route
    stack.cost[depth + 1] = stack.cost[depth] + columns.cost[column]
    stack.bound[depth + 1] = stack.bound[depth] + columns.reduced[column]
    for m in range(len(plan_rules.is_peak)):
        before, added = stack.measures[depth, m], columns.measures[column, m]
        peaks = plan_rules.is_peak[m] and is_route and stack.routes[depth] > 0
        stack.measures[depth + 1, m] = max(before, added) if peaks else before + added


@hot
def _least_cost(plan_rules: CompiledPlanRules, stack: Stack, depth: int, is_whole: bool) -> float:
    """Return a lower bound on every feasible plan that has the columns before this depth."""
    charges = plan_rules.evaluate_route(
        plan_rules.numbers, stack.measures[depth], plan_rules.violations
    )
    has_routes = stack.routes[depth] > 0  # for the first may take a peak below 0
    for number in range(len(plan_rules.lasts)):
        counts = is_whole or (has_routes and plan_rules.lasts[number])
        if counts and plan_rules.violations[plan_rules.first_violation + number] > 0:
            return math.inf
    if is_whole and charges == NAN_IN_PLAN:
        return -math.inf  # so that the checker sees this plan, and raises the error
    if is_whole:
        return stack.cost[depth] + charges if charges < UNDEFINED else math.inf
    lasting = has_routes and plan_rules.charges_last and charges < UNDEFINED
    return float(stack.bound[depth] + (charges if lasting else plan_rules.least_charges))


def _columns(master: Master, relaxed: LagrangianBound) -> RankedColumns:
    partitioning_rows = master.cover.indices.astype(np.int32)
    starts = master.cover.indptr.astype(np.int32)
    firsts = np.minimum.reduceat(partitioning_rows, starts[:-1])
    reduced = relaxed.reduced[: len(firsts)]  # The columns of any peaks come last.
    ranked = np.lexsort((reduced, firsts))
    return RankedColumns(
        ranked=ranked,
        first_rank=np.searchsorted(firsts[ranked], np.arange(master.rows.n_rows + 1)),
        partitioning_rows=partitioning_rows,
        first_partitioning_row=starts,
        vehicle_class=master.vehicle_class_of,
        cost=master.costs,
        reduced=np.maximum(reduced, 0.0),
        measures=np.ascontiguousarray(master.measures),
    )


def _stack(master: Master, relaxed: LagrangianBound) -> Stack:
    depths = master.rows.n_rows + 1
    return Stack(
        covered=np.zeros(master.rows.n_rows, dtype=bool),
        vehicles=master.counts.astype(np.float64),
        partitioning_row=np.zeros(depths, dtype=np.int64),
        rank=np.zeros(depths, dtype=np.int64),
        column=np.zeros(depths, dtype=np.int64),
        routes=np.zeros(depths, dtype=np.int64),
        cost=np.zeros(depths),
        bound=np.full(depths, relaxed.bound),
        measures=np.zeros((depths, master.measures.shape[1])),
    )


def _plan_rules(master: Master, rules: Rules) -> CompiledPlanRules:
    machine = rules.machine
    lasting = lasting_plan_rules(machine, master.measures)
    return CompiledPlanRules(
        numbers=rules.numbers,
        evaluate_route=rules.bind(evaluation.evaluate_measures, *evaluation.MEASURES_TYPES),
        violations=np.zeros(len(machine.program.requirements)),
        first_violation=len(machine.violations),
        lasts=lasting.violations,
        charges_last=lasting.charges,
        least_charges=least_plan_charges(machine),
        is_peak=peak_measures(machine.program),
    )
