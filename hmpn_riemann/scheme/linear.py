"""Sparse solves for one process, by SciPy and PyAMG."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import Array, Shape

Solve = Callable[[Array], Array]
# By the number of long axes: the most cells for which a factorisation costs less than multigrid.
MOST_DIRECT = (np.inf, np.inf, 100_000, 4_000)
TOLERANCE, MAX_ITERATIONS = 1e-6, 60  # of multigrid. The ordinary steps take up what is left


def is_direct(shape: Shape) -> bool:
    """Whether to factorise the matrix of a grid."""
    return bool(np.prod(shape) <= MOST_DIRECT[sum(n > 4 for n in shape)])


def serial_solver(matrix: Any, shape: Shape, unconverged: Array) -> Solve:
    """For a sparse M-matrix, which needs no pivoting, on a grid of this shape."""
    if is_direct(shape):
        from scipy.sparse.linalg import splu

        solve: Solve = splu(
            matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        ).solve
        return solve
    import pyamg

    levels = pyamg.ruge_stuben_solver(matrix.tocsr(), max_coarse=200, coarse_solver="splu")

    def iterate(rhs: Array) -> Array:
        x, info = levels.solve(
            rhs, tol=TOLERANCE, maxiter=MAX_ITERATIONS, accel="gmres", return_info=True
        )
        unconverged[0] += info != 0
        return np.asarray(x)

    return iterate
