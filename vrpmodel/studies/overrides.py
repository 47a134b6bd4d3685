"""Limits from the command line, which replace all those in a study's file."""

from collections.abc import Mapping
from typing import Any

from vrpmodel.errors import InputError, brief
from vrpmodel.studies.settings import LIMITS, listed
from vrpmodel.studies.solvers.programs import placeholders


def with_limits(settings: dict[str, Any], limits: Mapping[str, float]) -> dict[str, Any]:
    """Replace the limits in a study's settings. Solvers that differed only in limits are merged."""
    if not limits:
        return settings
    solvers: list[Any] = []
    for choice in listed("solvers", settings["solvers"]):
        solver = _without_limits(
            choice if isinstance(choice, Mapping) else {"name": choice}, limits
        )
        _require_passed_on(solver.get("command"), limits)
        if solver not in solvers:
            solvers.append(solver)
    return {**_without_limits(settings, limits), **limits, "solvers": solvers}


def _without_limits(settings: Mapping[str, Any], limits: Mapping[str, float]) -> dict[str, Any]:
    """Remove the limits. If `seconds` is replaced, the `timeout` is removed too."""
    replaced = (*LIMITS, "timeout") if "seconds" in limits else LIMITS
    return {key: value for key, value in settings.items() if key not in replaced}


def _require_passed_on(command: Any, limits: Mapping[str, float]) -> None:
    if not isinstance(command, list | tuple) or "seconds" in limits:
        return
    if placeholders(map(str, command)).isdisjoint(limits):
        name = next(iter(limits))
        raise InputError(
            f"The command {brief(command)} has no {{{name}}}, so the program would run without a "
            "limit. Add that placeholder, or give --seconds too."
        )
