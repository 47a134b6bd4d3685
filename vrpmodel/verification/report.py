"""These classes hold and print the result of `vm.verify`."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from itertools import groupby
from typing import Any

from vrpmodel.problem.problem import Problem, heading
from vrpmodel.text.notebook import Printable
from vrpmodel.text.terminal import ABSENT, Part, counted, literal, styled, table


@dataclass(frozen=True)
class Disagreement:
    """A method disagreed on the sub-problem `problem`. `vm.check` takes the `plan`."""

    method: str
    message: str
    problem: Problem = field(repr=False)
    plan: list[dict[str, Any]]

    def to_dict(self) -> dict[str, Any]:
        customers = [customer.id for customer in self.problem.customers]
        return {key: getattr(self, key) for key in ("method", "message", "plan")} | {
            "customers": customers
        }


@dataclass
class Agreement:
    """This counts a method's comparisons: the evaluator's on plans, a solver's on samples."""

    agreed: int = 0
    unproven: int = 0  # it contradicted nothing, but did not settle the optimum
    disagreed: int = 0
    refused: int = 0
    refusal: str | None = None
    ran_as: list[str] = field(default_factory=list)  # the methods that it ran in its place


@dataclass(frozen=True)
class Binding:
    """This counts the plans that break or pay for a rule, and says if it changes an optimum.

    `changes_optimum` is None for a rule without which the data makes no problem.
    """

    violated: int
    charged: int
    changes_optimum: bool | None

    @property
    def binds(self) -> bool:
        return bool(self.violated or self.charged or self.changes_optimum)


@dataclass(frozen=True)
class Verification(Printable):
    """`methods` has the evaluator and each solver by name, and `rules` each constraint."""

    problem: Problem = field(repr=False)
    seed: int
    sizes: list[int]  # the customers in each sub-problem
    feasible: int  # how many sub-problems have a plan
    plans: int
    methods: Mapping[str, Agreement]
    rules: Mapping[str, Binding]
    disagreements: list[Disagreement]

    @property
    def agree(self) -> bool:
        return not self.disagreements

    def to_dict(self) -> dict[str, Any]:
        """Return what `vrpmodel verify --json` prints."""
        return {
            "problem": self.problem.name,
            **{key: getattr(self, key) for key in ("agree", "seed", "sizes", "feasible", "plans")},
            "methods": {name: asdict(agreement) for name, agreement in self.methods.items()},
            "rules": {name: asdict(b) | {"binds": b.binds} for name, b in self.rules.items()},
            "disagreements": [disagreement.to_dict() for disagreement in self.disagreements],
        }

    def _parts(self) -> Iterator[Part]:
        return show_verification(self)


def show_verification(report: Verification) -> Iterator[Part]:
    yield heading(report.problem)
    yield (
        f"{counted(len(report.sizes), 'sub-problem')} of up to "
        f"{counted(max(report.sizes), 'customer')} ({report.feasible} feasible), "
        f"{counted(report.plans, 'plan')}, seed {report.seed}"
    )
    yield ""
    yield table([_method(*item) for item in report.methods.items()], words=("Method", "Takes it"))
    yield ""
    if report.rules:
        rows = [_rule(*item) for item in report.rules.items()]
        yield table(rows, words=("Rule", "Changes an optimum"))
        yield ""
    yield from _notes(report)
    for _, of_method in groupby(report.disagreements, key=lambda found: found.method):
        yield from _disagreement(next(of_method))
    if not report.agree:
        yield styled((f"{counted(len(report.disagreements), 'disagreement')}.", "bold red"))
    elif any(agreement.agreed for agreement in report.methods.values()):
        yield styled(("No disagreement.", "bold green"))
    else:
        yield styled(("Nothing could be compared.", "bold yellow"))


def _method(name: str, agreement: Agreement) -> dict[str, str]:
    counts = {
        "Agrees": agreement.agreed,
        "Unproven": agreement.unproven,
        "Disagrees": agreement.disagreed,
    }
    takes = "yes" if not agreement.refused else "in part" if any(counts.values()) else "no"
    cells = {key: ABSENT if takes == "no" else str(count) for key, count in counts.items()}
    return {"Method": literal(name), "Takes it": takes} | cells


def _rule(name: str, binding: Binding) -> dict[str, str]:
    changes = {True: "yes", False: "no", None: "cannot be left out"}[binding.changes_optimum]
    return {
        "Rule": literal(name),
        "Plans that break it": str(binding.violated),
        "Plans that it charges": str(binding.charged),
        "Changes an optimum": changes,
    }


def _notes(report: Verification) -> Iterator[str]:
    for name, agreement in report.methods.items():
        if agreement.refusal:
            yield literal(f"{name} refuses: {' '.join(agreement.refusal.split())}")
        elif agreement.ran_as:
            yield literal(f"{name} ran as {', '.join(agreement.ran_as)}.")
    for name, binding in report.rules.items():
        if not binding.binds and binding.changes_optimum is not None:
            yield f"{literal(name)} never binds here, so it is untested. Check its data and sign."
    if not report.feasible:
        yield "No sub-problem has a feasible plan, so no optimal cost was compared."


def _disagreement(found: Disagreement) -> Iterator[Part]:
    yield styled((literal(f"{found.method} disagrees: {found.message}."), "red"))
    yield literal(f"  customers: {[customer.id for customer in found.problem.customers]}")
    if found.plan:
        yield literal(f"  plan: {found.plan}")
