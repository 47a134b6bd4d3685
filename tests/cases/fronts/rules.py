"""The users' objectives of the cases in this folder."""

import vrpmodel as vm


class Imbalance(vm.Constraint):
    def declare_plan(self, plan):
        distance = plan.route.distance
        plan.objective("imbalance", plan.peak(distance) + plan.peak(-distance))


class Emissions(vm.Constraint):
    def declare_plan(self, plan):
        plan.objective("emissions", plan.total(plan.route.vehicle.emits * plan.route.distance))


class Waiting(vm.Constraint):
    def declare_plan(self, plan):
        route = plan.route
        plan.objective("waiting", plan.total(route.total(route.stop.urgency * route.clock.start)))
