"""The lights of a run, in the form that the kernels read."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Array
from ...closure.harmonics import embed
from ...kernels.spacing import Clock
from ...kernels.transport import rays as kernel
from ...problem.boundaries import Boundary, Side
from ...problem.lights import Ray
from ...problem.rows import RowLayout
from ...problem.schedule import Schedule
from ...simd.lanes import WIDTH
from ...simd.structs import in_a_row
from ..subdomain import Subdomain
from .spreading import Near, along_radius, near_point, over_graded_grid

EVERYWHERE = 1 << 40  # cells, to each side of a table that has one entry along an axis


def _end(ray: Ray, side: Side, boundary: Boundary | None, is_radial: bool) -> int:
    if boundary is None:
        return kernel.CONTINUES
    if boundary.wraps:
        return kernel.WRAPS if ray.side is None else kernel.CONTINUES
    if boundary.mirrors:
        return kernel.REFLECTS
    # Beyond an infinite side there is more of a beam that slants in from there.
    slants_in = ray.side not in (None, side.name) and side.inward * ray.vector[side.axis] > 0
    return kernel.CONTINUES if boundary.continues and slants_in and not is_radial else kernel.LEAVES


def _handed_over(rows: RowLayout, ray: Ray, side: Side, kind: int, subdomain: Subdomain) -> Array:
    """The moments of what comes back through a side, as (rows of cells, moment)."""
    points = subdomain.grid.middles
    corner = subdomain.grid.upper if side.upper != (kind == kernel.WRAPS) else subdomain.grid.lower
    points[side.axis] = np.array([corner[side.axis]])
    unit = ray.directions(np.meshgrid(*points, indexing="ij")).reshape(3, -1, order="F")
    unit[side.axis] *= -1 if kind == kernel.REFLECTS else 1
    return rows.model.basis.evaluate(unit).T


class LightTables:
    """Those of the lights that have one, for all the groups."""

    def __init__(self, rays: Sequence[Ray], subdomain: Subdomain) -> None:
        self._cells, grid = subdomain.cells, subdomain.grid
        self.near: dict[int, Near] = {}
        self.tables: dict[int, Array] = {}
        for number, ray in enumerate(rays):
            if grid.is_graded:
                self.near[number] = over_graded_grid(ray, subdomain)
            elif ray.side is None:
                self.near[number] = near_point(ray, grid)
            elif grid.geometry.curved and Side.named(ray.side).axis == 0:
                self.near[number] = along_radius(ray, grid)

    def set_step(self, clock: Clock) -> None:
        """Make the tables anew."""
        self.tables = {n: near.table(clock.path, clock.courant) for n, near in self.near.items()}

    def pace(self, number: int) -> Array:
        """Of a light in this process's cells, on a graded grid."""
        starts = self._cells.origin - self.near[number].first
        own = (slice(i, i + n) for i, n in zip(starts, self._cells.shape, strict=True))
        return np.asarray(self.tables[number][kernel.LIGHT_PACE][tuple(own)])


class Lights:
    """The structs of all the lights on this process."""

    def __init__(
        self, rows: RowLayout, subdomain: Subdomain, schedules: Sequence[Schedule | None]
    ) -> None:
        self._rows, self._subdomain, self._schedules = rows, subdomain, schedules
        self.structs = [self._struct(number, ray) for number, ray in enumerate(rows.rays)]
        #: The fields that give a kernel these lights.
        self.fields = (
            {"num_lights": len(self.structs), "lights": in_a_row(self.structs)}
            if self.structs
            else {}
        )
        self.set_strengths(0.0, 1.0, varying=False)

    def _struct(self, number: int, ray: Ray) -> kernel.LightRow:
        model, subdomain, cells = self._rows.model, self._subdomain, self._subdomain.cells
        light = kernel.LightRow(
            row=self._rows.lights.start + number, is_point=ray.side is None, entry_axis=-1
        )
        light.update(
            delta=embed(np.array([each.flat[0] for each in subdomain.grid.widths])),
            total=np.array(cells.global_shape),
            power=np.zeros(2),
        )
        light.update(is_curved=model.coordinates.curved, is_graded=subdomain.grid.is_graded)
        if ray.side is None:
            light.offset = embed(np.array([x[0] for x in subdomain.grid.middles]) - ray.vector)
            seen = [
                x - origin for x, origin in zip(subdomain.grid.middles, ray.vector, strict=True)
            ]
            light.middles = np.concatenate([*seen, np.zeros(WIDTH)])
            light.middles_start = np.cumsum([0, *map(len, seen), 0])
            light.narrowest = subdomain.grid.narrowest
        else:
            side, light.direction = Side.named(ray.side), np.array(ray.vector)
            light.harmonics = np.ascontiguousarray(model.basis.evaluate(light.direction))
            light.is_uniform = not (light.is_curved and side.axis == 0)
            if side in subdomain.sides:
                light.update(entry_axis=side.axis, entry_end=side.upper)
                light.entering = np.zeros(cells.side(side.axis).shape, order="F")
        ends, handed = [], []
        for side in subdomain.all_sides:
            ends.append(
                _end(ray, side, subdomain.sides.get(side), light.is_curved and side.axis == 0)
            )
            comes_back = ends[-1] in (kernel.REFLECTS, kernel.WRAPS)
            handed.append(
                _handed_over(self._rows, ray, side, ends[-1], subdomain).ravel()
                if comes_back
                else np.zeros(0)
            )
        light.update(ends=np.array(ends), handed=np.concatenate(handed))
        light.handed_start = np.cumsum([0, *map(len, handed)])
        return light

    def point_at(self, shared: LightTables) -> None:
        """After each change of the tables."""
        for number, near in shared.near.items():
            table, size = shared.tables[number], near.mass.ndim
            first = near.first - self._subdomain.cells.origin[:size]
            spare = [EVERYWHERE] * (3 - size)
            light = self.structs[number]
            light.update(
                table=table,
                near_step=np.append(table.strides[1:], [0] * (3 - size)).astype(int) // 8,
            )
            light.near_first = np.append(first, np.negative(spare)).astype(int)
            light.near_stop = np.append(first + near.mass.shape, spare).astype(int)

    def set_strengths(self, t: float, dt: float, varying: bool = True) -> None:
        """Take in the means over a step, of the lights that vary or of those that do not."""
        for light, schedule in zip(self.structs, self._schedules, strict=True):
            if schedule is not None and schedule.varies == varying:
                if light.is_point:
                    light.power[:] = schedule.halves(t, dt)
                else:
                    light.entering[...] = schedule.mean(t, dt)

    def entering(self, side: Side) -> list[tuple[Array, float]]:
        """The beams through a side: the E of each, which stays up to date, and its cosine."""
        beams = [each for each in self.structs if (each.entry_axis, each.entry_end) == side]
        return [(light.entering, abs(light.direction[side.axis])) for light in beams]
