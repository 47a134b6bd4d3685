"""Routes and cuts pass from one subproblem to the next."""

import random

import pytest
from vrpmodel.formulations.bpc.branching import tree
from vrpmodel.formulations.bpc.carryover import Carryover
from vrpmodel.formulations.enumeration.catalogue import Catalogue
from vrpmodel.formulations.fronts import solvers

import vrpmodel as vm
from tests.formulations.fronts.support import all_values, assert_whole, made_up


def test_routes_are_enumerated_once_though_the_objective_looks_ahead(monkeypatch):
    """Without dominance, these eight customers give more labels than are allowed."""
    catalogues, fill = [], Catalogue.fill
    monkeypatch.setattr(Catalogue, "fill", lambda self: catalogues.append(self) or fill(self))
    rows = [c.__replace__(demand=1, latest=99) for c in made_up(0, customers=8).customers]
    problem = made_up(0, customers=8).replace(customers=rows)
    options = {"warm_start": False, "max_labels": 40_000}
    front = vm.pareto(problem, ["cost", "emissions"], "enumerate", **options)
    assert front.complete
    assert front.iterations > 2
    assert len(catalogues) == 1


def test_exact_solves_each_subproblem_apart_where_the_routes_are_too_many(monkeypatch):
    monkeypatch.setattr(solvers, "QUICK_LABELS", 1)
    problem = made_up(2)
    front = vm.pareto(problem, ["cost", "emissions"], "exact", warm_start=False)
    assert_whole(front, all_values(problem))


@pytest.mark.slow
@pytest.mark.parametrize("pricing", ["labelling", "enumerated"])
@pytest.mark.parametrize("objective", ["waiting", "makespan"])
def test_bpc_with_the_cuts_of_earlier_points_agrees_with_enumeration(
    objective, pricing, monkeypatch
):
    if pricing == "labelling":
        monkeypatch.setattr(tree, "fix_and_enumerate", lambda *_: None)
    added, exchange = [], Carryover.exchange

    def counting(self, space, master, is_enumerated):
        exchanged = exchange(self, space, master, is_enumerated)
        added.append(len(exchanged.subsets) - len(master.subsets))
        return exchanged

    monkeypatch.setattr(Carryover, "exchange", counting)
    for seed in range(2):
        rng, base = random.Random(seed), made_up(seed, customers=11)
        problem = base.replace(
            customers=[c.__replace__(latest=200) for c in base.customers],
            fleet=[vm.Vehicle("van", capacity=9, emits=1)],
            distance=[[rng.randint(5, 40) * (i != j) for j in range(12)] for i in range(12)],
        )
        priced, listed = (
            vm.pareto(problem, ["cost", objective], solver, warm_start=False)
            for solver in ("bpc", "enumerate")
        )
        assert (priced.complete, listed.complete) == (True, True)
        assert priced.values == pytest.approx(listed.values)
    assert any(added)
