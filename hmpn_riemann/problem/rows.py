"""Which rows of q hold which field. Nothing else counts rows."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array
from .lights import Ray
from .model import Model


@dataclass(frozen=True)
class RowLayout:
    """Each group's moments, then each group's E of the lights, and e if there is a material.

    A gas has its density and its momentum before e.
    """

    model: Model
    has_material: bool = False
    rays: tuple[Ray, ...] = ()  #: of the lights
    has_gas: bool = False

    @cached_property
    def count(self) -> int:
        """PyClaw's num_eqn."""
        return self.lights.stop + self.has_gas * (1 + self.model.num_dim) + self.has_material

    @cached_property
    def moments(self) -> slice:
        """The rows of the moments."""
        return slice(0, self.model.num_moments)

    @cached_property
    def lights(self) -> slice:
        """The rows of the lights."""
        return slice(self.moments.stop, self.moments.stop + len(self.rays) * self.model.num_groups)

    @property
    def gas(self) -> slice:
        """The rows of the density, the momentum and e."""
        return slice(self.lights.stop, self.count)

    @cached_property
    def band(self) -> "RowLayout":
        """The rows that one group's sweeps work on."""
        return RowLayout(self.model.grey, self.has_material, self.rays)

    def starts(self, group: int) -> tuple[int, int]:
        """The rows at which a group's moments and its lights begin."""
        return group * self.band.moments.stop, self.lights.start + group * len(self.rays)

    def of_band(self, group: int) -> Array:
        """Where a group's `band` lies among these rows."""
        index = np.arange(self.count)
        parts = (
            self.by_group(index)[group],
            self.lights_by_group(index)[group],
            index[self.lights.stop :],
        )
        return np.concatenate(parts)

    @property
    def matter(self) -> int:
        """The row of e, if there is a material."""
        return self.count - 1

    @property
    def names(self) -> tuple[str, ...]:
        """The name of each row."""
        lights = self.model.in_each_group([f"light{n}" for n in range(len(self.rays))])
        gas = ["density", *(f"momentum_{x}" for x in "xyz"[: self.model.num_dim])] * self.has_gas
        return (*self.model.row_names, *lights, *gas, *["e"] * self.has_material)

    def mirror(self, axis: int) -> Array:
        """The sign that each row takes in a mirror across an axis."""
        signs = np.ones(self.count)
        signs[self.moments] = self.model.parity(axis)
        return signs

    @cached_property
    def totals(self) -> Array:
        """The matrix that takes the rows of q to E and the flux, but for a point source's flux."""
        matrix = np.zeros((1 + self.model.num_dim, self.count))
        matrix[:, self.moments] = np.tile(
            np.eye(len(matrix), self.model.basis.size), self.model.num_groups
        )
        matrix[0, self.lights] = 1.0
        for row, ray in enumerate(self.rays * self.model.num_groups, self.lights.start):
            matrix[1:, row] = ray.vector[: self.model.num_dim] if ray.side else 0.0
        return matrix

    def direct(self, q: Array) -> Array:
        """E of the lights."""
        return q[self.lights].sum(axis=0)

    def by_group(self, q: Array) -> Array:
        """A view of the moments as (group, moment, *cells)."""
        return self.model.split(q)

    def lights_by_group(self, q: Array) -> Array:
        """A view of the lights as (group, light, *cells)."""
        return q[self.lights].reshape(self.model.num_groups, len(self.rays), *q.shape[1:])

    def group_energy(self, q: Array) -> Array:
        """E of each group, with the lights."""
        energy = self.by_group(q)[:, 0]
        return energy + self.lights_by_group(q).sum(axis=1) if self.rays else energy

    def energy(self, q: Array) -> Array:
        """E of all the radiation."""
        energy = self.group_energy(q)
        return np.asarray(energy[0] if len(energy) == 1 else energy.sum(axis=0))

    def flux(self, q: Array, centers: Sequence[Array]) -> Array:
        """Its flux in cells with these centres, as (num_dim, *cells)."""
        flux = self.by_group(q)[:, 1 : 1 + self.model.num_dim].sum(axis=0)
        for energy, ray in zip(self.lights_by_group(q).sum(axis=0), self.rays, strict=True):
            flux = flux + energy * ray.directions(centers)[: self.model.num_dim]
        return flux

    def pressure(self, q: Array, centers: Sequence[Array]) -> Array:
        """Its pressure, as (3, 3, *cells)."""
        pressure = self.model.pressure(q[self.moments])
        for energy, ray in zip(self.lights_by_group(q).sum(axis=0), self.rays, strict=True):
            unit = ray.directions(centers)
            pressure += energy * (
                unit[:, None] * unit + np.multiply.outer(np.eye(3) / 3, ~unit.any(axis=0))
            )
        return pressure
