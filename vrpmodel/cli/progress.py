"""A live status line on standard error. Without a terminal, only a long compilation is noted."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.spinner import Spinner
from rich.text import Text

from vrpmodel.solving.run import Progress
from vrpmodel.text.terminal import counted, literal, number

A_MOMENT = 1.0  # seconds
A_LONG_WAIT = 6.0
WHY_THE_WAIT = (
    "Loading and compiling the solver. Compiled code is kept, so later runs start sooner."
)


class Status:
    """Solvers store their progress here, and the display draws it on a separate thread."""

    def __init__(self) -> None:
        self.title = ""
        self.latest = Progress(0.0, 0, None, None)
        self.heard = self.compiling_since = time.monotonic()
        self.spinner = Spinner("dots" if "utf" in sys.stderr.encoding.lower() else "line")

    def update(self, title: str, progress: Progress) -> None:
        self.heard = time.monotonic()
        if not self.latest.compiling:
            self.compiling_since = self.heard
        self.title, self.latest = title, progress

    def has_compiled_for(self, seconds: float) -> bool:
        return self.latest.compiling and time.monotonic() - self.compiling_since > seconds

    def __rich__(self) -> RenderableType:
        now, latest = time.monotonic(), self.latest
        seconds = latest.seconds + (0 if latest.compiling else now - self.heard)
        facts = [f"{seconds:.1f} s"]
        facts.append("no plan yet" if latest.cost is None else f"cost {number(latest.cost)}")
        if latest.bound is not None:
            facts.append(f"bound {number(latest.bound)}")
        if latest.iterations:
            facts.append(counted(latest.iterations, "iteration"))
        self.spinner.text = Text.assemble((literal(self.title), "bold"), "  ", "  ".join(facts))
        waiting = self.has_compiled_for(A_MOMENT)
        hint = WHY_THE_WAIT if waiting else "Ctrl-C stops, and keeps the best plan so far."
        return Group(self.spinner, Text(hint, "dim"))


@contextmanager
def watching() -> Iterator[Callable[[str, Progress], None]]:
    """Yield a callback that takes a title and the progress of that run."""
    status = Status()
    if sys.stderr.isatty():
        with Live(status, console=Console(stderr=True), transient=True, refresh_per_second=8):
            yield status.update
        return
    done = threading.Event()
    watcher = threading.Thread(target=_explain_a_long_wait, args=(status, done))
    watcher.start()
    try:
        yield status.update
    finally:
        done.set()
        watcher.join()


def _explain_a_long_wait(status: Status, done: threading.Event) -> None:
    while not done.wait(A_LONG_WAIT / 10):
        if status.has_compiled_for(A_LONG_WAIT):
            with suppress(OSError):
                print(WHY_THE_WAIT, file=sys.stderr, flush=True)
            return
