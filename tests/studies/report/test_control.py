import pytest

from tests.studies.report.made_up import records_of
from vrpmodel.studies.report import Provenance, write_report
from vrpmodel.studies.report.sentences import before_the_runs, conclusion
from vrpmodel.studies.report.statistics.power import detectable
from vrpmodel.studies.report.statistics.results import Results
from vrpmodel.studies.report.statistics.significance import compare

# On each of 8 instances, "mine" beats six rivals.
SWEEP = {"mine": [100] * 8} | {f"r{k}": [101 + k + i for i in range(8)] for k in range(6)}


def results_with(costs, control):
    return Results(*records_of(costs), 0.01, control=control)


def test_a_sweep_of_8_to_0_is_significant_against_a_control_and_not_among_all_pairs():
    among_all, against = (compare(results_with(SWEEP, control)) for control in (None, "mine"))
    assert [pair.adjusted_p for pair in among_all.pairs] == pytest.approx([21 * 2 / 256] * 21)
    assert [pair.adjusted_p for pair in against.pairs] == pytest.approx([6 * 2 / 256] * 6)
    assert (among_all.instances_needed, against.instances_needed) == (10, 8)
    assert "mine is better than r0, r1, r2, r3, r4 and r5." in " ".join(conclusion(against))
    assert against.groups() == []


def test_a_control_may_win_lose_and_draw_and_its_power_is_for_its_own_comparisons():
    costs = {"best": [90] * 8, "mine": [100] * 8, "twin": [99, 101] * 4, "worst": [110] * 8}
    comparison = compare(results := results_with(costs, "mine"))
    said = "mine is better than worst; it is worse than best; it does not differ significantly from"
    assert f"{said} twin." in " ".join(conclusion(comparison))
    assert comparison.groups() == [["mine", "twin"]]
    lead = comparison.pairs[1].detectable
    assert lead == detectable(results, "mine", "twin", 0.05 / 3)
    assert lead < detectable(results, "mine", "twin", 0.05 / 6)


def test_each_instance_has_its_sign_and_the_last_row_counts_them(tmp_path):
    low, high = [1, 2, 3, 4], [5, 6, 7, 8]
    study = records_of({"rival": [high, high, low, low], "mine": [low, low, low, high]})
    write_report(tmp_path, *study, Provenance(), control="mine", figures=False)
    text = (tmp_path / "table.md").read_text()
    assert "| i0 | 2.5000 | 6.5000 + (0.0286) |" in text
    assert "| i3 | 6.5000 | 2.5000 - (0.0286) |" in text
    assert "| +/=/- |  | 2/1/1 |" in text


@pytest.mark.parametrize(
    ("maps", "control", "seeds", "said"),
    [
        ("abcdefgh", None, 5, "at least 10 instances; more seeds do not help. They are enough to"),
        ("aabcdefg", "mine", 5, "on 7 maps, no result could show a difference between mine and"),
        ("abcdefgh", "mine", 3, "With fewer than 4 seeds"),
    ],
)
def test_what_a_study_cannot_show_is_known_from_its_size(maps, control, seeds, said):
    assert said in " ".join(before_the_runs(maps, list(SWEEP), control, seeds))
    assert before_the_runs("abcdefgh", list(SWEEP), "mine", 4) == []
