"""Home care: a lift takes two carers at once, and a meal follows the insulin. Made-up data."""

import vrpmodel as vm

HOMES = {"Ames": (8, 12), "Bose": (-10, 9), "Cruz": (14, -6), "Dahl": (-4, -11)}


def visit(patient: str, task: str, minutes: int, window: tuple[int, int], **more) -> vm.Customer:
    (x, y), (earliest, latest) = HOMES[patient], window
    times = {"service": minutes, "earliest": earliest, "latest": latest, "late_cost": 2}
    return vm.Customer(f"{patient}: {task}", x=x, y=y, **times, **more)


problem = vm.Problem(
    name="Home care",
    depots=[vm.Depot("office", x=0, y=0)],
    customers=[
        visit("Ames", "lift", 20, (40, 80)),
        visit("Ames", "help", 20, (40, 80), after="Ames: lift", max_lag=0),
        visit("Bose", "insulin", 10, (10, 40), skills=["nursing"]),
        visit("Bose", "meal", 25, (10, 70), after="Bose: insulin", min_lag=20, max_lag=40),
        visit("Cruz", "wound", 15, (90, 130), skills=["nursing"]),
        visit("Dahl", "wash", 15, (0, 30)),
    ],
    fleet=[vm.Vehicle("nurse", count=1, skills=["nursing"]), vm.Vehicle("aide", count=1)],
    constraints=[vm.Skills(), vm.SoftTimeWindows(), vm.Synchronised()],
)

if __name__ == "__main__":
    # CP-SAT alone proves so small a problem at once. For a larger one, call vm.solve(problem).
    print(result := vm.solve(problem, "cpsat", warm_start=False))
    vm.plot_schedule(result).savefig("home_care.png")
