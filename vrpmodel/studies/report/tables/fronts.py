"""The tables of a study with several objectives: quality indicators and reference fronts."""

from collections.abc import Iterator
from dataclasses import replace
from statistics import fmean, stdev

from vrpmodel.studies.references.front import FRONT_NAMES, ReferenceFront, indicator_text
from vrpmodel.studies.report.inputs import InstanceRecord
from vrpmodel.studies.report.sentences import about_fronts, about_indicators, references_used
from vrpmodel.studies.report.statistics.results import PooledRuns, Results, mean_of
from vrpmodel.studies.report.statistics.significance import Comparison
from vrpmodel.studies.report.tables.comparison import (
    Bold,
    ReportTable,
    Row,
    by_pair,
    by_size,
    cost_cell,
    feasible_cell,
    rate_cell,
    seconds_cell,
)
from vrpmodel.text.terminal import ABSENT, counted, percent

# By the name of each indicator: the title of its table, and what it measures.
INDICATORS = {
    "hypervolume": (
        "Hypervolume",
        "The volume that a run's front dominates, up to the reference point. Higher is better. "
        "The gap is the share of the reference front's hypervolume that the mean loses.",
    ),
    "igd_plus": (
        "IGD+",
        "The mean distance from a point of the reference front to the region that a run's front "
        "dominates. Lower is better.",
    ),
    "epsilon": (
        "Additive epsilon",
        "The least amount by which a run's front must improve in every objective to weakly "
        "dominate the reference front. Lower is better.",
    ),
}
WORDS = ["Instance", "Reference", "Solver"]


def front_tables(results: Results, comparison: Comparison) -> list[ReportTable]:
    pairs = by_pair(comparison)
    tables = [
        by_solver(results, comparison),
        by_reference(results),
        *(by_indicator(results, name) for name in INDICATORS),
        by_points(results),
        by_size(results),
        replace(pairs, caption=" ".join([*about_fronts(results), pairs.caption])),
    ]
    return [table for table in tables if any(table.blocks)]


def by_solver(results: Results, comparison: Comparison) -> ReportTable:
    rows = [
        {"Solver": solver, "Mean rank": f"{rank:.2f}"}
        | {"Feasible": feasible_cell(pool := results.pool(solver))}
        | {"Hypervolume": indicator_text(pool.indicator("hypervolume"))}
        | {"Mean gap": percent(pool.mean_gap), "IGD+": indicator_text(pool.indicator("igd_plus"))}
        | {"Epsilon": indicator_text(pool.indicator("epsilon"))}
        | _points(pool)
        | {"Time (s)": seconds_cell(pool.seconds)}
        for solver, rank in comparison.mean_ranks.items()
    ]
    caption = (
        f"Means over all runs on {counted(len(results.complete), 'instance')}. "
        f"{references_used(results)} Ranks are by hypervolume, and the gap is the share of the "
        "reference front's hypervolume that is lost. Found is the share of that front's points "
        f"that a run has, and a hit has them all. {about_indicators(results)}"
    )
    return ReportTable("Solvers", caption, [rows], ["Solver"])


def by_reference(results: Results) -> ReportTable:
    blocks, notes = [], []
    for instance, front in _with_fronts(results):
        shared = (
            {"Instance": instance.name, "Reference": FRONT_NAMES[front.kind]}
            | {"Points": str(len(front.values)), "Hypervolume": indicator_text(front.hypervolume)}
            | {"Exact method": front.method or ABSENT, "Time (s)": seconds_cell(front.seconds)}
        )
        blocks.append([shared | row for row in _scales(front)])
        if front.note:
            notes.append(f"On {instance.name}: {' '.join(front.note.split())}")
    caption = (
        "The reference is the exact front where that is proven complete. Otherwise it is the "
        "non-dominated union of all runs and of what the exact method found. The ideal, nadir and "
        "reference points are in the objectives' own units."
    )
    words = ["Instance", "Reference", "Exact method", "Objective"]
    return ReportTable("Reference fronts", " ".join([caption, *notes]), blocks, words, keys=6)


def _scales(front: ReferenceFront) -> Iterator[Row]:
    columns = {"Ideal": front.ideal, "Nadir": front.nadir, "Reference point": front.point}
    for position, name in enumerate(front.objectives):
        size = max(abs(values[position]) for values in columns.values())
        cells = {heading: cost_cell(values[position], size) for heading, values in columns.items()}
        yield {"Objective": name} | cells


def by_indicator(results: Results, name: str) -> ReportTable:
    title, meaning = INDICATORS[name]
    best, worst = (max, min) if name == "hypervolume" else (min, max)
    blocks = []
    for instance, front in _with_fronts(results):
        samples, rows = results.samples[instance.name], []
        leading = best(fmean(sample.indicators(name)) for sample in samples.values())
        for solver, sample in samples.items():
            values, pool = sample.indicators(name), PooledRuns([sample])
            mean = indicator_text(fmean(values))
            leads = len(samples) > 1 and fmean(values) == leading and sample.costs
            rows.append(
                _keys(instance, front, solver, pool)
                | {"Best": indicator_text(best(values)), "Mean": Bold(mean) if leads else mean}
                | {"Worst": indicator_text(worst(values))}
                | {"SD": indicator_text(stdev(values) if len(values) > 1 else None)}
                | ({"Gap": percent(pool.mean_gap)} if name == "hypervolume" else {})
            )
        blocks.append(rows)
    caption = (
        f"{meaning} Best, mean, worst and standard deviation (SD) are over all runs, and the best "
        f"mean is bold. {about_indicators(results)}"
    )
    return ReportTable(title, caption, blocks, WORDS, keys=2)


def by_points(results: Results) -> ReportTable:
    blocks = [
        [
            {"Instance": instance.name, "Reference": "", "Its points": str(len(front.values))}
            | _keys(instance, front, solver, pool := PooledRuns([sample]))
            | _points(pool)
            for solver, sample in results.samples[instance.name].items()
        ]
        for instance, front in _with_fronts(results)
    ]
    caption = (
        "The mean number of non-dominated points of a run, the share of the reference front's "
        "points that it has found, and the share of the runs that have found them all."
    )
    return ReportTable("Points", caption, blocks, WORDS, keys=3)


def _with_fronts(results: Results) -> list[tuple[InstanceRecord, ReferenceFront]]:
    return [(i, i.front) for i in results.instances if i.front and results.samples[i.name]]


def _keys(instance: InstanceRecord, front: ReferenceFront, solver: str, pool: PooledRuns) -> Row:
    return {
        "Instance": instance.name,
        "Reference": FRONT_NAMES[front.kind],
        "Solver": solver,
        "Feasible": feasible_cell(pool),
    }


def _points(pool: PooledRuns) -> Row:
    count = mean_of(mean_of(run.points for run in sample.runs) for sample in pool.samples)
    return {
        "Points": ABSENT if count is None else f"{count:.1f}",
        "Found": rate_cell(pool.indicator("found")),
        "Hit rate": rate_cell(pool.hit_rate),
    }
