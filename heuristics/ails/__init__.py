"""Adaptive iterated local search, for rules that have the shape of the capacitated problem."""
