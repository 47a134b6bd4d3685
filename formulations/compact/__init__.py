"""The compiler from the rules to the arc model, which the solvers `cpsat` and `milp` share."""
