"""The tables of lights whose rays spread: near a point source, and along a radius.

On a graded grid every light has a table, which covers all the cells.
"""

from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array
from ...kernels import NUM_GHOST
from ...kernels.transport.rays import FLOW, LIGHT_PACE, MASS, NUM_COLUMNS, OUTFLOW, SHARE, THINNING
from ...problem.boundaries import Side
from ...problem.geometry import Geometry
from ...problem.grid import Grid
from ...problem.lights import ON_A_FACE, Ray
from ..subdomain import Subdomain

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

    crossing: Array | None = None  #: on a graded grid, the path in which the light leaves a cell

    def table(self, step: float, courant: float) -> Array:
        """For a `Clock`, as (column, *cells).

        Next to a source, a cell must be able to hold more than it does, or a sweep would empty it.
        """
        outflows = np.array([upper - lower for lower, upper in self.passing])
        share = outflows.sum(axis=0)
        share = np.where(share > 1e-6 * np.abs(self.passing).sum(axis=(0, 1)), share, 0.0)
        path: Any = step if self.crossing is None else np.maximum(courant * self.crossing, step)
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
        table[LIGHT_PACE] = path / step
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
    delta = np.array(grid.widths)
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
        widths = np.diff(x).reshape([-1 if d == axis else 1 for d in range(len(edges))])
        lower, upper = (np.delete(through, end, axis) / (volume * widths) for end in (-1, 0))
        passing.append((lower, upper))
    return passing


def near_point(ray: Ray, grid: Grid) -> Near:
    """For a unit power."""
    geometry, (first, edges) = grid.geometry, _box(ray, grid)
    if geometry.curved:
        edges[0], first[0] = grid.widths[0] * np.arange(len(edges[0])), 0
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


def _whole_box(subdomain: Subdomain, is_point: bool) -> tuple[Array, list[Array]]:
    """The first of a process's cells and ghosts, and their edges. A periodic axis comes whole."""
    grid, first, edges = subdomain.grid, [], []
    for axis, own in enumerate(subdomain.cells.slices):
        x, wraps = grid.all_edges(axis), subdomain.all_sides[Side(axis, False)].wraps
        widths = np.pad(np.diff(x), NUM_GHOST, "wrap" if wraps else "symmetric")
        below, above = np.cumsum(widths[NUM_GHOST - 1 :: -1])[::-1], np.cumsum(widths[-NUM_GHOST:])
        start, stop = (0, len(x) - 1) if wraps else (own.start, own.stop)
        start = max(start, NUM_GHOST * (is_point and grid.geometry.curved and axis == 0))
        first.append(start - NUM_GHOST)
        edges.append(
            np.concatenate([x[0] - below, x, x[-1] + above])[start : stop + 2 * NUM_GHOST + 1]
        )
    return np.array(first), edges


def over_graded_grid(ray: Ray, subdomain: Subdomain) -> Near:
    """For a unit power, or for E = 1 at a beam's side."""
    grid, (first, edges) = subdomain.grid, _whole_box(subdomain, ray.side is None)
    widths = [grid.along(axis, np.diff(x)) for axis, x in enumerate(edges)]
    if ray.side is None:
        seen = [x - origin for x, origin in zip(edges, ray.vector, strict=True)]
        seen = [np.where(np.abs(x) < ON_A_FACE * np.diff(x).min(), 0.0, x) for x in seen]
        mass, flows = grid.geometry.around_point(seen)
        passing = _passing(flows, seen, grid.geometry)
        leaving = np.max([np.maximum(b, 0) - np.minimum(a, 0) for a, b in passing], axis=0)
        spread = sum(np.maximum(b - a, 0) for a, b in passing) * (len(edges) > 1)
        return Near(first, mass, flows, passing, None, mass / (leaving + spread))
    shape = tuple(len(x) - 1 for x in edges)
    mass, cosines = np.ones(shape), ray.vector[: len(edges)]
    flows = [
        np.full(np.add(shape, np.eye(len(shape), dtype=int)[d]), mu) for d, mu in enumerate(cosines)
    ]
    if grid.geometry.curved and cosines[0]:
        radial, start = along_radius(ray, grid), first[0] + NUM_GHOST
        mass *= grid.along(0, radial.mass[start : start + shape[0]])
        flows[0][...] = grid.along(0, radial.flows[0][start : start + shape[0] + 1])
    rate = np.max(
        [abs(mu) / w * np.ones(shape) for mu, w in zip(cosines, widths, strict=True)], axis=0
    )
    return Near(first, mass, flows, [(0 * mass, 0 * mass)] * len(edges), None, 1 / rate)
