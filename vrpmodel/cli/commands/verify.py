"""`vrpmodel verify`."""

from argparse import ArgumentParser, Namespace

import vrpmodel as vm
from vrpmodel.cli import flags
from vrpmodel.cli.streams import output_held, print_json, print_text

SUMMARY = "Test that the checker, the evaluator and the exact methods agree on a problem's rules."


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--solver", metavar="NAME", nargs="+", action="extend", help="default: each exact method")
    add("--samples", metavar="N", type=int, help="how many sub-problems; default 5")
    add("--seconds", metavar="S", type=float, help="for a solver on a sub-problem; default 2")
    add("--seed", metavar="N", type=int, help="the random seed; default 0")
    flags.add_problem(parser)
    parser.epilog = "Exit status: 0 if all agree, 1 if not, 2 for bad input."


def run(arguments: Namespace) -> bool:
    from vrpmodel.verification.report import show_verification

    settings = {name: getattr(arguments, name) for name in ("samples", "seconds", "seed")}
    given = {name: value for name, value in settings.items() if value is not None}
    with output_held():
        report = vm.verify(flags.read_problem(arguments), arguments.solver, **given)
    if arguments.json:
        print_json(report.to_dict())
    else:
        print_text(show_verification(report))
    return report.agree
