"""A phase function's Legendre moments, which lie along the first axis and begin with g_1."""

import numpy as np

from ..arrays import Array
from .model import MAX_DEGREE


def is_henyey_greenstein(moments: Array) -> bool:
    """Whether they are those of `henyey_greenstein`, and so stand for its whole series."""
    powers = (np.abs(g - moments[0] ** n).max() for n, g in enumerate(moments, 1))
    return len(moments) >= MAX_DEGREE and all(each < 1e-12 for each in powers)


def first_moments(moments: Array, count: int) -> Array:
    """So many of them."""
    result = np.zeros((count, *moments.shape[1:]))
    result[: len(moments)] = moments[:count]
    if count > len(moments) and is_henyey_greenstein(moments):
        result[len(moments) :] = [moments[0] ** n for n in range(len(moments) + 1, count + 1)]
    return result


def delta_m(moments: Array, degree: int) -> tuple[Array, Array]:
    """Wiscombe's scaling: the part f of the scattering that counts as none, and the rest's moments.

    f is g_(N+1), but no more than any lower moment, so only a forward peak is taken out.
    """
    g = first_moments(moments, degree + 1)
    peak = np.asarray(np.maximum(g.min(axis=0), 0.0))
    return peak, (g[:-1] - peak) / np.where(peak < 1, 1 - peak, 1.0)
