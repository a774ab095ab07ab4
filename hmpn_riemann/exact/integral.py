"""A steady slab from the integral equation, which is exact in angle."""

import numpy as np
from scipy.special import expn

from ..arrays import Array

VOID = 1e-5  # the opacity that stands for none. It absorbs next to nothing, and keeps six digits


def steady_slab(dx: float, sigma_a: Array, sigma_s: Array, source: Array) -> Array:
    """The cell averages of E, with a mirror below and a vacuum above.

    The arrays hold one value per cell. Each cell emits evenly, so scatterers need thin cells.
    """
    sigma = np.maximum(sigma_a + sigma_s, VOID)
    depth = np.append(0.0, np.cumsum(sigma * dx))

    def across_both_cells(distance: Array) -> Array:
        return np.diff(np.diff(expn(3, distance), axis=0), axis=1) / 2

    mirrored = across_both_cells(np.add.outer(depth, depth))
    direct = np.diag(sigma * dx) - across_both_cells(np.abs(np.subtract.outer(depth, depth)))
    # The E in cell i for a unit emission in cell j.
    response = (direct + mirrored) / (np.outer(sigma, sigma) * dx)
    return np.linalg.solve(np.eye(len(sigma)) - response * sigma_s, response @ source)
