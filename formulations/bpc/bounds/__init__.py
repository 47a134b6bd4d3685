"""Weaker lower bounds, for use until column generation has converged at the root."""
