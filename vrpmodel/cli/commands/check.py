"""`vrpmodel check`."""

import math
import warnings
from argparse import ArgumentParser, Namespace

import vrpmodel as vm
from vrpmodel.cli import flags
from vrpmodel.cli.streams import output_held, print_json, print_text

SUMMARY = "Price a plan, and list the rules that it breaks."
AS_PRINTED = 1e-4  # the relative error allowed in a cost that is printed with few digits


def add_arguments(parser: ArgumentParser) -> None:
    flags.add_problem(parser)
    parser.add_argument("plan", metavar="PLAN", help="a plan: JSON, .sol, .res, CSV or xlsx")


def run(arguments: Namespace) -> bool:
    from vrpmodel.checker.findings import show_check
    from vrpmodel.files.plans import load_plan
    from vrpmodel.text.terminal import number

    with output_held():
        problem = flags.read_problem(arguments)
        routes, stated = load_plan(arguments.plan, problem)
        check = vm.check(problem, routes)
    # Where distances are truncated to one decimal, some files state the cost in tenths.
    costs = [check.cost, 10 * check.cost] if problem.rounding == "trunc1" else [check.cost]
    if stated is not None and not any(
        math.isclose(stated, cost, rel_tol=AS_PRINTED, abs_tol=5e-3) for cost in costs
    ):
        flag = f" with --rounding {problem.rounding}" if isinstance(problem.distance, str) else ""
        warnings.warn(
            f"{arguments.plan} states a cost of {number(stated)}, but it is {number(check.cost)}"
            f"{flag}.",
            stacklevel=1,
        )
    if arguments.json:
        print_json(check.to_dict() | {"rounding": problem.rounding})
    else:
        print_text(show_check(problem, check))
    return check.feasible
