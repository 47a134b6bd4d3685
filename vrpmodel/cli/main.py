"""The `vrpmodel` command. A command imports what it needs when it runs, so `--help` is instant."""

import argparse
import gc
import re
import sys
import traceback
import warnings
from collections.abc import Sequence
from typing import NoReturn

from vrpmodel.cli.commands import (
    check,
    convert,
    demo,
    explain,
    fetch,
    gap,
    pareto,
    report,
    solve,
    stress,
    study,
    tune,
    verify,
)
from vrpmodel.cli.streams import tell
from vrpmodel.errors import InputError, VrpModelError, brief, suggestion
from vrpmodel.version import __version__

COMMANDS = {
    "solve": solve,
    "pareto": pareto,
    "check": check,
    "explain": explain,
    "gap": gap,
    "study": study,
    "report": report,
    "tune": tune,
    "stress": stress,
    "fetch": fetch,
    "verify": verify,
    "convert": convert,
    "demo": demo,
}
BAD_INPUT, INTERNAL_ERROR, INTERRUPTED = 2, 70, 130


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See {self.prog} --help.")


def program() -> NoReturn:
    """Run `main` as a whole process, with less garbage collection, which saves 0.4 s in numba."""
    gc.set_threshold(50_000)
    status = main()
    gc.freeze()
    sys.exit(status)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return 0 with a feasible plan, 1 without, and 2 for bad input."""
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: tell(f"warning: {message}")
        try:
            arguments = _parsed(sys.argv[1:] if argv is None else argv)
            return 0 if arguments.run(arguments) else 1
        except VrpModelError as error:
            tell(f"error: {error}")
        except MemoryError:
            tell("error: There is not enough memory for this problem.")
        except KeyboardInterrupt:
            tell("Interrupted.")
            return INTERRUPTED
        except Exception as error:
            from vrpmodel.files.rules import blame

            if not (message := blame(error)):
                traceback.print_exc()
                return INTERNAL_ERROR
            tell(f"error: {message}")
    return BAD_INPUT


def _parsed(words: Sequence[str]) -> argparse.Namespace:
    if words and not words[0].startswith("-") and words[0] not in COMMANDS:
        raise InputError(f"There is no command {brief(words[0])}. {suggestion(words[0], COMMANDS)}")
    arguments, extra = _parser().parse_known_args(words)
    command = arguments.parser
    for flag in (word.partition("=")[0] for word in extra if word.startswith("--")):
        known = re.findall(r"--[\w-]+", command.format_usage())
        raise InputError(f"{command.prog} has no flag {brief(flag)}. {suggestion(flag, known)}")
    if extra:
        command.error(f"unrecognized arguments: {' '.join(extra)}")
    return arguments


def _parser() -> Parser:
    parser = Parser(
        prog="vrpmodel",
        description="Solve a vehicle routing problem exactly or by search, and measure the gap.",
        epilog="Exit status: 0 with a feasible plan, 1 without, 2 for bad input.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"vrpmodel {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, module in COMMANDS.items():
        summary = module.SUMMARY
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        module.add_arguments(command)
        command.set_defaults(run=module.run, parser=command)
    return parser
