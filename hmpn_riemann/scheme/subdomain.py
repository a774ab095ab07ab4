"""A process's part of the grid: its geometry, its ghost cells, and what it shares with the others.

`Subdomain` is the serial case. `parallel.ParallelSubdomain` overrides what needs other ranks.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager

import numpy as np

from ..arrays import Array
from ..kernels import NUM_GHOST
from ..problem.boundaries import Boundary, Periodic, Reflective, Side
from ..problem.cells import Cells
from ..problem.geometry import Geometry

INNER = slice(NUM_GHOST, -NUM_GHOST)


class Padded:
    """Rows over the cells and their ghosts, in Fortran order."""

    def __init__(self, array: Array) -> None:
        self.array = array
        num_dim = array.ndim - 1
        self.inner = array[(slice(None), *[INNER] * num_dim)]
        #: For each axis, a view (position along it, row, *the other axes without their ghosts).
        self.layers = [
            np.moveaxis(array, 1 + axis, 0)[(slice(None), slice(None), *[INNER] * (num_dim - 1))]
            for axis in range(num_dim)
        ]

    def exchange(self) -> None:
        """Fill the ghost cells that belong to other ranks."""


class Subdomain:
    """The whole grid, on one process."""

    is_root, is_parallel = True, False

    def __init__(
        self,
        cells: Cells,
        lower: Sequence[float],
        upper: Sequence[float],
        sides: Mapping[Side, Boundary],
        geometry: Geometry,
    ) -> None:
        """`lower` and `upper` are the corners of the whole grid."""
        self.cells, self.lower, self.upper = cells, tuple(lower), tuple(upper)
        self.delta = tuple((np.subtract(upper, lower) / cells.global_shape).tolist())
        #: The edges of this process's cells along each axis.
        self.edges = [
            x + dx * (first + np.arange(n + 1))
            for x, dx, first, n in zip(lower, self.delta, cells.origin, cells.shape, strict=True)
        ]
        self.all_sides = sides
        #: The boundaries, where this process has them.
        self.sides = {side: kind for side, kind in sides.items() if cells.touches(*side)}
        self.volume = geometry.volumes(self.edges[0], self.delta)

    def check_size(self, num_rows: int) -> None:
        """Raise if the whole grid's rows cannot be indexed."""

    def padded(self, num_rows: int) -> Padded:
        """New rows of zeros."""
        shape = [n + 2 * NUM_GHOST for n in self.cells.shape]
        return Padded(np.zeros((num_rows, *shape), order="F"))

    def fill_ghosts(
        self,
        field: Padded,
        axis: int,
        mirror: Callable[[Array], Array],
        walls: type[Boundary] = Reflective,
    ) -> None:
        """Fill the ghost cells along an axis.

        At `walls` they are `mirror` of the layers inside. At the other sides they repeat the edge,
        unless those are periodic.
        """
        layers, n = field.layers[axis], self.cells.shape[axis]
        if is_split := n < self.cells.global_shape[axis]:
            field.exchange()
        # Going outward on both sides at once lets a grid be narrower than its ghosts.
        for depth in range(NUM_GHOST):
            for upper in (False, True):
                kind = self.sides.get(Side(axis, upper))
                outward, edge = (1, NUM_GHOST + n - 1) if upper else (-1, NUM_GHOST)
                ghost = edge + outward * (1 + depth)
                if isinstance(kind, Periodic):
                    if not is_split:
                        layers[ghost] = layers[ghost - outward * n]
                elif isinstance(kind, walls):
                    layers[ghost] = mirror(layers[edge - outward * depth])
                elif kind is not None:
                    layers[ghost] = layers[edge]

    def total(self, values: Array) -> Array:
        """The sum of a few numbers over all ranks."""
        return values

    def gather(self, field: Array) -> Array | None:
        """A field over the whole grid, on the first rank. A uniform one may have no axes."""
        return field

    @contextmanager
    def together(self) -> Iterator[None]:
        """Make an error in this block an error on every rank."""
        yield
