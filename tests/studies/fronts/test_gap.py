"""`vm.gap` and `vrpmodel stress` with several objectives."""

import json

import matplotlib
import pytest
from matplotlib import pyplot

import vrpmodel as vm
from tests.studies.fronts import star as solvers
from tests.studies.fronts.star import FRONT, OBJECTIVES, ends, fickle, first, star, whole
from vrpmodel.cli.main import main


def test_without_a_proof_the_reference_is_the_union_and_says_so():
    report = vm.gap(star(), [ends, fickle], objectives=OBJECTIVES, seeds=2, reference=first)
    facts = json.loads(json.dumps(report.to_dict(), allow_nan=False))
    assert (facts["reference"]["kind"], facts["reference"]["values"]) == ("union", FRONT)
    assert facts["reference"]["point"] == pytest.approx([21.2, 19])
    assert [s["mean_hypervolume"] for s in facts["solvers"]] == pytest.approx([0.21, 0.61 / 2])
    assert [(s["without_plan"], s["hits"]) for s in facts["solvers"]] == [(0, None), (1, None)]
    for words in ("union of all runs", "not proven complete", "1.1 in each", "without a plan"):
        assert words in str(report)


def test_the_picture_has_the_median_run_beside_the_reference():
    matplotlib.use("agg")
    report = vm.gap(star(), [ends, fickle], objectives=OBJECTIVES, seeds=3, reference=first)
    runs, surfaces = report.plot().axes
    pyplot.close("all")
    assert [line.get_xydata().tolist() for line in runs.lines] == [FRONT, FRONT[::2], FRONT]
    assert surfaces.lines[1].get_xydata()[1:-1].tolist() == [[19, 18], [21, 18], [21, 8]]
    with pytest.raises(vm.InputError, match=r"its plot\(\)"):
        vm.plot_convergence(report)


def test_without_any_plan_there_are_no_indicators():
    none = {"name": first, "count": 0}
    report = vm.gap(star(), none, objectives=OBJECTIVES, seeds=1, reference=none)
    assert report.to_dict()["solvers"][0]["runs"][0]["hypervolume"] is None
    assert "No run found a feasible plan" in str(report)


@pytest.mark.parametrize(
    ("solver", "objectives", "message"),
    [
        (whole, ["cost", "makespam"], 'no objective "makespam". Did you mean "makespan"'),
        (whole, ["cost", "cost"], "named twice"),
        (whole, ["cost"], "2 or more"),
        (whole, [], "2 or more"),
        ("abc", OBJECTIVES, "abc minimises one objective"),
        ({"name": whole, "target": 3}, OBJECTIVES, "cannot end the search for a front"),
    ],
)
def test_bad_input_is_refused_before_any_run(solver, objectives, message):
    def progress(*_):
        pytest.fail("A solver ran.")

    with pytest.raises(vm.InputError, match=message):
        vm.gap(star(), [ends, solver], objectives=objectives, reference=first, progress=progress)


def command(folder, name, solver, *flags):
    vm.write(star(), path := folder / "star.json")
    named = ["--solver", f"{solvers.__file__}:{solver}", "--objective", *OBJECTIVES]
    return main([name, str(path), *named, *flags])


def test_the_command_measures_against_the_exact_front(tmp_path, capsys):
    flags = "--seeds", "1", "--reference", "enumerate", "--json", "--plot", str(tmp_path / "a.png")
    assert command(tmp_path, "gap", "ends", *flags) == 0
    facts = json.loads(capsys.readouterr().out)
    assert (facts["reference"]["kind"], facts["reference"]["values"]) == ("exact front", FRONT)
    assert (facts["solvers"][0]["mean_epsilon"], facts["solvers"][0]["hits"]) == (0.5, 0)
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


SOLVER = """
def extremes(problem, budget):
    ids = [customer.id for customer in problem.customers]
    return [[ids], [[id] for id in ids]]
"""


def test_stress_finds_the_smallest_problem_with_a_missed_point(tmp_path, capsys):
    (tmp_path / "mine.py").write_text(SOLVER)
    vm.write(star(), path := tmp_path / "star.json")
    arguments = ["stress", str(path), "--solver", f"{tmp_path / 'mine.py'}:extremes", "--objective"]
    assert main([*arguments, *OBJECTIVES, "--json"]) == 1
    facts = json.loads(capsys.readouterr().out)
    # One or two customers have no plans but these extremes.
    assert (facts["customers"], facts["front"], facts["missed"]) == (3, FRONT, [[20, 10]])
    assert main([*arguments, *OBJECTIVES]) == 1
    assert "misses 1 point of the front of these 3 customers" in capsys.readouterr().out
    assert main([*arguments, *OBJECTIVES, "--customers", "2"]) == 0
    assert "missed no point of the exact front" in capsys.readouterr().out
    assert main([*arguments, "cost", "cost"]) == 2
