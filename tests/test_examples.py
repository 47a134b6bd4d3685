import runpy
import shutil
import subprocess
import sys

import matplotlib
import pytest
from matplotlib import pyplot

import vrpmodel as vm
from examples import across_routes, electric, fuel, lateness
from tests.support import ROOT
from vrpmodel.verification.brute_force import optimum

EXAMPLES = sorted((ROOT / "examples").glob("*.py"))
PRINTS = {
    "across_routes.py": "Fewest vehicles first",
    "best_speeds.py": "is fuel",
    "drones.py": "their drones take",
    "loading.py": "vans hold all crates",
    "charging_stations.py": "(east)",
    "dial_a_ride.py": "optimal",
    "home_care.py": "optimal",
    "cross_dock.py": "feasible: cost 185.2586",
    "inventory_routing.py": "optimal",
    "two_echelon.py": "optimal",
    "location_routing.py": "DepotOpening",
    "electric.py": "left",
    "fuel.py": "The shortest route",
    "grey_wolf.py": "Proven optimum",
    "lateness.py": "cannot express",
    "own_solver.py": "iterated",
    "quickstart.py": "optimal",
    "stochastic_demand.py": "value of the stochastic solution",
    "gap.py": "Proven optimum",
}


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.name)
@pytest.mark.slow_if("best_speeds.py", "cross_dock.py", "drones.py")
def test_an_example_runs(path, tmp_path, monkeypatch, capsys):
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(path), run_name="__main__")
    pyplot.close("all")
    if path.name in PRINTS:
        assert PRINTS[path.name] in capsys.readouterr().out


@pytest.mark.slow
def test_the_paper_is_made_by_one_command(tmp_path):
    source, left_out = ROOT / "examples" / "paper", shutil.ignore_patterns("results")
    folder = shutil.copytree(source, tmp_path / "paper", ignore=left_out)
    subprocess.run([sys.executable, folder / "make.py", "--data", tmp_path], check=True)
    assert "made-up" in (folder / "results" / "origin.tex").read_text()
    assert "10/10" in (folder / "results" / "study" / "tables" / "sensitivity.tex").read_text()
    assert (folder / "results" / "paper.pdf").exists() == bool(shutil.which("pdflatex"))


@pytest.mark.slow
def test_the_study_of_two_objectives_measures_both_searches_against_exact_fronts(tmp_path):
    study = ROOT / "examples" / "two_objectives" / "study.toml"
    rows = vm.Study.read(study, out=tmp_path, seeds=4).run(jobs=1).rows
    assert {(row["solver"], row["reference_kind"]) for row in rows} == {
        ("heuristic", "exact front"),
        ("nsga2", "exact front"),
    }
    assert all(0 <= row["gap"] < 1 for row in rows)
    assert {"fronts.pdf", "attainment.pdf"} <= {path.name for path in tmp_path.iterdir()}


def proven(problem):
    result = vm.solve(problem, "exact")
    assert (result.status, result.cost) == ("optimal", pytest.approx(optimum(problem)))
    return result


def test_quadratic_lateness_is_proven_by_exact_and_refused_by_milp():
    assert proven(lateness.problem).parts["QuadraticLateness"] > 0
    with pytest.raises(vm.UnsupportedError, match="QuadraticLateness"):
        vm.solve(lateness.problem, "milp")


def test_an_electric_van_goes_beyond_its_range_only_by_the_charger():
    routes = [route for route in proven(electric.problem).routes if route.vehicle == "electric"]
    assert {(route.distance > 35, "farm" in route.stops) for route in routes} == {
        (True, True),
        (False, False),
    }


def test_fuel_changes_the_best_route():
    assert proven(fuel.problem).cost < vm.check(fuel.problem, proven(fuel.shortest)).cost


def test_each_rule_across_routes_improves_what_it_measures():
    def emitted(result):
        return sum(r.distance * {"diesel": 1, "hybrid": 0.4}[r.vehicle] for r in result.routes)

    cheapest, soonest, cleanest, fewest = map(proven, across_routes.variants.values())
    assert max(r.duration for r in soonest.routes) < max(r.duration for r in cheapest.routes)
    assert emitted(cleanest) <= 80 < emitted(cheapest)
    assert (len(fewest.routes), len(cheapest.routes)) == (2, 3)
