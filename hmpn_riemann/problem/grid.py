"""The grid: the edges, widths, volumes and areas of the cells that one process holds."""

import math
from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from .. import checks
from ..arrays import Array, Shape
from ..checks import InputError
from .boundaries import Side
from .cells import Cells
from .geometry import Geometry

#: The edges of the whole grid along each axis, or None if all its cells are alike.
Grading = tuple[Array, ...] | None


def checked_cell_edges(name: str, edges: Any) -> Array:
    """At least two finite numbers that increase."""
    x = np.array(checks.finite(name, edges))
    if x.ndim != 1 or len(x) < 2:
        raise InputError(f"{name} must be a list of at least two numbers, not of shape {x.shape}")
    if (flat := np.diff(x) <= 0).any():
        i = np.argmax(flat)
        raise InputError(
            f"{name} must increase, but edge {i} is {x[i]:.15g} and the next is {x[i + 1]:.15g}"
        )
    return x


class Grid:
    """A box of cells within a grid whose coordinate lines are straight.

    Attributes:
        lower, upper: the corners of the whole grid.
        edges: of the box's cells along each axis.
        widths: of those cells along each axis. Like the next two, they broadcast over the cells.
        finest: the least of each cell's widths.
        volume: of each cell. It is per length in 2D, and per area in a slab.
        narrowest: the least width in the whole grid, which sets the time step.
    """

    def __init__(
        self,
        cells: Cells,
        lower: Sequence[float],
        upper: Sequence[float],
        geometry: Geometry,
        grading: Grading = None,
    ) -> None:
        self.cells, self.geometry, self.grading = cells, geometry, grading
        self.lower, self.upper, axes = tuple(lower), tuple(upper), range(len(lower))
        self.is_graded = grading is not None
        self.edges = [self.all_edges(d)[s.start : s.stop + 1] for d, s in enumerate(cells.slices)]
        self.widths = [
            self.along(d, self.all_widths(d)[cells.slices[d]])
            if self.is_graded
            else np.array(self.all_widths(d)[0])
            for d in axes
        ]
        self.finest = np.asarray(reduce(np.minimum, self.widths))
        self.volume = np.asarray(math.prod(self.widths))
        if geometry.curved:
            self.volume = self.volume * self.along(0, geometry.mean_areas(self.edges[0]))
        self.narrowest = float(min(self.all_widths(d).min() for d in axes))

    @classmethod
    def whole(cls, shape: Shape, *box: Any) -> "Grid":
        """All the cells."""
        return cls(Cells(shape, (0,) * len(shape), shape), *box)

    def along(self, axis: int, values: Array) -> Array:
        """Values along an axis, shaped to broadcast over the cells."""
        return values.reshape([-1 if d == axis else 1 for d in range(len(self.lower))])

    def all_edges(self, axis: int) -> Array:
        """Of the whole grid."""
        if self.grading is not None:
            return self.grading[axis]
        return np.linspace(self.lower[axis], self.upper[axis], self.cells.global_shape[axis] + 1)

    def all_widths(self, axis: int) -> Array:
        """Of the whole grid."""
        if self.grading is not None:
            return np.diff(self.grading[axis])
        count = self.cells.global_shape[axis]
        return np.broadcast_to((self.upper[axis] - self.lower[axis]) / count, count)

    def padded_widths(self, axis: int, ghosts: int, wraps: bool) -> Array:
        """Of the box and so many cells on each side. The grid's ends are mirrors, or they join."""
        widths = np.pad(self.all_widths(axis), ghosts, "wrap" if wraps else "symmetric")
        return widths[self.cells.origin[axis] : self.cells.slices[axis].stop + 2 * ghosts]

    @property
    def middles(self) -> list[Array]:
        """Of the box's cells along each axis."""
        return [(x[1:] + x[:-1]) / 2 for x in self.edges]

    @property
    def weights(self) -> Array:
        """Of the cells in an L1 norm, which is the integral over the coordinates."""
        return np.asarray(math.prod(self.widths) if self.is_graded else 1.0)

    @property
    def extent(self) -> float:
        """The length of the whole grid's longest axis."""
        return float(np.subtract(self.upper, self.lower).max())

    def narrowest_cell(self) -> str:
        """In words."""
        axis = min(range(len(self.lower)), key=lambda d: self.all_widths(d).min())
        i, name = np.argmin(self.all_widths(axis)), self.geometry.axis_names[axis]
        place = f"{name} = {self.all_edges(axis)[i]:g}"
        return f"cell {i} along {name}, which is {self.narrowest:.3g} wide and begins at {place}"

    def face_areas(self, axis: int) -> Array:
        """Of the faces across an axis. It broadcasts over them."""
        others = math.prod(w for d, w in enumerate(self.widths) if d != axis)
        areas = self.geometry.mean_areas if axis else self.geometry.areas
        if axis and not self.geometry.curved:
            return np.asarray(others)
        return np.asarray(self.along(0, areas(self.edges[0])) * others)

    def side_areas(self, side: Side) -> Array:
        """Of the faces at one end of the box."""
        shape = np.add(self.cells.shape, np.arange(len(self.lower)) == side.axis)
        return np.take(np.broadcast_to(self.face_areas(side.axis), shape), -side.upper, side.axis)

    def radial_areas(self, ghosts: int, spare: int) -> list[Array]:
        """Of each cell's lower and upper face across the radius, times its width over its volume.

        They begin `ghosts` cells before the box. The ends of the grid are mirrors.
        """
        edges = self.all_edges(0)
        areas = self.geometry.areas(edges)
        pairs = np.column_stack([areas[:-1], areas[1:]]) / self.geometry.mean_areas(edges)[:, None]
        padded = np.pad(pairs.ravel(), (2 * ghosts, 2 * (ghosts + spare)), "symmetric")
        return [padded[2 * self.cells.origin[0] + end :: 2].copy() for end in (0, 1)]
