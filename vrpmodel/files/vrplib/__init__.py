"""TSPLIB and VRPLIB instances, and the solution files that go with them."""
