"""The searches for a Pareto front, and the archive and the evaluation that they share."""
