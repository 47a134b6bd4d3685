"""`vrpmodel convert`."""

from argparse import ArgumentParser, Namespace

import vrpmodel as vm
from vrpmodel.cli import flags
from vrpmodel.cli.streams import output_held, print_json, print_text

SUMMARY = "Save a problem as JSON, as VRPLIB where that holds it exactly, or as a paper states it."


def add_arguments(parser: ArgumentParser) -> None:
    flags.add_problem(parser)
    parser.add_argument("out", metavar="OUT", help="the file to write: .json, .vrp or .tex")


def run(arguments: Namespace) -> bool:
    from vrpmodel.files.places import as_path
    from vrpmodel.files.write import renderer
    from vrpmodel.problem.problem import heading
    from vrpmodel.text.terminal import literal

    renderer(vm.Problem, path := as_path(arguments.out))
    flags.require_spared(path, flags.inputs(arguments))
    with output_held():
        problem = flags.read_problem(arguments)
        vm.write(problem, path)
    if arguments.json:
        print_json({"file": str(path), "rounding": problem.rounding})
    else:
        print_text([heading(problem), f"Saved as {literal(str(path))}"])
    return True
