"""The labelling algorithm, compiled by numba."""
