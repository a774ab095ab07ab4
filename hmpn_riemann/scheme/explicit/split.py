"""The compiled scheme: half of the collisions, a sweep along each axis, and the other half."""

import math
from collections.abc import Sequence

import numpy as np

from ...arrays import Array
from ...kernels.collisions.workspace import AFTER, BEFORE, Collisions
from ...kernels.surfaces.surface import PREPARE_HALVES
from ...kernels.transport.sweep import SWEEP_ROW
from ...kernels.transport.thick import SWITCH_COURANT
from ...media.local import LocalMedium
from ...problem.lights import Light
from ...problem.model import Model
from ...simd.team import Stage
from ..base import Scheme
from ..subdomain import Subdomain
from ..threads import default_threads, team_for
from .band import Band, Shared, Sweeper
from .collisions import CollisionStep, filter_rates, point_at
from .damping import DampingStep
from .fields import cell_values
from .heating import Heating
from .lights import LightTables
from .optics import SurfaceSearch
from .skins import Skins
from .surroundings import Surroundings

# The sweeps' order follows the steps since the start, so a restart needs only times. This offset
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
        damping: float,
        sweeper: Sweeper,
    ) -> None:
        super().__init__(model, subdomain, medium, lights)
        filter_rates(model, filter_strength)
        self._filter_strength, self._sweeper = filter_strength, sweeper
        self.damping = damping if model.degree > 1 else 0.0  # the flux is never damped

    def setup(self) -> None:
        model, subdomain, medium = self.model, self.subdomain, self.medium
        rows, strength = self.rows, self._filter_strength
        if not SWEEP_ROW.is_loaded and (self.threads or default_threads()) > 1:
            SWEEP_ROW.compile_aside("SWEEP_ROW")
        numbers = rows.count * math.prod(subdomain.cells.shape)
        subdomain.team = team = team_for(self.threads, numbers)
        medium.opacities.share_among(team)
        shared, tally = Shared.of(rows, subdomain, medium, self.tally, self.sides), self.tally
        self.bands = [
            Band(rows, subdomain, medium, inputs, tally, group, shared)
            for group, inputs in enumerate(self.inputs)
        ]
        self._clock, self._light_tables = shared.sweeps[0].clock, LightTables(rows.rays, subdomain)
        #: If each cell takes a step of its own: each entry of q's step, over the shortest.
        self.paces: Array | None = None
        if subdomain.grid.is_graded:
            pace = cell_values(
                subdomain.cells.shape, subdomain.grid.finest / subdomain.grid.narrowest
            )
            for struct in shared.collisions:
                struct.medium.pace = pace
        self._prepare(shared.collisions)
        self._backward, origin = shared.sweeps[0].backward, subdomain.cells.origin
        self.phases = self._before, self._after = [
            CollisionStep(
                rows, shared.collisions, strength, origin, tally, calls, team, phase=phase
            )
            for phase, calls in [(BEFORE, None), (AFTER, self.done)]
        ]
        for phase in self.phases:
            phase.vary_sources(medium)
        for band, before, after in zip(
            self.bands, self._before.structs, self._after.structs, strict=True
        ):
            point_at(before.target, band.padded.inner)
            point_at(after.origin, band.padded.inner)
            before.other_source, after.other_source = after.source, before.source
        optics = [band.optics for band in self.bands if band.optics.follows_source]
        self._following, self._heating = SurfaceSearch(subdomain, optics), None
        if medium.opacities.varying:
            self._heating = Heating(rows, subdomain, medium, self.bands, tally["failed_probes"])
        self._follow_outside()
        self._surroundings = [
            Surroundings(
                side, self.tally[side.name], rows, subdomain, self.bands, self.phases, strength
            )
            for side in self.surrounded
            if side in subdomain.sides
        ]
        self.skins = Skins(rows, subdomain, medium, self.bands, tally)
        self._damper = DampingStep(model.grey, subdomain, self.bands) if self.damping else None
        sweeps = [self._stages(axis) for axis in range(model.num_dim)]
        self._orders = [[each for axis in sweeps[::way] for each in axis] for way in (1, -1)]
        self._q: Array | None = None
        self._settings: tuple[float, int, bool] | None = None

    def _prepare(self, collisions: list[Collisions]) -> None:
        """Lets a subclass add to the structs, before they are copied and bound."""

    def _stages(self, axis: int) -> list[Stage]:
        """All that sweeps the groups along an axis."""
        subdomain, fields = self.subdomain, [band.padded for band in self.bands]
        sweeps = [band.sweeps[axis] for band in self.bands]
        halves = [band.optics.axes[axis].halves for band in self.bands]
        return [
            subdomain.filler(fields, [band.ghosts[axis] for band in self.bands], axis),
            *(each.show for each in self._surroundings if axis == 0),
            subdomain.team.stage(PREPARE_HALVES, halves, sweeps[0].surfaces.lines.count),
            self._sweeper(subdomain.team, sweeps, [field.array for field in fields]),
        ]

    def advance(self, q: Array, t: float, dt: float, order: int) -> None:
        self.step(q, t, dt, order, self.parity(t, dt))

    def parity(self, t: float, dt: float) -> int:
        """Of the step that begins at t."""
        return int((t - (self.start or 0.0)) / dt + PARITY_OFFSET) % 2

    def step(self, q: Array, t: float, dt: float, order: int, parity: int) -> None:
        """One ordinary step. With an odd parity, the sweeps go from the last axis to the first."""
        if q is not self._q:
            self._point_at(q)
        if (dt, order, self.skins.is_steady) != self._settings:
            self._set_step(dt, order)
        if self.varies:
            self._follow_functions(t, dt)
        if self._heating is not None:
            self._heating.update(t)
            if self.medium.opacities.has_table:
                self.count_lookups(self._heating.temperature)
        self._before(t)
        for each in self._surroundings:
            each.phases[0](t)
        self.sides.begin_step(dt)
        self._backward[0] = backward = parity * (self.model.num_dim > 1)
        skins = self.skins.open(self.skin_states, q, self.model.speed * dt)
        if t == self.start and not self.skins.is_steady:
            self._damp_first_half()
        for stage in self._orders[backward]:
            stage()
        self.skins.close()
        self.skin_states = skins
        if self._damper is not None:
            self._damper()
        for each in self._surroundings:
            each.phases[1](t + dt)
        self._after(t + dt)

    def _damp_first_half(self) -> None:
        """Each damping spans the halves of two steps. This half makes that Strang splitting."""
        if self._damper is not None:
            try:
                self._damper.set_strength(self.damping / 2)
                self._damper()
            finally:
                self._damper.set_strength(self.damping)

    def surface_currents(self) -> Array:
        tables = [
            np.insert(optics.leaving(self.subdomain), 0, group, axis=1)
            for group, band in enumerate(self.bands if self.sides.duration else ())
            for optics in band.optics.axes
        ]
        return np.vstack([super().surface_currents(), *tables])

    def age_surroundings(self, duration: float) -> None:
        """Let what lies beyond the `Infinite` sides collide for a time that is leapt over."""
        for each in self._surroundings:
            self._settings = None
            for phase in each.phases:
                phase.set_length(duration / 2)
                phase(duration)

    def _point_at(self, q: Array) -> None:
        self._q = None
        self._before.point_at("origin", q)
        self._after.point_at("target", q)
        if self._heating is not None:
            self._heating.struct.q = q
        self._q = q

    def _set_step(self, dt: float, order: int) -> None:
        self._settings, path = None, self.model.speed * dt
        for phase in self.phases + [p for each in self._surroundings for p in each.phases]:
            phase.set_length(dt / 2)
        grid = self.subdomain.grid
        is_paced = grid.is_graded and self.skins.is_steady
        self._clock.update(path=path, courant=is_paced * path / grid.narrowest)
        self._light_tables.set_step(self._clock)
        for band in self.bands:
            band.lights.point_at(self._light_tables)
            for axis, sweep in enumerate(band.sweeps):
                is_short = path < SWITCH_COURANT * grid.all_widths(axis).max()
                sweep.update(second_order=order == 2, is_short=is_short)
        for struct in self._before.structs + self._after.structs:
            struct.is_paced = is_paced
        self.skins.set_pacing(is_paced)
        self.paces = self._paces() if is_paced else None
        if self._damper is not None:
            self._damper.set_strength(self.damping)
        if self._heating is not None:
            self._heating.struct.path = path
        self._settings = dt, order, self.skins.is_steady

    def _paces(self) -> Array:
        grid, rows = self.subdomain.grid, self.rows
        paces = np.full((rows.count, *grid.cells.shape), grid.finest / grid.narrowest, order="F")
        for number in range(len(rows.rays)):
            paces[rows.lights][number :: len(rows.rays)] = self._light_tables.pace(number)
        return paces

    def _follow_functions(self, t: float, dt: float) -> None:
        """Take in the means of the user's functions of time."""
        with self.subdomain.together():
            for band, before, after in zip(
                self.bands, self._before.structs, self._after.structs, strict=True
            ):
                band.follow_lights(t, dt)
                if band.inputs.source.varies:
                    early, late = band.inputs.source.halves(t, dt)
                    before.source.values[...], after.source.values[...] = early, late
                    if band.optics.follows_source or self._heating is not None:
                        band.optics.set_source(early)
        self._follow_outside()
        if any(map(callable, self.medium.sources)):
            pairs = zip(self.medium.sources, self._before.structs, strict=True)
            self.skins.set_sources([s.source.values if callable(f) else f for f, s in pairs])
        for axis in range(self.model.num_dim * bool(self._following.optics)):
            self._following(axis)

    def _follow_outside(self) -> None:
        if self._heating is not None:
            self._heating.follow_outside()
