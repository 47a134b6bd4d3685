import subprocess
import sys

import pytest

import vrpmodel as vm
from vrpmodel.constraints.catalogue import ATTRIBUTES, BUILT_INS
from vrpmodel.model.audit.readers import read_by_built_ins

# The built-ins are collected on import, so the made-up one is exported in a new process.
MADE_UP = """
from math import inf
from pathlib import Path

import vrpmodel as vm
from vrpmodel import constraints
from vrpmodel.data.attributes import AMOUNT
from vrpmodel.data.declarations import Attribute
from vrpmodel.data.entities import Customer
from vrpmodel.language.constraint import Constraint

class Fresh(Constraint):
    _ATTRIBUTES = (
        Attribute(Customer, "spoils", "time of day", AMOUNT, implies=True,
                  headings="best_before", other_names="expiry"),
    )

    def declare(self, route):
        route.require(route.clock.start <= route.stop.get("spoils", inf))

constraints.Fresh = Fresh
constraints.__all__.append("Fresh")

def refusal(rules, **attributes):
    try:
        customer = vm.Customer("a", x=3, y=4, **attributes)
        problem = vm.Problem(depots=[vm.Depot("d", x=0, y=0)], customers=[customer],
                             fleet=[vm.Vehicle("van")], constraints=rules)
        vm.check(problem, [["a"]])
    except vm.VrpModelError as error:
        return str(error)
    return ""

assert "must be a finite number, 0 or more" in refusal([Fresh()], spoils=-1)
assert 'Did you mean "spoils"?' in refusal([Fresh()], spoil=9)
assert 'Is "spoils" meant?' in refusal([Fresh()], expiry=9)
assert "Add the constraint Fresh()" in refusal([], spoils=9)
assert refusal([], spoils=inf) == refusal([Fresh()], spoils=9) == ""
for heading, cell in (("Best before", "01:30"), ("spoils (h)", "1.5")):
    Path("orders.csv").write_text(f"id,x,y,{heading}\\ndepot,0,0,\\na,3,4,{cell}\\n")
    problem = vm.read("orders.csv")
    assert problem.customers[0].spoils == 90
    assert list(problem.constraints) == [Fresh()]
"""


def test_a_new_built_in_needs_only_its_declaration(tmp_path):
    run = subprocess.run(
        [sys.executable, "-c", MADE_UP], cwd=tmp_path, capture_output=True, text=True, check=False
    )
    assert run.returncode == 0, run.stderr


def test_every_attribute_that_a_built_in_reads_is_declared():
    declared = {(attribute.of_vehicle, attribute.name) for attribute in ATTRIBUTES}
    for call, read in read_by_built_ins().items():
        used = {(kind is vm.Vehicle, name) for kind in read for name in read[kind]}
        assert used <= declared, call


@pytest.mark.parametrize("kind", [kind for kind in BUILT_INS if kind._ATTRIBUTES])
def test_a_built_in_reads_every_attribute_that_it_declares(kind):
    by_name = {call.partition("(")[0]: read for call, read in read_by_built_ins().items()}
    for attribute in kind._ATTRIBUTES:
        assert attribute.name in by_name[kind.__name__][attribute.owner]


def test_an_attribute_has_one_declaration():
    distinct = set(ATTRIBUTES)
    assert len({(attribute.of_vehicle, attribute.name) for attribute in distinct}) == len(distinct)
