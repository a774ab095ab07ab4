"""The weight (1 - beta mu)^-p and its orthogonal polynomials, on the flux's axes.

mu is the cosine of the angle to the flux. Everything is computed in s = 1 - mu, which keeps its
digits where the weight peaks. `beta` is always a 1D array, and is the first axis of each result.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss, legvander

from ..arrays import Array

ANSATZ_POWER = 4  # the weight of the ansatz, and of MP_N's closure
HYPERBOLIC_POWER = 5  # the weight in whose inner product HMP_N is symmetric
# A beam has beta = 1, where the weight is no longer a function. Results at this beta stand for it.
BETA_MAX = 1 - 2.0**-42


def beta_of(f: Array) -> Array:
    """The weight's beta for the flux factor f = |flux| / E."""
    f = np.minimum(f, 1.0)
    return np.minimum(3 * f / (2 + np.sqrt(4 - 3 * f**2)), BETA_MAX)


def graded_rule(beta: Array, power: int, degree: int) -> tuple[Array, Array]:
    """Nodes s (n,) and weights (len(beta), n) for the weight times polynomials of 2 * degree.

    The Gauss panels halve toward mu = 1, until they are as narrow as the sharpest peak.
    """
    num_panels = 2 + int(np.ceil(-np.log2(1 - beta.max(initial=0.0))))
    edges = np.append(2.0 ** (1 - np.arange(num_panels)), 0.0)
    x, w = leggauss(degree + 12)
    half = -np.diff(edges)[:, None] / 2
    s = (edges[1:, None] + half * (x + 1)).ravel()
    return s, (half * w).ravel() / ((1 - beta)[:, None] + beta[:, None] * s) ** power


def legendre_moments(beta: Array, power: int, degree: int) -> Array:
    """The integrals of P_l(mu) times the weight over the sphere, for l = 0 to `degree`."""
    s, weights = graded_rule(beta, power, degree // 2)
    return 2 * np.pi * weights @ legvander(1 - s, degree)


class Family(NamedTuple):
    """The orthonormal functions of one azimuthal order m, for the degrees m, m + 1, ..."""

    s: Array  #: the nodes
    values: Array  #: (beta, degree, node), times the root of the node's weight
    coefficients: Array  #: (beta, degree, l - m), in the Schmidt harmonics of order m


def orthonormal_family(beta: Array, power: int, order: int, degree: int) -> Family:
    """Stieltjes' procedure for the functions of one order, up to `degree`.

    The same recurrence runs on the nodes, and on the coefficients through the matrix that
    multiplies harmonics by s. No Gram matrix is formed, so the result holds up to a beam.
    """
    s, weights = graded_rule(beta, power, degree)
    count = degree + 1 - order
    n = np.arange(order + 1, degree + 1)
    coupling = np.sqrt(n**2 - order**2)
    times_s = np.eye(count) - np.diag(coupling / (2 * n - 1), 1)
    times_s -= np.diag(coupling / (2 * n + 1), -1)

    # The lowest harmonic of this order is a constant times sin(theta)^m cos(m phi).
    mean_square = np.prod(1 - 0.5 / np.arange(1, order + 1))
    values = np.zeros((len(beta), count, len(s)))
    coefficients = np.zeros((len(beta), count, count))
    values[:, 0] = np.sqrt(2 * np.pi * mean_square * weights * (s * (2 - s)) ** order)
    coefficients[:, 0, 0] = 1.0
    for k in range(count):
        if k > 0:
            values[:, k] = s * values[:, k - 1]
            coefficients[:, k] = coefficients[:, k - 1] @ times_s
        for j in range(max(k - 2, 0), k):
            overlap = np.einsum("bn,bn->b", values[:, k], values[:, j])[:, None]
            values[:, k] -= overlap * values[:, j]
            coefficients[:, k] -= overlap * coefficients[:, j]
        norm = np.linalg.norm(values[:, k], axis=1, keepdims=True)
        values[:, k] /= norm
        coefficients[:, k] /= norm
    return Family(s, values, coefficients)


def closure_coefficients(beta: Array, power: int, degree: int) -> Array:
    """a[beta, l, m], with q[degree + 1, m] = sum over l of a[:, l, m] q[l, m] on the flux's axes.

    The next orthogonal function has a zero moment. Only the top `power` degrees enter.
    """
    table = np.zeros((len(beta), degree + 1, degree + 1))
    for m in range(degree + 1):
        last = orthonormal_family(beta, power, m, degree + 1).coefficients[:, -1]
        table[:, m:, m] = -last[:, :-1] / last[:, -1:]
    table[:, : max(degree + 1 - power, 0)] = 0.0
    table[beta == 0] = 0.0
    return table


def streaming_matrices(beta: Array, degree: int, sine: bool = False) -> tuple[Array, Array]:
    """HMP_N's matrices along the flux and across it, in the basis where they are symmetric.

    They act on the functions with cos(m phi), or on those with sin(m phi), where phi is measured
    from the direction across. A normal at the angle t has the matrix cos(t) along + sin(t) across.
    """
    orders = range(int(sine), degree + 1)
    families = [orthonormal_family(beta, HYPERBOLIC_POWER, m, degree) for m in orders]
    s = families[0].s
    values = np.concatenate([family.values for family in families], axis=1)
    m = np.concatenate([np.full(degree + 1 - order, order) for order in orders])
    along = (values * (1 - s)) @ values.swapaxes(1, 2) * (m[:, None] == m)
    azimuthal = (np.abs(m[:, None] - m) == 1) * np.where(m[:, None] * m == 0, np.sqrt(0.5), 0.5)
    across = (values * np.sqrt(s * (2 - s))) @ values.swapaxes(1, 2) * azimuthal
    return along, across
