"""The MILP's files."""

import highspy
import pytest
from vrpmodel.formulations import write_milp

import vrpmodel as vm
from tests.support import answer_cost, case


def optimum_in(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(path))
    highs.run()
    return highs.getObjectiveValue()


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_a_written_model_has_the_known_optimum_and_readable_names(tmp_path, suffix):
    known, path = case("core/soft"), tmp_path / f"model.{suffix}"
    write_milp(known.problem, path)
    assert optimum_in(path) == answer_cost(known)
    assert "drive_van_depot1_3" in path.read_text()
    assert "SoftTimeWindows_" in path.read_text()


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_ids_that_look_alike_in_a_file_stay_apart(tmp_path, suffix):
    ids = ["a b", "a-b", "a_b", "é" * 200]
    customers = [vm.Customer(id, x=x, y=0) for x, id in enumerate(ids, start=1)]
    problem = vm.Problem([vm.Depot("a+b", x=0, y=0)], customers, [vm.Vehicle("2 t")])
    result = vm.solve(problem, "milp", warm_start=False, export=tmp_path / f"model.{suffix}")
    assert result.cost == optimum_in(tmp_path / f"model.{suffix}") == pytest.approx(8)


@pytest.mark.parametrize(
    ("name", "message"), [("model.txt", r"\.lp or \.mps"), ("absent/model.lp", "Cannot write")]
)
def test_a_path_that_cannot_be_used_is_an_input_error(tmp_path, name, message):
    with pytest.raises(vm.InputError, match=message):
        write_milp(case("edge/one-customer").problem, tmp_path / name)
