"""Comparing Pareto fronts: their stored records, and their gap report."""
