"""table.md."""

import html
import re
from collections.abc import Iterable, Sequence

from vrpmodel.studies.report.tables.comparison import Bold, ReportTable
from vrpmodel.text.terminal import literal

MARKUP = re.compile(r"[\\`*_\[\]|$~#]")


def render(title: str, sentences: Sequence[str], tables: Sequence[ReportTable]) -> str:
    parts = [f"# {escaped(title)}", escaped(" ".join(sentences))]
    for table in tables:
        parts += [f"## {escaped(table.title)}", escaped(table.caption), _grid(table)]
    return "\n\n".join(parts) + "\n"


def escaped(text: str) -> str:
    safe = html.escape(MARKUP.sub(r"\\\g<0>", literal(text)), quote=False)
    return f"**{safe.strip()}**" if isinstance(text, Bold) else safe


def _grid(table: ReportTable) -> str:
    lines = [
        _line(map(escaped, table.columns)),
        _line(":--" if column in table.words else "--:" for column in table.columns),
        *(_line(map(escaped, row.values())) for block in table.blocks for row in block),
    ]
    return "\n".join(lines)


def _line(cells: Iterable[str]) -> str:
    return f"| {' | '.join(cells)} |"
