"""Two echelons: trucks supply satellites, from which cargo bikes serve the town. Made-up data."""

from math import inf

import vrpmodel as vm


class TwoEchelons(vm.Constraint):
    """A satellite is a customer of the trucks and a depot of bikes, and passes on all it gets."""

    def declare_plan(self, plan: vm.Plan) -> None:
        route, customer = plan.route, plan.customer
        least = vm.where(customer.satellite, 0, customer.demand)
        plan.decide_amounts("demand", least=least, visits=vm.where(customer.satellite, inf, 1))
        for depot in route.problem.depots[1:]:
            sent = plan.total(route.total(route.stop.demand) * (route.depot.id == depot.id))
            plan.require(plan.received(depot.id) == sent)


SATELLITES = {"west": (-14, 22), "east": (15, 25)}
SHOPS = [(-26, 30, 5), (-17, 40, 4), (-4, 34, 6), (12, 41, 3), (27, 35, 5)]  # x, y and demand
TOTAL = sum(demand for *_, demand in SHOPS)

depots = [vm.Depot("warehouse", x=0, y=0)]
customers = [
    vm.Customer(k, x=x, y=y, demand=demand, satellite=False, skills=["town"])
    for k, (x, y, demand) in enumerate(SHOPS, start=1)
]
fleet = [vm.Vehicle("truck", count=2, capacity=25, skills=["bulk"])]
for id, (x, y) in SATELLITES.items():
    depots.append(vm.Depot(id, x=x, y=y))
    customers.append(vm.Customer(id, x=x, y=y, demand=TOTAL, satellite=True, skills=["bulk"]))
    fleet.append(
        vm.Vehicle(f"{id} bike", depot=id, count=2, capacity=10, distance_cost=2, skills=["town"])
    )

rules = [vm.Capacity(), vm.Skills(), TwoEchelons()]
problem = vm.Problem(depots, customers, fleet, name="Two echelons", constraints=rules)

if __name__ == "__main__":
    # CP-SAT alone proves so small a problem at once. For a larger one, call vm.solve(problem).
    print(result := vm.solve(problem, "cpsat", warm_start=False))
    vm.plot_routes(result).savefig("two_echelon.png")
