"""Boxes on a grid, for media and states that are constant in pieces."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..arrays import Array
from ..checks import InputError

EDGE_ROUNDING = 1e-9  # a side this close to a cell's edge, in cell widths, lies on it


def is_mapped(grid: Any) -> bool:
    """Whether a PyClaw grid has a `mapc2p` other than PyClaw's own identity."""
    return getattr(grid.mapc2p, "__module__", None) != type(grid).__module__


def cell_edges(grid: Any) -> list[Array]:
    """The edges along each axis of a `Frame`, or of this rank's cells in a `pyclaw.Domain`."""
    if not hasattr(grid, "grid"):
        return list(grid.edges)
    nodes = [axis.nodes for axis in grid.grid.dimensions]
    if not is_mapped(grid.grid):
        return nodes
    lines = [[x if d == axis else x[:1] for d, x in enumerate(nodes)] for axis in range(len(nodes))]
    images = [grid.grid.mapc2p(*np.meshgrid(*line, indexing="ij")) for line in lines]
    return [np.reshape(each, (len(nodes), -1))[axis] for axis, each in enumerate(images)]


def box_fraction(grid: Any, lower: ArrayLike, upper: ArrayLike) -> Array:
    """The part of each cell that lies between two corners, which may be infinite.

    `grid` is a `pyclaw.Domain` or a `Frame`. In a parallel run the result covers this rank's cells.
    """
    edges = cell_edges(grid)
    corners = [np.atleast_1d(checks.real_array("a corner", each)) for each in (lower, upper)]
    if any(c.shape != (len(edges),) for c in corners) or not (corners[0] <= corners[1]).all():
        raise InputError(f"{lower!r} and {upper!r} are not the corners of a box in {len(edges)}D")
    fraction = np.ones(())
    for x, low, high in zip(edges, *corners, strict=True):
        part = np.diff(np.clip(x, low, high)) / np.diff(x)
        whole = np.rint(part)
        part = np.where(np.abs(part - whole) < EDGE_ROUNDING, whole, part)
        fraction = np.multiply.outer(fraction, part)
    return fraction
