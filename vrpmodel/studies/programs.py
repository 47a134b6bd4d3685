"""A program in any language, as a study's solver."""

import hashlib
import re
import shutil
import subprocess
import tempfile
import threading
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import IO, Any

from vrpmodel.checker.check import check
from vrpmodel.errors import InputError, VrpModelError, brief, suggestion, warn
from vrpmodel.files.plans import load_plan
from vrpmodel.files.write import write
from vrpmodel.problem.problem import Problem
from vrpmodel.solving.budget import Budget, run_of
from vrpmodel.solving.own import OwnSolver
from vrpmodel.studies.values import LIMITS, shown

FORMATS = {"json": ("problem.json", "plan.json"), "vrplib": ("problem.vrp", "plan.sol")}
PLACEHOLDER = re.compile(r"\{(\w+)\}")
KEPT_OUTPUT = 20_000  # bytes, from the end
SHOWN_LINES = 3
PRINTED_ERROR = 0.005  # of a cost that is printed with few digits, as a share


class ProgramError(VrpModelError):
    """`output` is the end of what it wrote to standard error."""

    def __init__(self, message: str, output: str) -> None:
        last = " ".join(output.strip().splitlines()[-SHOWN_LINES:])[-300:]
        super().__init__(message + f" Its error output ends: {last}" * bool(last))
        self.output = output


@dataclass(frozen=True)
class Command:
    """It runs in `folder`, without a shell, and is stopped after `patience` seconds."""

    words: tuple[str, ...]
    format: str
    folder: Path
    patience: float

    def __call__(self, problem: Problem, budget: Budget, **options: Any) -> Any:
        with tempfile.TemporaryDirectory() as scratch, tempfile.TemporaryFile() as errors:
            source, target = (Path(scratch, name) for name in FORMATS[self.format])
            with budget.compiling():
                write(problem, source)
            limits = {key: getattr(run_of(budget).limits, key) for key in LIMITS}
            values = {**limits, **options, "problem": source, "plan": target, "seed": budget.seed}
            fault = self._run([_filled(word, values) for word in self.words], errors)
            if not fault and not target.is_file():
                fault = "The program wrote no plan."
            if not fault:
                try:
                    with budget.compiling():
                        return _plan_in(target, problem)
                except VrpModelError as error:
                    fault = f"The program's plan cannot be read. {str(error).replace(scratch, '')}"
            errors.seek(max(errors.seek(0, 2) - KEPT_OUTPUT, 0))
            raise ProgramError(fault, errors.read().decode(errors="replace"))

    def _run(self, words: list[str], errors: IO[bytes]) -> str | None:
        """What went wrong, if anything. Its output goes to a file, so it never waits for us."""
        quiet = subprocess.DEVNULL
        try:
            process = subprocess.Popen(
                words, cwd=self.folder, stdin=quiet, stdout=quiet, stderr=errors
            )
        except (OSError, ValueError) as error:
            return f"The program cannot be started: {error}."
        watch = threading.Timer(self.patience, _kill, [process.pid, is_late := threading.Event()])
        watch.start()
        try:
            code = process.wait()
        finally:
            watch.cancel()
        if is_late.is_set():
            return f'The program was stopped after the "timeout" of {self.patience:g} s.'
        ending = f"died of signal {-code}" if code < 0 else f"ended with code {code}"
        return f"The program {ending}." if code else None


class Program(OwnSolver):
    """Its options are the placeholders of its command."""

    def __init__(self, command: Command) -> None:
        super().__init__(command)
        self._command = command
        files = [
            _located(command.words[0], command.folder),
            *(command.folder / w for w in command.words[1:]),
        ]
        self.identity = command.words, command.format, [_digest(file) for file in files]

    def __str__(self) -> str:
        return Path(self._command.words[0]).name


def program_of(
    given: Mapping[str, Any],
    options: Mapping[str, Any],
    limits: Mapping[str, float],
    folder: Path,
    patience: float,
) -> Program:
    """From a solver's `command` and `format`."""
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
    used = {name for word in words for name in PLACEHOLDER.findall(word)}
    known = ["problem", "plan", "seed", *LIMITS, *options]
    for name in sorted(used):
        if name in LIMITS and name not in limits:
            raise InputError(f'The command has {{{name}}}, but the solver has no "{name}".')
        if name not in known and get_close_matches(name, known, cutoff=0.75):
            raise InputError(f"There is no placeholder {{{name}}}. {suggestion(name, known)}")
    for name in ("problem", "plan", *options):
        if name not in used:
            raise InputError(f"The command has no {{{name}}}, so the program would not get it.")
    return Program(Command(tuple(words), format, folder.absolute(), patience))


def _filled(word: str, values: Mapping[str, Any]) -> str:
    """Other braces stay. A whole number has no point, for programs that read an integer."""

    def value_of(match: re.Match[str]) -> str:
        value = values.get(match[1], match[0])
        return shown(int(value) if isinstance(value, float) and value.is_integer() else value)

    return PLACEHOLDER.sub(value_of, word)


def _plan_in(path: Path, problem: Problem) -> Any:
    plan = load_plan(path, problem)
    if plan.stated_cost is not None:
        cost = check(problem, plan.routes).cost
        if abs(plan.stated_cost - cost) > PRINTED_ERROR * abs(cost):
            warn("The cost that the program states is not the checker's, which is the one kept.")
    return plan.routes


def _located(program: str, folder: Path) -> Path | None:
    found = shutil.which(program if Path(program).name == program else folder.absolute() / program)
    return Path(found) if found else None


def _digest(file: Path | None) -> str | None:
    """A program that is built again makes new runs."""
    with suppress(OSError, ValueError):
        if file and file.is_file():
            with file.open("rb") as content:
                return hashlib.file_digest(content, "sha256").hexdigest()
    return None


def _kill(pid: int, is_late: threading.Event) -> None:
    """With all that it has started."""
    import psutil

    is_late.set()
    with suppress(psutil.Error):
        program = psutil.Process(pid)
        for process in [*program.children(recursive=True), program]:
            with suppress(psutil.Error):
                process.kill()
