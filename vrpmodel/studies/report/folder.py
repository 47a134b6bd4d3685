"""Writing the report's files."""

from contextlib import suppress
from pathlib import Path

from vrpmodel.errors import InputError
from vrpmodel.files.atomic import write_atomically
from vrpmodel.studies.report.authorship import is_ours, require_replaceable, signed
from vrpmodel.studies.report.formats import latex, markdown, page, runs_csv
from vrpmodel.studies.report.inputs import Provenance
from vrpmodel.studies.report.sentences import about_fronts, cautions, conclusion
from vrpmodel.studies.report.statistics.results import Results
from vrpmodel.studies.report.statistics.significance import compare
from vrpmodel.studies.report.tables.comparison import ReportTable, result_tables
from vrpmodel.studies.report.tables.fronts import front_tables
from vrpmodel.studies.report.tables.out_of_sample import out_of_sample_tables
from vrpmodel.studies.report.tables.provenance import record_tables
from vrpmodel.studies.report.tables.seeds import seed_tables
from vrpmodel.studies.report.tables.sensitivity import sweep_tables
from vrpmodel.text.terminal import literal

FIGURES = (
    "critical-difference",
    "convergence",
    "boxplots",
    "profile",
    "size",
    "convergence-by-evaluations",
    "sensitivity",
    "cost-by-iteration",
    "best-plan",
    "fronts",
    "attainment",
)
TABLES = (
    *("solvers", "references", "results-by-instance", "routes", "gap-and-hit-rate-by-size"),
    *("pairwise-tests", "sensitivity", "sensitivity-to-options", "ablation", "parameters"),
    *("tests-by-instance", "reference-fronts", "hypervolume", "igd", "additive-epsilon", "points"),
    "out-of-sample",
)


def write_files(
    out: Path, results: Results, provenance: Provenance, title: str, figures: bool
) -> str:
    """Build and check all files before writing any, so that a failure keeps the earlier report."""
    comparison = compare(results)
    concluded, cautioned = about_fronts(results) + conclusion(comparison), cautions(results)
    tables = (front_tables if results.objectives else result_tables)(results, comparison)
    records = record_tables(results, provenance)
    tables += (
        out_of_sample_tables(results) + seed_tables(results) + sweep_tables(results, comparison)
    )
    files: dict[Path, bytes] = {}
    pictures = []
    if figures:
        from vrpmodel.studies.report.figures.drawings import drawings

        for name, drawing in drawings(results, comparison).items():
            files |= {out / f"{name}.pdf": drawing.pdf, out / f"{name}.png": drawing.picture.png}
            pictures.append(drawing.picture)
    sections: list[ReportTable | page.Picture] = [*tables[:1], *pictures, *tables[1:], *records]
    texts = {
        "runs.csv": runs_csv.render(results),
        "table.tex": latex.render(tables, title),
        **{f"tables/{latex.slug(t.title)}.tex": latex.render([t], title) for t in tables},
        "table.md": markdown.render(title, concluded + cautioned, tables + records),
        "report.html": page.render(title, concluded, cautioned, sections),
    }
    _replace_report(out, files | {out / name: signed(name, text) for name, text in texts.items()})
    return literal(" ".join(concluded + cautioned))


def _replace_report(out: Path, files: dict[Path, bytes]) -> None:
    """A figure or a table left from an earlier report would contradict the new ones."""
    require_replaceable(files)
    for folder in (out, out / "tables"):
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"The folder {folder} cannot be made: {error.strerror}.") from None
    earlier = [out / f"{name}.{extension}" for name in FIGURES for extension in ("pdf", "png")]
    earlier += [out / "tables" / f"{name}.tex" for name in TABLES]
    for path in earlier:
        if path not in files and is_ours(path):
            with suppress(OSError):
                path.unlink()
    for path, content in files.items():
        write_atomically(path, content)
