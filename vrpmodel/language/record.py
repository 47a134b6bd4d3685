"""Each constraint's `declare` and `declare_plan` are run here, to record its rules."""

from __future__ import annotations

import os
import re
import sysconfig
import traceback
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from vrpmodel.data.attributes import frozen
from vrpmodel.data.problem_data import ProblemData
from vrpmodel.errors import InputError, RuleError, suggestion
from vrpmodel.language.constraint import Constraint, parameters_of
from vrpmodel.language.expressions import FUNCTIONS, Expression
from vrpmodel.language.misuse import MATHEMATICS, describe_line
from vrpmodel.language.plan import Plan
from vrpmodel.language.recorder.recorder import Recorder
from vrpmodel.language.recorder.sharing import Shared
from vrpmodel.language.recorder.stays import share_times
from vrpmodel.language.recording import Recording
from vrpmodel.language.route import Route
from vrpmodel.language.views import Clock

MAX_PASSES = 6  # over the constraints, until each has seen all that the others share

_LIBRARIES = (
    *(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")),
    str(Path(__file__).parent.parent) + os.sep,
)


def record(problem: ProblemData, constraints: Sequence[Constraint]) -> Recording:
    """Record the rules of all constraints, in an order that does not depend on the user's."""
    shared = Shared({})
    for _ in range(MAX_PASSES):
        recording, shared = Recording(), Shared(shared.values)
        for rule, constraint in by_rule(constraints).items():
            _declare(constraint, recorder := Recorder(problem, recording, rule, shared))
            share_times(recorder)
        if shared.is_settled:
            return recording
    raise RuleError(
        "What the rules pass to route.share changes each time that they are recorded. "
        "Share only values that follow from a rule's parameters and the problem's data."
    )


def by_rule(constraints: Sequence[Constraint]) -> dict[str, Constraint]:
    """Return the constraints by the names that their violations and charges carry."""
    named, seen = {}, Counter[str]()
    for constraint in _in_order(constraints):
        seen[name := type(constraint).__name__] += 1
        named[name if seen[name] == 1 else f"{name}#{seen[name]}"] = constraint
    return named


def _in_order(constraints: Sequence[Constraint]) -> list[Constraint]:
    """Sort the constraints by class name, and by parameters among those that share one."""
    counts = Counter(type(constraint).__name__ for constraint in constraints)

    def key(constraint: Constraint) -> tuple[str, ...]:
        kind = type(constraint)
        values = parameters_of(constraint).values() if counts[kind.__name__] > 1 else ()
        return kind.__name__, kind.__module__, *map(_text, values)

    return sorted(constraints, key=key)


def _text(value: object) -> str:
    """Return text that is the same for equal values. The `repr` of a set varies between runs."""
    return repr(value if isinstance(value, list | tuple) else frozen(value))


def _declare(constraint: Constraint, recorder: Recorder) -> None:
    kind = type(constraint)
    if kind.declare is Constraint.declare and kind.declare_plan is Constraint.declare_plan:
        raise RuleError(f"{recorder.rule} declares nothing. Define declare(self, route) in it.")
    try:
        returned = [
            constraint.declare(Route(recorder)),  # type: ignore[func-returns-value]
            constraint.declare_plan(Plan(recorder)),  # type: ignore[func-returns-value]
        ]
    except InputError as error:
        raise InputError(f"{recorder.rule}: {error}") from None
    except RuleError:
        raise
    except Exception as error:
        raise RuleError(
            f"{_failing_line(error)}: {recorder.rule} raised {error!r}.{_advice(error, recorder)}"
        ) from error
    if any(value is not None for value in returned):
        raise RuleError(
            f"{recorder.rule} returns a value from its declaration, which has no effect. "
            "Pass it to route.require(...) or route.charge(...)."
        )


def _advice(error: Exception, recorder: Recorder) -> str:
    if isinstance(error, AttributeError) and isinstance(error.obj, Route | Plan | Clock):
        near = suggestion(error.name, (n for n in dir(error.obj) if not n.startswith("_")))
        elsewhere = "" if isinstance(error.obj, Plan) else recorder.where_to_find(str(error.name))
        return " " + (elsewhere or near)
    if _is_of_expression(error):
        return f" An expression takes only operators and vrpmodel's functions. {FUNCTIONS}"
    return ""


def _is_of_expression(error: Exception) -> bool:
    """Whether an error names an expression, or came from a library function that was given one."""
    frames = (frame for frame, _ in traceback.walk_tb(error.__traceback__))
    in_library = (frame for frame in frames if frame.f_code.co_filename.startswith(MATHEMATICS))
    return (
        bool(re.search(r"(type |')(Expression|State)\b", str(error)))
        or isinstance(error.__cause__, RuleError)
        or any(isinstance(v, Expression) for frame in in_library for v in frame.f_locals.values())
    )


def _failing_line(error: Exception) -> str:
    """Describe the innermost line of the traceback that is the user's and not a library's."""
    frames = traceback.extract_tb(error.__traceback__)
    language = Path(__file__).parent
    outside = [frame for frame in frames if not Path(frame.filename).is_relative_to(language)]
    users_frames = [frame for frame in outside if not frame.filename.startswith(_LIBRARIES)]
    frame = users_frames[-1] if users_frames else (outside or frames)[0]
    return describe_line(frame.filename, frame.lineno or 0)
