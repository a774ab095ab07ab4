"""The shares of a beam that a uniform slab reflects and passes, by the doubling method."""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial.legendre import leggauss, legvander

from ..arrays import Array

DOUBLINGS = 28  # from a layer so thin that its light scatters at most once


def slab_shares(
    depth: float,
    albedo: float,
    cosine: float,
    moments: Sequence[float] | Array = (1.0,),
    num_cosines: int = 48,
) -> tuple[float, float]:
    """The reflected and the passed share, the direct light included.

    `moments` are the phase function's Legendre moments (1, g_1, ...).
    """
    nodes, weights = leggauss(num_cosines)
    # The beam is one more direction, into which nothing scatters.
    mu, weights = np.append((nodes + 1) / 2, cosine), np.append(weights / 2, 0.0)
    degrees, thin = np.arange(len(moments)), depth / 2**DOUBLINGS
    legendre, factors = legvander(mu, len(moments) - 1), (degrees + 0.5) * moments
    # The matrices act on the currents of the directions.
    forward, backward = (
        albedo
        * weights[:, None]
        * ((legendre * factors * sign**degrees) @ legendre.T)
        * (thin / mu)
        for sign in (1, -1)
    )
    reflect, transmit = backward, forward + np.diag(1 - thin / mu)
    for _ in range(DOUBLINGS):
        between = np.linalg.solve(np.eye(len(mu)) - reflect @ reflect, transmit)
        reflect, transmit = reflect + transmit @ reflect @ between, transmit @ between
    return float(reflect[:, -1].sum()), float(transmit[:, -1].sum())
