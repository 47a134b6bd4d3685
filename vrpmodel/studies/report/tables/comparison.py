"""The tables that compare the solvers, and the class that holds any table of the report."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import fmean

from vrpmodel.studies.report.inputs import InstanceRecord
from vrpmodel.studies.report.sentences import (
    NAMES,
    baseline_name,
    extent,
    listed,
    p_value,
    power_of,
    reference_counts,
)
from vrpmodel.studies.report.statistics.quantities import (
    TOTAL,
    PlansByInstance,
    Quantity,
    feasible_plans,
    quantities,
)
from vrpmodel.studies.report.statistics.results import PooledRuns, Results, mean_of
from vrpmodel.studies.report.statistics.significance import ALPHA, Comparison, ranks_on
from vrpmodel.text.terminal import ABSENT, counted, number, percent

Row = dict[str, str]
OF_FEASIBLE_RUNS = "as means over the feasible runs"


class Bold(str):
    """A cell of this type is set in bold."""


@dataclass(frozen=True)
class ReportTable:
    """Rows come in blocks, with a line between. The columns in `words` are aligned left."""

    title: str
    caption: str
    blocks: Sequence[Sequence[Row]]
    words: Sequence[str]
    keys: int = 0  # how many of the first columns are the same throughout a block
    # On a page that is too narrow, these groups of the last columns go on in a further table,
    # which repeats the columns in `labels`.
    movable: Sequence[Sequence[str]] = ()
    labels: Sequence[str] = ()

    @property
    def columns(self) -> list[str]:
        return list(self.blocks[0][0])


def without_repeats(table: ReportTable, block: Sequence[Row]) -> list[Row]:
    blanks = dict.fromkeys(table.columns[: table.keys], "")
    return [block[0], *(row | blanks for row in block[1:])]


def with_quantities(
    table: ReportTable,
    results: Results,
    plans: Sequence[Sequence[PlansByInstance]],
    whose: str,
    with_total: bool = False,
) -> ReportTable:
    """Add a column for each part of the cost and each objective. `plans` is by block and row."""
    if not (any(table.blocks) and (shown := quantities(results))):
        return table
    kinds = {"part": "the parts of the cost", "objective": "the model's objectives"}
    what = listed(list(dict.fromkeys(kinds[quantity.kind] for quantity in shown)))
    if with_total:
        shown, what = [TOTAL, *shown], f"the cost, then {what}"
    headings = {_heading(quantity, table): quantity for quantity in shown}
    blocks = []
    for block, of_block in zip(table.blocks, plans, strict=True):
        rows = [dict(row) for row in block]
        for heading, quantity in headings.items():
            scale = TOTAL if quantity.kind == "part" else quantity  # parts have the cost's decimals
            size = max(abs(scale.mean(of_row) or 0.0) for of_row in of_block)
            for row, of_row in zip(rows, of_block, strict=True):
                row[heading] = cost_cell(quantity.mean(of_row), size)
        blocks.append(rows)
    caption = f"{table.caption} The last columns are {what}, {whose}."
    return replace(table, caption=caption, blocks=blocks, movable=[*table.movable, list(headings)])


def _heading(quantity: Quantity, table: ReportTable) -> str:
    if quantity.kind == "total":
        return "Cost"
    if quantity.kind == "part":
        return f"Cost: {quantity.name}"
    is_taken = quantity.name in (*table.columns, "Cost") or quantity.name.startswith("Cost: ")
    return f"Objective: {quantity.name}" if is_taken else quantity.name


def result_tables(results: Results, comparison: Comparison) -> list[ReportTable]:
    tables = [
        by_solver(results, comparison),
        by_reference(results),
        by_instance(results),
        by_routes(results),
        by_size(results),
        by_pair(comparison),
    ]
    return [table for table in tables if any(table.blocks)]


def by_solver(results: Results, comparison: Comparison) -> ReportTable:
    rows, is_counted = [], any(run.budget.evaluations is not None for run in results.runs)
    for solver, rank in comparison.mean_ranks.items():
        pool = results.pool(solver)
        rows.append(
            {"Solver": solver, "Mean rank": f"{rank:.2f}", "Feasible": feasible_cell(pool)}
            | {"Best gap": percent(pool.best_gap), "Mean gap": percent(pool.mean_gap)}
            | {"Worst gap": percent(pool.worst_gap), "Hit rate": rate_cell(pool.hit_rate)}
            | ({"Evaluations": _count(pool.evaluations or None)} if is_counted else {})
            | _speed(pool)
        )
    caption = f"Means over {counted(len(results.complete), 'instance')}. "
    if kinds := reference_counts(results):
        caption += f"Gaps are over feasible runs, to {listed(kinds)}. "
    if proven := [
        instance
        for instance in results.complete
        if instance.exact_method and instance.reference_kind
    ]:
        methods = listed(list(dict.fromkeys(instance.exact_method or "" for instance in proven)))
        seconds = seconds_cell(mean_of(instance.exact_seconds for instance in proven))
        caption += f"The references are by {methods}, in a mean of {seconds} s. "
    if any(run.extra_routes for run in results.runs):
        caption += "A run with more routes than the fewest known does not count as feasible. "
    if "bound" in results.by_size():
        caption += "The hit rate leaves out the instances that have only a bound. "
    caption += _about_speed(results)
    table = ReportTable("Solvers", caption, [rows], ["Solver"], labels=["Solver"])
    plans = [feasible_plans(results.pool(solver)) for solver in comparison.mean_ranks]
    return with_quantities(table, results, [plans], OF_FEASIBLE_RUNS, with_total=True)


def by_reference(results: Results) -> ReportTable:
    rows = [
        {
            "Instance": instance.name,
            "Customers": str(instance.customers),
            "Exact method": instance.exact_method,
        }
        | {
            "Result": NAMES[instance.reference_kind],
            "Value": cost_cell(instance.reference, abs(instance.reference)),
        }
        | {"Time (s)": seconds_cell(instance.exact_seconds)}
        for instance in results.instances
        if instance.exact_method and instance.reference_kind and instance.reference is not None
    ]
    caption = "The exact method that gave each reference, and its time on one thread."
    return ReportTable("References", caption, [rows], ["Instance", "Exact method", "Result"])


def by_instance(results: Results) -> ReportTable:
    present = [instance for instance in results.instances if results.samples[instance.name]]
    roundings = listed(sorted({instance.rounding for instance in present}) or ["none"])
    caption = (
        "Best, mean, worst and standard deviation (SD) of the cost of the feasible runs, and the "
        "gap of their mean to the reference. Bold ranks first. "
        f"Rounding of distances: {roundings}. {_about_speed(results)}"
    )
    blocks = [_instance_rows(results, instance) for instance in present]
    words = ["Instance", "Reference", "Solver"]
    table = ReportTable("Results by instance", caption, blocks, words, keys=2, labels=words)
    plans = [
        [feasible_plans(PooledRuns([sample])) for sample in results.samples[instance.name].values()]
        for instance in present
    ]
    return with_quantities(table, results, plans, OF_FEASIBLE_RUNS)


def _instance_rows(results: Results, instance: InstanceRecord) -> list[Row]:
    baseline, samples = results.baselines[instance.name], results.samples[instance.name]
    reference = f"{number(baseline.value)} ({baseline.kind})" if baseline else ABSENT
    size = max((abs(cost) for sample in samples.values() for cost in sample.costs), default=0.0)
    ranks = ranks_on(results, instance)
    rows = []
    for (solver, sample), rank in zip(samples.items(), ranks, strict=True):
        mean, pool = cost_cell(sample.mean, size), PooledRuns([sample])
        leads = rank == min(ranks) and len(ranks) > 1 and sample.costs
        rows.append(
            {"Instance": instance.name, "Reference": reference, "Solver": solver}
            | {"Feasible": feasible_cell(pool), "Best": cost_cell(sample.best, size)}
            | {"Mean": Bold(mean) if leads else mean, "Worst": cost_cell(sample.worst, size)}
            | {"SD": cost_cell(sample.deviation, size), "Gap": percent(pool.mean_gap)}
            | _speed(pool)
        )
    return rows


def by_routes(results: Results) -> ReportTable:
    blocks = []
    for instance in results.instances:
        if not (instance.fewest_routes and results.samples[instance.name]):
            continue
        rows = []
        for solver, sample in results.samples[instance.name].items():
            counts = [run.routes for run in sample.runs if run.routes is not None]
            rows.append(
                {"Instance": instance.name, "Fewest": str(instance.fewest_routes), "Solver": solver}
                | {"Feasible": f"{len(counts)}/{len(sample.runs)}"}
                | {"At the fewest": f"{len(sample.costs)}/{len(sample.runs)}"}
                | {"Mean routes": f"{fmean(counts):.2f}" if counts else ABSENT}
            )
        blocks.append(rows)
    caption = (
        "Here the fewest routes come first. The other tables count only the runs at the fewest."
    )
    return ReportTable("Routes", caption, blocks, ["Instance", "Solver"], keys=2)


def by_size(results: Results) -> ReportTable:
    blocks = [
        [
            {"Gap to": NAMES[kind], "Customers": str(size), "Instances": str(len(instances))}
            | {"Solver": solver, "Feasible": feasible_cell(pool := results.pool(solver, instances))}
            | {"Mean gap": percent(pool.mean_gap), "Hit rate": rate_cell(pool.hit_rate)}
            for solver in results.solvers
        ]
        for kind, sizes in results.by_size().items()
        for size, instances in sizes.items()
    ]
    caption = (
        f"The mean gap of the feasible runs to the {baseline_name(results)}, and the share of all "
        "runs that reach it. A bound has no hit rate."
    )
    if results.objectives:
        caption = (
            f"The mean hypervolume gap to the {baseline_name(results)}, and the share of the runs "
            "that find all its points."
        )
    return ReportTable("Gap and hit rate by size", caption, blocks, ["Gap to", "Solver"], keys=3)


def by_pair(comparison: Comparison) -> ReportTable:
    rows = [
        {"First": pair.first, "Second": pair.second}
        | {"Wins": str(pair.test.wins), "Ties": str(pair.test.ties)}
        | {"Losses": str(pair.test.losses), "W": number(pair.test.statistic)}
        | {"p": p_value(pair.test.p), "Holm p": p_value(pair.adjusted_p)}
        | {"Effect": f"{pair.test.effect:z.2f}"}
        | {"Better": Bold(pair.better) if pair.differs else ABSENT}
        | {"Detectable": ABSENT if pair.differs else percent(pair.detectable)}
        for pair in comparison.pairs
    ]
    scope = "all pairs" if comparison.control is None else f"the tests of {comparison.control}"
    caption = (
        f"Wilcoxon's two-sided signed-rank test over {extent(comparison)}, "
        f"with Holm's correction over {scope}. "
        "Wins and the effect (rank-biserial correlation) count for the first solver. "
        f"One is called better if the Holm p is below {ALPHA}"
    )
    if overall := comparison.friedman:
        caption += f", and so is that of Friedman's test (here {p_value(overall.p)})"
    if any(pair.detectable is not None for pair in comparison.pairs):
        caption += f". Detectable is the lead in mean gap that {power_of(comparison).rstrip(',')}"
    return ReportTable("Pairwise tests", caption + ".", [rows], ["First", "Second", "Better"])


def _speed(pool: PooledRuns) -> Row:
    return {
        "Time (s)": seconds_cell(pool.seconds),
        "On target": f"{pool.on_target}/{pool.runs}",
        "TTT (s)": seconds_cell(pool.time_to_target),
        "PI": percent(pool.primal_integral),
    }


def _count(mean: float | None) -> str:
    return ABSENT if mean is None else str(round(mean))


def seconds_cell(time: float | None) -> str:
    if time is None or time == math.inf:
        return ABSENT
    return "<0.001" if time < 5e-4 else f"{time:.3f}"


def _about_speed(results: Results) -> str:
    return (
        f"TTT is the median time to come within {number(100 * results.target_gap)}% of the "
        "reference (the target), and PI the primal integral per second."
    )


def feasible_cell(pool: PooledRuns) -> str:
    return f"{pool.feasible}/{pool.runs}"


def rate_cell(share: float | None) -> str:
    """Format a rate, without ever rounding it to 0% or 100%."""
    if share is None:
        return ABSENT
    return f"{min(max(share, 0.001), 0.999) if 0 < share < 1 else share:.1%}"


def cost_cell(value: float | None, size: float) -> str:
    """Format a cost with two decimals, or more if its size needs them for five digits."""
    if value is None:
        return ABSENT
    decimals = 4 - math.floor(math.log10(size)) if size else 2
    return f"{value:z.{min(max(decimals, 2), 9)}f}"
