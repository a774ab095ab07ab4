"""Which rows of q hold which field. Nothing else counts rows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array
from .model import Model


@dataclass(frozen=True)
class RowLayout:
    """The moments, and then e if there is a material."""

    model: Model
    has_material: bool = False

    @cached_property
    def count(self) -> int:
        """PyClaw's num_eqn."""
        return self.moments.stop + self.has_material

    @cached_property
    def moments(self) -> slice:
        """The rows of the moments."""
        return slice(0, self.model.num_moments)

    @property
    def matter(self) -> int:
        """The row of e, if there is a material."""
        return self.count - 1

    @property
    def names(self) -> tuple[str, ...]:
        """The name of each row."""
        return self.model.row_names + ("e",) * self.has_material

    def mirror(self, axis: int) -> Array:
        """The sign that each row takes in a mirror across an axis."""
        signs = np.ones(self.count)
        signs[self.moments] = self.model.basis.parity(axis)
        return signs

    @cached_property
    def totals(self) -> Array:
        """The matrix that takes the rows of q to E and the flux of all the radiation."""
        return np.eye(1 + self.model.num_dim, self.count)

    def energy(self, q: Array) -> Array:
        """E of all the radiation."""
        return q[0]

    def flux(self, q: Array) -> Array:
        """Its flux, as (num_dim, *cells)."""
        return q[1 : 1 + self.model.num_dim]
