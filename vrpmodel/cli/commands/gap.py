"""`vrpmodel gap`."""

from argparse import ArgumentParser, Namespace

import vrpmodel as vm
from vrpmodel.cli import flags
from vrpmodel.cli.outputs import outputs_of
from vrpmodel.cli.streams import output_held, print_json, print_text

SUMMARY = "Measure heuristics against the proven optimum, a lower bound or the Pareto front."


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--solver", metavar="NAME", nargs="+", action="extend", help="default: heuristic")
    add("--seeds", metavar="N", type=int, default=5, help="runs of each solver; default 5")
    flags.add_objectives(parser, "compare fronts of these, such as cost makespan")
    flags.add_budget(parser)
    add("--reference", metavar="NAME", default="exact", help="the solver to prove; default exact")
    add("--exact-seconds", metavar="S", type=float, default=60, help="its time limit; default 60")
    add("--plot", metavar="FILE", help="draw the runs")
    flags.add_problem(parser)


def run(arguments: Namespace) -> bool:
    from vrpmodel.cli.progress import watching
    from vrpmodel.files.pictures import save_comparison, save_picture
    from vrpmodel.studies.fronts.gap_report import compared_fronts

    plot, objectives = outputs_of(arguments, vm.Result).get("plot"), arguments.objectives
    with output_held():
        names = arguments.solver or ["heuristic"]
        named = [flags.solver_and_options(name, arguments, objectives) for name in names]
        problem = flags.read_problem(arguments)
        with watching() as show:
            report: vm.GapReport | vm.FrontGapReport = vm.gap(
                problem,
                [{"name": solver, **options} for solver, options in named],
                objectives=objectives,
                seeds=_seeds(arguments),
                reference=arguments.reference,
                exact_seconds=arguments.exact_seconds,
                progress=show,
                **flags.budget(arguments),
            )
    if arguments.json:
        print_json(report.to_dict())
    else:
        print_text(report._parts())
    if isinstance(report, vm.FrontGapReport):
        if plot and report.reference:
            save_comparison(plot, compared_fronts(report))
        return report.reference is not None
    if plot and report.best:
        save_picture(plot, report.best, report)
    return report.best is not None


def _seeds(arguments: Namespace) -> list[int]:
    from vrpmodel.studies.settings import seeds_of

    return [arguments.seed + offset for offset in seeds_of(arguments.seeds)]
