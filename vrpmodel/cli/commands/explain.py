"""`vrpmodel explain`."""

from argparse import ArgumentParser, Namespace

import vrpmodel as vm
from vrpmodel.cli import flags
from vrpmodel.cli.streams import output_held, print_json, print_text

SUMMARY = "Say which shapes the rules have, and why a problem has no plan."


def add_arguments(parser: ArgumentParser) -> None:
    limit = "time limit, compilation apart; default 60"
    parser.add_argument("--seconds", metavar="S", type=float, default=60, help=limit)
    flags.add_problem(parser)


def run(arguments: Namespace) -> bool:
    from vrpmodel.problem.problem import heading
    from vrpmodel.text.terminal import literal

    with output_held():
        problem = flags.read_problem(arguments)
        explanation = vm.explain(problem, seconds=arguments.seconds)
    if arguments.json:
        print_json(explanation.to_dict())
    else:
        lines = []
        for found in explanation.shapes:
            lines += [
                f"{literal(found.rule)}: {found.shape}",
                *(f"  {gain}" for gain in found.gains),
                "",
            ]
        print_text([heading(problem), "", *lines, literal(explanation.verdict)])
    return explanation.status == "feasible"
