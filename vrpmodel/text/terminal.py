"""Numbers, names and tables, written the same way everywhere."""

import io
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TextIO

# Text, or something that rich renders. That library is loaded only when something is printed.
Part = Any


CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")
PLAIN_WIDTH = 100
ABSENT = "-"


def literal(value: object) -> str:
    """Return a user's text with its control characters escaped."""
    return CONTROL.sub(lambda match: ascii(match[0])[1:-1], str(value))


def number(value: float | None) -> str:
    """Format a number with up to four decimals, or more where a small number needs them."""
    if value is None:
        return ABSENT
    if not 1 <= abs(value) < 1e15:
        return f"{value + 0.0:.5g}"
    return f"{value:.4f}".rstrip("0").rstrip(".")


def column(values: Sequence[float]) -> list[str]:
    """Format a column with two decimals, unless its numbers are all whole or all below 10."""
    if all(float(value).is_integer() for value in values) or max(map(abs, values)) < 10:
        return [number(value) for value in values]
    return [f"{value:.2f}" if abs(value) < 1e15 else number(value) for value in values]


def percent(fraction: float | None) -> str:
    """Format a fraction as a percentage. A tiny positive gap is shown as <0.01%, and not as 0."""
    if fraction is None:
        return ABSENT
    return "<0.01%" if 1e-9 < fraction < 5e-5 else f"{fraction:z.2%}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def styled(*pieces: str | tuple[str, str]) -> Part:
    """Join pieces of text, each of which may come with a style."""
    from rich.text import Text

    return Text.assemble(*pieces)


def table(
    rows: Sequence[Mapping[str, str]], *, words: Sequence[str] = (), lists: Sequence[str] = ()
) -> Part:
    """Columns of `words` are set to the left. Only `lists` and the last column wrap, at spaces."""
    from rich.cells import cell_len
    from rich.table import Table

    grid = Table(box=None, pad_edge=False, header_style="dim")
    wrapping = (*lists, [*rows[0]][-1])
    for name in rows[0]:
        cells = [name, *(row[name] for row in rows)]
        unbroken = " ".join(cells).split() if name in wrapping else cells
        grid.add_column(
            name,
            justify="left" if name in words else "right",
            min_width=max(map(cell_len, unbroken)),
            no_wrap=name not in wrapping,
            overflow="fold",
        )
    for row in rows:
        grid.add_row(*map(styled, row.values()))
    return grid


def rendered(parts: Iterable[Part], like: TextIO | None = None) -> str:
    """Render plain text, or in colour if `like` is a terminal. Only tables are wrapped."""
    from rich.console import Console
    from rich.table import Table

    on_terminal = like is not None and like.isatty()
    console = Console(
        file=like if on_terminal else io.StringIO(),
        width=None if on_terminal else PLAIN_WIDTH,
        force_terminal=on_terminal,
        force_jupyter=False,
        markup=False,
        emoji=False,
        highlight=False,
    )
    listed = list(parts)
    # Too narrow a terminal wraps whole lines, which is better than numbers cut short.
    tables = [part for part in listed if isinstance(part, Table)]
    needed = [sum((c.min_width or 0) + 2 for c in grid.columns) for grid in tables]
    console.width = max([console.width, *needed])
    with console.capture() as capture:
        for part in listed:
            console.print(part, soft_wrap=not isinstance(part, Table))
    return "".join(line.rstrip() + "\n" for line in capture.get().splitlines())
