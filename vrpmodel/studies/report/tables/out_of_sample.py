"""The table of cost and risk in sample and out of sample."""

from collections.abc import Sequence

from vrpmodel.studies.report.inputs import OutOfSample
from vrpmodel.studies.report.statistics.measures import feasible_cost
from vrpmodel.studies.report.statistics.results import PooledRuns, Results, RunSample, mean_of
from vrpmodel.studies.report.tables.comparison import ReportTable, Row, cost_cell, feasible_cell
from vrpmodel.text.terminal import percent

CAPTION = (
    "Means over the feasible runs, in the scenarios that the solver saw (in) and in the test "
    "sample (out). Risk is the probability that a plan breaks any rule. The same solver and seed "
    "also solve the mean-value, or expected value (EV), problem. EEV and EV risk are that plan's "
    "cost and risk out of sample. The value of the stochastic solution (VSS) is EEV less the cost "
    "out, and puts no price on risk. These three are over the seeds that gave both plans. "
    "All other tables, and the tests, are in sample."
)


def out_of_sample_tables(results: Results) -> list[ReportTable]:
    blocks = [
        [
            {"Instance": instance.name, "Scenarios": "{} in, {} out".format(*instance.scenarios)}
            | {"Solver": solver}
            | _cells(sample, size=abs(results.best_cost(instance) or 0.0))
            for solver, sample in results.samples[instance.name].items()
        ]
        for instance in results.instances
        if instance.scenarios and results.samples[instance.name]
    ]
    words, movable = ["Instance", "Scenarios", "Solver"], [["Both", "EEV", "EV risk", "VSS"]]
    table = ReportTable("Out of sample", CAPTION, blocks, words, 2, movable, labels=words)
    return [table] if blocks else []


def _cells(sample: RunSample, size: float) -> Row:
    feasible = [run for run in sample.runs if feasible_cost(run) is not None]
    tested = [run.out_of_sample for run in feasible if run.out_of_sample]
    paired = [outcome for outcome in tested if outcome.mean_value_cost is not None]
    return {
        "Feasible": feasible_cell(PooledRuns([sample])),
        "Cost in": cost_cell(sample.mean, size),
        "Cost out": cost_cell(_mean(tested, "test_cost"), size),
        "Risk in": percent(_mean(tested, "risk")),
        "Risk out": percent(_mean(tested, "test_risk")),
        "Both": f"{len(paired)}/{len(sample.runs)}",
        "EEV": cost_cell(_mean(paired, "mean_value_cost"), size),
        "EV risk": percent(_mean(paired, "mean_value_risk")),
        "VSS": cost_cell(_mean(paired, "vss"), size),
    }


def _mean(outcomes: Sequence[OutOfSample], name: str) -> float | None:
    """A mean that left some runs out would not be comparable with the means beside it."""
    values = [getattr(outcome, name) for outcome in outcomes]
    return None if None in values else mean_of(values)
