"""The papers' own summaries of finished studies: `python benchmarks/papers/findings.py FOLDER...`.

Each folder is a study's `out`. Its report has the rest.
"""

import sys
from collections import defaultdict
from pathlib import Path
from statistics import mean

from scipy import stats

from vrpmodel.studies.report.formats import runs_csv


def grouped(runs, key):
    groups = defaultdict(list)
    for run in runs:
        groups[key(run)].append(run)
    return groups


def by_solver(runs):
    return grouped(runs, lambda run: run["solver"]).items()


def mean_cost(runs):
    """Not a number, unless every run is feasible."""
    return mean(float("nan") if run["cost"] is None else run["cost"] for run in runs)


def overview(runs):
    for solver, own in by_solver(runs):
        costs = [run["cost"] for run in own if run["cost"] is not None]
        gaps = [run["gap"] for run in own if run["gap"] is not None]
        facts = [f"{len(costs)} of {len(own)} feasible"]
        if costs and len({run["instance"] for run in own}) == 1:
            facts.append(f"best {min(costs):.2f}, mean {mean(costs):.2f}")
        if gaps:
            facts.append(f"mean gap {mean(gaps):.2%}")
        yield f"{solver}: {', '.join(facts)}, longest {max(r['seconds'] or 0 for r in own):.1f} s"


def class_means(runs):
    """Solomon's classes: RC208 is in RC2."""
    for solver, own in by_solver(runs):
        classes = grouped(own, lambda run: run["instance"][:-2])
        means = {name: mean_cost(members) for name, members in sorted(classes.items())}
        cells = ", ".join(f"{name} {value:.2f}" for name, value in means.items())
        yield f"{solver}: {cells}, sum {sum(means.values()):.2f}"


def gain_of_revision(runs):
    gains, by_map = [], defaultdict(list)
    for own in grouped(runs, lambda run: run["instance"]).values():
        if all(run["cost"] is not None for run in own):
            means = {solver: mean_cost(same) for solver, same in by_solver(own)}
            gains.append(1 - means["abc scheme=revised"] / means["abc scheme=original"])
            by_map[own[0].get("customers")].append(gains[-1])
    if gains:
        yield (
            f"revised is better on {sum(g > 0 for g in gains)} and worse on "
            f"{sum(g < 0 for g in gains)} of the {len(gains)} instances where every run is "
            f"feasible, and gains {mean(gains):.2%} on average"
        )
    if len(maps := [mean(own) for own in by_map.values()]) > 1:
        low, high = stats.t.interval(0.95, len(maps) - 1, mean(maps), stats.sem(maps))
        yield f"its 95% interval over the {len(maps)} maps is {low:.2%} to {high:.2%}"


def speeds(runs):
    for run in runs:
        if run["seconds"]:
            rate = run["evaluations"] / run["seconds"] / 1e6
            yield f"{run['solver']} on {run['instance']}: {rate:.2f} million evaluations a second"


SUMMARIES = {"bees": class_means, "abc-schemes": gain_of_revision, "speed": speeds}


def lines_of(folder):
    runs = runs_csv.read(folder)
    yield from overview(runs)
    if folder.name in SUMMARIES:
        yield from SUMMARIES[folder.name](runs)


if __name__ == "__main__":
    for folder in map(Path, sys.argv[1:]):
        is_finished = (folder / "runs.csv").is_file()
        print(folder.name, *lines_of(folder) if is_finished else ["not finished"], sep="\n  ")
