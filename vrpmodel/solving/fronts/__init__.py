"""Pareto fronts: what a solver returns for several objectives, and what follows from that."""
