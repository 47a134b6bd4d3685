"""The table that tests the control against each rival on each instance, over the seeds."""

from collections import Counter

from vrpmodel.studies.references.front import indicator_text
from vrpmodel.studies.report.sentences import TOO_FEW_SEEDS, p_value, references_used
from vrpmodel.studies.report.statistics.results import PooledRuns, Results, RunSample
from vrpmodel.studies.report.statistics.seeds import SEEDS_NEEDED, mann_whitney
from vrpmodel.studies.report.statistics.significance import ALPHA
from vrpmodel.studies.report.tables.comparison import ReportTable, cost_cell

SIGNS = "+=-"


def seed_tables(results: Results) -> list[ReportTable]:
    control = results.control
    rivals = {solver: f"vs. {solver}" for solver in results.solvers if solver != control}
    if control is None or not rivals or not results.complete:
        return []
    labels = ["Instance", f"Control: {control}"]
    rows, signs = [], Counter[tuple[str, str]]()
    for instance in results.complete:
        samples = results.samples[instance.name]
        size = max((abs(sample.mean or 0.0) for sample in samples.values()), default=0.0)
        row = dict(zip(labels, (instance.name, _mean(samples[control], size)), strict=True))
        for rival, heading in rivals.items():
            test = mann_whitney(samples[control], samples[rival])
            row[heading] = f"{_mean(samples[rival], size)} {test.sign} ({p_value(test.p)})"
            signs[rival, test.sign] += 1
        rows.append(row)
    totals = dict(zip(labels, ("/".join(SIGNS), ""), strict=True))
    for rival, heading in rivals.items():
        totals[heading] = "/".join(str(signs[rival, sign]) for sign in SIGNS)
    measure = "hypervolume of all runs" if results.objectives else "cost of the feasible runs"
    caption = (
        f"The mean {measure}, and the two-sided Mann-Whitney test over the seeds, "
        f"with its p. At the {ALPHA:.0%} level, {control} is better (+), worse (-) or not shown to "
        "differ (=). Each test speaks for its instance alone, and is not corrected for the others."
    )
    if results.objectives:
        caption += f" {references_used(results)}"
    if max(len(sample.runs) for sample in results.pool(control).samples) < SEEDS_NEEDED:
        caption += f" {TOO_FEW_SEEDS}"
    blocks, movable = [rows, [totals]], [list(rivals.values())]
    return [
        ReportTable("Tests by instance", caption, blocks, ["Instance"], 0, movable, labels=labels)
    ]


def _mean(sample: RunSample, size: float) -> str:
    pool = PooledRuns([sample])
    if (hypervolume := pool.indicator("hypervolume")) is not None:
        return indicator_text(hypervolume) + pool.left_out
    return cost_cell(sample.mean, size) + pool.left_out
