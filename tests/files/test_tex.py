"""model.tex: a problem as a paper states it."""

import re
import shutil
import subprocess

import pytest

import vrpmodel as vm
from tests.support import case, cases, each
from vrpmodel.files.tex.formulation import formulation_of

ALL = cases("core", "edge", "papers", "rules", "variants", "structures", "choices")
ALL += cases("waiting", "links", "amounts")
needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")


def town(*constraints, count=2):
    customers = [vm.Customer(k, x=k, y=1, demand=1, **{"a_b%": 2}) for k in range(count)]
    fleet = [vm.Vehicle("van", capacity=3)]
    return vm.Problem(
        [vm.Depot("d", x=0, y=0)], customers, fleet, constraints=[vm.Capacity(), *constraints]
    )


def equations(problem, group):
    return next(found.equations for found in formulation_of(problem).groups if found.name == group)


def text_of(problem, folder):
    vm.write(problem, folder / "model.tex")
    return (folder / "model.tex").read_text()


def compile_in(folder, name="model.tex"):
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", name]
    done = subprocess.run(
        command, cwd=folder, capture_output=True, text=True, errors="replace", check=False
    )
    assert done.returncode == 0, done.stdout[-1500:]
    assert "multiply defined" not in done.stdout


class Fuel(vm.Constraint):
    """A 100% made-up rule_name, with $ and {."""

    def declare(self, route):
        demand = route.stop.demand
        load = route.state(route.total(demand), lambda load: load - demand, name="load")
        route.charge(route.leg.distance * load.before)
        route.require((route.stop.get("a_b%") > 1) * load <= route.total(demand) / 2)


class Doubling(vm.Constraint):
    def declare(self, route):
        value = route.leg.distance
        for _ in range(25):
            value = vm.max(value, 1) + vm.min(value, 2)
        route.charge(value)


def test_a_capacity_is_the_textbooks_row():
    (row,) = equations(town(), "Capacity")
    assert row == (r"\sum_{j \in N} q_{j} \, y_{jk} \le Q_{k} \, z_k", r"k \in K", "")


def test_a_users_state_starts_steps_and_is_charged():
    start, step, bound, charge, total = equations(town(Fuel()), "Fuel")
    assert start.formula == r"\textsf{load}_{o_k,k} = \sum_{j \in N} q_{j} \, y_{jk}"
    assert step == (
        r"\textsf{load}_{jk} = \textsf{load}_{ik} - q_{j}",
        r"k \in K,\ (i,j) \in \mathcal{A}_k",
        "x_{ijk} = 1",
    )
    assert charge.formula.endswith(r"d_{ij} \cdot \textsf{load}_{ik} \, x_{ijk}")
    # A sum over j cannot stand in a row for one j.
    assert (
        bound.formula
        == r"[\textsf{a\_b\%}_{j} > 1] \cdot \textsf{load}_{jk} \le \frac{h^{(1)}_{k}}{2}"
    )
    assert (bound.domain, total.formula) == (
        r"k \in K,\ j \in N",
        r"h^{(1)}_{k} = \sum_{j \in N} q_{j} \, y_{jk}",
    )


def test_the_model_is_not_expanded_for_an_instance(tmp_path):
    assert text_of(town(Fuel()), tmp_path) == text_of(town(Fuel(), count=40), tmp_path)


def test_what_a_rule_states_in_a_loop_is_one_indexed_equation():
    formulation = formulation_of(case("structures/opening").problem)
    _, limit, cost = next(g.equations for g in formulation.groups if g.name == "DepotOpening")
    assert limit.formula.endswith(r"\le a^{(2)}_{m}")
    assert (limit.domain, cost.formula[:18]) == (r"m \in M", r"C = \sum_{m \in M}")
    assert formulation.symbols["Parameters"]["a^{(2)}_{m}"].endswith("$42.1$, $35.4$, $47.4$")


def test_shared_parts_are_named_and_nothing_is_left_out(tmp_path):
    text = text_of(town(Doubling()), tmp_path)
    assert len(text) < 15_000
    assert text.count(r"\max") >= 25


@each(ALL)
def test_every_symbol_in_an_equation_is_defined(case):
    symbols, groups = formulation_of(case.problem)
    defined = " ".join(symbol for found in symbols.values() for symbol in found)
    for group in groups:
        for equation in group.equations:
            bare = re.sub(r"\\text\{[^}]*\}|\\(?:begin|end|mathrm)\{\w+\}", "", " ".join(equation))
            for name in re.findall(r"\\textsf\{[^}]*\}|(?<![\\\w])[A-Za-z](?=[_^])", bare):
                assert name in defined or name in "op", (name, equation)


@needs_latex
def test_a_model_with_awkward_names_compiles_alone_and_in_a_paper(tmp_path):
    text_of(town(Fuel(), Doubling()), tmp_path)
    compile_in(tmp_path)
    paper = r"\documentclass{article}\usepackage{amsmath,amssymb,graphicx}"
    paper += r"\begin{document}\input{model}\end{document}"
    (tmp_path / "paper.tex").write_text(paper)
    compile_in(tmp_path, "paper.tex")


@needs_latex
@pytest.mark.slow
@each(ALL)
def test_every_case_compiles(case, tmp_path):
    text_of(case.problem, tmp_path)
    compile_in(tmp_path)
