"""The dial-a-ride problem: a bus may wait before a pickup, to keep a ride short. Made-up data."""

import vrpmodel as vm

TRIPS = {  # from, to, and the window for the arrival
    "Ada": ((2, 9), (16, 3), (30, 45)),
    "Ben": ((5, 14), (19, 12), (35, 50)),
    "Cy": ((9, 11), (4, -5), (85, 100)),
    "Di": ((17, 8), (11, -3), (80, 95)),
}

customers = []
for name, ((x, y), (to_x, to_y), (earliest, latest)) in TRIPS.items():
    customers += [
        vm.Customer(f"{name} on", x=x, y=y, service=1, quantity=1, deliver_to=f"{name} off"),
        vm.Customer(f"{name} off", x=to_x, y=to_y, service=1, earliest=earliest, latest=latest),
    ]

problem = vm.Problem(
    name="Dial-a-ride",
    depots=[vm.Depot("garage", x=0, y=0, latest=240)],
    customers=customers,
    fleet=[vm.Vehicle("minibus", count=2, capacity=3, max_duration=120)],
    constraints=[
        vm.PickupAndDelivery(),
        vm.TimeWindows(),
        vm.DurationLimit(),
        vm.RideTime(limit=26),
        vm.FlexibleDeparture(),
        vm.FlexibleWaiting(),
    ],
)

if __name__ == "__main__":
    # CP-SAT alone proves so small a problem at once. For a larger one, call vm.solve(problem).
    print(result := vm.solve(problem, "cpsat", warm_start=False))
    vm.plot_schedule(result).savefig("dial_a_ride.png")
