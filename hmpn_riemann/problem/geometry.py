"""The geometries: their volumes and areas, and what they ask of a domain."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from ..checks import InputError


class Geometry:
    """Flat space. In the others, the first axis is a radius."""

    name = "cartesian"
    curved = False
    dimensions: tuple[int, ...] = (1, 2, 3)
    axis_names = "xyz"
    cfl_desired, cfl_max = 0.9, 1.0

    def areas(self, x: Array) -> Array:
        """The area of a face at x across the first axis, per length along the other axes."""
        return np.ones(np.shape(x))

    def mean_areas(self, edges: Array) -> Array:
        """The mean of `areas` over each cell. Simpson's rule is exact for them."""
        ends = self.areas(edges)
        return (ends[:-1] + 4 * self.areas((edges[:-1] + edges[1:]) / 2) + ends[1:]) / 6

    def volumes(self, edges: Array, delta: Sequence[float]) -> Array:
        """The cells' volumes from the edges along the first axis. It broadcasts over the cells."""
        if not self.curved:
            return np.array(np.prod(delta))
        return np.prod(delta) * self.mean_areas(edges).reshape(-1, *[1] * (len(delta) - 1))

    def check_dimension(self, num_dim: int) -> None:
        """Raise unless this geometry has so many axes."""
        if num_dim not in self.dimensions:
            allowed = " or ".join(map(str, self.dimensions))
            raise InputError(f"geometry={self.name!r} needs num_dim={allowed}, not {num_dim}")


class Sphere(Geometry):
    """Spherical symmetry."""

    name, curved, dimensions, axis_names = "spherical", True, (1,), "r"
    cfl_desired, cfl_max = 0.8, 0.9  # above it, the centre is unstable at high degrees

    def areas(self, x: Array) -> Array:
        return 4 * np.pi * x**2


GEOMETRIES = {geometry.name: geometry for geometry in (Geometry(), Sphere())}
