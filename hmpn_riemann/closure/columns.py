"""The functions of the flux factor that the kernels look up.

Each takes flux factors f (n,) and gives columns (n, k). The exact values are found at a few
Chebyshev points in the rapidity artanh(beta), in which they are smooth, and interpolated.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial.chebyshev import chebpts2, chebvander

from ..arrays import Array
from .pointwise import orthonormal_matrix
from .weights import (
    ANSATZ_POWER,
    HYPERBOLIC_POWER,
    beta_of,
    closure_coefficients,
    legendre_moments,
    streaming_matrices,
)

NUM_SAMPLES = 56  # interpolates to about 1e-10, far below the error of the look-up
NUM_SPEED_SAMPLES = 24  # the speeds are only a bound, and need far fewer
NUM_ANGLES = 13


def _coordinate(beta: Array) -> Array:
    return np.log1p(np.arctanh(beta))


def _samples(f: Array, count: int) -> tuple[Array, Array, Array]:
    """The positions of f in [-1, 1], the Chebyshev points there, and their betas."""
    position = _coordinate(beta_of(f))
    points = chebpts2(count)
    beta = np.tanh(np.expm1((points + 1) / 2 * position.max()))
    # Rounding moves a beta near 1, so the points are placed where it went.
    return 2 * position / position.max() - 1, 2 * _coordinate(beta) / position.max() - 1, beta


def _interpolate(exact: Callable[[Array], Array], f: Array) -> Array:
    position, points, beta = _samples(f, NUM_SAMPLES)
    values = exact(beta)
    coefficients = np.linalg.solve(chebvander(points, NUM_SAMPLES - 1), values)
    columns = chebvander(position, NUM_SAMPLES - 1) @ coefficients
    # At f = 0 the flux has no direction, so even a tiny error would break the isotropy.
    columns[f == 0] = values[0]
    return columns


def closure_entries(degree: int, num_dim: int) -> list[tuple[int, int]]:
    """The (l, m) of the closure's coefficients that can be other than zero."""
    degrees = range(max(degree + 1 - HYPERBOLIC_POWER, 0), degree + 1)
    return [(n, m) for n in degrees for m in range(n + 1 if num_dim > 1 else 1)]


def closure_columns(f: Array, degree: int, num_dim: int, power: int) -> Array:
    """The coefficients of C_p, in the order of `closure_entries`."""
    n, m = np.transpose(closure_entries(degree, num_dim))
    return _interpolate(lambda beta: closure_coefficients(beta, power, degree)[:, n, m], f)


def curvature_columns(f: Array, degree: int) -> Array:
    """The closure inside HMP_N's term G q / r of spherical symmetry.

    That term streams a rotation of the state, and so takes C_5's coefficients of order 1.
    """
    n = np.transpose(closure_entries(degree, 1))[0]
    scale = np.sqrt(n * (n + 1) / ((degree + 1) * (degree + 2)))
    return scale * _interpolate(
        lambda beta: closure_coefficients(beta, HYPERBOLIC_POWER, degree)[:, n, 1], f
    )


def m1_columns(f: Array, degree: int) -> Array:
    """The Legendre moments 0 to `degree` of M1's intensity with E = 1."""
    moments = _interpolate(
        lambda beta: (m := legendre_moments(beta, ANSATZ_POWER, degree)) / m[:, :1], f
    )
    moments[f == 0, 1:] = 0.0
    return moments


def ansatz_columns(f: Array, degree: int, num_dim: int, rows: Array, columns: Array) -> Array:
    """Entries of the matrix that takes moments to the ansatz's polynomial, on the flux's axes."""

    def exact(beta: Array) -> Array:
        matrix = orthonormal_matrix(beta, degree, num_dim)
        return (matrix.swapaxes(1, 2) @ matrix)[:, rows, columns]

    return _interpolate(exact, f)


def speed_columns(f: Array, degree: int) -> Array:
    """(drift, along, across, margin), which bound HMP_N's speeds at the cosine t to the flux:

        |speed - drift t| <= sqrt(along t^2 + across (1 - t^2)) + margin.

    It is the same bound in every dimension, so that a slab problem has one answer in all of them.
    """
    position, points, beta = _samples(f, NUM_SPEED_SAMPLES)
    along, across = streaming_matrices(beta, degree)
    angle = np.linspace(0, np.pi, NUM_ANGLES)
    cosine, sine = np.cos(angle)[:, None], np.sin(angle)[:, None]
    pairs = zip(cosine, sine, strict=True)
    fastest = np.array([np.linalg.eigvalsh(c * along + s * across)[:, -1] for c, s in pairs])
    drift, half_width = (fastest[0] - fastest[-1]) / 2, (fastest[0] + fastest[-1]) / 2
    sideways = fastest[NUM_ANGLES // 2]
    margin = (fastest - drift * cosine - np.hypot(half_width * cosine, sideways * sine)).max(axis=0)
    columns = [drift, half_width**2, sideways**2, margin]
    return np.transpose([np.interp(position, points, column) for column in columns])
