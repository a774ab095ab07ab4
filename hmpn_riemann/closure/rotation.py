"""The rotation of moments onto the axes whose pole is the flux.

It is made of turns. A turn is a rotation about z, which is 2 x 2 for each order m, followed by the
fixed change of axes (x, y, z) -> (y, z, x). In 2D one turn brings the flux to x and then to the
pole, and 3D takes two. In 1D the one turn is a mirror for a flux that points left.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .harmonics import Harmonic, basis, polar_harmonics


class Turn(NamedTuple):
    """A turn by phi takes q to swap @ (cos(order phi) q + sign sin(order phi) q[partner])."""

    order: Array
    partner: Array
    sign: Array
    swap: Array  #: orthogonal, and block diagonal by degree
    labels: list[Harmonic]  #: the rows on the flux's axes


@cache
def turn(degree: int, num_dim: int) -> Turn:
    """The constant parts of a turn."""
    harmonics = basis(degree, num_dim)
    rows = np.arange(harmonics.size)
    if num_dim == 1:
        return Turn(harmonics.degrees, rows, 0 * rows, np.eye(len(rows)), harmonics.labels)
    order = np.array([label.order for label in harmonics.labels])
    sign = np.array([(-1 if sine else 1) * (m > 0) for _, m, sine in harmonics.labels])
    labels = [label for label in basis(degree, 3).labels if num_dim == 3 or not label.sine]
    swap = harmonics.expand(polar_harmonics(labels, np.roll(harmonics.nodes, -1, axis=0)))
    return Turn(order, rows + sign, sign, swap, labels)


class FluxRotation:
    """The rotations of many states, from their fluxes (num_dim, n). Moments are (rows, n)."""

    def __init__(self, flux: Array, degree: int) -> None:
        self.turn = turn(degree, len(flux))
        if len(flux) == 1:
            self.angles = [np.where(flux[0] < 0, np.pi, 0.0)]
        elif len(flux) == 2:
            self.angles = [np.arctan2(flux[1], flux[0])]
        else:
            self.angles = [np.arctan2(-flux[0], flux[1]), np.arctan2(flux[2], np.hypot(*flux[:2]))]

    def _rotate(self, q: Array, angle: Array) -> Array:
        phase = self.turn.order[:, None] * angle
        return np.cos(phase) * q + self.turn.sign[:, None] * np.sin(phase) * q[self.turn.partner]

    def enter(self, q: Array) -> Array:
        """Moments on the flux's axes, from moments on the grid's axes."""
        for angle in self.angles:
            q = self.turn.swap @ self._rotate(q, angle)
        return q

    def leave(self, q: Array) -> Array:
        """The inverse of `enter`."""
        for angle in reversed(self.angles):
            q = self._rotate(self.turn.swap.T @ q, -angle)
        return q
