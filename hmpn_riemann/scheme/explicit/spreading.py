"""The tables of lights whose rays spread: near a point source, and along a radius."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...kernels import NUM_GHOST
from ...kernels.transport.rays import FLOW, MASS, NUM_COLUMNS, OUTFLOW, SHARE, THINNING
from ...problem.geometry import Geometry
from ...problem.grid import Grid
from ...problem.lights import ON_A_FACE, Ray

NEAR = 6  # cells. Beyond them, the values at the centres are within 1% of the means
WIDEST_TABLE = 48  # cells to each side, where they are far from cubes
LARGEST_COURANT = 1.4  # times its mass may leave a cell in one sweep
SPARE_MASS = 1.05  # times what that asks for
DRIFT = 0.15  # cells, by which the sweeps shorten the mean path beyond the box
ITERATIONS = 8


class Near(NamedTuple):
    """A box of cells in the whole grid's numbering, and what flows through them for u = 1."""

    first: Array
    mass: Array  #: the mean E
    flows: list[Array]  #: along each axis, at all the box's faces, per area
    #: Along each axis, per volume: what passes each cell's lower and upper face along the axis.
    passing: list[tuple[Array, Array]]
    centers: Array | None = None  #: as seen from a source, where the sweeps are split

    def table(self, path: float) -> Array:
        """For a step of this c dt, as (column, *cells).

        Next to a source, a cell must be able to hold more than it does, or a sweep would empty it.
        """
        outflows = np.array([upper - lower for lower, upper in self.passing])
        share = outflows.sum(axis=0)
        share = np.where(share > 1e-9 * np.abs(self.flows[0]).max() / path, share, 0.0)
        leaving = np.array(
            [np.maximum(upper, 0) - np.minimum(lower, 0) for lower, upper in self.passing]
        )
        spread = np.maximum(outflows, 0.0)
        most = (
            spread.sum(axis=0) + np.maximum(leaving / LARGEST_COURANT - spread, 0).max(axis=0)
        ) - share / 2
        mass = np.maximum(self.mass, SPARE_MASS * path * most)
        table = np.zeros((NUM_COLUMNS, *mass.shape), order="F")
        table[MASS], table[SHARE] = mass + path * share / 2, share
        table[THINNING] = (
            self.mass / mass if self.centers is None else self._thinning(mass, share, path)
        )
        for axis, flow in enumerate(self.flows):
            table[OUTFLOW + axis], table[FLOW + axis] = outflows[axis], np.delete(flow, 0, axis)
        return table

    def _carried(self, u: Array, mass: Array, share: Array, path: float) -> Array:
        """u after the first-order sweeps of a step, as the mean over their two orders."""
        result = np.zeros(u.shape)
        for axes in (range(u.ndim), range(u.ndim)[::-1]):
            light, held = mass * u, mass + path * share / 2
            for axis in axes:
                (lower, upper), own = self.passing[axis], light / held
                for way, out, into in [(1, upper, lower), (-1, -lower, -upper)]:
                    rest = np.maximum(1 - held / np.maximum(path * out, 1e-300), 0)
                    value = own + rest * (np.roll(own, way, axis) - own)
                    light = light + path * (
                        np.maximum(into, 0) * np.roll(value, way, axis) - np.maximum(out, 0) * value
                    )
                held = held - path * (upper - lower)
            result += light / (2 * mass)
        return result

    def _thinning(self, mass: Array, share: Array, path: float) -> Array:
        """The factor of each cell's opacity that gives its light the right length of path.

        The sweeps mix rays of different lengths, which would leave bright streaks along the axes.
        """
        assert self.centers is not None
        delta = np.abs([np.diff(x, axis=d).flat[0] for d, x in enumerate(self.centers)])
        distance = np.maximum(np.linalg.norm(self.centers, axis=0), 0.4 * delta.min())
        # Light leaves the box with its cell's value, so that must be the one at the face.
        cosines, widths = np.abs(self.centers) / distance, delta.reshape(-1, *[1] * len(delta))
        to_face = (cosines**2 * (widths - path * cosines)).sum(axis=0) / np.maximum(
            2 * cosines.sum(axis=0), 1
        )
        distance += (to_face + DRIFT * delta.min()) * np.minimum(distance / (NEAR * delta.max()), 1)
        thinning = self.mass / mass
        for _ in range(ITERATIONS):
            aged = self._carried(distance + thinning * path / 2, mass, share, path)
            thinning = np.maximum(thinning / 2 + (distance - aged) / path, 0.0)
        return thinning


def _box(ray: Ray, grid: Grid) -> tuple[Array, list[Array]]:
    """The first cell of the box around a source, and its edges as seen from there."""
    delta = np.array(grid.delta)
    place = np.subtract(ray.vector, grid.lower) / delta
    place = np.where(np.abs(place - np.rint(place)) < ON_A_FACE, np.rint(place), place)
    reach = np.minimum(np.ceil(NEAR * delta.max() / delta), WIDEST_TABLE).astype(int)
    first = np.floor(place).astype(int) - reach
    return first, [
        (i + np.arange(2 * n + 2) - p) * dx
        for i, n, p, dx in zip(first, reach, place, delta, strict=True)
    ]


def _passing(
    flows: list[Array], edges: list[Array], geometry: Geometry
) -> list[tuple[Array, Array]]:
    shape, passing = (-1, *[1] * (len(flows) - 1)), []
    areas = geometry.areas(edges[0]).reshape(shape)
    means = geometry.mean_areas(edges[0]).reshape(shape)
    for axis, (flow, x) in enumerate(zip(flows, edges, strict=True)):
        through, volume = (areas * flow, means) if axis == 0 else (flow, 1.0)
        lower, upper = (np.delete(through, end, axis) / (volume * (x[1] - x[0])) for end in (-1, 0))
        passing.append((lower, upper))
    return passing


def near_point(ray: Ray, grid: Grid) -> Near:
    """For a unit power."""
    geometry, (first, edges) = grid.geometry, _box(ray, grid)
    if geometry.curved:
        edges[0], first[0] = grid.delta[0] * np.arange(len(edges[0])), 0
    mass, flows = geometry.around_point(edges)
    centers = np.array(np.meshgrid(*[(x[1:] + x[:-1]) / 2 for x in edges], indexing="ij"))
    return Near(
        first, mass, flows, _passing(flows, edges, geometry), centers if len(edges) > 1 else None
    )


def along_radius(ray: Ray, grid: Grid) -> Near:
    """For a radial beam with E = 1 at its side. The box has one row, which stands for all."""
    geometry, edges, way = grid.geometry, grid.all_edges(0), np.sign(ray.vector[0])
    entry = geometry.areas(edges[0 if way > 0 else -1])
    mass = np.pad(entry / geometry.mean_areas(edges), NUM_GHOST, "edge")
    flow = np.pad(way * entry / geometry.areas(edges), NUM_GHOST, "edge")
    return Near(np.array([-NUM_GHOST]), mass, [flow], [(0 * mass, 0 * mass)])
