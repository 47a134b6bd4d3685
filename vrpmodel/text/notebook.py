"""What is printed in a terminal, as HTML for a notebook."""

from collections.abc import Iterable, Sequence
from html import escape

from vrpmodel.text.terminal import Part, literal, rendered


class Markup(str):
    """This string is already HTML. Any other text is escaped."""


def as_html(parts: Iterable[Part]) -> str:
    body = "\n".join(filter(None, map(_element, parts)))
    return f'<div class="tex2jax_ignore mathjax_ignore">\n{body}\n</div>'


def as_text(value: object) -> str:
    """Escape text as HTML. A dollar sign gets its own element, so that MathJax ignores it."""
    return escape(literal(value)).replace("$", "<span>$</span>")


def html_table(header: Sequence[str], rows: Iterable[Sequence[str]], sides: Sequence[str]) -> str:
    """The cells are HTML, and `sides` says how each column is aligned."""

    def line(tag: str, cells: Sequence[str]) -> str:
        styles = (f"text-align:{side};padding:0.25em 0.6em" for side in sides)
        pairs = zip(styles, cells, strict=True)
        return "<tr>" + "".join(f'<{tag} style="{s}">{c}</{tag}>' for s, c in pairs) + "</tr>"

    body = "\n".join(line("td", row) for row in rows)
    return f"<table><thead>{line('th', header)}</thead><tbody>\n{body}\n</tbody></table>"


def _element(part: Part) -> str:
    from rich.table import Table
    from rich.text import Text

    if isinstance(part, Markup):
        return part
    if isinstance(part, Table):
        columns = [[as_text(cell) for cell in column.cells] for column in part.columns]
        header = [as_text(column.header) for column in part.columns]
        return html_table(header, zip(*columns, strict=True), [c.justify for c in part.columns])
    lines = "<br>".join(map(as_text, str(part).strip().splitlines()))
    is_bold = isinstance(part, Text) and any(
        "bold" in str(span.style) and span.end - span.start == len(part) for span in part.spans
    )
    return lines and (f"<p><b>{lines}</b></p>" if is_bold else f"<p>{lines}</p>")


class Printable:
    """A subclass prints as text, and displays as HTML in a notebook."""

    def _parts(self) -> Iterable[Part]:
        raise NotImplementedError

    def __str__(self) -> str:
        return rendered(self._parts()).rstrip()

    def _repr_html_(self) -> str:
        return as_html(self._parts())
