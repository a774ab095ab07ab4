"""Fields as rows of cells along one axis, which is moved to the end, and their differences."""

from collections.abc import Mapping

import numpy as np

from ...arrays import Array, mc_slope
from ...kernels import NUM_GHOST
from ...problem.boundaries import Side
from ..subdomain import Subdomain


class Extender:
    """Adds the ghost cells to one kind of field. All ranks call it together."""

    def __init__(
        self, subdomain: Subdomain, signs: list[Array], fixed: Mapping[Side, Array]
    ) -> None:
        """`signs` are the rows' in each axis's mirror. `fixed` has states beyond some sides."""
        self._field, self._fixed = subdomain.padded(len(signs[0])), fixed
        self._fill = [subdomain.ghost_filler(self._field, *each) for each in enumerate(signs)]

    def __call__(self, values: Array, axis: int) -> Array:
        """(row, *the other axes, this one with its ghost cells)."""
        self._field.inner[...] = values
        self._fill[axis]()
        layers = self._field.layers[axis]
        for side, state in self._fixed.items():
            if side.axis == axis:
                layers[slice(-NUM_GHOST, None) if side.upper else slice(NUM_GHOST)] = state
        return np.moveaxis(layers, 0, -1).copy()


def in_place(values: Array, axis: int) -> Array:
    """Rows without ghost cells, with their last axis back where it belongs."""
    return np.moveaxis(values, -1, 1 + axis)


def growth(at_faces: Array, axis: int) -> Array:
    """Across each cell."""
    return in_place(np.diff(at_faces), axis)


def beside(extended: Array, ghosts: int = 1) -> Array:
    """With only so many ghost cells."""
    return extended[..., NUM_GHOST - ghosts : extended.shape[-1] - NUM_GHOST + ghosts]


def midway(values: Array) -> Array:
    """Between each two neighbours."""
    return np.asarray((values[..., 1:] + values[..., :-1]) / 2)


def limited_slopes(extended: Array) -> Array:
    """By the MC limiter, with one ghost cell at each end."""
    jumps = np.diff(beside(extended, 2))
    return mc_slope(jumps[..., :-1], jumps[..., 1:])
