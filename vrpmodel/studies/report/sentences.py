"""What may be concluded, and what a reader must know first, in plain words."""

from collections import Counter
from collections.abc import Sequence

from vrpmodel.solving.bounds import ZERO
from vrpmodel.studies.overruns import overruns
from vrpmodel.studies.references.front import FRONT_NAMES, normalisation
from vrpmodel.studies.report.statistics.results import Results
from vrpmodel.studies.report.statistics.seeds import SEEDS_NEEDED
from vrpmodel.studies.report.statistics.significance import (
    ALPHA,
    Comparison,
    instances_needed,
    tested_pairs,
)
from vrpmodel.text.terminal import counted, number, percent

NAMES = {
    "optimal": "optimum",
    "best known": "best known value",
    "bound": "lower bound",
    "best found": "best cost found",
    **FRONT_NAMES,
}
NOT_EQUAL = "That does not show that they are equally good."
TOO_FEW_SEEDS = (
    f"With fewer than {SEEDS_NEEDED} seeds, no test on one instance can show a difference."
)


def too_few(count: int, unit: str, solvers: Sequence[str], control: str | None) -> list[str]:
    """Say so if no result on this many instances or maps could be significant."""
    pairs = tested_pairs(solvers, control)
    if not pairs or count >= (needed := instances_needed(len(pairs))):
        return []
    between = f"two of {len(solvers)} solvers"
    if control is not None:
        rivals = f"one of its {len(pairs)} rivals" if len(pairs) > 1 else "its rival"
        between = f"{control} and {rivals}"
    return [
        f"There are too few {unit}s to conclude anything: on {counted(count, unit)}, no "
        f"result could show a difference between {between} at the {ALPHA:.0%} level.",
        f"That takes at least {needed} {unit}s; more seeds do not help.",
    ]


def before_the_runs(
    maps: Sequence[str], solvers: Sequence[str], control: str | None, seeds: int
) -> list[str]:
    """Say what a study is too small to show. `maps` has the map of each instance."""
    count = len(set(maps))
    said = too_few(count, "map" if count < len(maps) else "instance", solvers, control)
    if said and control is None and count >= instances_needed(len(solvers) - 1):
        said.append('They are enough to test one solver against the rest: name it as "control".')
    if control is not None and seeds < SEEDS_NEEDED:
        said.append(TOO_FEW_SEEDS)
    return said


def conclusion(comparison: Comparison) -> list[str]:
    return _findings(comparison) + _limits_of_power(comparison)


def power_of(comparison: Comparison) -> str:
    if comparison.instances < comparison.instances_needed:
        return (
            f"the seeds would have shown 4 times in 5, on the study's {extent(comparison)} alone,"
        )
    return "these runs would have shown 4 times in 5"


def _limits_of_power(comparison: Comparison) -> list[str]:
    leads = sorted(pair.detectable for pair in comparison.pairs if pair.detectable is not None)
    if not leads or leads[-1] <= ZERO:
        return []
    least, most = percent(leads[0]), percent(leads[-1])
    size = least if least == most else f"{least} to {most}, by pair"
    return [f"The least lead in mean gap that {power_of(comparison)} is {size}."]


def _findings(comparison: Comparison) -> list[str]:
    solvers = list(comparison.mean_ranks)
    if not comparison.instances:
        return ["No instance has runs of every solver, so nothing can be compared."]
    if len(solvers) == 1:
        return ["There is only one solver, so there is nothing to compare."]
    identical = all(pair.test.ties == comparison.instances for pair in comparison.pairs)
    tie = (
        ["The solvers tie on every instance, so no test can tell them apart."] if identical else []
    )
    if said := too_few(comparison.instances, comparison.unit, solvers, comparison.control):
        return said + tie
    return tie or (_of_two(comparison) if len(solvers) == 2 else _of_many(comparison))


def extent(comparison: Comparison) -> str:
    return counted(comparison.instances, comparison.unit)


def _of_two(comparison: Comparison) -> list[str]:
    (pair,) = comparison.pairs
    start = f"Over {extent(comparison)}, Wilcoxon's test ({p_is(pair.test.p)}) finds"
    if pair.differs:
        effect = f"with an effect size of {abs(pair.test.effect):.2f}"
        return [f"{start} {pair.better} better than {pair.worse}, {effect}."]
    return [f"{start} no significant difference between {pair.first} and {pair.second}.", NOT_EQUAL]


def _of_many(comparison: Comparison) -> list[str]:
    assert comparison.friedman is not None
    (statistic, p), others = comparison.friedman, len(comparison.mean_ranks) - 1
    start = (
        f"Over {extent(comparison)}, Friedman's test (chi-squared {statistic:.2f}, "
        f"{others} degrees of freedom, {p_is(p)}) finds"
    )
    if p >= ALPHA:
        return [f"{start} no significant difference among the solvers.", NOT_EQUAL]
    if comparison.control is not None:
        return [f"{start} that the solvers differ.", *_of_control(comparison)]
    differing = [pair for pair in comparison.pairs if pair.differs]
    pairwise = f"Wilcoxon's test with Holm's correction, at the {ALPHA:.0%} level,"
    if not differing:
        return [f"{start} that the solvers differ, but {pairwise} cannot say which do."]
    findings = [
        f"{solver} is better than {'all the others' if len(beaten) == others else listed(beaten)}"
        for solver in comparison.mean_ranks
        if (beaten := [pair.worse for pair in differing if pair.better == solver])
    ]
    rest = "No other pair differs significantly, which does not show that they are equally good."
    sentences = [f"{start} that the solvers differ.", f"By {pairwise} {'; '.join(findings)}."]
    if len(differing) < len(comparison.pairs):
        sentences.append(rest)
    return sentences


def _of_control(comparison: Comparison) -> list[str]:
    control, pairs = comparison.control, comparison.pairs
    rivals = {
        "is better than": [p.second for p in pairs if p.differs and p.better == control],
        "is worse than": [p.second for p in pairs if p.differs and p.worse == control],
        "does not differ significantly from": [p.second for p in pairs if not p.differs],
    }
    findings = [f"{verdict} {listed(names)}" for verdict, names in rivals.items() if names]
    sentences = [
        f"By Wilcoxon's test with Holm's correction over its {len(pairs)} comparisons, at the "
        f"{ALPHA:.0%} level, {control} {'; it '.join(findings)}."
    ]
    if not all(pair.differs for pair in pairs):
        sentences.append(NOT_EQUAL)
    return [*sentences, "The rivals are not tested against each other."]


def cautions(results: Results) -> list[str]:
    said = []
    statuses = Counter(run.status for run in results.runs)
    if planless := [
        f"{statuses[s]} {s}" for s in ("failed", "unknown", "infeasible") if statuses[s]
    ]:
        effect = "Costs and gaps leave them out; the tests rank them last."
        said.append(
            f"Of {counted(statuses.total(), 'run')}, some gave no feasible plan: "
            f"{listed(planless)}. {'They count as the worst.' if results.objectives else effect}"
        )
    if (missing := len(results.instances) - len(results.complete)) and results.complete:
        said.append(
            f"The comparison leaves out {counted(missing, 'instance')} that a solver lacks."
        )
    if len({run.budget for run in results.runs}) > 1:
        said.append("The runs did not all have the same budget.")
    for solver in results.solvers:
        runs = [run for run in results.runs if run.solver == solver]
        said += overruns(solver, ((vars(run), vars(run.budget)) for run in runs))
    if len(maps := results.maps()) < len(results.complete):
        said.append(
            f"The {len(results.complete)} instances are copies of {counted(len(maps), 'map')}. "
            "Copies are no fresh evidence, so ranks and tests take the mean over each map's."
        )
    return said + (_cautions_on_fronts(results) if results.objectives else _beaten(results))


def _cautions_on_fronts(results: Results) -> list[str]:
    said = []
    if unions := sum(instance.reference_kind == "union" for instance in results.instances):
        said.append(
            f"On {counted(unions, 'instance')} the reference is the union of all runs, which is "
            "not proven complete. A run may be further from the true front than it shows."
        )
    with_plans = (run.indicators for run in results.runs if run.points and run.indicators)
    if outside := sum(not indicators.hypervolume for indicators in with_plans):
        said.append(
            f"In {counted(outside, 'run')} every point lies beyond the reference point, so the "
            "hypervolume is 0. IGD+ and epsilon still tell such runs apart."
        )
    return said


def _beaten(results: Results) -> list[str]:
    said = []
    for instance in results.instances:
        baseline, best = results.baselines[instance.name], results.best_cost(instance)
        if baseline and best is not None and best < baseline.value - baseline.tolerance:
            said.append(
                f"On {instance.name}, a checked plan of {number(best)} beats the "
                f"{NAMES[baseline.kind]} of {number(baseline.value)}. "
                "Make sure that the reference is for the same rules, rounding and fleet."
            )
    return said


def about_fronts(results: Results) -> list[str]:
    """Say what a study of several objectives compares. A study of cost needs no such sentence."""
    if not results.objectives:
        return []
    compared = f"Fronts of {listed(results.objectives)} are compared by their hypervolume."
    return list(filter(None, [compared, references_used(results)]))


def references_used(results: Results) -> str:
    kinds = reference_counts(results)
    return f"The reference is {listed(kinds)}." if kinds else ""


def reference_counts(results: Results) -> list[str]:
    return [
        f"the {NAMES[kind]} on {counted(sum(map(len, sizes.values())), 'instance')}"
        for kind, sizes in results.by_size().items()
    ]


def about_indicators(results: Results) -> str:
    fronts = [instance.front for instance in results.instances if instance.front]
    return " ".join(normalisation(fronts, with_failures=not all(r.points for r in results.runs)))


def gap_name(results: Results) -> str:
    return "hypervolume gap" if results.objectives else "gap"


def baseline_name(results: Results) -> str:
    """Name what the gaps are measured against, such as "optimum or lower bound"."""
    kinds = results.by_size()
    return listed([name for kind, name in NAMES.items() if kind in kinds] or ["reference"], "or")


def listed(words: Sequence[str], conjunction: str = "and") -> str:
    return f" {conjunction} ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def p_value(p: float) -> str:
    """Rounding never carries a value across the level of the tests."""
    if p < 1e-4:
        return "<0.0001"
    return f"{min(p, ALPHA - 1e-4) if p < ALPHA else p:.4f}"


def p_is(p: float) -> str:
    return f"p = {p_value(p)}".replace("= <", "< ")
