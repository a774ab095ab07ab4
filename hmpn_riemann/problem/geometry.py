"""The geometries: their volumes and areas, and what they ask of a domain."""

import math
from itertools import product

import numpy as np
from numpy.polynomial.legendre import leggauss

from ..arrays import Array
from ..checks import InputError

FAR = 4.0  # diagonals of a cell


class Geometry:
    """Flat space. In the others, the first axis is a radius."""

    name = "cartesian"
    curved = False
    dimensions: tuple[int, ...] = (1, 2, 3)
    axis_names = "xyz"
    point_dimension = 3  #: the number of axes with which it can hold a point source
    fewest_angular_axes = 1  #: along which the moments must tell directions apart
    cfl_desired, cfl_max = 0.9, 1.0

    def areas(self, x: Array) -> Array:
        """The area of a face at x across the first axis, per length along the other axes."""
        return np.ones(np.shape(x))

    def mean_areas(self, edges: Array) -> Array:
        """The mean of `areas` over each cell. Simpson's rule is exact for them."""
        ends = self.areas(edges)
        return (ends[:-1] + 4 * self.areas((edges[:-1] + edges[1:]) / 2) + ends[1:]) / 6

    def around_point(self, edges: list[Array]) -> tuple[Array, list[Array]]:
        """For a unit point source at the origin: the cells' mean E, and the faces' mean current.

        What flows through a face is the solid angle that it subtends.
        """
        x = np.meshgrid(*edges, indexing="ij", sparse=True)
        r = np.sqrt(sum(each**2 for each in x))
        delta = [np.diff(each, axis=axis) for axis, each in enumerate(x)]
        nodes, weights = leggauss(24)
        flows, mass = [], np.zeros(())
        for axis in range(3):
            a, b = (d for d in range(3) if d != axis)
            angle = np.sign(x[axis]) * np.arctan2(x[a] * x[b], np.abs(x[axis]) * r)
            flows.append(
                np.diff(np.diff(angle, axis=a), axis=b) / (4 * np.pi * delta[a] * delta[b])
            )
            # The integral of 1 / r^2 over a cell is that of x / r^2 over its faces.
            corner = np.zeros(r.shape)
            for (one, other), (node, weight) in product(
                [(a, b), (b, a)], zip(nodes, weights, strict=True)
            ):
                t = (node + 1) / 2
                square = np.maximum(x[one] ** 2 + (t * x[other]) ** 2, 1e-300)
                corner += (
                    weight
                    / 4
                    * x[one]
                    * x[other]
                    / square
                    * np.log1p(square / np.maximum(x[axis] ** 2, 1e-200))
                )
            mass = mass + np.diff(np.diff(np.diff(x[axis] * corner, axis=0), axis=1), axis=2)
        # Far from the source those differences cancel, and Gauss's rule is the better one.
        lows = [np.delete(each, -1, axis) for axis, each in enumerate(x)]
        smooth = np.zeros(())
        for points in product(zip(*leggauss(3), strict=True), repeat=3):
            places = (a + w * (t + 1) / 2 for a, w, (t, _) in zip(lows, delta, points, strict=True))
            square = np.maximum(sum(each**2 for each in places), 1e-300)
            smooth = smooth + math.prod(weight / 2 for _, weight in points) / square
        is_far = smooth * sum(each**2 for each in delta) < FAR**-2
        return np.where(is_far, smooth, mass / math.prod(delta)) / (4 * np.pi), flows

    def check_dimension(self, num_dim: int) -> None:
        """Raise unless this geometry has so many axes."""
        if num_dim not in self.dimensions:
            allowed = " or ".join(map(str, self.dimensions))
            raise InputError(f"geometry={self.name!r} needs num_dim={allowed}, not {num_dim}")


class Sphere(Geometry):
    """Spherical symmetry."""

    name, curved, dimensions, axis_names = "spherical", True, (1,), "r"
    point_dimension = 1
    cfl_desired, cfl_max = 0.8, 0.9  # above it, the centre is unstable at high degrees

    def areas(self, x: Array) -> Array:
        return 4 * np.pi * x**2

    def around_point(self, edges: list[Array]) -> tuple[Array, list[Array]]:
        return 1 / self.mean_areas(edges[0]), [np.append(0.0, 1 / self.areas(edges[0][1:]))]


class Cylinder(Geometry):
    """Symmetry about an axis. The second coordinate, if there is one, is the height."""

    name, curved, dimensions, axis_names = "cylindrical", True, (1, 2), "rz"
    point_dimension, fewest_angular_axes = 2, 2
    cfl_desired = cfl_max = 0.9  # above it, the axis is unstable from degree 8 up

    def areas(self, x: Array) -> Array:
        return 2 * np.pi * x

    def around_point(self, edges: list[Array]) -> tuple[Array, list[Array]]:
        r, z = np.meshgrid(*edges, indexing="ij", sparse=True)
        square, height = np.maximum(r**2 + z**2, 1e-300), np.diff(edges[1])
        rings = (self.mean_areas(edges[0]) * np.diff(edges[0]))[:, None]
        cosine = z / np.sqrt(square)
        outward = np.diff(cosine, axis=1) / 2 / np.where(r > 0, self.areas(r) * height, np.inf)
        mass = (z * np.log(square) + 2 * r * np.arctan2(z, r)) / 4
        mass = np.diff(np.diff(mass, axis=0), axis=1) / (rings * height)
        return mass, [outward, -np.diff(cosine, axis=0) / (2 * rings)]


GEOMETRIES = {geometry.name: geometry for geometry in (Geometry(), Sphere(), Cylinder())}
