"""`vrpmodel solve`."""

from argparse import ArgumentParser, Namespace
from functools import partial
from os.path import realpath
from pathlib import Path

import vrpmodel as vm
from vrpmodel.cli import flags
from vrpmodel.cli.streams import output_held, print_json, print_text, tell
from vrpmodel.errors import InputError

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
    from vrpmodel.plots.save import save_picture, save_schedule
    from vrpmodel.solving.results.result import show_result

    outputs = _outputs(arguments)
    with output_held():
        solver, options = flags.solver_and_options(arguments.solver, arguments)
        options |= flags.budget(arguments)
        problem = flags.read_problem(arguments)
        with watching() as show:
            progress = partial(show, arguments.solver)
            result = vm.solve(problem, solver, seed=arguments.seed, progress=progress, **options)
    if not result.feasible:
        outputs = _without_existing(outputs)
    try:
        if "out" in outputs:
            vm.write(result, outputs["out"])
    finally:  # on a full disk, the plan is at least shown
        if arguments.json:
            print_json(result.to_dict())
        else:
            print_text(show_result(result))
    if "plot" in outputs:
        save_picture(outputs["plot"], result)
    if "schedule" in outputs:
        save_schedule(outputs["schedule"], result)
    return result.feasible


def _outputs(arguments: Namespace) -> dict[str, Path]:
    """Return the output files by flag. Any that could not be written is refused before solving."""
    from vrpmodel.files.atomic import require_writable
    from vrpmodel.files.places import as_path
    from vrpmodel.files.write import renderer
    from vrpmodel.plots.save import picture_format

    outputs: dict[str, Path] = {}
    for flag in ("out", "plot", "schedule"):
        if (name := getattr(arguments, flag)) is None:
            continue
        path = as_path(name)
        if flag == "out":
            renderer(vm.Result, path)
        else:
            picture_format(path)
        flags.require_spared(path, flags.inputs(arguments))
        require_writable(path)
        for other, taken in outputs.items():
            if realpath(taken) == realpath(path):
                raise InputError(f"--{other} and --{flag} both name {path}. Name two files.")
        outputs[flag] = path
    return outputs


def _without_existing(outputs: dict[str, Path]) -> dict[str, Path]:
    """A run without a feasible plan replaces no file."""
    for path in filter(Path.exists, outputs.values()):
        tell(f"note: There is no feasible plan, so {path} is left as it was.")
    return {flag: path for flag, path in outputs.items() if not path.exists()}
