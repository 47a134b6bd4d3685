"""Writing the report's files."""

from contextlib import suppress
from pathlib import Path

from vrpmodel.errors import InputError
from vrpmodel.files.atomic import write_atomically
from vrpmodel.studies.report import latex, markdown, page, runs_csv
from vrpmodel.studies.report.inputs import Provenance
from vrpmodel.studies.report.records import record_tables
from vrpmodel.studies.report.results import Results
from vrpmodel.studies.report.sentences import cautions, conclusion
from vrpmodel.studies.report.significance import Comparison, compare
from vrpmodel.studies.report.sweep_tables import sweep_tables
from vrpmodel.studies.report.tables import Table, result_tables
from vrpmodel.text.terminal import literal

FIGURES = (
    "critical-difference",
    "convergence",
    "boxplots",
    "profile",
    "size",
    "convergence-by-evaluations",
    "sensitivity",
)


def fill(out: Path, results: Results, provenance: Provenance, title: str, figures: bool) -> str:
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"The folder {out} cannot be made: {error.strerror}.") from None
    write_atomically(out / "runs.csv", runs_csv.render(results))

    comparison = compare(results)
    concluded, cautioned = conclusion(comparison), cautions(results)
    tables, records = result_tables(results, comparison), record_tables(results, provenance)
    tables += sweep_tables(results, comparison)
    write_atomically(out / "table.tex", latex.render(tables, title))
    _write_each_table(out / "tables", tables, title)
    write_atomically(
        out / "table.md", markdown.render(title, concluded + cautioned, tables + records)
    )

    pictures = _write_figures(out, results, comparison) if figures else {}
    _remove_figures(out, [name for name in FIGURES if name not in pictures])
    sections: list[Table | page.Picture] = [*tables[:1], *pictures.values(), *tables[1:], *records]
    write_atomically(out / "report.html", page.render(title, concluded, cautioned, sections))
    return literal(" ".join(concluded + cautioned))


def _write_each_table(folder: Path, tables: list[Table], title: str) -> None:
    texts = {f"{latex.slug(table.title)}.tex": latex.render([table], title) for table in tables}
    with suppress(OSError):
        folder.mkdir()
    for name, text in texts.items():
        write_atomically(folder / name, text)
    for path in folder.glob("*.tex"):
        with suppress(OSError):
            if path.name not in texts and path.read_bytes().startswith(latex.HEAD.encode()):
                path.unlink()


def _write_figures(out: Path, results: Results, comparison: Comparison) -> dict[str, page.Picture]:
    from vrpmodel.studies.report.figures import drawings

    drawn = drawings(results, comparison)
    for name, drawing in drawn.items():
        write_atomically(out / f"{name}.pdf", drawing.pdf)
        write_atomically(out / f"{name}.png", drawing.picture.png)
    return {name: drawing.picture for name, drawing in drawn.items()}


def _remove_figures(out: Path, names: list[str]) -> None:
    """A figure left from an earlier report would contradict the new tables."""
    for name in names:
        for extension in ("pdf", "png"):
            with suppress(OSError):
                (out / f"{name}.{extension}").unlink()
