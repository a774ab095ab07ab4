"""Layers of values over the cells: their neighbours, and the sparse matrix that couples them."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from ...arrays import Array
from ...kernels import NUM_GHOST
from ..linear import Solve
from ..subdomain import INNER, Subdomain

#: At the faces along an axis: the current gains a times the change on the left, less b times the
#: one on the right.
Couplings = tuple[Array, Array]
REGULARISER = 1e-14  # of the diagonal, so that rounding cannot make a closed box singular


def along(axis: int, part: slice | int) -> tuple[slice | int, ...]:
    """An index into (layer, *cells)."""
    return (*[slice(None)] * (1 + axis), part)


class Stencil:
    """For arrays (layer, *cells). Those over faces have one more entry along their axis."""

    def __init__(self, subdomain: Subdomain, layers: int, unconverged: Array) -> None:
        """`unconverged` counts the solves that miss their tolerance."""
        self._unconverged = unconverged
        self._subdomain, shape = subdomain, subdomain.cells.shape
        self._padded, axes = subdomain.padded(layers), range(len(shape))
        self._fill = [subdomain.ghost_filler(self._padded, axis) for axis in axes]
        self.lower = [along(axis, slice(None, -1)) for axis in axes]
        self.upper = [along(axis, slice(1, None)) for axis in axes]
        self._wide = [
            self._padded.array[
                (
                    slice(None),
                    *(slice(NUM_GHOST - 1, 1 - NUM_GHOST) if d == axis else INNER for d in axes),
                )
            ]
            for axis in axes
        ]
        #: The ends at which the grid stops, as (axis, 0 or -1).
        self.ends = [
            (side.axis, -side.upper) for side, kind in subdomain.sides.items() if not kind.wraps
        ]
        self.volume, self.total = subdomain.grid.volume, subdomain.total
        self.areas = [subdomain.grid.face_areas(axis) for axis in axes]
        count = layers * math.prod(shape)
        own = subdomain.count_before(count) + np.arange(count).reshape(layers, *shape)
        columns = [own]
        for axis in axes:
            left, right = self.sides(own, axis)
            columns += [left[self.lower[axis]].copy(), right[self.upper[axis]].copy()]
        columns_by_row = np.stack(columns, axis=-1).ravel().astype(np.int32)
        self._pattern = columns_by_row, np.arange(count + 1, dtype=np.int32) * len(columns)
        self._size = count, int(subdomain.total(np.array([count]))[0])

    def sides(self, values: Array, axis: int) -> tuple[Array, Array]:
        """The values on the left and the right of each face. The next call overwrites them."""
        self._padded.inner[...] = values
        self._fill[axis]()
        return self._wide[axis][self.lower[axis]], self._wide[axis][self.upper[axis]]

    def largest_nearby(self, values: Array) -> Array:
        """Of each cell and those beside it."""
        result = values
        for axis, (lower, upper) in enumerate(zip(self.lower, self.upper, strict=True)):
            left, right = self.sides(values, axis)
            result = np.maximum(result, np.maximum(left[lower], right[upper]))
        return result

    def currents(self, couplings: Couplings, values: Array, axis: int) -> Array:
        """What a change of the values adds to the currents along an axis."""
        left, right = self.sides(values, axis)
        return couplings[0] * left - couplings[1] * right

    def divergence(self, couplings: Sequence[Couplings], values: Array) -> Array:
        """What those currents take out of each cell, per volume."""
        flows = (
            self.currents(each, values, axis) * self.areas[axis]
            for axis, each in enumerate(couplings)
        )
        return np.asarray(
            sum(np.diff(flow, axis=1 + axis) for axis, flow in enumerate(flows)) / self.volume
        )

    def solver(self, sink: Array, couplings: Sequence[Couplings], scale: Array) -> Solve:
        """For sink x + div(currents) = r. Multigrid needs a `scale` that looks like a smooth x."""
        entries = np.empty((*scale.shape, 1 + 2 * len(couplings)))
        diagonal = sink * self.volume
        for axis, (a, b) in enumerate(couplings):
            (left, right), area = self.sides(scale, axis), self.areas[axis]
            a, b, lower, upper = a * area, b * area, self.lower[axis], self.upper[axis]
            diagonal = diagonal + (a[upper] + b[lower]) * (1 + REGULARISER)
            entries[..., 1 + 2 * axis] = -(a * left)[lower]
            entries[..., 2 + 2 * axis] = -(b * right)[upper]
        entries[..., 0] = diagonal = diagonal * scale
        entries /= diagonal[..., None]
        matrix = csr_array((entries.ravel(), *self._pattern), self._size, copy=True)
        matrix.sum_duplicates()
        solve, weight = self._subdomain.solver(matrix, self._unconverged), self.volume / diagonal
        return lambda rhs: scale * solve((weight * rhs).ravel()).reshape(scale.shape)
