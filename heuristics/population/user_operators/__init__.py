"""Compiling a user's move or crossover, and calling it safely from a search."""
