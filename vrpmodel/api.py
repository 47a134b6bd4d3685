"""The public names, which `import vrpmodel as vm` offers. All else may change between releases."""

from vrpmodel.checker.check import check
from vrpmodel.checker.findings import Check
from vrpmodel.checker.schedules import PlannedRoute, Violation, Visit
from vrpmodel.checker.simulation import Simulation, simulate
from vrpmodel.constraints.breaks import HoursOfService, LunchBreak
from vrpmodel.constraints.ends import DepotOpening, EndDepots, FlexibleDeparture, OpenRoutes, Shifts
from vrpmodel.constraints.facilities import PartialRecharging, Recharging, ReleaseTimes, Reloads
from vrpmodel.constraints.fuel import PollutionRouting
from vrpmodel.constraints.limits import DistanceLimit, DurationLimit, MaxStops, Overtime
from vrpmodel.constraints.loads import (
    Backhauls,
    Capacity,
    PickupAndDelivery,
    SimultaneousPickup,
    Volume,
)
from vrpmodel.constraints.objectives import FewestVehicles
from vrpmodel.constraints.soft import Soft
from vrpmodel.constraints.speeds import TimeDependentSpeeds
from vrpmodel.constraints.timing import FlexibleWaiting, RideTime, Synchronised
from vrpmodel.constraints.uncertainty import (
    Chance,
    Restocking,
    RobustCapacity,
    RobustTimeWindows,
    Scenarios,
)
from vrpmodel.constraints.visits import (
    Alternatives,
    OptionalVisits,
    Periods,
    Skills,
    SplitDeliveries,
)
from vrpmodel.constraints.windows import MultipleTimeWindows, SoftTimeWindows, TimeWindows
from vrpmodel.data.attributes import PerPeriod, PerScenario
from vrpmodel.data.entities import Customer, Depot, Facility, Vehicle
from vrpmodel.diagnosis.explain import Explanation, explain
from vrpmodel.errors import (
    InputError,
    RuleError,
    UnsupportedError,
    UnusedAttributeWarning,
    VrpModelError,
)
from vrpmodel.files.plans import read_plan
from vrpmodel.files.read import read
from vrpmodel.files.write import write
from vrpmodel.front_door import pareto, solve
from vrpmodel.fronts.front import Front
from vrpmodel.language.constraint import Constraint
from vrpmodel.language.expressions import Expression
from vrpmodel.language.functions import (
    apply,
    ceil,
    erf,
    exp,
    floor,
    log,
    normal_cdf,
    piecewise,
    sqrt,
    where,
)
from vrpmodel.language.functions import maximum as max
from vrpmodel.language.functions import minimum as min
from vrpmodel.language.plan import Plan
from vrpmodel.language.route import Route
from vrpmodel.plots.convergence import plot_convergence
from vrpmodel.plots.routes import plot_routes
from vrpmodel.plots.schedule import plot_schedule
from vrpmodel.problem.problem import Problem
from vrpmodel.solving.budget import Budget
from vrpmodel.solving.own import solver
from vrpmodel.solving.results.result import Result
from vrpmodel.solving.run import Progress
from vrpmodel.studies.fronts.gap_report import FrontGapReport
from vrpmodel.studies.gap import gap
from vrpmodel.studies.gap_report import GapReport
from vrpmodel.studies.results import StudyResult
from vrpmodel.studies.study import Study
from vrpmodel.verification.report import Verification
from vrpmodel.verification.verify import verify

__all__ = [
    "Alternatives",
    "Backhauls",
    "Budget",
    "Capacity",
    "Chance",
    "Check",
    "Constraint",
    "Customer",
    "Depot",
    "DepotOpening",
    "DistanceLimit",
    "DurationLimit",
    "EndDepots",
    "Explanation",
    "Expression",
    "Facility",
    "FewestVehicles",
    "FlexibleDeparture",
    "FlexibleWaiting",
    "Front",
    "FrontGapReport",
    "GapReport",
    "HoursOfService",
    "InputError",
    "LunchBreak",
    "MaxStops",
    "MultipleTimeWindows",
    "OpenRoutes",
    "OptionalVisits",
    "Overtime",
    "PartialRecharging",
    "PerPeriod",
    "PerScenario",
    "Periods",
    "PickupAndDelivery",
    "Plan",
    "PlannedRoute",
    "PollutionRouting",
    "Problem",
    "Progress",
    "Recharging",
    "ReleaseTimes",
    "Reloads",
    "Restocking",
    "Result",
    "RideTime",
    "RobustCapacity",
    "RobustTimeWindows",
    "Route",
    "RuleError",
    "Scenarios",
    "Shifts",
    "Simulation",
    "SimultaneousPickup",
    "Skills",
    "Soft",
    "SoftTimeWindows",
    "SplitDeliveries",
    "Study",
    "StudyResult",
    "Synchronised",
    "TimeDependentSpeeds",
    "TimeWindows",
    "UnsupportedError",
    "UnusedAttributeWarning",
    "Vehicle",
    "Verification",
    "Violation",
    "Visit",
    "Volume",
    "VrpModelError",
    "apply",
    "ceil",
    "check",
    "erf",
    "exp",
    "explain",
    "floor",
    "gap",
    "log",
    "max",
    "min",
    "normal_cdf",
    "pareto",
    "piecewise",
    "plot_convergence",
    "plot_routes",
    "plot_schedule",
    "read",
    "read_plan",
    "simulate",
    "solve",
    "solver",
    "sqrt",
    "verify",
    "where",
    "write",
]
