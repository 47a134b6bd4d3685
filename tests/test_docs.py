"""A page's Python blocks run from top to bottom, in one namespace, in an empty folder."""

import re
import runpy

import matplotlib
import pytest
from matplotlib import pyplot

import vrpmodel as vm
from docs import api_reference, equations, features
from tests.support import ROOT
from vrpmodel import constraints

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)
FENCED = re.compile(r"^```.*?^```|`[^`\n]*`", re.MULTILINE | re.DOTALL)
LINK = re.compile(r"\]\((?!\w+:|#)([^)#\s]+)")


def script_of(page):
    """The page's code alone, on the lines that it has there, so that a failure names its line."""
    text, script = page.read_text("utf-8"), ""
    for block in BLOCK.finditer(text):
        script += "\n" * (text.count("\n", 0, block.start(1)) - script.count("\n")) + block[1]
    return script


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if script_of(page)],
    ids=lambda page: page.relative_to(ROOT).as_posix(),
)
def test_the_code_of_a_page_runs(page, tmp_path, monkeypatch):
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(ROOT)
    script = tmp_path / f"{page.stem}_md.py"
    script.write_text(script_of(page), "utf-8")
    runpy.run_path(str(script), run_name="__main__")
    pyplot.close("all")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_of_a_page_lead_to_files(page):
    targets = LINK.findall(FENCED.sub("", page.read_text("utf-8")))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_api_reference_is_what_the_docstrings_give():
    assert api_reference.PAGE.read_text("utf-8") == api_reference.page()


def test_the_equations_are_what_the_built_ins_give():
    assert {type(rule).__name__ for rule in equations.CONSTRAINTS} == set(constraints.__all__)
    assert equations.PAGE.read_text("utf-8") == equations.page()


def test_the_table_of_features_is_what_the_solvers_list():
    assert features.PAGE.read_text("utf-8") == features.page()


def test_the_citation_has_this_version():
    assert f"\nversion: {vm.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
