"""However a rule's class is written, a problem keeps it as it was given."""

import copy
import inspect
import pickle
import threading
from dataclasses import InitVar, dataclass, field

import numpy as np
import pytest

import vrpmodel as vm
from tests.language.line import ABC, line
from vrpmodel.language.constraint import parameters_of


class Fee(vm.Constraint):
    def declare(self, route):
        route.charge(sum(self.fees))


class Plain(Fee):
    def __init__(self, fees):
        self.fees = fees


class Converting(Fee):
    def __init__(self, fees):
        self.fees = [fee / 2 for fee in fees] * 2


class Private(Fee):
    def __init__(self, *, fees):
        self._fees = fees

    fees = property(lambda self: self._fees)


@dataclass
class Data(Fee):
    fees: list = field(default_factory=list)


@dataclass(frozen=True, slots=True)
class Slotted(Fee):
    fees: list

    def __post_init__(self):
        object.__setattr__(self, "fees", [fee / 2 for fee in self.fees] * 2)


@dataclass
class Derived(Fee):
    fees: InitVar[list]

    def __post_init__(self, fees):
        self.fees = list(fees)


class Inheriting(Data):
    def __init__(self, **given):
        super().__init__([sum(given["fees"])])


class Remembering(Data):
    def declare(self, route):
        self.state = route.state(sum(self.fees), lambda before: before)
        route.charge(route.last(self.state))


STYLES = [Plain, Converting, Private, Data, Slotted, Derived, Inheriting, Remembering]


@pytest.mark.parametrize("container", [list, np.array])
@pytest.mark.parametrize("style", STYLES)
def test_a_later_edit_of_an_argument_reaches_nothing_derived_from_the_problem(style, container):
    fees = container([1, 2])
    problem = line(style(fees=fees))
    fees[0] = 100
    remade = style(**parameters_of(problem.constraints[0]))
    for derived in (
        problem,
        problem.with_constraints(style(fees=container([1, 2]))),
        problem.replace(constraints=[remade]),
        copy.deepcopy(problem),
        pickle.loads(pickle.dumps(problem)),
    ):
        assert vm.check(derived, ABC).cost == 24 + 3
        assert list(parameters_of(derived.constraints[0])["fees"]) == [1, 2]
        assert derived == problem


@pytest.mark.parametrize("style", [Plain, Data])
def test_an_edit_counts_before_the_problem_is_made_and_not_after(style):
    rule = style([1])
    rule.fees = [5]
    problem = line(rule)
    rule.fees = [100]
    problem.constraints[0].fees.append(100)
    assert parameters_of(problem.constraints[0]) == {"fees": [5]}
    assert vm.check(problem.replace(name="again"), ABC).cost == 24 + 5


def test_a_default_from_a_factory_is_a_parameter():
    assert parameters_of(Data()) == {"fees": []}


def test_a_rule_may_hold_what_cannot_be_copied():
    rule = Plain([1])
    rule.lock = threading.Lock()
    problem = line(rule)
    rule.fees.append(100)
    assert problem.constraints[0].fees == [1]


def test_help_shows_the_constructors_parameters():
    assert list(inspect.signature(vm.Capacity).parameters) == ["of", "limit"]


def test_the_order_of_constraints_changes_no_name_and_no_part():
    rules = [Plain([0] * 40 + [1]), Plain([0] * 40 + [2]), Data([4])]
    parts = [list(vm.check(line(*order), ABC).parts.items()) for order in (rules, rules[::-1])]
    assert parts[0] == parts[1]
    assert parts[0][3:] == [("Data", 4), ("Plain", 1), ("Plain#2", 2)]
