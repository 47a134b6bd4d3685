"""An instance's test sample, on which its plans are simulated, and its mean-value problem."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any, NamedTuple, TypeVar

import numpy as np

from vrpmodel.constraints.uncertainty import Scenarios
from vrpmodel.data.attributes import PerPeriod, PerScenario
from vrpmodel.data.entities import Entity, attributes_of
from vrpmodel.errors import InputError, brief
from vrpmodel.files.places import at
from vrpmodel.model.model import Model
from vrpmodel.problem.problem import Problem, model_of
from vrpmodel.studies.fingerprints.keys import problem_key
from vrpmodel.studies.instances.folders import Folders
from vrpmodel.studies.instances.loading import Instance, instances_of
from vrpmodel.studies.serialisation import serialised
from vrpmodel.text.terminal import counted

GROUPS = ("depots", "customers", "facilities", "fleet")

Kind = TypeVar("Kind", bound=Entity)


class Validation(NamedTuple):
    """An instance, with its test sample. Without a `mean_value` problem, `note` says why."""

    instance: Instance
    test: Problem
    test_key: str
    mean_value: Instance | None
    note: str | None


def validations_of(instances: Sequence[Instance], test: Any, folders: Folders) -> list[Validation]:
    """`test` has an instance for each, or else new arguments for the functions that made them."""
    if instances[0].objectives:
        raise InputError('"test" measures one plan of each run, so it cannot go with "objectives".')
    if isinstance(test, Mapping) and test.keys().isdisjoint(("file", "problem", "generator")):
        problems = [_made_again(instance, test) for instance in instances]
    else:
        problems = [given.problem for given in instances_of(test, folders, None, "test")]
    if len(problems) != len(instances):
        raise InputError(
            f"test has {counted(len(problems), 'problem')} for "
            f"{counted(len(instances), 'instance')}. Give one for each, in the same order."
        )
    return [*map(_validation, instances, problems)]


def mean_value_problem(problem: Problem) -> Problem:
    """Return the problem with one scenario, in which all uncertain data has its weighted mean."""
    model = model_of(problem)
    changes: dict[str, Any] = {
        group: [_with_means(model, entity) for entity in getattr(problem, group)]
        for group in GROUPS
    }
    if isinstance(problem.duration, PerScenario):
        changes["duration"] = model.mean(problem.duration.array)
    rules = [Scenarios(1) if isinstance(rule, Scenarios) else rule for rule in problem.constraints]
    return problem.replace(constraints=rules, **changes)


def scenario_count(problem: Problem) -> int:
    return len(model_of(problem).weights)


def _made_again(instance: Instance, arguments: Mapping[str, Any]) -> Problem:
    with at(f"test, for {instance.name}"):
        if instance.make_again is None:
            raise InputError(
                f'It comes from no "derive" or "generator" that could take {brief(arguments)}. '
                "Give a list with a test problem for each instance."
            )
        return instance.make_again(arguments)


def _validation(instance: Instance, test: Problem) -> Validation:
    problem, key = instance.problem, problem_key(test)
    with at(f"test, for {instance.name}"):
        if _ids(test) != _ids(problem) or not np.array_equal(test.distances(), problem.distances()):
            raise InputError("It has other places, vehicles or distances than the instance has.")
        if not model_of(test).rules.scenarios:
            raise InputError("It has no scenarios. Draw them with problem.with_scenarios.")
        if key == instance.key:
            raise InputError("It has the instance's own scenarios. Draw them with another seed.")
    if scenario_count(problem) == 1:
        return Validation(instance, test, key, None, "It has only one scenario.")
    try:
        mean = mean_value_problem(problem)
        in_the_mean = replace(instance, problem=mean, key=problem_key(mean))
    except InputError as error:
        return Validation(instance, test, key, None, str(error))
    return Validation(instance, test, key, replace(in_the_mean, pickled=serialised(mean)), None)


def _ids(problem: Problem) -> list[list[Any]]:
    return [[entity.id for entity in getattr(problem, group)] for group in GROUPS]


def _with_means(model: Model, entity: Kind) -> Kind:
    def mean(name: str, value: Any) -> Any:
        if isinstance(value, PerPeriod):
            return PerPeriod(mean(name, item) for item in value.values)
        if not isinstance(value, PerScenario):
            return value
        if not all(isinstance(item, Real) for item in value.distinct):
            raise InputError(f"The {name} of {entity} is not a number, so it has no mean.")
        return float(model.mean(value.array))

    return entity.__replace__(**{k: mean(k, value) for k, value in attributes_of(entity).items()})
