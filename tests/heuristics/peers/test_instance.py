from enum import StrEnum

import pytest
from vrpmodel.heuristics.peers import instance, translation

import vrpmodel as vm
from tests.heuristics.population.pools import on_a_line
from vrpmodel.analysis import features
from vrpmodel.solving.registry import load

each_peer = pytest.mark.parametrize("solver", ["pyvrp", "ortools", "hgs", "ailsii"])


@each_peer
def test_every_peer_refuses_a_new_capability(solver, monkeypatch):
    load(solver)  # Its module must be imported before the enum is replaced.
    extended = StrEnum("Capability", {"DRONES": "drones"})
    monkeypatch.setattr(instance, "Capability", [*instance.Capability, extended.DRONES])
    monkeypatch.setattr(
        translation._Translator, "_structures", lambda self: self._needs(extended.DRONES, True)
    )
    with pytest.raises(vm.UnsupportedError, match=f"{solver} cannot state .*it has no drones"):
        vm.solve(on_a_line([1, 2]), solver, seconds=1)


@each_peer
def test_every_peer_refuses_a_new_structure(solver, monkeypatch):
    monkeypatch.setattr(features, "features_of", lambda model: {"trailers": "Trailers"})
    with pytest.raises(vm.UnsupportedError, match=f"{solver} .*Trailers"):
        vm.solve(on_a_line([1, 2]), solver, seconds=1)
