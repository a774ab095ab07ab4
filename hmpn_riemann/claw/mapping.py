"""Graded grids as PyClaw has them: a uniform grid and its `mapc2p`."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..arrays import Array
from ..checks import InputError
from ..problem.grid import Grading, checked_cell_edges
from ..problem.regions import is_mapped

UNIFORM = 1e-12  # of a width. Edges that lie closer than this, or than their rounding, are the same


class EdgeMap:
    """A `mapc2p` that is linear within each cell, so that the centres are the cells' middles."""

    def __init__(self, edges: list[Array]) -> None:
        self.edges = edges

    def __call__(self, *coordinates: Array) -> tuple[Array, ...]:
        return tuple(
            np.interp(x, np.linspace(own[0], own[-1], len(own)), own)
            for x, own in zip(coordinates, self.edges, strict=True)
        )


def domain_with(package: Any, edges: tuple[ArrayLike, ...]) -> Any:
    """A domain of pyclaw or petclaw."""
    if not 1 <= len(edges) <= 3:
        raise InputError(f"a graded domain needs the edges of 1, 2 or 3 axes, not of {len(edges)}")
    axes = {
        x: checked_cell_edges(f"the edges along {x}", e) for x, e in zip("xyz", edges, strict=False)
    }
    domain = package.Domain(
        [package.Dimension(e[0], e[-1], len(e) - 1, x) for x, e in axes.items()]
    )
    domain.grid.mapc2p = EdgeMap(list(axes.values()))
    return domain


def _mapped(grid: Any, axes: list[Array]) -> Array:
    """The images of the points of a mesh, as (coordinate, *mesh)."""
    points = np.array(np.meshgrid(*axes, indexing="ij"))
    images = checks.finite("the result of grid.mapc2p", grid.mapc2p(*points.copy()))
    if images.size != points.size:
        raise InputError(
            f"grid.mapc2p must return {len(axes)} arrays in the shape of its arguments"
        )
    return images.reshape(points.shape)


def _slack(edges: Array) -> float:
    return float(max(UNIFORM * np.diff(edges).min(), 8 * np.spacing(np.abs(edges).max())))


def physical_box(patch: Any) -> tuple[list[float], list[float], Grading]:
    """The corners of a patch's whole grid, and its edges unless they are evenly spaced."""
    grid, lower, upper = patch.grid, patch.lower_global, patch.upper_global
    if not is_mapped(grid):
        return lower, upper, None
    nodes = [
        np.linspace(a, b, n + 1)
        for a, b, n in zip(lower, upper, patch.num_cells_global, strict=True)
    ]
    if isinstance(grid.mapc2p, EdgeMap) and [*map(len, nodes)] == [*map(len, grid.mapc2p.edges)]:
        edges = grid.mapc2p.edges
    else:
        edges = _edges_of(grid, nodes)
    is_uniform = all(np.abs(x - np.linspace(x[0], x[-1], len(x))).max() <= _slack(x) for x in edges)
    lower, upper = ([float(x[end]) for x in edges] for end in (0, -1))
    return lower, upper, None if is_uniform else tuple(edges)


def _edges_of(grid: Any, nodes: list[Array]) -> list[Array]:
    """From a user's mapping, in which each coordinate must depend on itself alone."""
    own, edges = _mapped(grid, [axis.nodes for axis in grid.dimensions]), []
    for axis, name in enumerate("xyz"[: len(nodes)]):
        images = np.moveaxis(own[axis], axis, -1).reshape(-1, own.shape[1 + axis])
        if np.ptp(images, axis=0).max() > 1e3 * np.spacing(np.abs(images).max()):
            raise InputError(
                f"grid.mapc2p mixes the axes: its {name} must depend on {name} alone. Curved "
                "coordinates come from the model's geometry"
            )
    for axis, name in enumerate("xyz"[: len(nodes)]):
        line = [x if d == axis else x[:1] for d, x in enumerate(nodes)]
        label = f"the edges that grid.mapc2p gives along {name}"
        edges.append(checked_cell_edges(label, _mapped(grid, line)[axis].ravel()))
    return edges
