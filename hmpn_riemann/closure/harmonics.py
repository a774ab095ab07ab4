"""Real spherical harmonics in Schmidt's normalisation, and the constant matrices between them.

In this normalisation the harmonics of degree 0 and 1 are 1, x, y and z, and those of any one degree
have squares that sum to 1. In 2D and 3D the pole is z, and 2D keeps the harmonics that are even in
z. In 1D the harmonics are the Legendre polynomials of x.
"""

from collections.abc import Sequence
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss, legvander

from ..arrays import Array

# Matrix entries are quadratures that are exact but for rounding. Anything below this is a zero.
ROUNDING = 1e-12


class Harmonic(NamedTuple):
    """P_l^m(cos theta) times sin(m phi) if `sine`, and times cos(m phi) otherwise."""

    degree: int
    order: int
    sine: bool = False


def polar_harmonics(labels: Sequence[Harmonic], directions: Array) -> Array:
    """Harmonics about the pole z at unit vectors (3, *shape), as (len(labels), *shape)."""
    x, y, z = directions
    top = max(label.degree for label in labels)
    values = {}
    azimuthal = np.ones_like(x, dtype=complex)
    for m in range(top + 1):
        if m > 0:
            azimuthal = azimuthal * (x + 1j * y) * (np.sqrt(1 - 0.5 / m) if m > 1 else 1.0)
        below, here = np.zeros_like(z), np.ones_like(z)
        for n in range(m, top + 1):
            values[n, m] = here * azimuthal
            above = (2 * n + 1) * z * here - np.sqrt(n**2 - m**2) * below
            below, here = here, above / np.sqrt((n + 1) ** 2 - m**2)
    return np.array([values[n, m].imag if sine else values[n, m].real for n, m, sine in labels])


def _product_rule(mu: Array, weights: Array, num_azimuths: int, axis: int) -> tuple[Array, Array]:
    phi = (np.arange(num_azimuths) + 0.5) * 2 * np.pi / num_azimuths
    sine = np.sqrt(1 - mu**2)
    nodes = [np.repeat(mu, num_azimuths), np.outer(sine, np.cos(phi)), np.outer(sine, np.sin(phi))]
    directions = np.roll([component.ravel() for component in nodes], axis, axis=0)
    return directions, np.repeat(weights, num_azimuths) * 2 * np.pi / num_azimuths


def sphere_rule(degree: int) -> tuple[Array, Array]:
    """Directions (3, n) and weights (n,) that integrate polynomials of this degree exactly."""
    return _product_rule(*leggauss(degree // 2 + 1), degree + 1, axis=2)


def hemisphere_rule(axis: int, num_cosines: int, num_azimuths: int) -> tuple[Array, Array]:
    """Directions and weights over the half of the sphere where Omega[axis] > 0."""
    mu, weights = leggauss(num_cosines)
    return _product_rule((mu + 1) / 2, weights / 2, num_azimuths, axis)


def tidy(matrix: Array) -> Array:
    """The matrix with its rounding noise set to zero, so that its sparsity shows."""
    return np.where(np.abs(matrix) < ROUNDING, 0.0, matrix)


class Basis:
    """The harmonics up to a degree that a problem in `num_dim` dimensions needs.

    They are sorted by degree, then by falling order, with the cosine before the sine.
    """

    def __init__(self, degree: int, num_dim: int) -> None:
        self.degree = degree
        self.num_dim = num_dim
        self.labels = [
            Harmonic(n, m, sine)
            for n in range(degree + 1)
            for m in (range(n, -1, -1 if num_dim == 3 else -2) if num_dim > 1 else [0])
            for sine in ([False, True] if m else [False])
        ]
        self.size = len(self.labels)
        self.degrees = np.array([label.degree for label in self.labels])
        #: The rows of degree l are first[l] : first[l + 1].
        self.first = np.searchsorted(self.degrees, np.arange(degree + 2))

    @property
    def names(self) -> tuple[str, ...]:
        """E, Fx, Fy, Fz, then P2, P3, ... in 1D and Y2,2c, Y2,2s, ... otherwise."""
        higher = [
            f"P{n}" if self.num_dim == 1 else f"Y{n},{m}" + ("" if m == 0 else "cs"[sine])
            for n, m, sine in self.labels[1 + self.num_dim :]
        ]
        return ("E", *("Fx", "Fy", "Fz")[: self.num_dim], *higher)

    def evaluate(self, directions: Array) -> Array:
        """The harmonics at unit vectors (3, *shape), as (size, *shape)."""
        if self.num_dim == 1:
            x = directions[0]
            return legvander(np.ravel(x), self.degree).T.reshape(self.size, *np.shape(x))
        return polar_harmonics(self.labels, directions)

    @cached_property
    def nodes(self) -> Array:
        """The directions at which `expand` takes its values."""
        return sphere_rule(2 * self.degree)[0]

    @cached_property
    def _dual(self) -> Array:
        weights = sphere_rule(2 * self.degree)[1]
        return (self.evaluate(self.nodes) * weights).T * (2 * self.degrees + 1) / (4 * np.pi)

    def expand(self, values: Array) -> Array:
        """Coefficients (..., size) of polynomials given by their values (..., nodes)."""
        return tidy(values @ self._dual)

    def monomials(self, exponents: Sequence[Sequence[int]]) -> Array:
        """The matrix that takes moments to the integrals of Omega^alpha I, one row per alpha."""
        powers = np.array(exponents)[:, :, None]
        return self.expand(np.prod(self.nodes**powers, axis=1))

    def parity(self, axis: int) -> Array:
        """The sign that each harmonic takes in a mirror across this axis."""
        mirrored = self.nodes.copy()
        mirrored[axis] *= -1
        return np.sign(np.diag(self.expand(self.evaluate(mirrored))))

    @cached_property
    def streaming(self) -> Array:
        """S[d], with Omega_d Y = S[d] @ (the harmonics up to the next degree)."""
        wider = basis(self.degree + 1, self.num_dim)
        values = self.evaluate(wider.nodes)
        return wider.expand(wider.nodes[: self.num_dim, None] * values)

    @cached_property
    def turning(self) -> Array:
        """K, with Omega_z (Omega_z d/dx - Omega_x d/dz) Y = K @ (the harmonics to degree + 1).

        Around the y axis a harmonic is a trigonometric polynomial, so its derivative is exact.
        """
        wider, count = basis(self.degree + 1, self.num_dim), 2 * self.degree + 1
        (x, y, z), derivative = wider.nodes, 0.0
        for k in range(1, count):
            angle = 2 * np.pi * k / count
            cos, sin = np.cos(angle), np.sin(angle)
            turned = self.evaluate(np.array([cos * x + sin * z, y, cos * z - sin * x]))
            derivative = derivative - (-1) ** k / (2 * np.sin(angle / 2)) * turned
        return wider.expand(z * derivative)

    def half_range(self, axis: int) -> Array:
        """The flux of the moments through the directions Omega[axis] > 0, as a matrix.

        It is exact for an intensity that is a polynomial of this degree.
        """
        directions, weights = hemisphere_rule(axis, self.degree + 1, 2 * self.degree + 2)
        values = self.evaluate(directions)
        products = (values * weights * directions[axis]) @ values.T
        return tidy(products * (2 * self.degrees + 1) / (4 * np.pi))


@cache
def basis(degree: int, num_dim: int) -> Basis:
    """The one shared `Basis` of this degree and dimension."""
    return Basis(degree, num_dim)


def embed(vectors: Array) -> Array:
    """Vectors (num_dim, *shape) padded with zeros to (3, *shape)."""
    return np.concatenate([vectors, np.zeros((3 - len(vectors), *vectors.shape[1:]))])
