import csv
import re
import shutil
import subprocess
from dataclasses import replace
from html.parser import HTMLParser

import pytest

from tests.studies.report.made_up import HOSTILE, records_of, study_of
from vrpmodel.errors import InputError
from vrpmodel.studies.report import Provenance, write_report

SOLVERS = ["_a$\\frac$", "=b|c", "<img src=x>"]
PROVENANCE = Provenance({"numba": "0.61.2"}, ["Abacus, 2 rods"], [0, 1, 2], {"=b|c": "abc"})
FIGURES = ["boxplots", "convergence", "critical-difference", "profile", "size"]
TEXTS = ["report.html", "runs.csv", "table.md", "table.tex"]
needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.texts.append(data)


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study") / "deep" / "results"
    write_report(folder, *study_of(SOLVERS, HOSTILE), PROVENANCE, title="</title><script>")
    return folder


def rows_in(folder):
    with (folder / "runs.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def compile_tex(folder, name):
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", name]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout
    assert "Float too large" not in done.stdout


def test_the_folder_has_the_tables_and_each_figure_twice(out):
    pictures = [f"{name}.{extension}" for name in FIGURES for extension in ("pdf", "png")]
    assert sorted(path.name for path in out.iterdir()) == sorted([*TEXTS, *pictures, "tables"])
    for name in FIGURES:
        assert (out / f"{name}.pdf").read_bytes().startswith(b"%PDF")
        assert b"/Type3" not in (out / f"{name}.pdf").read_bytes()


def test_the_page_keeps_names_as_text_and_loads_nothing(out):
    page = Page(out / "report.html")
    assert {*HOSTILE, *SOLVERS} <= set(page.texts)
    assert not {"script", "link", "a"} & {tag for tag, _ in page.tags}
    sources = [attributes["src"] for _, attributes in page.tags if "src" in attributes]
    assert [source[:22] for source in sources] == ["data:image/png;base64,"] * len(FIGURES)


def test_the_page_records_how_the_study_was_made(out):
    facts = {"numba 0.61.2", "Abacus, 2 rods", "0, 1, 2", "5 seconds", f"{5:064x}"}
    assert facts | {f"Crashed on {HOSTILE[0]}"} <= set(Page(out / "report.html").texts)


def test_no_name_in_the_csv_is_a_formula(out):
    rows = rows_in(out)
    assert {row["instance"] for row in rows} == set(HOSTILE) - {"=1+1"} | {"'=1+1"}
    assert {row["solver"] for row in rows} == set(SOLVERS) - {"=b|c"} | {"'=b|c"}


def test_no_name_breaks_a_markdown_table(out):
    text = (out / "table.md").read_text(encoding="utf-8")
    assert "<" not in text
    assert r"| a\|b \*c\* \[d\](e) \`f\` |" in text
    grids = [part.splitlines() for part in text.split("\n\n") if part.startswith("|")]
    assert len(grids) == 7
    for grid in grids:
        assert len({re.sub(r"\\.", "", line).count("|") for line in grid}) == 1


@needs_latex
def test_the_latex_compiles_alone_and_inside_a_paper_without_packages(out, tmp_path):
    shutil.copy(out / "table.tex", tmp_path)
    assert r"C1\_10\_1 50\% R\&D" in (tmp_path / "table.tex").read_text(encoding="ascii")
    paper = r"\documentclass{article}\begin{document}\input{table}\label{after}x\end{document}"
    (tmp_path / "paper.tex").write_text(paper)
    compile_tex(tmp_path, "table.tex")
    compile_tex(tmp_path, "paper.tex")
    assert "after" in (tmp_path / "paper.aux").read_text()


@needs_latex
@pytest.mark.slow
def test_the_latex_of_a_long_study_compiles(tmp_path):
    study = records_of({f"s{k}": [100 + k * i for i in range(400)] for k in range(8)})
    write_report(tmp_path, *study, Provenance(), figures=False)
    compile_tex(tmp_path, "table.tex")


def test_the_csv_has_every_digit_and_no_gap_without_a_reference(tmp_path):
    study = records_of({"s": [-1 / 3, 7, 7, None]}, [-0.5, 0, None, 5])
    write_report(tmp_path, *study, Provenance(), figures=False)
    rows = rows_in(tmp_path)
    assert list(rows[0])[:7] == ["instance", "solver", "seed", "status", "cost", "gap", "seconds"]
    assert (float(rows[0]["cost"]), float(rows[0]["gap"])) == (-1 / 3, pytest.approx(1 / 3))
    rest = [(row["status"], row["cost"], row["gap"]) for row in rows[1:]]
    assert rest == [("feasible", "7", ""), ("feasible", "7", ""), ("failed", "", "")]


@pytest.mark.parametrize(
    ("kind", "name"), [("bound", "lower bound"), ("best known", "best known value")]
)
def test_a_gap_to_less_than_an_optimum_is_labelled(tmp_path, kind, name):
    study = records_of({"s": [[110, 130, None]]}, [100], kind)
    write_report(tmp_path, *study, Provenance(), figures=False)
    text = (tmp_path / "table.md").read_text()
    assert f"| i0 | 100 ({kind}) | s | 2/3 | 110.00 | 120.00 | 130.00 | 14.14 | 20.00% |" in text
    assert f"| {name} | 10 | 1 | s | 2/3 | 20.00% |" in text
    assert "optim" not in text
    assert rows_in(tmp_path)[0]["reference_kind"] == kind


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("study", "drawn"),
    [
        (([], []), []),
        (records_of({"a": [None], "b": [None]}), ["critical-difference"]),
        (records_of({"a": [[0, 2]]}, [0]), ["convergence", "profile"]),
        (records_of({"a": [-5, 0], "b": [None, None]}), FIGURES[:-1]),
    ],
)
def test_a_bare_study_draws_what_it_can_and_drops_older_figures(out, tmp_path, study, drawn):
    shutil.copy(out / "boxplots.pdf", tmp_path)
    write_report(tmp_path, *study, Provenance())
    assert sorted(path.stem for path in tmp_path.glob("*.pdf")) == drawn
    assert not re.search(r"\b(nan|inf)\b", (tmp_path / "table.md").read_text())


def test_a_file_in_the_folders_place_is_a_clear_error(tmp_path):
    (tmp_path / "out").write_text("mine")
    with pytest.raises(InputError, match="cannot be made"):
        write_report(tmp_path / "out", [], [], Provenance())


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("name", [*TEXTS, "tables/solvers.tex"])
def test_a_file_of_the_users_stops_a_report_before_anything_changes(tmp_path, name):
    write_report(tmp_path, *records_of({"s": [1]}), Provenance(), figures=False)
    (tmp_path / name).write_text("My own words.\n" + (tmp_path / name).read_text())
    before = contents(tmp_path)
    with pytest.raises(InputError, match=f"{name} would be replaced"):
        write_report(tmp_path, *records_of({"s": [2]}), Provenance(), figures=False)
    assert contents(tmp_path) == before


def test_only_what_a_report_wrote_is_removed(out, tmp_path):
    folder = shutil.copytree(out, tmp_path / "results")
    kept = [folder / name for name in ("size.pdf", "sensitivity.png", "tables/copy.tex")]
    for path in kept:
        shutil.copy(folder / "table.tex", path)
    write_report(folder, *records_of({"s": [1]}), Provenance(), figures=False)
    assert all(path.exists() for path in kept)
    assert not any((folder / name).exists() for name in ("size.png", "tables/pairwise-tests.tex"))


def test_a_label_in_a_heading_is_text_and_a_mean_has_its_missing_runs(tmp_path):
    runs, instances = records_of({"a|<b>": [[10, 12, None], 20]}, [10, 20])
    swept = [replace(i, base="i", parameters={"k": k}) for k, i in enumerate(instances)]
    write_report(tmp_path, runs, swept, Provenance(), figures=False)
    text = (tmp_path / "table.md").read_text()
    assert r"| Gap of a\|&lt;b&gt; |" in text
    assert "| 10.00% (1 of 3 without a plan) |" in text
