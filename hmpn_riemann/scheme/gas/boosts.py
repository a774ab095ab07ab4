"""The moments as a moving observer sees them, to first order in b = v / c."""

import numpy as np

from ...arrays import Array
from ...problem.model import Model


def _applied(matrices: Array, velocity: Array, moments: Array) -> Array:
    products = matrices.reshape(-1, len(moments)) @ moments.reshape(len(moments), -1)
    return np.asarray(np.einsum("a...,ak...->k...", velocity, products.reshape(-1, *moments.shape)))


class Boosts:
    """The laboratory's moments are (1 + b . B) times the comoving ones.

    Attributes:
        streaming: S for each axis, which multiplies the intensity by the direction. B is S with
            each row of degree l weighted by l + 3 toward the degree below, and by 2 - l above.
    """

    def __init__(self, model: Model) -> None:
        size, degrees = model.basis.size, model.basis.degrees[:, None]
        self.streaming = S = model.basis.streaming[:, :, :size]
        self._boost = B = S * np.where(degrees > degrees.T, degrees + 3, 2 - degrees)
        self._strain = S[:, None] @ B - np.multiply.outer(np.eye(len(S)), np.eye(size))

    @staticmethod
    def comoving(q: Array, b: Array) -> Array:
        """As far as a term of order b needs them. It is exact in equilibrium."""
        own = q.copy()
        own[1 : 1 + len(b)] -= 4 / 3 * b * q[0]
        return own

    def into_frame(self, q: Array, b: Array, frame: Array) -> Array:
        """For a frame that has a part of the gas's velocity."""
        return q - _applied(self._boost, frame, self.comoving(q, b)) if frame.any() else q

    def from_frame(self, change: Array, frame: Array) -> Array:
        """A change that takes a time, which the frames also measure differently."""
        return (
            change + _applied(self._boost - self.streaming, frame, change)
            if frame.any()
            else change
        )

    def strained(self, q: Array, b: Array, axis: int, strain: Array) -> Array:
        """After the frame has been compressed and sheared by these gradients along an axis."""

        def change(moments: Array) -> Array:
            return -_applied(self._strain[axis], strain, self.comoving(moments, b))

        return q + change(q + change(q) / 2)
