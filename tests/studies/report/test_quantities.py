import re
from dataclasses import replace

from tests.studies.report.made_up import run_of
from tests.studies.report.test_folder import compile_tex, needs_latex
from vrpmodel.studies.report import InstanceRecord, Provenance, write_report
from vrpmodel.studies.report.statistics.curves import costs_by_iteration
from vrpmodel.studies.report.statistics.quantities import Quantity
from vrpmodel.studies.report.statistics.results import Results


def test_each_instance_weighs_the_same_and_a_part_that_is_not_charged_is_0():
    charged, free = run_of(9, parts={"distance": 3, "toll": 6}), run_of(3, parts={"distance": 3})
    assert Quantity("part", "toll").mean([[charged, free, free], [charged]]) == (2 + 6) / 2


def test_there_is_no_mean_where_a_run_or_an_instance_lacks_the_value():
    new, old = run_of(1, parts={"toll": 1}, objectives={"co2": 5}), run_of(1)
    for quantity in (Quantity("objective", "co2"), Quantity("part", "toll")):
        assert quantity.mean([[new, old]]) is None
        assert quantity.mean([[new], []]) is None


def test_an_objective_replaces_no_column_of_its_name(tmp_path):
    runs = [run_of(10, objectives={"Mean": 77})]
    write_report(tmp_path, runs, [InstanceRecord("i", 1)], Provenance(), figures=False)
    text = (tmp_path / "table.md").read_text()
    assert "| PI | Objective: Mean |" in text
    assert "| 10.000 | 10.000 | 10.000 |" in text


def test_a_published_cost_does_not_get_the_parts_of_a_dearer_plan(tmp_path):
    instance = InstanceRecord("", 1, reference=10, reference_kind="best known", base="i")
    instances = [replace(instance, name=f"i{k}", parameters={"k": k}) for k in (0, 2)]
    runs = [run_of(10 + k, f"i{k}", parts={"a": 4, "b": 6 + k}) for k in (0, 2)]
    write_report(tmp_path, runs, instances, Provenance(), figures=False)
    reached, missed = re.findall(r"^\| k \|.*", (tmp_path / "table.md").read_text(), re.MULTILINE)
    assert reached.endswith("| 4.000 | 6.000 |")
    assert not re.search(r"\d", missed.partition("20.00%")[2])


def test_a_run_has_no_cost_before_its_first_plan_and_keeps_its_last():
    runs = [
        run_of(5, history=[(0.1, 0, 9), (0.2, 4, 5)], iterations=6),
        run_of(7, seed=1, history=[(0.1, 2, 7)], iterations=3),
    ]
    sample = Results(runs, [InstanceRecord("i", 1)], 0.01).samples["i"]["s"]
    iterations, costs = costs_by_iteration(sample)
    assert iterations.tolist() == [0, 2, 3, 4, 6]
    assert costs.tolist() == [[9, 9, 9, 5, 5], [float("inf"), 7, 7, 7, 7]]


@needs_latex
def test_many_columns_go_on_in_further_tables_that_fit_the_page(tmp_path):
    parts = {f"ColdChain.charge{k}": 1000 + k for k in range(14)}
    runs = [run_of(sum(parts.values()), parts=parts)]
    write_report(tmp_path, runs, [InstanceRecord("i", 1)], Provenance(), figures=False)
    text = (tmp_path / "tables/results-by-instance.tex").read_text()
    assert all(text.count(f"{value}.00") == 1 for value in parts.values())
    assert text.count("Instance & Reference & Solver") == text.count(r"\begin{table}") > 2
    paper = r"\documentclass{article}\usepackage[margin=1cm]{geometry}\begin{document}"
    (tmp_path / "paper.tex").write_text(paper + r"\input{table}\end{document}")
    compile_tex(tmp_path, "paper.tex")  # without graphicx, so nothing shrinks
    assert "Overfull" not in (tmp_path / "paper.log").read_text(errors="replace")
