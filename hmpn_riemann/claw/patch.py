"""A process's part of the grid: its geometry, its ghost cells, and what it shares with the others.

`Patch` is the serial case. `parallel.ParallelPatch` overrides what needs other ranks.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ..arrays import Array
from ..boundaries import Boundary, Periodic, Reflective
from ..cells import Cells
from ..kernels import NUM_GHOST

INNER = slice(NUM_GHOST, -NUM_GHOST)


def cells_of(patch: Any) -> Cells:
    """The cells of a PyClaw or PetClaw patch that this process holds."""
    offset = (np.array(patch.grid.lower) - patch.lower_global) / patch.delta
    origin = tuple(np.rint(offset).astype(int).tolist())
    shape, whole = (tuple(map(int, n)) for n in (patch.grid.num_cells, patch.num_cells_global))
    return Cells(shape, origin, whole)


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


class Patch:
    """The whole grid, on one process."""

    is_root = True

    def __init__(self, patch: Any, sides: dict[str, Boundary], spherical: bool) -> None:
        self.cells = cells = cells_of(patch)
        self.lower, self.upper = tuple(patch.lower_global), tuple(patch.upper_global)
        self.delta = tuple(patch.delta)
        self.names = [dimension.name for dimension in patch.dimensions]
        #: The boundaries by (axis, upper), where this process has them.
        self.sides = {
            (axis, upper): kind
            for i, kind in enumerate(sides.values())
            for axis, upper in [(i // 2, bool(i % 2))]
            if cells.origin[axis] == (cells.global_shape[axis] - cells.shape[axis]) * upper
        }
        self.volume = np.prod(self.delta)[...]
        if spherical:
            r = self.lower[0] + self.delta[0] * (cells.origin[0] + np.arange(cells.shape[0] + 1))
            self.radii = r
            self.volume = (
                4 * np.pi / 3 * self.delta[0] * (r[1:] ** 2 + r[1:] * r[:-1] + r[:-1] ** 2)
            )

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
                kind = self.sides.get((axis, upper))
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
