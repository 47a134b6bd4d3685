"""`vrpmodel study`."""

from argparse import ArgumentParser, Namespace

import vrpmodel as vm
from vrpmodel.cli.streams import output_held, print_text, tell

SUMMARY = "Compare solvers over instances and seeds, and write the tables, tests and figures."
SETTINGS = ("seeds", "seconds", "iterations", "evaluations", "data", "out")


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE.toml", help="the study; the Python files that it names are run")
    add_running(parser)
    add = parser.add_argument_group("in place of the file's settings").add_argument
    add("--seeds", metavar="N", type=int, help="runs of each solver on each instance")
    add("--seconds", metavar="S", type=float, help="time limit of every run")
    add("--iterations", metavar="N", type=int, help="iteration limit of every run")
    add("--evaluations", metavar="N", type=int, help="evaluation limit of every run")
    add("--data", metavar="FOLDER", help="of instances; default the one that fetch fills")
    add("--out", metavar="FOLDER", help="for the stored runs and the report")


def add_running(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--jobs", metavar="N", type=int, help="runs side by side; default one a core")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add("--retry", action="store_true", help="make the failed runs again")


def run(arguments: Namespace) -> bool:
    changes = {key: value for key in SETTINGS if (value := getattr(arguments, key)) is not None}
    with output_held():
        study = vm.Study.read(arguments.file, **changes)
        try:
            result = study.run(
                jobs=arguments.jobs, scheduler=arguments.scheduler, retry=arguments.retry
            )
        except KeyboardInterrupt:
            tell("The finished runs are kept, and the same command goes on from them.")
            raise
    failed = any(row["status"] == "failed" for row in result.rows)
    print_text([str(result)])
    if failed:
        print_text(["--retry makes the failed runs again."])
    return not failed and any(row["cost"] is not None for row in result.rows)
