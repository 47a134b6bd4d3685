"""The tables of sensitivity, of ablation, and of each solver's parameters."""

from vrpmodel.studies.report.inputs import Plain
from vrpmodel.studies.report.sentences import baseline_name, gap_name, p_value
from vrpmodel.studies.report.statistics.quantities import feasible_plans
from vrpmodel.studies.report.statistics.results import PooledRuns, Results, mean_of
from vrpmodel.studies.report.statistics.significance import Comparison, Pair
from vrpmodel.studies.report.statistics.sweeps import (
    ParameterSweep,
    ablations,
    option_sweeps,
    parameter_sweeps,
)
from vrpmodel.studies.report.tables.comparison import (
    OF_FEASIBLE_RUNS,
    Bold,
    ReportTable,
    Row,
    cost_cell,
    feasible_cell,
    rate_cell,
    seconds_cell,
    with_quantities,
)
from vrpmodel.text.terminal import ABSENT, percent

MAX_LINE_LENGTH = 64  # characters of parameters


def sweep_tables(results: Results, comparison: Comparison) -> list[ReportTable]:
    tables = [
        by_parameter(results),
        by_option(results),
        by_ablation(results, comparison),
        parameters(results),
    ]
    return [table for table in tables if any(table.blocks)]


def by_parameter(results: Results) -> ReportTable:
    sweeps = parameter_sweeps(results)
    blocks = [
        [_parameter_row(results, sweep, value) for value in sweep.instances] for sweep in sweeps
    ]
    caption = "Means over the instances that have every value. "
    if not results.objectives:
        caption += (
            "Cost is the least known, and proven says where it is the optimum. Change is relative "
            "to the first value, and routes are those of the best plan. "
        )
    caption += f"Each solver has its mean {gap_name(results)} to the {baseline_name(results)}."
    gaps, labels = [f"Gap of {solver}" for solver in results.solvers], ["Parameter", "Value"]
    table = ReportTable(
        "Sensitivity", caption, blocks, ["Parameter"], keys=1, movable=[gaps], labels=labels
    )
    plans = [
        [[[plan] if plan else [] for plan in sweep.plans(results, v)] for v in sweep.instances]
        for sweep in sweeps
    ]
    return with_quantities(table, results, plans, "in the plans of least known cost")


def _parameter_row(results: Results, sweep: ParameterSweep, value: Plain) -> Row:
    instances = sweep.instances[value]
    return (
        {"Parameter": sweep.name, "Value": spelt(value)}
        | ({} if results.objectives else _least_cost(results, sweep, value))
        | {f"Gap of {s}": _mean_gap(results.pool(s, instances)) for s in results.solvers}
    )


def _least_cost(results: Results, sweep: ParameterSweep, value: Plain) -> Row:
    instances, costs = sweep.instances[value], sweep.costs(results, value)
    cost, routes = None if None in costs else mean_of(costs), sweep.routes(results, value)
    proven = sum(instance.reference_kind == "optimal" for instance in instances)
    return {
        "Proven": f"{proven}/{len(instances)}",
        "Cost": cost_cell(cost, abs(cost or 0.0)),
        "Change": _signed(sweep.change(results, value)),
        "Routes": ABSENT if routes is None else f"{routes:.2f}",
    }


def _mean_gap(pool: PooledRuns) -> str:
    return percent(pool.mean_gap) + pool.left_out


def _difference(pool: PooledRuns, other: PooledRuns) -> float | None:
    """Return the difference in mean gap, over the instances on which both have one."""
    gaps = (
        (a.gap(a.mean), b.gap(b.mean)) for a, b in zip(pool.samples, other.samples, strict=True)
    )
    return mean_of(a - b for a, b in gaps if a is not None and b is not None)


def by_option(results: Results) -> ReportTable:
    sweeps = option_sweeps(results)
    blocks = [
        [
            {"Solver": sweep.family, "Option": sweep.name, "Value": spelt(value)}
            | _quality(pool)
            | {"Time (s)": seconds_cell(pool.seconds)}
            for value, pool in sweep.pools.items()
        ]
        for sweep in sweeps
    ]
    caption = (
        f"The mean {gap_name(results)} to the {baseline_name(results)}, over all instances and "
        "over all values of the solver's other swept options."
    )
    words = ["Solver", "Option"]
    table = ReportTable(
        "Sensitivity to options", caption, blocks, words, keys=2, labels=[*words, "Value"]
    )
    plans = [[feasible_plans(pool) for pool in sweep.pools.values()] for sweep in sweeps]
    return with_quantities(table, results, plans, OF_FEASIBLE_RUNS, with_total=True)


def by_ablation(results: Results, comparison: Comparison) -> ReportTable:
    tests = {frozenset((pair.first, pair.second)): pair for pair in comparison.pairs}
    blocks = []
    for ablation in ablations(results):
        full = ablation.full
        whole = results.pool(full.label)
        rows = [
            {"Solver": full.label, "Change": "none"}
            | _quality(whole)
            | {"Difference": ABSENT, "Holm p": ABSENT}
        ]
        for name, variant in ablation.variants:
            pool = results.pool(variant.label)
            difference = _difference(pool, whole)
            change = (
                f"{name}: {spelt(full.options.get(name))} to {spelt(variant.options.get(name))}"
            )
            p = _holm_cell(tests.get(frozenset((full.label, variant.label))))
            rows.append(
                {"Solver": full.label, "Change": change}
                | _quality(pool)
                | {"Difference": _signed(difference), "Holm p": p}
            )
        blocks.append(rows)
    measure = "gap, over the instances on which both have plans"
    if results.objectives:
        measure = f"hypervolume gap to the {baseline_name(results)}"
    caption = (
        f"Each solver with one option changed. The difference is in the mean {measure}, and "
        "positive where the change does harm. A bold p is significant."
    )
    if comparison.control is not None:
        caption += f" Only the pairs with {comparison.control} are tested."
    return ReportTable("Ablation", caption, blocks, ["Solver", "Change"], keys=1)


def _holm_cell(pair: Pair | None) -> str:
    if pair is None:
        return ABSENT
    return Bold(p_value(pair.adjusted_p)) if pair.differs else p_value(pair.adjusted_p)


def parameters(results: Results) -> ReportTable:
    blocks = []
    for solver in results.settings.values():
        lines = [""]
        for name, value in {**solver.limits, **solver.options}.items():
            word = f"{name} = {spelt(value)}"
            if lines[-1] and len(lines[-1] + word) > MAX_LINE_LENGTH:
                lines[-1:] = lines[-1].rstrip(), ""
            lines[-1] += f"{word}, "
        lines[-1] = lines[-1].removesuffix(", ") or ABSENT
        blocks.append(
            [
                {"Solver": solver.label, "Method": solver.method, "Parameters": line}
                for line in lines
            ]
        )
    caption = "Limits and options, defaults included. The solver itself sets one that is auto."
    return ReportTable("Parameters", caption, blocks, ["Solver", "Method", "Parameters"], keys=2)


def spelt(value: Plain) -> str:
    if isinstance(value, bool | None):
        return {True: "true", False: "false", None: "auto"}[value]
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _quality(pool: PooledRuns) -> Row:
    return {
        "Feasible": feasible_cell(pool),
        "Mean gap": percent(pool.mean_gap),
        "Hit rate": rate_cell(pool.hit_rate),
    }


def _signed(share: float | None) -> str:
    return f"+{percent(share)}" if share is not None and share >= 5e-5 else percent(share)
