"""The closure of given states, straight from the orthogonal polynomials and without tables.

States are the columns of an array (num_moments, n).
"""

import numpy as np

from ..arrays import Array
from .harmonics import Basis, Harmonic, basis
from .rotation import FluxRotation, turn
from .weights import (
    ANSATZ_POWER,
    HYPERBOLIC_POWER,
    beta_of,
    closure_coefficients,
    orthonormal_family,
    streaming_matrices,
)

# A beam's intensity is a delta function. `intensity` draws it as a peak of this beta.
SHARPEST_PEAK = 1 - 1e-5
# MP_N's Jacobian is a difference quotient. The flux varies on the scale 1 - f, and this fraction
# of it balances the error of the stencil against rounding.
DIFFERENCE_STEP = 4e-3
CLOSEST_TO_BEAM = 1e-5
CENTRAL_DIFFERENCE = {1: 3 / 4, 2: -3 / 20, 3: 1 / 60}


def flux_factor(q: Array, num_dim: int) -> Array:
    """|flux| / E, and 0 in the dark."""
    return np.linalg.norm(q[1 : 1 + num_dim] / np.where(q[0] > 0, q[0], np.inf), axis=0)


def extend(harmonics: Basis, state: Array, q: Array, power: int) -> Array:
    """(q, C_p q): q with the moments of the next degree, for the weight that belongs to `state`."""
    degree, num_dim = harmonics.degree, harmonics.num_dim
    rotation = FluxRotation(state[1 : 1 + num_dim], degree + 1)
    labels = rotation.turn.labels
    table = closure_coefficients(beta_of(flux_factor(state, num_dim)), power, degree)
    turned = rotation.enter(np.pad(q, [(0, len(labels) - len(q)), (0, 0)]))
    top = np.zeros_like(turned)
    for row, (n, m, sine) in enumerate(labels[: len(q)]):
        top[labels.index(Harmonic(degree + 1, m, sine))] += table[:, n, m] * turned[row]
    return np.concatenate([q, rotation.leave(top)[len(q) :]])


def ansatz_moments(harmonics: Basis, q: Array, degree: int) -> Array:
    """The moments of MP_N's ansatz, up to a degree above the model's."""
    for known in range(harmonics.degree, degree):
        q = extend(basis(known, harmonics.num_dim), q, q, ANSATZ_POWER)
    return q


def orthonormal_matrix(beta: Array, degree: int, num_dim: int) -> Array:
    """C[beta], such that C @ (harmonics on the flux's axes) are orthonormal for the ansatz."""
    labels = turn(degree, num_dim).labels
    matrix = np.zeros((len(beta), len(labels), len(labels)))
    for m in range(degree + 1 if num_dim > 1 else 1):
        family = orthonormal_family(beta, ANSATZ_POWER, m, degree)
        for sine in (False, True):
            rows = np.flatnonzero([label[1:] == (m, sine) for label in labels])
            if len(rows):
                matrix[:, rows[:, None], rows] = family.coefficients
    return matrix


def intensity(harmonics: Basis, q: Array, directions: Array) -> Array:
    """The ansatz of each state in the unit directions (3, k), as (k, n)."""
    num_dim = harmonics.num_dim
    rotation = FluxRotation(q[1 : 1 + num_dim], harmonics.degree)
    beta = np.minimum(beta_of(flux_factor(q, num_dim)), SHARPEST_PEAK)
    matrix = orthonormal_matrix(beta, harmonics.degree, num_dim)
    amplitudes = np.einsum("nij,jn->ni", matrix, rotation.enter(q))
    polynomial = rotation.leave(np.einsum("nij,ni->jn", matrix, amplitudes))
    pole = np.zeros_like(q)
    pole[rotation.turn.labels.index(Harmonic(1, 0, False))] = 1.0
    cosine = directions[:num_dim].T @ rotation.leave(pole)[1 : 1 + num_dim]
    return harmonics.evaluate(directions).T @ polynomial / (1 - beta * cosine) ** ANSATZ_POWER


def hmpn_matrix(harmonics: Basis, q: Array) -> Array:
    """(identity, C_5) for one state: HMP_N's matrix along d is S_d times this."""
    return extend(harmonics, q[:, None], np.eye(len(q)), HYPERBOLIC_POWER)


def mpn_matrix(harmonics: Basis, q: Array) -> Array:
    """The derivative of (q, C_4 q) for one state: MP_N's matrix along d is S_d times this."""
    num_dim, identity = harmonics.num_dim, np.eye(len(q))
    if q[0] <= 0:
        return extend(harmonics, q[:, None], identity, ANSATZ_POWER)
    q = q / q[0]
    f = float(flux_factor(q, num_dim))
    q[1 : 1 + num_dim] /= max(f / (1 - CLOSEST_TO_BEAM), 1.0)
    matrix = extend(harmonics, q[:, None], identity, ANSATZ_POWER)
    step = DIFFERENCE_STEP * max(1 - f, CLOSEST_TO_BEAM)
    shift = step * identity[:, : 1 + num_dim]
    copies = np.repeat(q[:, None], 1 + num_dim, axis=1)
    for distance, factor in CENTRAL_DIFFERENCE.items():
        ahead = extend(harmonics, copies + distance * shift, copies, ANSATZ_POWER)
        behind = extend(harmonics, copies - distance * shift, copies, ANSATZ_POWER)
        matrix[:, : 1 + num_dim] += factor * (ahead - behind) / step
    return matrix


def hmpn_speeds(harmonics: Basis, q: Array, normal: Array) -> Array:
    """HMP_N's sorted eigenvalues for one state, from the symmetric form of its matrix."""
    degree, num_dim = harmonics.degree, harmonics.num_dim
    f = flux_factor(q[:, None], num_dim)
    pole = q[1 : 1 + num_dim] / (q[0] * f[0]) if f[0] > 0 else normal
    cosine = pole @ normal
    sine = np.linalg.norm(normal - cosine * pole)
    speeds = []
    for odd in [False, True][: 1 + (num_dim == 3)]:
        along, across = streaming_matrices(beta_of(f), degree, odd)
        size = degree + 1 if num_dim == 1 else None
        speeds.append(np.linalg.eigvalsh((cosine * along + sine * across)[0, :size, :size]))
    return np.clip(np.sort(np.concatenate(speeds)), -1.0, 1.0)
