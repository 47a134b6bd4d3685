"""Rows that every plan keeps, and that make the master's relaxation tighter."""

import math

import numpy as np
from scipy import sparse

from vrpmodel.solving.run import Run

from ..common.linear_program import LinearProgram
from .relaxation import Relaxation

ROUNDING_MARGIN = 1e-6


def with_fewest_routes(program: LinearProgram, n_routes: int, run: Run) -> LinearProgram:
    """Add a row that rounds the LP's least number of routes up. Routes are the first columns."""
    is_route = (np.arange(len(program.costs)) < n_routes).astype(np.float64)
    fewest = Relaxation(program._replace(costs=is_route, offset=0.0), run).solve().bound
    if not math.isfinite(fewest):
        return program
    return program._replace(
        matrix=sparse.vstack([program.matrix, sparse.csc_array(is_route[None])], format="csc"),
        lower=np.append(program.lower, math.ceil(fewest - ROUNDING_MARGIN)),
        upper=np.append(program.upper, np.inf),
    )
