"""The grid: the edges, widths, volumes and areas of the cells that one process holds."""

import math
from collections.abc import Sequence

import numpy as np

from ..arrays import Array, Shape
from .boundaries import Side
from .cells import Cells
from .geometry import Geometry


class Grid:
    """A box of cells within a uniform grid.

    Attributes:
        lower, upper: the corners of the whole grid.
        delta: the width of the cells along each axis.
        edges: of the box's cells along each axis.
        volume: of each cell. It broadcasts over the cells, and is per length or area in 2D or 1D.
    """

    def __init__(
        self, cells: Cells, lower: Sequence[float], upper: Sequence[float], geometry: Geometry
    ) -> None:
        self.cells, self.geometry = cells, geometry
        self.lower, self.upper = tuple(lower), tuple(upper)
        self.delta = tuple((np.subtract(upper, lower) / cells.global_shape).tolist())
        self.edges = [
            self.all_edges(axis)[part.start : part.stop + 1]
            for axis, part in enumerate(cells.slices)
        ]
        self.volume = geometry.volumes(self.edges[0], self.delta)

    @classmethod
    def whole(
        cls, shape: Shape, lower: Sequence[float], upper: Sequence[float], geometry: Geometry
    ) -> "Grid":
        """All the cells between two corners."""
        return cls(Cells(shape, (0,) * len(shape), shape), lower, upper, geometry)

    def all_edges(self, axis: int) -> Array:
        """Of the whole grid."""
        return np.linspace(self.lower[axis], self.upper[axis], self.cells.global_shape[axis] + 1)

    @property
    def middles(self) -> list[Array]:
        """Of the box's cells along each axis."""
        return [(x[1:] + x[:-1]) / 2 for x in self.edges]

    @property
    def narrowest(self) -> float:
        """The width of a cell that sets the time step."""
        return float(min(self.delta))

    @property
    def extent(self) -> float:
        """The length of the whole grid's longest axis."""
        return float(np.subtract(self.upper, self.lower).max())

    def face_areas(self, axis: int) -> Array:
        """Of the faces across an axis. It broadcasts over them."""
        if axis > 0:
            return np.asarray(self.volume / self.delta[axis])
        radial = self.geometry.areas(self.edges[0]).reshape(-1, *[1] * (len(self.delta) - 1))
        return radial * math.prod(self.delta[1:])

    def side_areas(self, side: Side) -> Array:
        """Of the faces at one end of the box."""
        shape = np.add(self.cells.shape, np.arange(len(self.delta)) == side.axis)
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
