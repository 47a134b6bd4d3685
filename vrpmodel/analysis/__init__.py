"""What a problem is, worked out once for all solvers."""
