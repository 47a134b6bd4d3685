"""Writes the built-in constraints' equations into formulations.md: python docs/equations.py"""

import re
from pathlib import Path

import vrpmodel as vm
from vrpmodel.files.tex.document import sides
from vrpmodel.files.tex.formulation import Formulation, formulation_of
from vrpmodel.files.tex.writer import Equation

PAGE = Path(__file__).with_name("formulations.md")
BEGINNING = "<!-- docs/equations.py writes the rest. -->\n"
VEHICLE = "capacity max_volume max_distance max_duration max_stops shift overtime_cost battery"
WITH_FACILITIES = (vm.Reloads, vm.Recharging, vm.PartialRecharging, vm.ReleaseTimes)
CONSTRAINTS = [
    *(vm.Capacity(), vm.Volume(), vm.Backhauls(), vm.SimultaneousPickup(), vm.DistanceLimit()),
    *(vm.DurationLimit(), vm.MaxStops(), vm.Overtime(), vm.TimeWindows(), vm.SoftTimeWindows()),
    *(vm.MultipleTimeWindows(), vm.TimeDependentSpeeds([60], [1, 2]), vm.FlexibleDeparture()),
    *(vm.OpenRoutes(), vm.EndDepots(), vm.Shifts(), vm.DepotOpening(), vm.Periods(2)),
    *(vm.OptionalVisits(), vm.Alternatives(), vm.Skills(), vm.PickupAndDelivery(), vm.Reloads()),
    *(vm.ReleaseTimes(), vm.Recharging(), vm.PartialRecharging(), vm.LunchBreak(180, 240, 30)),
    *(vm.HoursOfService(270, 45), vm.PollutionRouting((15, 25)), vm.FewestVehicles()),
    *(vm.Soft(vm.Capacity(), 10), vm.Scenarios(2), vm.Chance(vm.Capacity(), 0.05)),
    *(vm.Restocking(), vm.RobustCapacity(1), vm.RobustTimeWindows(1, 0.2)),
    *(vm.FlexibleWaiting(), vm.RideTime(30), vm.Synchronised(), vm.SplitDeliveries()),
]
NEEDS = {vm.Chance: [vm.Scenarios(2)], vm.RideTime: [vm.PickupAndDelivery()]}


def formulation_with(*constraints: vm.Constraint) -> Formulation:
    """On made-up data that has every attribute which a rule needs."""
    known = {"x": 1, "y": 1, "demand": 1, "volume": 1, "late_cost": 1, "deviation": 1}
    known |= {"max_visits": 2}
    calls = any(isinstance(own, WITH_FACILITIES) for own in constraints)
    sets_speed = any(
        isinstance(c, vm.TimeDependentSpeeds | vm.PollutionRouting) for c in constraints
    )
    problem = vm.Problem(
        [vm.Depot(k, x=0, y=0, opening_cost=k, capacity=9 * k) for k in (1, 2)],
        [vm.Customer("a", **known, windows=[[0, 1], [2, 3]]), vm.Customer("b", **known)],
        [vm.Vehicle("van", duration_cost=1, **dict.fromkeys(VEHICLE.split(), 9))],
        duration=None if sets_speed else [[1] * (4 + calls)] * (4 + calls),
        facilities=[vm.Facility("s", x=0, y=1)] * calls,
        constraints=constraints,
        ignore=[*known, *VEHICLE.split(), "opening_cost", "windows", "idle_depots"],
    )
    return formulation_of(problem)


def displayed(equations: list[Equation]) -> str:
    rows = " \\\\\n".join("& {} && {}".format(*sides(own)).rstrip(" &") for own in equations)
    return f"```math\n\\begin{{aligned}}\n{rows}\n\\end{{aligned}}\n```\n"


def meanings(formulation: Formulation, known: Formulation | None) -> str:
    """Those that the plain model lacks, but for attributes that stand under their own names."""
    old = {symbol for own in (known.symbols.values() if known else ()) for symbol in own}
    new = [
        f"${symbol}$: {meaning}"
        for own in formulation.symbols.values()
        for symbol, meaning in own.items()
        if symbol not in old and not meaning.startswith(r"\texttt")
    ]
    text = re.sub(
        r"\\texttt\{(.*?)\}", lambda name: f"`{name[1].replace(chr(92), '')}`", ". ".join(new)
    )
    return (
        re.sub(
            r"\$(.+?)\$",
            r"$`\1`$",
            text.replace("-{}", "-").replace("{[}", "[").replace("{]}", "]"),
        ).rstrip(".")
        + ".\n"
        if new
        else ""
    )


def page() -> str:
    plain = formulation_with()
    shared = [equation for group in plain.groups for equation in group.equations]
    parts = ["### Every problem\n", displayed(shared), meanings(plain, None)]
    for constraint in CONSTRAINTS:
        own = formulation_with(constraint, *NEEDS.get(type(constraint), ()))
        new = [
            e
            for group in own.groups
            for e in group.equations
            if e not in shared and not _only_adds_a_cost(e)
        ]
        parts += [
            f"### `{type(constraint).__name__}`\n",
            displayed(new) if new else "",
            meanings(own, plain),
        ]
        if not new:
            parts.append(
                "The equations stay, and $`\\bar o_k`$ is a copy of the vehicle's end depot.\n"
            )
    return (
        PAGE.read_text("utf-8").partition(BEGINNING)[0]
        + BEGINNING
        + "\n"
        + "\n".join(filter(None, parts))
    )


def _only_adds_a_cost(equation: Equation) -> bool:
    return equation.formula.startswith(r"\min") and equation.formula.endswith("+ C")


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
