import shutil

import pytest

import vrpmodel as vm
from tests.studies.lab import apart, line, shuffling, stored, together
from vrpmodel.cli.main import main
from vrpmodel.studies.report import InstanceRecord, RunRecord
from vrpmodel.studies.report.figures.one_instance import draw_plan
from vrpmodel.studies.report.formats import runs_csv
from vrpmodel.studies.storage.design import locations_of


class Cold(vm.Constraint):
    def __init__(self, price):
        self.price = price

    def declare(self, route):
        route.charge(self.price * route.distance, name="cooling")

    def declare_plan(self, plan):
        plan.objective("co2", plan.total(3 * plan.route.distance))


def chilled(problem, price):
    return problem.with_constraints(Cold(price))


def test_parts_objectives_and_the_control_are_reported_and_come_again_from_the_store(tmp_path):
    instances = [{"problem": line(2), "derive": chilled, "price": [1, 2]}]
    solvers = [{"name": apart, "unused": [0, 1]}, shuffling]
    settings = {"seeds": 1, "iterations": 2, "reference": "enumerate", "control": "shuffling"}
    with pytest.warns(UserWarning, match="too few maps"):
        result = vm.Study(instances, solvers, out=(out := tmp_path / "out"), **settings).run(jobs=1)
    # One route is 4 long, and two are 6 long.
    assert [row["objectives"]["co2"] for row in result.rows] == [18, 18, 12] * 2
    columns = ("cost.Cold.cooling", "objective.co2", "objective.distance")
    assert [runs_csv.read(out)[3][column] for column in columns] == [12, 18, 6]
    text = (out / "table.md").read_text()
    assert "| Gap of shuffling | Cost: distance | Cost: Cold.cooling | co2 |" in text
    assert "| 50.00% | 50.00% | 0.00% | 4.000 | 8.000 | 12.000 |" in text
    assert "Holm's correction over the tests of shuffling" in text
    assert not (out / "size.pdf").exists()

    (alone := tmp_path / "alone").mkdir()
    shutil.copy(out / "runs.sqlite", alone)
    assert main(["report", str(alone)]) == 0
    for name in ("runs.csv", "table.tex", "report.html", "best-plan.pdf", "cost-by-iteration.pdf"):
        assert (alone / name).read_bytes() == (out / name).read_bytes()


@pytest.mark.filterwarnings("error:There are too few")
def test_too_few_instances_is_said_before_any_run(tmp_path):
    with pytest.raises(UserWarning, match="at least 6 instances"):
        vm.Study([line()], [apart, together], out=tmp_path).run(jobs=1)
    assert stored(tmp_path) == []


@pytest.mark.parametrize(
    ("solvers", "control", "message"),
    [
        ([apart, together], "togther", 'no solver has that label. Did you mean "together"'),
        ([{"name": apart, "unused": [0, 1]}], "apart", "name one of: apart unused=0, apart unu"),
        ([apart], "apart", "has no rival"),
        ([apart, together], ["apart"], "must be text"),
    ],
)
def test_a_bad_control_is_refused(solvers, control, message):
    with pytest.raises(vm.InputError, match=message):
        vm.Study([line()], solvers, control=control)


@pytest.mark.parametrize(("rules", "xs"), [([], [9, 3, 1, 9]), ([vm.OpenRoutes()], [9, 3, 1])])
def test_a_route_is_drawn_from_its_vehicles_depot_and_back_unless_it_is_open(rules, xs):
    depots = [vm.Depot("west", x=0, y=0), vm.Depot("east", x=9, y=0)]
    customers = [vm.Customer(k, x=k, y=0) for k in (1, 2, 3)]
    fleet = [vm.Vehicle("a", depot="west"), vm.Vehicle("b", depot="east")]
    locations = locations_of(vm.Problem(depots, customers, fleet, constraints=rules))
    run = RunRecord(
        "i", "s", 0, "feasible", 1, plan=[{"vehicle": "b", "period": 0, "stops": [3, 1]}]
    )
    _, route, idle = draw_plan(InstanceRecord("i", 3), locations, run).axes[0].lines
    assert (list(route.get_xdata()), list(idle.get_xdata())) == (xs, [2])
