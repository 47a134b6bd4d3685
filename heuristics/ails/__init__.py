"""This is an adaptive iterated local search for the CVRP and the VRPTW."""
