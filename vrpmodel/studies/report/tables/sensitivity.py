"""The tables of sensitivity, of ablation, and of each solver's parameters."""

from vrpmodel.studies.report.inputs import Plain
from vrpmodel.studies.report.sentences import baseline_name, p_value
from vrpmodel.studies.report.statistics.results import PooledRuns, Results, mean_of
from vrpmodel.studies.report.statistics.significance import Comparison
from vrpmodel.studies.report.statistics.sweeps import (
    ParameterSweep,
    ablations,
    option_sweeps,
    parameter_sweeps,
)
from vrpmodel.studies.report.tables.comparison import (
    Bold,
    ReportTable,
    Row,
    cost_cell,
    feasible_cell,
    rate_cell,
    seconds_cell,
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
    blocks = [
        [_parameter_row(results, sweep, value) for value in sweep.instances]
        for sweep in parameter_sweeps(results)
    ]
    caption = (
        "Means over the instances that have every value. Cost is the least known, and proven "
        "says where it is the optimum. Change is relative to the first value, and routes are those "
        f"of the best run. Each solver has its mean gap to the {baseline_name(results)}."
    )
    return ReportTable("Sensitivity", caption, blocks, ["Parameter"], keys=1)


def _parameter_row(results: Results, sweep: ParameterSweep, value: Plain) -> Row:
    instances, costs = sweep.instances[value], sweep.costs(results, value)
    cost, routes = None if None in costs else mean_of(costs), sweep.routes(results, value)
    proven = sum(instance.reference_kind == "optimal" for instance in instances)
    return (
        {"Parameter": sweep.name, "Value": spelt(value), "Proven": f"{proven}/{len(instances)}"}
        | {
            "Cost": cost_cell(cost, abs(cost or 0.0)),
            "Change": _signed(sweep.change(results, value)),
        }
        | {"Routes": ABSENT if routes is None else f"{routes:.2f}"}
        | {f"Gap of {s}": _mean_gap(results.pool(s, instances)) for s in results.solvers}
    )


def _mean_gap(pool: PooledRuns) -> str:
    return percent(pool.mean_gap) + pool.left_out


def _difference(pool: PooledRuns, other: PooledRuns) -> float | None:
    """Return the difference in mean gap, over the instances on which both have one."""
    gaps = (
        (a.gap(a.mean), b.gap(b.mean)) for a, b in zip(pool.samples, other.samples, strict=True)
    )
    return mean_of(a - b for a, b in gaps if a is not None and b is not None)


def by_option(results: Results) -> ReportTable:
    blocks = [
        [
            {"Solver": sweep.family, "Option": sweep.name, "Value": spelt(value)}
            | _quality(pool)
            | {"Time (s)": seconds_cell(pool.seconds)}
            for value, pool in sweep.pools.items()
        ]
        for sweep in option_sweeps(results)
    ]
    caption = (
        f"The mean gap to the {baseline_name(results)}, over all instances and over all values of "
        "the solver's other swept options."
    )
    return ReportTable("Sensitivity to options", caption, blocks, ["Solver", "Option"], keys=2)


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
            pool, pair = results.pool(variant.label), tests[frozenset((full.label, variant.label))]
            difference = _difference(pool, whole)
            change = (
                f"{name}: {spelt(full.options.get(name))} to {spelt(variant.options.get(name))}"
            )
            p = p_value(pair.adjusted_p)
            rows.append(
                {"Solver": full.label, "Change": change}
                | _quality(pool)
                | {"Difference": _signed(difference), "Holm p": Bold(p) if pair.differs else p}
            )
        blocks.append(rows)
    caption = (
        "Each solver with one option changed. The difference is in the mean gap, over the "
        "instances on which both have plans, and positive where the change does harm. A bold p "
        "is significant."
    )
    return ReportTable("Ablation", caption, blocks, ["Solver", "Change"], keys=1)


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
