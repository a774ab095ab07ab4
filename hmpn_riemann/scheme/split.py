"""The compiled scheme: half of the collisions, a sweep along each axis, and the other half."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from ..kernels.pack import AFTER, BEFORE
from ..problem.lights import Light
from ..problem.medium import LocalMedium
from ..problem.model import Model
from .band import Band, Sweeper, blank_sweeps
from .base import Scheme
from .collisions import CollisionStep, filter_rates, point_at
from .heating import Heating
from .subdomain import Subdomain
from .surroundings import Surroundings

# The sweeps' order follows the parity of t / dt, so a restart needs nothing but t. This offset
# keeps the switch away from the simple fractions at which rounding would decide it.
PARITY_OFFSET = 0.382
FOR_EVER = 1e60  # cells that the light has crossed by a steady state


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
        blanks = blank_sweeps(model, subdomain)
        band = Band(self.rows, subdomain, medium, self.inputs[0], self.tally, blanks, self._sweeper)
        self.bands, self._backward = [band], blanks[0].backward
        self.phases = self._before, self._after = [
            CollisionStep(model, medium, band.collisions, phase, self._filter_strength)
            for phase in (BEFORE, AFTER)
        ]
        before, after = self._before.struct, self._after.struct
        point_at(before.target, band.padded.inner)
        point_at(after.origin, band.padded.inner)
        before.calls, after.calls = np.zeros(1), self.done
        before.other_source, after.other_source = after.source, before.source
        self._heating = (
            Heating(self.rows, subdomain, medium, band) if medium.opacity_varies else None
        )
        self._surroundings = [
            Surroundings(side, self.tally[side.name], subdomain, band.padded, [before, after])
            for side in self.surrounded
            if side in subdomain.sides
        ]
        band.ghost_setters += [each.fill_ghosts for each in self._surroundings]
        forward = [step for band in self.bands for step in band.steps]
        self._orders = forward, forward[::-1]
        self._q: Array | None = None
        self._settings: tuple[float, int] | None = None

    def advance(self, q: Array, t: float, dt: float, order: int) -> None:
        self.step(q, t, dt, order, int(t / dt + PARITY_OFFSET) % 2)

    def step(self, q: Array, t: float, dt: float, order: int, parity: int) -> None:
        """One ordinary step. With an odd parity, the sweeps go from the last axis to the first."""
        if q is not self._q:
            self._point_at(q)
        if (dt, order) != self._settings:
            self._set_step(dt, order)
        age = self.model.speed * (max(t - (self.start or 0.0), 0.0) + dt / 2)
        for band in self.bands:
            band.optics.age[0] = FOR_EVER * self.subdomain.delta[0] if self.is_steady else age
        if self.varies:
            self._follow_functions(t, dt)
        if self._heating is not None:
            self._heating.update(t)
        self._before(t)
        for each in self._surroundings:
            each.collide(0)
        self._backward[0] = backward = parity * (self.model.num_dim > 1)
        for sweep in self._orders[backward]:
            sweep(dt)
        for each in self._surroundings:
            each.collide(1)
        self._last_step[0] = dt * self.subdomain.is_root
        self._after(t + dt)

    def age_surroundings(self, duration: float) -> None:
        """Let what lies beyond the `Infinite` sides collide for a time that is leapt over."""
        for each in self._surroundings:
            self._settings = None
            for number, phase in enumerate(self.phases):
                phase.set_length(duration / 2)
                each.collide(number)

    def _point_at(self, q: Array) -> None:
        self._q = None
        point_at(self._before.struct.origin, q)
        point_at(self._after.struct.target, q)
        if self._heating is not None:
            self._heating.struct.q = q
        self._q, self._last_step = q, self.tally["last_step"]

    def _set_step(self, dt: float, order: int) -> None:
        self._settings, path = None, self.model.speed * dt
        for phase in self.phases:
            phase.set_length(dt / 2)
        for band in self.bands:
            band.set_step(path, dt, order)
        if self._heating is not None:
            self._heating.struct.path = path
        self._settings = dt, order

    def _follow_functions(self, t: float, dt: float) -> None:
        """Take in the means of the user's functions of time."""
        with self.subdomain.together():
            for band in self.bands:
                band.follow_lights(t, dt)
                if band.inputs.source.varies:
                    early, late = band.inputs.source.halves(t, dt)
                    self._before.struct.source.values[...] = early
                    self._after.struct.source.values[...] = late
                    if band.optics.follows_source or self._heating is not None:
                        band.optics.set_source(early)
        for band in self.bands:
            for axis in range(self.model.num_dim * band.optics.follows_source):
                band.optics.update(axis)
