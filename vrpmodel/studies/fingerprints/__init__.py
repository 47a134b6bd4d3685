"""The hashes of problems, solvers and files that decide whether a stored run can be reused."""
