"""table.tex: it compiles alone, and can be \\input into a paper without any package."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain

from vrpmodel.studies.report.tables.comparison import Bold, ReportTable, Row, without_repeats
from vrpmodel.text.latex import as_latex

ROWS_A_PAGE = 48
FLOATS_AT_ONCE = 12  # LaTeX stops with an error when too many wait for their page
# Widths are in points. A table of MAX_WIDTH shrinks by a tenth on a page with margins of 2 cm.
MAX_WIDTH, CHARACTER_WIDTH, COLUMN_SPACE = 550, 4.25, 8

HEAD = r"""% Written by vrpmodel. Compile this file alone, or \input it into a document.
% With graphicx loaded, a table that is wider than the text shrinks to fit.
\expandafter\ifx\csname @nodocument\endcsname\relax
  \def\vrpmodelbegin{}\def\vrpmodelend{}
\else
  \def\vrpmodelbegin{\documentclass{article}\usepackage[margin=2cm]{geometry}%
    \usepackage{graphicx}\begin{document}}\def\vrpmodelend{\end{document}}
\fi
\vrpmodelbegin
\providecommand{\vrpmodelfit}[1]{\ifdefined\resizebox
  \resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{#1}\else#1\fi}
"""


def render(tables: Sequence[ReportTable], title: str) -> str:
    """A label has the study's title in it, so that two studies can share a paper."""
    floats = [
        _float(piece, None if number else f"tab:{slug(title)}:{slug(table.title)}")
        for table in tables
        for number, piece in enumerate(_pieces(table))
    ]
    for place in range(FLOATS_AT_ONCE, len(floats), FLOATS_AT_ONCE):
        floats[place] = "\\clearpage\n" + floats[place]
    return "\n".join([HEAD, *(floats or ["There are no runs.\n"]), "\\vrpmodelend\n"])


def slug(text: str) -> str:
    return "-".join(re.findall("[a-z0-9]+", text.lower())) or "study"


def escaped(text: str) -> str:
    safe = as_latex(text)
    return rf"\textbf{{{safe}}}" if isinstance(text, Bold) else safe


def _pieces(table: ReportTable) -> Iterator[ReportTable]:
    """Cut a table into pieces that fit a page, in width and in length."""
    for columns in _column_groups(table):
        for page in _pages(table):
            blocks = [[{name: row[name] for name in columns} for row in block] for block in page]
            yield replace(table, blocks=blocks)


def _column_groups(table: ReportTable) -> list[list[str]]:
    """Share out the columns. A movable group that does not fit whole starts a further table."""
    rows = list(chain(*table.blocks))
    lengths = {name: max(len(name), *(len(row[name]) for row in rows)) for name in table.columns}

    def fits(*columns: str) -> bool:
        return sum(CHARACTER_WIDTH * lengths[name] + COLUMN_SPACE for name in columns) <= MAX_WIDTH

    labels, movable = list(table.labels), set(chain(*table.movable))
    groups = [[name for name in table.columns if name not in movable]]
    for columns in table.movable:
        for place, name in enumerate(columns):
            wanted = [name] if place else columns
            if groups[-1] != labels and not fits(*groups[-1], *wanted):
                groups.append(labels.copy())
            groups[-1].append(name)
    return groups


def _pages(table: ReportTable) -> Iterator[list[Sequence[Row]]]:
    """Split a table into pages of whole blocks. Only a block longer than a page is cut."""
    page: list[Sequence[Row]] = []
    for block in table.blocks:
        for start in range(0, len(block), ROWS_A_PAGE):
            piece = block[start : start + ROWS_A_PAGE]
            if sum(map(len, page)) + len(piece) > ROWS_A_PAGE:
                yield page
                page = []
            page.append(piece)
    yield page


def _float(table: ReportTable, label: str | None) -> str:
    caption = f"{table.title}. {table.caption}" if label else f"{table.title}, continued."
    alignment = "".join("l" if column in table.words else "r" for column in table.columns)
    lines = [
        r"\begin{table}[!htbp]",
        rf"\caption{{{escaped(caption)}}}" + (rf"\label{{{label}}}" if label else ""),
        r"\smallskip\centering\footnotesize\setlength{\tabcolsep}{4pt}",
        rf"\vrpmodelfit{{\begin{{tabular}}{{{alignment}}}",
        r"\hline",
        " & ".join(map(escaped, table.columns)) + r" \\",
        r"\hline",
    ]
    for block in table.blocks:
        lines += [*(_row(table, row) for row in without_repeats(table, block)), r"\hline"]
    return "\n".join([*lines, r"\end{tabular}}", r"\end{table}", ""])


def _row(table: ReportTable, row: Row) -> str:
    cells = (
        escaped(cell) if column in table.words else escaped(cell).replace("-{}", "$-$")
        for column, cell in row.items()
    )
    return " & ".join(cells) + r" \\"
