"""Inventory routing: when to fill each customer's tank, and with how much. Made-up data."""

import vrpmodel as vm


class Inventory(vm.Constraint):
    """A customer's `demand` is the size of its tank, which must never run dry.

    It begins with a `stock` and has a daily `use`. Each unit left overnight costs `holding`.
    """

    def declare_plan(self, plan: vm.Plan) -> None:
        plan.decide_amounts("demand", least=0, visits=1)
        for customer in plan.route.problem.customers:
            stock = customer.stock
            for day in range(plan.periods):
                filled = stock + plan.received(customer.id, day)
                stock = filled - customer.use
                plan.require((filled <= customer.demand) & (stock >= 0))
                plan.charge(customer.holding * stock)


TANKS = {  # position, size, opening stock and daily use
    "bakery": ((12, 30), 60, 20, 20),
    "laundry": ((28, 18), 50, 10, 25),
    "school": ((-18, 14), 90, 35, 30),
    "farm": ((-10, -26), 80, 45, 20),
}

problem = vm.Problem(
    name="Inventory routing",
    depots=[vm.Depot("terminal", x=0, y=0)],
    customers=[
        vm.Customer(id, x=x, y=y, demand=size, stock=stock, use=use, holding=0.2)
        for id, ((x, y), size, stock, use) in TANKS.items()
    ],
    fleet=[vm.Vehicle("tanker", count=1, capacity=90)],
    constraints=[vm.Periods(3), vm.Capacity(), Inventory()],
)

if __name__ == "__main__":
    # CP-SAT alone proves so small a problem at once. For a larger one, call vm.solve(problem).
    print(result := vm.solve(problem, "cpsat", warm_start=False))
    vm.plot_routes(result).savefig("inventory_routing.png")
