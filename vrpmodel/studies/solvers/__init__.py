"""The solvers of a study: built-in ones, the user's functions and external programs."""
