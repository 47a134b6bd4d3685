"""The diagnosis says why a problem has no feasible plan."""
