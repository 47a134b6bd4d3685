"""Primal heuristics, which look for better plans during the search."""
