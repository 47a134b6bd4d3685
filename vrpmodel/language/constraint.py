"""The base class of every constraint."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar, SupportsIndex

from vrpmodel.data.arguments import require
from vrpmodel.data.attributes import Domain
from vrpmodel.data.declarations import Attribute
from vrpmodel.data.entities import LISTS, require_domain
from vrpmodel.errors import brief
from vrpmodel.language.parameters import NotingArguments, same
from vrpmodel.language.parameters import parameters_of as parameters_of

if TYPE_CHECKING:
    from vrpmodel.language.plan import Plan
    from vrpmodel.language.route import Route


class Constraint(metaclass=NotingArguments):
    """A rule. Subclass it and write `declare`, which runs once, to record expressions.

    The constructor's arguments are the rule's parameters, and are saved with the problem.
    """

    # A built-in declares its attributes. If it needs arguments, the audit makes it with these.
    _ATTRIBUTES: ClassVar[tuple[Attribute, ...]] = ()
    _EXAMPLE_ARGUMENTS: ClassVar[tuple[Any, ...]] = ()

    def __init__(self) -> None:
        """Without a constructor of its own, a constraint takes no parameters."""

    def declare(self, route: Route) -> None:
        """State what must hold on each route, and what it costs."""

    def declare_plan(self, plan: Plan) -> None:
        """State what must hold across routes, and which visits a plan makes."""

    def for_places(self, places: Sequence[int]) -> Constraint:
        """This constraint for a problem cut down to the places with these numbers.

        Override it where a parameter is indexed by place, as a matrix is.
        """
        return self

    def __eq__(self, other: object) -> bool:
        return same(self, other)

    def __hash__(self) -> int:
        return hash(type(self))

    def __reduce_ex__(self, protocol: SupportsIndex) -> tuple[Any, ...]:
        """A dataclass with slots would pickle its fields alone, and lose its arguments."""
        return _blank, (type(self), vars(self)["_given"]), *super().__reduce_ex__(2)[2:]

    def __repr__(self) -> str:
        given = ", ".join(f"{name}={brief(value)}" for name, value in parameters_of(self).items())
        return f"{type(self).__name__}({given})"


def _blank(kind: type[Constraint], given: dict[str, Any]) -> Constraint:
    instance = object.__new__(kind)
    vars(instance)["_given"] = given
    return instance


def require_parameters(constraint: Constraint, **domains: Domain) -> None:
    for name, domain in domains.items():
        require(name, getattr(constraint, name), domain)


def require_attributes(route: Route, *attributes: Attribute) -> None:
    """Raise if an owner has one of these attributes with a value outside its domain."""
    for attribute in attributes:
        for entity in getattr(route.problem, LISTS[attribute.owner]):
            if attribute.domain and entity.get(attribute.name) is not None:
                require_domain(entity, attribute.name, attribute.domain)
