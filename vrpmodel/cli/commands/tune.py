"""`vrpmodel tune`."""

import sys
from argparse import ArgumentParser, Namespace

from vrpmodel.cli.commands.study import add_running
from vrpmodel.cli.streams import output_held, print_plain, print_text, tell

SUMMARY = "Tune a solver's options on training instances, and judge them on others."
SETTINGS = ("trials", "data", "out")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE.toml", help="the Python files that it names are run")
    add_running(parser)
    add = parser.add_argument_group("in place of the file's settings").add_argument
    add("--trials", metavar="N", type=int, help="how many settings to try")
    add("--data", metavar="FOLDER", help="of instances; default the one that fetch fills")
    add("--out", metavar="FOLDER", help="for the stored runs and the test's report")


def run(arguments: Namespace) -> bool:
    from vrpmodel.studies.tuning.tuner import Tuning

    def progress(trials: int) -> None:
        if sys.stderr.isatty():
            tell(f"Trial {trials} is done.")

    changes = {key: value for key in SETTINGS if (value := getattr(arguments, key)) is not None}
    with output_held():
        tuning = Tuning.read(arguments.file, **changes)
        try:
            tuned = tuning.run(arguments.jobs, arguments.scheduler, arguments.retry, progress)
        except KeyboardInterrupt:
            tell("The finished runs are kept, and the same command goes on from them.")
            raise
    test = f"Test. {tuned.test_gaps} {tuned.test}"
    print_text([f"Training. {tuned.training}", test, "\nFor a study:\n"])
    print_plain(tuned.lines + "\n")
    return any(row["cost"] is not None for row in tuned.test.rows)
