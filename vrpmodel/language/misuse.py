"""Errors that point at the line of the user's rule."""

import linecache
import sys
import sysconfig
from pathlib import Path
from types import FrameType

from vrpmodel.errors import RuleError

_LANGUAGE = str(Path(__file__).parent)
MATHEMATICS = tuple(  # what a rule may have handed an expression to
    str(Path(sysconfig.get_path(folder), name))
    for folder, name in [("platlib", "numpy"), ("platlib", "scipy"), ("stdlib", "statistics.py")]
)


def caller() -> str:
    """Return the file, number and text of the innermost running line outside the language."""
    frame: FrameType | None = sys._getframe(1)
    while frame and frame.f_code.co_filename.startswith((_LANGUAGE, *MATHEMATICS)):
        frame = frame.f_back
    return describe_line(frame.f_code.co_filename, frame.f_lineno) if frame else ""


def library_at_work() -> str:
    """Return the mathematical library that is using an expression, or "" if the rule itself is."""
    frame: FrameType | None = sys._getframe(1)
    while frame and frame.f_code.co_filename.startswith(_LANGUAGE):
        frame = frame.f_back
    if frame and frame.f_code.co_filename.startswith(MATHEMATICS):
        return str(frame.f_globals["__name__"]).partition(".")[0]
    return ""


def describe_line(file: str, line: int) -> str:
    text = linecache.getline(file, line).strip()
    return f"{file}, line {line}" + (f" (`{text}`)" if text else "")


def misuse(advice: str) -> RuleError:
    return RuleError(f"{caller()}: {advice}")
