"""Tuning a solver's parameters on training instances."""
