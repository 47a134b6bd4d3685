"""Links and free waiting beside the features that change which routes a plan may have."""

import pytest

import vrpmodel as vm
from tests.cases.waiting.rules import Punctual
from tests.formulations.times.support import OnPlan, worst_lateness
from tests.random_waiting import Stated
from vrpmodel.verification.brute_force import optimum


def worst_day(route):
    route.charge(0.5 * route.worst(route.duration))


def town(*rules, data=({}, {}, {}), van=None, scale=1.0, **parts):
    """Return a problem with three customers, of whom `c` starts 6 to 14 after `a`."""
    spots = {"a": (9, 2, 12, 14), "b": (3, 11, 20, 30), "c": (-7, 4, 10, 16)}
    customers = [
        vm.Customer(id, x=x, y=y, service=3, earliest=opens, latest=closes, **own)
        for (id, (x, y, opens, closes)), own in zip(spots.items(), data, strict=True)
    ]
    lag = {"after": "a", "min_lag": 6, "max_lag": 14}
    customers = [
        c.__replace__(late_cost=2 * scale, **(lag if c.id == "c" else {})) for c in customers
    ]
    costs = {"fixed_cost": 4 * scale, "distance_cost": scale, "duration_cost": 0.25 * scale}
    return vm.Problem(
        parts.pop("depots", [vm.Depot("home", x=0, y=0)]),
        customers,
        [vm.Vehicle("van", count=2, **costs, **van or {})],
        constraints=[vm.Synchronised(), vm.SoftTimeWindows(), *rules],
        **parts,
    )


PAIR = {"deliver_to": "b", "quantity": 1}, {}, {}
ENDS = [vm.Depot("home", x=0, y=0), vm.Depot("yard", x=-9, y=9)]
PROBLEMS = {
    "fewest routes": lambda: town(vm.FewestVehicles()),
    "pairs": lambda: town(vm.PickupAndDelivery(), data=PAIR, van={"capacity": 1}),
    "ride times": lambda: town(
        vm.PickupAndDelivery(),
        vm.RideTime(11),
        vm.FlexibleWaiting(),
        data=PAIR,
        van={"capacity": 1},
    ),
    "groups": lambda: town(vm.Alternatives(), data=({"group": 1}, {"group": 1}, {})),
    "end depots": lambda: town(vm.EndDepots(), van={"end_depot": "yard"}, depots=ENDS),
    "facilities": lambda: town(
        vm.Recharging(),
        van={"battery": 24, "charge_time": 0.2},
        facilities=[vm.Facility("station", x=4, y=6, charger=True)],
        facilities_in_a_row=1,
        depots=[vm.Depot("home", x=0, y=0, latest=150)],
    ),
    "small costs": lambda: town(scale=1e-6),
    "large costs": lambda: town(scale=1e9),
    "a peak": lambda: town(OnPlan(worst_lateness), vm.FlexibleDeparture(), vm.FlexibleWaiting()),
    "early": lambda: town(Punctual(2, 0), data=[{"wanted": 25}] * 3),
    "the worst scenario": lambda: town(vm.Scenarios(2), Stated(worst_day)).replace(
        duration=vm.PerScenario(
            [[[(1 + k) * abs(i - j) for i in range(4)] for j in range(4)] for k in (3, 7)]
        )
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", PROBLEMS)
def test_each_method_proves_the_optimum(name):
    problem = PROBLEMS[name]()
    best, on_arcs = optimum(problem), [] if "scenario" in name else ["cpsat", "milp"]
    assert best is not None
    for solver in ("exact", "enumerate", "bpc", *on_arcs):
        result = vm.solve(problem, solver, warm_start=False, seconds=10)
        assert (solver, result.status, result.cost) == (solver, "optimal", pytest.approx(best))
