"""`vrpmodel gap`."""

from argparse import ArgumentParser, Namespace

import vrpmodel as vm
from vrpmodel.cli import flags
from vrpmodel.cli.streams import output_held, print_json, print_text

SUMMARY = "Measure heuristics against the proven optimum, or else a lower bound."


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--solver", metavar="NAME", nargs="+", action="extend", help="default: heuristic")
    add("--seeds", metavar="N", type=int, default=5, help="runs of each solver; default 5")
    flags.add_budget(parser)
    add("--reference", metavar="NAME", default="exact", help="the solver to prove; default exact")
    add("--exact-seconds", metavar="S", type=float, default=60, help="its time limit; default 60")
    flags.add_problem(parser)


def run(arguments: Namespace) -> bool:
    from vrpmodel.cli.progress import watching
    from vrpmodel.studies.gap_report import show_gap

    with output_held():
        named = [flags.solver_and_options(n, arguments) for n in arguments.solver or ["heuristic"]]
        problem = flags.read_problem(arguments)
        with watching() as show:
            report = vm.gap(
                problem,
                [{"name": solver, **options} for solver, options in named],
                seeds=_seeds(arguments),
                reference=arguments.reference,
                exact_seconds=arguments.exact_seconds,
                progress=show,
                **flags.budget(arguments),
            )
    if arguments.json:
        print_json(report.to_dict())
    else:
        print_text(show_gap(report))
    return report.best is not None


def _seeds(arguments: Namespace) -> list[int]:
    from vrpmodel.studies.settings import seeds_of

    return [arguments.seed + offset for offset in seeds_of(arguments.seeds)]
