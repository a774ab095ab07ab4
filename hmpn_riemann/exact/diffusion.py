"""The diffusion limit of a heat wave."""

from typing import Any

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from ..arrays import Array

FRONT_START = 1e-9  # the integration starts this far behind the front, in units of its position


def marshak_wave(x: Array, t: float, opacity: float, heat_capacity: float) -> Array:
    """T of a wave into cold matter from a wall at T = 1, in equilibrium diffusion with a = 1:

        d/dt (heat_capacity T + T^4) = d/dx (T^3 / (3 opacity) d(T^4)/dx).

    The solution depends on x / sqrt(t) alone. It is integrated from the front back to the wall.
    """
    diffusivity = 4 / (21 * opacity)  # of u = T^7

    def slopes(xi: float, state: Array) -> list[float]:
        # With w the energy per area beyond xi, the flux is (xi e + w) / 2.
        T = state[0] ** (1 / 6)
        energy = heat_capacity * T + T**4
        return [-3 / 7 * (xi * energy + state[1]) / (diffusivity * T), -energy]

    def integrate(front: float) -> Any:
        start = [3 / 7 * front**2 * FRONT_START * heat_capacity / diffusivity, 0.0]
        span = (front * (1 - FRONT_START), 0.0)
        return solve_ivp(slopes, span, start, rtol=1e-9, atol=1e-14, dense_output=True).sol

    scale = np.sqrt(diffusivity / heat_capacity)
    front = brentq(lambda front: integrate(front)(0.0)[0] - 1, 1e-3 * scale, 3 * scale)
    if t == 0:
        return np.zeros(np.shape(x))
    xi = np.minimum(np.ravel(x) / np.sqrt(t), front)
    behind = xi < front * (1 - FRONT_START)
    return (np.where(behind, integrate(front)(xi)[0], 0.0) ** (1 / 6)).reshape(np.shape(x))


def hopf(edges: Array, num_cosines: int = 32) -> Array:
    """The mean of Hopf's q between optical depths. In Milne's problem, E = 3 flux (depth + q).

    It is Chandrasekhar's solution in discrete ordinates: a constant, and a sum of exponentials.
    """
    nodes, weights = np.polynomial.legendre.leggauss(num_cosines)
    mu = (nodes + 1) / 2

    def dispersion(length: float) -> float:
        return float(np.sum(weights * mu**2 / (length**2 - mu**2)))

    gaps = zip(mu[:-1] * (1 + 1e-14), mu[1:] * (1 - 1e-14), strict=True)
    lengths = np.array([brentq(dispersion, *gap, xtol=1e-16) for gap in gaps])
    matrix = np.column_stack([np.ones(num_cosines), lengths / (lengths - mu[:, None])])
    deep, *sizes = np.linalg.solve(matrix, mu)
    integral = -np.exp(-edges[:, None] / lengths) @ (sizes * lengths)
    return np.asarray(deep + np.diff(integral) / np.diff(edges))
