"""The compiled scheme: half of the collisions, a sweep along each axis, and the other half."""

from collections.abc import Callable, Sequence

import numpy as np

from ..arrays import Array
from ..kernels import NUM_GHOST
from ..kernels.block import Sweep
from ..kernels.hll import Faces, Neighbours
from ..kernels.pack import AFTER, BEFORE
from ..kernels.repair import SLACK
from ..kernels.surface_list import CELL_ABSORBING
from ..kernels.tables import work_rows
from ..problem.lights import Light
from ..problem.medium import LocalMedium
from ..problem.model import Model
from ..simd.lanes import WIDTH
from ..simd.structs import new_rows
from .base import Scheme
from .collisions import CollisionStep, collisions_of, filter_rates, point_at
from .heating import Heating
from .lights import Lights
from .optics import Optics, absorbing_axes
from .subdomain import Subdomain
from .surroundings import Surroundings
from .tables import kernel_tables, streaming_fields

#: From a `Sweep`, its axis, q and aux with their ghost cells, and the cells' widths, it makes a
#: function of dt that passes each row of cells to the kernel, and applies the changes.
Sweeper = Callable[[Sweep, int, Array, Array, Sequence[float]], Callable[[float], None]]

# The sweeps' order follows the parity of t / dt, so a restart needs nothing but t. This offset
# keeps the switch away from the simple fractions at which rounding would decide it.
PARITY_OFFSET = 0.382


class SplitScheme(Scheme):
    """The scheme of docs/method.md. Only the collisions copy q, into its ghost cells and back.

    All that does not change from step to step is set up beforehand, so that a small grid's step
    costs little Python.
    """

    def __init__(
        self,
        model: Model,
        subdomain: Subdomain,
        medium: LocalMedium,
        lights: Sequence[Light],
        filter_strength: float,
        sweeper: Sweeper,
    ) -> None:
        super().__init__(model, subdomain, medium, lights)
        filter_rates(model, filter_strength)
        self._filter_strength, self._sweeper = filter_strength, sweeper

    def setup(self) -> None:
        model, subdomain, medium = self.model, self.subdomain, self.medium
        absorbing = absorbing_axes(subdomain, medium)
        #: Behind the rows of q, where cells absorb: the part of that which they give back.
        self._returned_row = self.rows.count * int(absorbing.any())
        self.padded = subdomain.padded(self.rows.count + bool(self._returned_row))
        self._optics = Optics(self.rows, subdomain, medium, self.padded)
        self._lights = Lights(self.rows, subdomain, self.strengths)
        shared = collisions_of(self.rows, medium, subdomain.volume, self.tally)
        shared.update(
            returned_row=self._returned_row, diffuses=absorbing.all(), **self._lights.fields
        )
        self._before, self._after = (
            CollisionStep(model, medium, shared, phase, self._filter_strength)
            for phase in (BEFORE, AFTER)
        )
        point_at(self._before.struct.target, self.padded.inner)
        point_at(self._after.struct.origin, self.padded.inner)
        self._before.struct.calls, self._after.struct.calls = np.zeros(1), self.done
        before, after = self._before.struct, self._after.struct
        before.other_source, after.other_source = after.source, before.source
        self._heating = None
        if medium.opacity_varies:
            self._heating = Heating(
                self.rows, subdomain, medium, shared, self._optics, self.incoming, self._lights
            )
        for light in self.incoming:
            self._optics.axes[light.side.axis].set_light(light)
        phases = [self._before.struct, self._after.struct]
        self._surroundings = [
            Surroundings(side, self.tally[side.name], subdomain, self.padded, phases)
            for side in self.surrounded
            if side in subdomain.sides
        ]
        self._sweeps = self._make_sweeps()
        self._axes = [self._axis_step(axis) for axis in range(model.num_dim)]
        self._q: Array | None = None
        self._settings: tuple[float, int] | None = None

    def _make_sweeps(self) -> list[Sweep]:
        """The axes share their scratch rows."""
        model, subdomain, tables = self.model, self.subdomain, kernel_tables(self.model)
        cells = Neighbours.of(tables)
        faces = Faces.of(tables, left=cells, right=cells, right_offset=1, slack=SLACK)
        self._backward, longest = np.zeros(1), max(subdomain.cells.shape) + 2 * NUM_GHOST
        shared = Sweep(
            repairs=self.tally["repairs"], backward=self._backward, **self._lights.fields
        )
        shared.update(
            **{name: np.zeros(longest) for name in ("mass", "flow", "carried", "current")}
        )
        shared.update(**{name: new_rows(work_rows(tables)) for name in Sweep.scratch_rows()})
        volumes, sweeps = np.broadcast_to(subdomain.volume / model.speed, subdomain.cells.shape), []
        for axis, optics in enumerate(self._optics.axes):
            sweep = shared.changed(
                faces=faces.changed(**streaming_fields(model, axis)), surfaces=optics.surfaces
            )
            ends = [
                np.take(volumes, -end, axis).ravel(order="F") * (kind is not None)
                for end, kind in enumerate(subdomain.ends(axis))
            ]
            sweep.update(entered=self.tally["sides"][axis], entering=self.tally["last_sides"][axis])
            sweep.returned_row = self._returned_row * (len(optics.aux) > CELL_ABSORBING)
            sweep.end_volumes = np.column_stack(ends)
            sweep.rows_across = (*subdomain.cells.side(axis).shape, 1)[0]
            optics.halves.update(**self._lights.fields)
            sweeps.append(sweep)
        if model.coordinates.curved:
            sweeps[0].radial = True
            sweeps[0].lower_areas, sweeps[0].upper_areas = self._radial_areas()
        return sweeps

    def _radial_areas(self) -> list[Array]:
        """Of each cell's lower and upper face, times dx over its volume. The sides are mirrors."""
        subdomain, geometry, cells = self.subdomain, self.model.coordinates, self.subdomain.cells
        n = cells.global_shape[0]
        edges = subdomain.lower[0] + subdomain.delta[0] * np.arange(n + 1)
        areas = geometry.areas(edges)
        pairs = np.column_stack([areas[:-1], areas[1:]]) / geometry.mean_areas(edges)[:, None]
        padded = np.pad(pairs.ravel(), (2 * NUM_GHOST, 2 * (NUM_GHOST + WIDTH)), "symmetric")
        return [padded[2 * cells.origin[0] + end :: 2].copy() for end in (0, 1)]

    def _axis_step(self, axis: int) -> Callable[[float], None]:
        optics, delta = self._optics.axes[axis], self.subdomain.delta
        fill = self.subdomain.ghost_filler(
            self.padded, axis, np.append(self.rows.mirror(axis), 1.0)
        )
        sweep = self._sweeper(self._sweeps[axis], axis, self.padded.array, optics.aux, delta)
        surroundings, prepare = self._surroundings * (axis == 0), optics.prepare

        def step(dt: float) -> None:
            fill()  # before every sweep: in 3D, Clawpack sweeps only one layer of the ghosts
            for each in surroundings:
                each.fill_ghosts()
            prepare()
            sweep(dt)

        return step

    def advance(self, q: Array, t: float, dt: float, order: int) -> None:
        if q is not self._q:
            self._point_at(q)
        if (dt, order) != self._settings:
            self._set_step(dt, order)
        self._optics.age[0] = self.model.speed * (max(t - (self.start or 0.0), 0.0) + dt / 2)
        if self.varies:
            self._follow_functions(t, dt)
        if self._heating is not None:
            self._heating.update(t)
        self._before(t)
        for each in self._surroundings:
            each.collide(0)
        self._backward[0] = backward = int(t / dt + PARITY_OFFSET) % 2 * (len(self._axes) > 1)
        for step in self._axes[:: -1 if backward else 1]:
            step(dt)
        for each in self._surroundings:
            each.collide(1)
        self._last_step[0] = dt * self.subdomain.is_root
        self._after(t + dt)

    def _point_at(self, q: Array) -> None:
        self._q = None
        point_at(self._before.struct.origin, q)
        point_at(self._after.struct.target, q)
        if self._heating is not None:
            self._heating.struct.q = q
        self._q, self._last_step = q, self.tally["last_step"]

    def _set_step(self, dt: float, order: int) -> None:
        self._settings, path = None, self.model.speed * dt
        self._before.set_length(dt / 2)
        self._after.set_length(dt / 2)
        self._lights.set_step(path)
        for sweep, optics, dx in zip(
            self._sweeps, self._optics.axes, self.subdomain.delta, strict=True
        ):
            sweep.update(second_order=order == 2, path=path, nu=path / dx, dxdt=dx / dt)
            optics.halves.nu = path / dx
        if self._heating is not None:
            self._heating.struct.path = path
        self._settings = dt, order

    def _follow_functions(self, t: float, dt: float) -> None:
        """Take in the means of the user's functions of time."""
        optics = self._optics
        with self.subdomain.together():
            for light in self.incoming:
                if light.schedule.varies:
                    light.set_step(t, dt)
                    optics.axes[light.side.axis].set_light(light)
            self._lights.set_strengths(t, dt)
            if self.source.varies:
                early, late = self.source.halves(t, dt)
                self._before.struct.source.values[...] = early
                self._after.struct.source.values[...] = late
                if optics.follows_source or self._heating is not None:
                    optics.set_source(early)
        if optics.follows_source:
            for axis in range(self.model.num_dim):
                optics.update(axis)
