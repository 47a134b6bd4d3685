"""A program in any language, as a study's solver."""

import os
import re
import shutil
import subprocess
import tempfile
import threading
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import IO, Any

from vrpmodel.checker.check import check, plans_of, route_by_id
from vrpmodel.errors import InputError, VrpModelError, brief, suggestion, warn
from vrpmodel.files import json_text
from vrpmodel.files.plans import load_plan
from vrpmodel.files.text import read_text
from vrpmodel.files.write import write
from vrpmodel.problem.problem import Problem, model_of
from vrpmodel.solving.budget import Budget, run_of
from vrpmodel.solving.own import OwnSolver
from vrpmodel.studies.fingerprints.command_files import files_of_command
from vrpmodel.studies.fingerprints.run_inputs import digest
from vrpmodel.studies.settings import LIMITS, shown
from vrpmodel.studies.solvers.vrplib_numbering import as_numbered, by_id

FORMATS = {"json": ("problem.json", "plan.json"), "vrplib": ("problem.vrp", "plan.sol")}
PLACEHOLDER = re.compile(r"\{(\w+)\}")
KEPT_OUTPUT = 20_000  # this many bytes are kept from the end of the error output
SHOWN_LINES = 3
PRINTED_ERROR = 0.005  # the relative error allowed in a cost that is printed with few digits


class ProgramError(VrpModelError):
    """An external program failed. `output` is the end of what it wrote to standard error."""

    def __init__(self, message: str, output: str) -> None:
        last = " ".join(output.strip().splitlines()[-SHOWN_LINES:])[-300:]
        super().__init__(f"{message} Its error output ends: {last}" if last else message)
        self.output = output


@dataclass(frozen=True)
class Command:
    """A command runs in `folder`, without a shell, and is killed after `kill_after` seconds."""

    words: tuple[str, ...]
    format: str
    folder: Path
    kill_after: float

    def __call__(self, problem: Problem, budget: Budget, **options: Any) -> Any:
        with tempfile.TemporaryDirectory() as scratch, tempfile.TemporaryFile() as errors:
            source, target = (Path(scratch, name) for name in FORMATS[self.format])
            with budget.compiling(), warnings.catch_warnings():
                warnings.filterwarnings("ignore", "VRPLIB has no ids")
                write(problem, source)
            limits = {key: getattr(run_of(budget).limits, key) for key in LIMITS}
            values = {**limits, **options, "problem": source, "plan": target, "seed": budget.seed}
            fault = self._run([_filled(word, values) for word in self.words], errors)
            if not fault and not target.is_file():
                fault = "The program wrote no plan."
            if not fault:
                try:
                    with budget.compiling():
                        read = self._plans_in if len(budget.objectives) > 1 else self._plan_in
                        return read(target, source, problem)
                except VrpModelError as error:
                    fault = f"The program's plan cannot be read. {str(error).replace(scratch, '')}"
            errors.seek(max(errors.seek(0, 2) - KEPT_OUTPUT, 0))
            raise ProgramError(fault, errors.read().decode(errors="replace"))

    def _plan_in(self, path: Path, source: Path, problem: Problem) -> Any:
        seen = self._as_seen(source, problem)
        plan = load_plan(path, seen)
        routes = plan.routes if seen is problem else by_id(plan.routes, seen, problem)
        if plan.stated_cost is not None:
            cost = check(problem, routes).cost
            if abs(plan.stated_cost - cost) > PRINTED_ERROR * abs(cost):
                warn(
                    "The cost that the program states is not the checker's, which is the one kept."
                )
        return routes

    def _plans_in(self, path: Path, source: Path, problem: Problem) -> Any:
        if not json_text.recognises(text := read_text(path)):
            raise InputError("For several objectives, it must be a JSON list of plans.")
        model = model_of(seen := self._as_seen(source, problem))
        plans = [
            [route_by_id(model, tour) for tour in tours]
            for tours in plans_of(model, json_text.parse(text))
        ]
        return plans if seen is problem else [by_id(routes, seen, problem) for routes in plans]

    def _as_seen(self, source: Path, problem: Problem) -> Problem:
        """A VRPLIB file has no ids, so a plan is read by the numbers that the program saw."""
        return as_numbered(source, problem) if self.format == "vrplib" else problem

    def _run(self, words: list[str], errors: IO[bytes]) -> str | None:
        """Run the program and return its fault, if any. Errors go to a file, which cannot block."""
        quiet = subprocess.DEVNULL
        try:
            process = subprocess.Popen(
                words, cwd=self.folder, stdin=quiet, stdout=quiet, stderr=errors
            )
        except (OSError, ValueError) as error:
            return f"The program cannot be started: {error}."
        watch = threading.Timer(self.kill_after, _kill, [process.pid, is_late := threading.Event()])
        watch.start()
        try:
            code = process.wait()
        finally:
            watch.cancel()
        if is_late.is_set():
            return f'The program was stopped after the "timeout" of {self.kill_after:g} s.'
        ending = f"died of signal {-code}" if code < 0 else f"ended with code {code}"
        return f"The program {ending}." if code else None


class ExternalProgram(OwnSolver):
    """Wraps a command as a solver. Its options are the placeholders of the command."""

    def __init__(self, command: Command) -> None:
        super().__init__(command)
        self._command = command
        executable = digest(_located(command.words[0], command.folder))
        self.identity = command.words, command.format, executable

    def files(self, values: Mapping[str, Any]) -> set[Path]:
        """Return the files that a run with these options and limits may depend on."""
        program, *words = (_filled(word, values) for word in self._command.words)
        folder = self._command.folder
        return files_of_command([str(_located(program, folder) or program), *words], folder)

    def limits_among(self, limits: Mapping[str, float]) -> dict[str, float]:
        """Keep `seconds`, and those other limits for which the command has a placeholder."""
        used = {"seconds", *placeholders(self._command.words)}
        return {name: limit for name, limit in limits.items() if name in used}

    def __str__(self) -> str:
        return Path(self._command.words[0]).name


def program_of(
    given: Mapping[str, Any],
    options: Mapping[str, Any],
    limits: Mapping[str, float],
    folder: Path,
    kill_after: float,
) -> ExternalProgram:
    """Check a solver's `command` and `format`, and make the solver."""
    words, format = given["command"], given.get("format", "json")
    if not (isinstance(words, list | tuple) and words and all(isinstance(w, str) for w in words)):
        raise InputError(
            f'command is {brief(words)}, but must be a list of words, such as ["./mine", '
            '"{problem}", "{plan}"]. No shell is involved.'
        )
    if not isinstance(format, str) or format not in FORMATS:
        raise InputError(f"There is no format {brief(format)}. {suggestion(format, FORMATS)}")
    if not _located(words[0], folder):
        raise InputError(f"There is no program {brief(words[0])} to run from {folder.absolute()}.")
    used = placeholders(words)
    known = ["problem", "plan", "seed", *LIMITS, *options]
    for name in sorted(used):
        if name in LIMITS and name not in limits:
            raise InputError(f'The command has {{{name}}}, but the solver has no "{name}".')
        if name not in known and get_close_matches(name, known, cutoff=0.75):
            raise InputError(f"There is no placeholder {{{name}}}. {suggestion(name, known)}")
    for name in ("problem", "plan", *options):
        if name not in used:
            raise InputError(f"The command has no {{{name}}}, so the program would not get it.")
    return ExternalProgram(Command(tuple(words), format, Path(os.path.abspath(folder)), kill_after))


def placeholders(words: Iterable[str]) -> set[str]:
    return {name for word in words for name in PLACEHOLDER.findall(word)}


def _filled(word: str, values: Mapping[str, Any]) -> str:
    """Fill in the known placeholders. A whole number is written as an integer."""

    def value_of(match: re.Match[str]) -> str:
        value = values.get(match[1], match[0])
        return shown(int(value) if isinstance(value, float) and value.is_integer() else value)

    return PLACEHOLDER.sub(value_of, word)


def _located(program: str, folder: Path) -> Path | None:
    found = shutil.which(program if Path(program).name == program else folder.absolute() / program)
    return Path(found) if found else None


def _kill(pid: int, is_late: threading.Event) -> None:
    from vrpmodel.studies.watchdog import kill_tree

    is_late.set()
    kill_tree(pid)
