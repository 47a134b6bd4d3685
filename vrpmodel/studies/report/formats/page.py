"""report.html: one file, with no script and nothing to load."""

import base64
import html
from collections.abc import Sequence
from typing import NamedTuple

from vrpmodel.studies.report.tables.comparison import Bold, ReportTable, Row, without_repeats
from vrpmodel.text.terminal import literal

POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2128; background: #fff;
  max-width: 74rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word; }
h2 { font-size: 1.15rem; margin: 2.2rem 0 .2rem; }
.conclusion, .caution { padding: .7rem 1rem; border-left: 4px solid #1f77b4; background: #f1f6fb; }
.caution { border-color: #bf8700; background: #fff8e5; }
.caption { color: #57606a; margin: 0 0 .6rem; }
.scroll { overflow: auto; width: fit-content; max-width: 100%;
  max-height: 42rem; }
table { border-collapse: collapse; font-size: 13.5px; font-variant-numeric: tabular-nums; }
th, td { padding: .15rem .6rem; text-align: right; white-space: nowrap; vertical-align: top; }
th { position: sticky; top: 0; background: #eef1f4; }
.words { text-align: left; }
.words:last-child { white-space: normal; }
tbody { border-bottom: 1px solid #c8d0d8; }
tbody tr:hover { background: #f6f8fa; }
img { width: 100%; max-width: 52rem; }
@media print { .scroll { max-height: none; overflow: visible; } }
"""


class Picture(NamedTuple):
    title: str
    caption: str
    png: bytes


def render(
    title: str,
    conclusion: Sequence[str],
    cautions: Sequence[str],
    sections: Sequence[ReportTable | Picture],
) -> str:
    lines = [
        '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escaped(title)}</title>\n<style>{STYLE}</style>\n</head>\n<body>",
        f"<h1>{escaped(title)}</h1>",
        f'<p class="conclusion">{escaped(" ".join(conclusion))}</p>',
    ]
    if cautions:
        lines.append(f'<p class="caution">{"<br>".join(map(escaped, cautions))}</p>')
    for section in sections:
        lines += [
            f"<h2>{escaped(section.title)}</h2>",
            f'<p class="caption">{escaped(section.caption)}</p>',
            _table(section) if isinstance(section, ReportTable) else _image(section),
        ]
    return "\n".join([*lines, "</body>\n</html>\n"])


def escaped(text: str) -> str:
    safe = html.escape(literal(text))
    return f"<b>{safe}</b>" if isinstance(text, Bold) else safe


def _image(picture: Picture) -> str:
    data = base64.b64encode(picture.png).decode()
    return f'<img alt="{escaped(picture.title)}" src="data:image/png;base64,{data}">'


def _table(table: ReportTable) -> str:
    head = _row(table, {column: column for column in table.columns}, "th")
    lines = ['<div class="scroll"><table>', f"<thead>{head}</thead>"]
    for block in table.blocks:
        rows = [_row(table, row, "td") for row in without_repeats(table, block)]
        lines += ["<tbody>", *rows, "</tbody>"]
    return "\n".join([*lines, "</table></div>"])


def _row(table: ReportTable, row: Row, tag: str) -> str:
    cells = []
    for column, cell in row.items():
        style = ' class="words"' if column in table.words else ""
        cells.append(f"<{tag}{style}>{escaped(cell)}</{tag}>")
    return f"<tr>{''.join(cells)}</tr>"
