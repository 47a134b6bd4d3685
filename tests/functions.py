"""Small problems with functions of the route, and random rules that use them in any way."""

import random

import vrpmodel as vm


class Rule(vm.Constraint):
    def __init__(self, of_route=None, of_plan=None):
        self.of_route, self.of_plan = of_route, of_plan

    def declare(self, route):
        if self.of_route:
            self.of_route(route)

    def declare_plan(self, plan):
        if self.of_plan:
            self.of_plan(plan)


def line(*constraints, **changes):
    """Customer n stands at x = n, and has a size of 10 n."""
    given = {
        "depots": [vm.Depot(0, x=0, y=0)],
        "customers": [vm.Customer(n, x=n, y=0, size=10 * n) for n in (1, 2, 3)],
        "fleet": [vm.Vehicle("van")],
    }
    return vm.Problem(**given | changes, constraints=constraints)


def scattered(count, seed, *constraints, **vehicle):
    rng = random.Random(seed)
    customers = [
        vm.Customer(n, x=rng.uniform(-9, 9), y=rng.uniform(-9, 9), size=rng.randint(1, 9))
        for n in range(1, count + 1)
    ]
    return line(*constraints, customers=customers, fleet=[vm.Vehicle("van", **vehicle)])


def erratic(values, floor):
    """From `floor` to 10 above it, with no regard for the length or the order of a route."""
    mixed = 0
    for value in values:
        mixed = (mixed * 31 + int(7 * value)) % 1009
    return floor + mixed % 11


def random_use(route, rng, depth=2):
    """An expression of one or more functions, which is monotone in them or not."""
    if depth == 0:
        floor = rng.choice([0, 1, -3, route.distance / 4])
        bound = {"at_least": floor} if rng.random() < 0.85 else {}
        return route.apply(erratic, rng.choice([route.stop.size, route.place]), floor, **bound)
    a, b = (random_use(route, rng, rng.randrange(depth)) for _ in range(2))
    number = rng.choice([-2, 0.5, 3, 6, route.distance / 5, route.total(route.stop.size) - 9])
    forms = [
        *(a + b, a - b, a * b, a * number, number * a, a / -4, a + number, number - a, a**2),
        *(vm.max(a, number), vm.min(a, b), vm.min(a, number), abs(a), vm.exp(a / 9), vm.erf(a)),
        *(vm.floor(a), vm.where(a > number, b, 2), vm.where(route.distance > 20, a, number)),
        *(a <= number, a > number, a == number, (a <= 5) & ~(b > 7), (a <= 2) | (b <= number)),
        route.total(vm.max(a - route.stop.size, -1)),
        route.last(route.state(a, lambda level: level - route.stop.size)),
    ]
    return forms[rng.randrange(len(forms))]


def random_rule(seed):
    def of_route(route):
        rng = random.Random(seed)
        route.require(random_use(route, rng) <= rng.choice([1, 8, 30]))
        cost = random_use(route, rng)
        route.charge(vm.max(cost - route.stop.size, -2) if rng.random() < 0.2 else cost)
        if rng.random() < 0.2:
            route.stay_for(abs(random_use(route, rng, 0)))
            route.require(route.duration <= 60)

    def of_plan(plan):
        rng = random.Random(-seed - 1)
        if rng.random() < 0.3:
            plan.charge(rng.choice([plan.peak, plan.total])(random_use(plan.route, rng, 1)))

    return Rule(of_route, of_plan)
