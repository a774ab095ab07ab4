"""A process's part of the grid: its ghost cells, and what it shares with the others.

`Subdomain` is the serial case. `parallel.ParallelSubdomain` overrides what needs other ranks.
"""

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import reduce
from typing import Any

import numpy as np

from ..arrays import Array
from ..kernels import NUM_GHOST
from ..kernels.grid import FILL_GHOSTS, MIRRORED, PERIODIC, REPEATED, SHARED, Ghosts, Lines
from ..kernels.spacing import Spacing
from ..problem.boundaries import Boundary, Side
from ..problem.grid import Grid
from ..simd.team import Stage, Team
from .linear import Solve, serial_solver

INNER = slice(NUM_GHOST, -NUM_GHOST)
_ALONE = nullcontext()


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

    def __init__(self, grid: Grid, sides: Mapping[Side, Boundary]) -> None:
        self.grid, self.cells, self.all_sides = grid, grid.cells, sides
        #: The boundaries, where this process has them.
        self.sides = {side: kind for side, kind in sides.items() if grid.cells.touches(*side)}
        #: The threads that work on it.
        self.team = Team()

    def check_size(self, num_rows: int) -> None:
        """Raise if the whole grid's rows cannot be indexed."""

    def padded(self, num_rows: int) -> Padded:
        """New rows of zeros."""
        shape = [n + 2 * NUM_GHOST for n in self.cells.shape]
        return Padded(np.zeros((num_rows, *shape), order="F"))

    def lines(self, axis: int) -> Lines:
        """The rows of cells along an axis."""
        shape = np.array(self.cells.shape)
        inner, padded = (np.cumprod([1, *sizes[:-1]]) for sizes in (shape, shape + 2 * NUM_GHOST))
        ends = np.where(np.arange(len(shape)) == axis, 1, shape)
        index = np.array(np.unravel_index(np.arange(ends.prod()), ends, order="F"))
        start = padded @ (index + NUM_GHOST) - NUM_GHOST * padded[axis]
        lines = Lines(count=len(start), length=shape[axis], start=start, step=padded[axis])
        lines.update(inner_start=inner @ index, inner_step=inner[axis])
        return lines

    def widths(self, axis: int, ghosts: int) -> Array:
        """Of the cells along an axis, with so many more on each side."""
        return self.grid.padded_widths(axis, ghosts, self.all_sides[Side(axis, False)].wraps)

    def spacing(self, axis: int) -> Spacing:
        """The same for the kernels."""
        others = [w for d, w in enumerate(self.grid.widths) if d != axis]
        ends = (
            reduce(np.minimum, others, np.array(np.inf)),
            reduce(np.maximum, others, np.zeros(())),
        )
        rows = (np.take(np.broadcast_to(each, self.cells.shape), 0, axis) for each in ends)
        return Spacing.of(self.widths(axis, NUM_GHOST + 1), *(np.ravel(each, "F") for each in rows))

    def ghosts(
        self,
        field: Padded,
        axis: int,
        sign: Array | None = None,
        image: Array | None = None,
        all_mirror: bool = False,
    ) -> Ghosts:
        """How to fill the ghost cells along an axis.

        At a mirror, or with `all_mirror` at every boundary that is not periodic, each row shows its
        `image` times its `sign`. At the others they repeat the edge.
        """
        size, is_split = len(field.array), self.is_split(axis)

        def kind(boundary: Boundary | None) -> int:
            if boundary is None or boundary.wraps:
                return SHARED if is_split else PERIODIC
            return MIRRORED if boundary.mirrors or all_mirror else REPEATED

        ghosts = Ghosts(array=field.array, num_rows=size, lines=self.lines(axis))
        ghosts.ends = np.array([kind(boundary) for boundary in self.ends(axis)])
        ghosts.sign = np.ones(size) if sign is None else sign
        ghosts.image = np.arange(size) if image is None else image
        return ghosts

    def filler(self, fields: Sequence[Padded], ghosts: Sequence[Ghosts], axis: int) -> Stage:
        """A function that fills such ghost cells, after it has exchanged the `fields` among ranks.

        That exchange spoils the ghost cells along all other axes.
        """
        fill = self.team.stage(FILL_GHOSTS, ghosts, ghosts[0].lines.count)

        def exchange_and_fill() -> None:
            for field in fields:
                field.exchange()
            fill()

        return exchange_and_fill if fields and self.is_split(axis) else fill

    def ghost_filler(self, field: Padded, axis: int, *rules: Any, **named: Any) -> Stage:
        """The `filler` for the `ghosts` of one field."""
        return self.filler([field], [self.ghosts(field, axis, *rules, **named)], axis)

    def is_split(self, axis: int) -> bool:
        """Whether other ranks hold cells along an axis."""
        return self.cells.shape[axis] < self.cells.global_shape[axis]

    def ends(self, axis: int) -> list[Boundary | None]:
        """The lower and upper boundary of an axis, where this process has them."""
        return [self.sides.get(Side(axis, upper)) for upper in (False, True)]

    def along_side(self, state: Array) -> Array:
        """This process's part of (cells along a side across x, rows), as (rows, 1, those cells)."""
        return state[self.cells.slices[1:] or 0].T[:, None]

    def total(self, values: Array) -> Array:
        """The sum of a few numbers over all ranks."""
        return values

    def largest(self, values: Array) -> Array:
        """And their largest."""
        return values

    def count_before(self, count: int) -> int:
        """The sum of a number over the ranks before this one."""
        return 0

    def stack(self, table: Array) -> Array:
        """The rows of all ranks' tables, one after the other."""
        start, count = self.count_before(len(table)), self.total(np.array([len(table)]))[0]
        whole = np.zeros((int(count), table.shape[1]))
        whole[start : start + len(table)] = table
        return self.total(whole.ravel()).reshape(whole.shape) if count else whole

    def solver(self, matrix: Any, unconverged: Array) -> Solve:
        """For this process's rows of a sparse M-matrix over the grid. It counts its failures."""
        return serial_solver(matrix, self.cells.global_shape, unconverged)

    def gather(self, field: Array) -> Array | None:
        """A field over the whole grid, on the first rank. A uniform one may have no axes."""
        return field

    def together(self) -> AbstractContextManager[Any]:
        """Make an error in this block an error on every rank."""
        return _ALONE
