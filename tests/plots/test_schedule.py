import matplotlib
import pytest
from matplotlib import pyplot

import vrpmodel as vm
from tests.solving.scripted import by_seed, install, result_of
from vrpmodel.cli.main import main

PROBLEM = vm.Problem(
    depots=[vm.Depot("home", x=0, y=0)],
    customers=[
        vm.Customer("$a", x=3, y=0, earliest=5, latest=8, late_cost=1, service=2),
        vm.Customer("b", x=7, y=0, earliest=1, latest=9, late_cost=1, service=1),
    ],
    fleet=[vm.Vehicle("van")],
    constraints=[vm.SoftTimeWindows()],
)


@pytest.fixture(autouse=True)
def without_windows():
    matplotlib.use("agg")
    yield
    pyplot.close("all")


def bars(ax):
    return {
        group.get_label(): [tuple(path.get_extents().intervalx) for path in group.get_paths()]
        for group in ax.collections
    }


def test_each_bar_spans_its_times(monkeypatch):
    [ax] = vm.plot_schedule(result_of(monkeypatch, PROBLEM, [["$a", "b"]])).axes
    assert bars(ax) == {
        "travel": [(0, 3), (7, 11), (12, 19)],
        "waiting": [(3, 5)],
        "service": [(5, 7), (11, 12)],
        "window": [(5, 8), (1, 9)],
        "lateness": [(9, 11)],
    }


def test_each_period_has_a_panel_and_each_window_a_bar(monkeypatch):
    windows = vm.PerPeriod([[[1, 2], [4, 5]], [[3, 6]]])
    problem = PROBLEM.replace(
        customers=[vm.Customer("a", x=3, y=0, windows=windows)],
        constraints=[vm.Periods(2), vm.MultipleTimeWindows()],
    )
    plan = [{"period": period, "stops": ["a"]} for period in (0, 1)]
    first, second = map(bars, vm.plot_schedule(result_of(monkeypatch, problem, plan)).axes)
    assert (first["window"], second["window"]) == ([(1, 2), (4, 5)], [(3, 6)])
    assert "lateness" not in first


def test_a_window_that_no_rule_reads_is_not_drawn(monkeypatch):
    result = result_of(monkeypatch, PROBLEM.replace(constraints=[]), [["$a", "b"]])
    assert set(bars(vm.plot_schedule(result).axes[0])) == {"travel", "service"}


def test_a_result_without_routes_says_so(monkeypatch):
    figure = vm.plot_schedule(result_of(monkeypatch, PROBLEM, []))
    assert "No routes" in [text.get_text() for text in figure.texts]


def test_the_command_line_saves_a_schedule(monkeypatch, tmp_path):
    install(monkeypatch, given=by_seed([["$a", "b"]]))
    monkeypatch.chdir(tmp_path)
    vm.write(PROBLEM, "day.json")
    assert main(["solve", "day.json", "--solver", "given", "--schedule", "day.png"]) == 0
    assert (tmp_path / "day.png").read_bytes().startswith(b"\x89PNG")
    assert main(["solve", "day.json", "--solver", "given", "--schedule", "day.txt"]) == 2
