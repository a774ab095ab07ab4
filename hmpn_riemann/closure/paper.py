"""The closure as Li, Song and Zheng write it: monomials, Gram matrices and the term R.

It shares only the weight's moments with the rest of the package. The Gram matrices are
ill-conditioned near a beam, so this is for states away from one. States are the rows of an array.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss

from ..arrays import Array
from .harmonics import basis, embed, hemisphere_rule
from .weights import ANSATZ_POWER, HYPERBOLIC_POWER, beta_of, legendre_moments

PATH_POINTS = 2
HEMISPHERE_NODES = (48, 96)


class Ansatz(NamedTuple):
    """States as w = (f, c0), with what follows from them."""

    f: Array  #: the coefficients of the quasi-orthogonal polynomials
    c0: Array
    extended: Array  #: E_alpha up to degree N + 1
    polynomial: Array  #: the intensity is this, in monomials, over (1 + c0 . Omega)^4


class PaperClosure:
    """HMP_N in one or two dimensions, on the monomials x^i y^j."""

    def __init__(self, degree: int, num_dim: int) -> None:
        self.degree, self.num_dim = degree, num_dim
        self._all = [
            (n - j, j, 0) for n in range(2 * degree + 3) for j in range(n + 1 if num_dim > 1 else 1)
        ]
        self.size, self._wider = basis(degree, num_dim).size, basis(degree + 1, num_dim).size
        self.alpha = np.array(self._all[: self._wider])
        self._top = slice(basis(degree, num_dim).first[degree], self.size)
        self._sums = np.array(
            [[self._all.index(tuple(a + b)) for b in self.alpha] for a in self.alpha]
        )
        #: For each axis d, the row of alpha + e_d.
        self.raised = self._sums[1 : 1 + num_dim, : self.size]
        self._harmonics = basis(2 * degree + 2, num_dim)
        self._from_harmonics = self._harmonics.monomials(self._all)

    def _gram(self, c0: Array, power: int) -> Array:
        """The integrals of Omega^(alpha + beta) / (1 + c0 . Omega)^power."""
        beta = np.linalg.norm(c0, axis=1)
        pole = -c0.T / np.where(beta > 0, beta, 1.0)
        legendre = legendre_moments(beta, power, self._harmonics.degree)
        moments = legendre[:, self._harmonics.degrees] * self._harmonics.evaluate(embed(pole)).T
        return (moments @ self._from_harmonics.T)[:, self._sums]

    def _products(self, gram: Array) -> Array:
        """The paper's K: products of monomials with the quasi-orthogonal polynomials."""
        root, degrees = np.linalg.cholesky(gram), self.alpha.sum(axis=1)
        return root @ (root * (degrees[:, None] == degrees)).swapaxes(1, 2)

    def ansatz(self, U: Array, linear: bool = False) -> Ansatz:
        """From the moments E_alpha (n, size). P_N has c0 = 0."""
        flux = U[:, 1 : 1 + self.num_dim] * (not linear) / np.where(U[:, :1] > 0, U[:, :1], np.inf)
        length = np.linalg.norm(flux, axis=1, keepdims=True)
        c0 = -beta_of(length) * flux / np.where(length > 0, length, 1.0)
        gram = self._gram(c0, ANSATZ_POWER)
        K = self._products(gram)[:, :, : self.size]
        f = np.linalg.solve(K[:, : self.size], U[:, :, None])
        polynomial = np.linalg.solve(gram[:, : self.size, : self.size], U[:, :, None])
        return Ansatz(f[:, :, 0], c0, (K @ f)[:, :, 0], polynomial[:, :, 0])

    def extreme_speeds(self, c0: Array, axis: int) -> tuple[Array, Array]:
        """The slowest and the fastest wave."""
        gram = self._gram(c0, HYPERBOLIC_POWER)[:, :, : self.size]
        inverse = np.linalg.inv(np.linalg.cholesky(gram[:, : self.size]))
        speeds = np.linalg.eigvalsh(inverse @ gram[:, self.raised[axis]] @ inverse.swapaxes(1, 2))
        return speeds[:, 0], speeds[:, -1]

    def path_integral(self, left: Ansatz, right: Ansatz, axis: int) -> Array:
        """The integral of the paper's R along the path that is straight in w."""
        f_l, df, dc = left.f[:, self._top], (right.f - left.f)[:, self._top], right.c0 - left.c0
        total = np.zeros_like(left.f)
        for point, weight in zip(*leggauss(PATH_POINTS), strict=True):
            tau = (point + 1) / 2
            f, c0 = f_l + tau * df, left.c0 + tau * dc
            K = self._products(self._gram(c0, HYPERBOLIC_POWER))[:, self.raised[axis, self._top]]
            for d in range(self.num_dim):
                change = df * c0[:, d, None] - 4 * f * dc[:, d, None]
                term = np.einsum("nab,nb->na", K[:, :, self.raised[d, self._top]], change)
                total[:, self._top] += weight / 2 * term
        return total

    def outgoing_flux(self, states: Ansatz, axis: int, upper: bool) -> Array:
        """The flux along an axis that the ansatz carries out through a side."""
        directions, weights = hemisphere_rule(axis, *HEMISPHERE_NODES)
        directions[axis] *= 1 if upper else -1
        monomials = np.prod(directions ** self.alpha[: self.size, :, None], axis=1)
        weight = (1 + states.c0 @ directions[: self.num_dim]) ** -ANSATZ_POWER
        return (states.polynomial @ monomials * weight * weights * directions[axis]) @ monomials.T
