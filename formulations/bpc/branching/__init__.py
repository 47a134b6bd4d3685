"""The branch-and-bound tree."""
