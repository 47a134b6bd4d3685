"""The checked Pareto front that users get."""
