"""`vrpmodel demo`.

`queretaro.json` holds the 20 customers and 3 vehicles of Sanz and Gomez (2013), as printed by
Nikolić, Šelmić and Grozdanović.
"""

from argparse import ArgumentParser, Namespace
from itertools import chain, count
from os.path import lexists
from pathlib import Path

import vrpmodel as vm
from vrpmodel.cli.streams import output_held, print_text

SUMMARY = "Solve a real case by search, prove the optimum, and save queretaro.png."
INTRODUCTION = (
    "Deliveries in Querétaro, Mexico, from Sanz and Gomez (2013).\n"
    "The heuristic runs with 5 seeds, and then an exact method proves the optimum.\n"
)
PROBLEM = Path(__file__).with_name("queretaro.json")
PICTURE = Path("queretaro.png")


def add_arguments(parser: ArgumentParser) -> None:
    """The demo takes none."""


def run(arguments: Namespace) -> bool:
    from vrpmodel.checker.printing import route_table
    from vrpmodel.cli.progress import watching
    from vrpmodel.files.atomic import require_writable
    from vrpmodel.files.pictures import save_picture
    from vrpmodel.studies.gap_report import show_gap

    require_writable(picture := unused_name(PICTURE))
    print_text([INTRODUCTION])
    with output_held(), watching() as show:
        report = vm.gap(
            vm.read(PROBLEM), iterations=20_000, seeds=5, exact_seconds=300, progress=show
        )
    print_text(show_gap(report))
    if (best := report.best) is None:
        return False
    print_text(["", route_table(best.problem, best.routes), ""])
    save_picture(picture, best, report, by="iterations")
    print_text([f"Saved the picture as {picture}."])
    return True


def unused_name(path: Path) -> Path:
    """Return the path, or a numbered variant if it exists, since the user did not name it."""
    numbered = (path.with_stem(f"{path.stem}-{number}") for number in count(2))
    return next(name for name in chain([path], numbered) if not lexists(name))
