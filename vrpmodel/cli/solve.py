"""`vrpmodel solve`."""

from argparse import ArgumentParser, Namespace
from functools import partial

import vrpmodel as vm
from vrpmodel.cli import flags
from vrpmodel.cli.streams import output_held, print_json, print_text

SUMMARY = "Find a plan for a problem."


def add_arguments(parser: ArgumentParser) -> None:
    solvers = "auto (the default), heuristic, exact, or a method such as lns or cpsat"
    parser.add_argument("--solver", metavar="NAME", default="auto", help=solvers)
    flags.add_budget(parser)
    parser.add_argument("--out", metavar="FILE", help="save the plan as .json, .sol, .csv or .xlsx")
    parser.add_argument("--plot", metavar="FILE", help="draw the routes and the convergence")
    parser.add_argument("--schedule", metavar="FILE", help="draw each route over time")
    flags.add_problem(parser)


def run(arguments: Namespace) -> bool:
    from vrpmodel.cli.progress import watching
    from vrpmodel.files.places import as_path
    from vrpmodel.plots.save import save_picture, save_schedule
    from vrpmodel.solving.result import show_result

    _require_outputs(arguments)
    with output_held():
        solver, options = flags.solver_and_options(arguments.solver, arguments)
        options |= flags.budget(arguments)
        problem = flags.read_problem(arguments)
        with watching() as show:
            progress = partial(show, arguments.solver)
            result = vm.solve(problem, solver, seed=arguments.seed, progress=progress, **options)
    try:
        if arguments.out is not None:
            vm.write(result, arguments.out)
    finally:  # on a full disk, the plan is at least shown
        if arguments.json:
            print_json(result.to_dict())
        else:
            print_text(show_result(result))
    if arguments.plot is not None:
        save_picture(as_path(arguments.plot), result)
    if arguments.schedule is not None:
        save_schedule(as_path(arguments.schedule), result)
    return result.feasible


def _require_outputs(arguments: Namespace) -> None:
    """Whatever would keep the result from being saved is found before the solving."""
    from vrpmodel.files.atomic import require_writable
    from vrpmodel.files.places import as_path
    from vrpmodel.files.write import renderer
    from vrpmodel.plots.save import picture_format

    outputs = (arguments.out, partial(renderer, vm.Result)), (arguments.plot, picture_format)
    for name, require_format in (*outputs, (arguments.schedule, picture_format)):
        if name is not None:
            require_format(path := as_path(name))
            flags.require_spared(path, flags.inputs(arguments))
            require_writable(path)
