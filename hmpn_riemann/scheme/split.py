"""The compiled scheme: half of the collisions, a sweep along each axis, and the other half."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ..arrays import Array
from ..kernels.block import LOWER, UPPER, Sweep
from ..kernels.collisions import AFTER, BEFORE
from ..kernels.hll import Faces, Neighbours
from ..kernels.repair import SLACK
from ..kernels.tables import work_rows
from ..problem.boundaries import Side
from ..problem.medium import LocalMedium
from ..problem.model import Model
from ..simd.structs import new_rows
from .base import Scheme
from .coefficients import Coefficients
from .collisions import CollisionStep, filter_rates
from .open_side import OpenSide, is_open
from .subdomain import Subdomain
from .tables import kernel_tables, streaming_fields

#: Given a `Sweep` and the cells' widths, it returns a function (axis, q, aux, dt) that passes each
#: row of cells along the axis to the kernel, and applies the changes.
Sweeper = Callable[[Sweep, Sequence[float]], Callable[[int, Array, Array, float], None]]

# The sweeps' order follows the parity of t / dt, so a restart needs nothing but t. This offset
# keeps the switch away from the simple fractions at which rounding would decide it.
PARITY_OFFSET = 0.382


class SplitScheme(Scheme):
    """The scheme of docs/method.md. Only the collisions copy q, into its ghost cells and back."""

    def __init__(
        self,
        model: Model,
        subdomain: Subdomain,
        medium: LocalMedium,
        filter_strength: float,
        sweeper: Sweeper,
    ) -> None:
        super().__init__(model, subdomain, medium)
        filter_rates(model, filter_strength)
        self._filter_strength, self._sweeper = filter_strength, sweeper

    def setup(self) -> None:
        self._collide = CollisionStep(
            self.model, self.medium, self._filter_strength, self.subdomain.volume, self.tally
        )
        self.done = self._collide.struct.calls
        model, t = self.model, kernel_tables(self.model)
        self.q = self.subdomain.padded(self.rows.count)
        self._coefficients = Coefficients(model, self.subdomain, self.medium)
        self._open = [OpenSide(model, outside, self.q) for outside in self.incoming]
        self._dt = 0.0

        cells = Neighbours.of(t)
        faces = Faces.of(t, left=cells, right=cells, right_offset=1, slack=SLACK)
        names = "aux alpha smooth limited correction low peak share curvature".split()
        names += "vector product change ratio new".split()
        rows = {name: new_rows(work_rows(t)) for name in names}
        self._sweep = Sweep(faces=faces, through=np.zeros(2), repairs=self.tally["repairs"], **rows)
        self._fortran = self._sweeper(self._sweep, self.subdomain.delta)
        self._streaming = [streaming_fields(model, axis) for axis in range(model.num_dim)]
        self._mirrors = []
        for axis in range(model.num_dim):
            signs = self.rows.mirror(axis)
            self._mirrors.append(
                partial(np.multiply, signs.reshape(-1, *[1] * (model.num_dim - 1)))
            )

    def advance(self, q: Array, t: float, dt: float, order: int) -> None:
        late_source = self._prepare(q, t, dt)
        self.done[0] = -1  # the two calls of the collisions count up from here
        self._collide(q, self.q.inner, BEFORE, t, dt / 2)
        self._sweep.update(second_order=order == 2, path=self.model.c * dt)
        backward = int(t / dt + PARITY_OFFSET) % 2
        for axis in range(self.model.num_dim)[:: -1 if backward else 1]:
            self._sweep_axis(axis, dt)
        if late_source is not None:
            self._collide.set_source(late_source)
        self._collide(self.q.inner, q, AFTER, t + dt, dt / 2)

    def _prepare(self, q: Array, t: float, dt: float) -> Array | None:
        """Call the user's functions, before anything changes. Returns the second half's source."""
        medium, late_source = self.medium, None
        if self.varies:
            with self.subdomain.together():
                for light in self.incoming:
                    light.set_step(t, dt)
                if medium.source_varies:
                    early_source, late_source = self.source.halves(t, dt)
                    self._collide.set_source(early_source)
        if medium.opacity_varies or not self._dt:
            with self.subdomain.together():
                temperature = medium.temperature(q)
                opacities = medium.opacities(temperature, t)
            self._collide.set_opacities(*opacities)
            self._coefficients.set_opacities(opacities, temperature, t, self.incoming)
        nu = self.model.c * dt / np.array(self.subdomain.delta)
        if self.model.coordinates.curved:
            self._coefficients.set_areas(nu[0], q)
        if dt != self._dt or medium.opacity_varies:
            for side in self._open:
                axis, upper = side.outside.side
                side.set_depth(self._coefficients.end_depth(axis, upper), nu[axis])
        self._dt = dt
        return late_source

    def _sweep_axis(self, axis: int, dt: float) -> None:
        b, subdomain = self._sweep, self.subdomain
        # Every sweep needs fresh ghosts: in 3D, Clawpack sweeps only one layer of them.
        subdomain.fill_ghosts(self.q, axis, self._mirrors[axis])
        for side in self._open:
            if side.outside.side.axis == axis:
                side.fill_ghost()
        lower, upper = subdomain.sides.get(Side(axis, False)), subdomain.sides.get(Side(axis, True))
        b.faces.update(**self._streaming[axis])
        b.update(nu=b.path / subdomain.delta[axis], dxdt=subdomain.delta[axis] / dt)
        b.update(lower_open=is_open(lower), upper_open=is_open(upper))
        b.through[:] = 0.0
        self._fortran(axis, self.q.array, self._coefficients.axes[axis].array, dt)

        areas, sides = self._coefficients.end_areas[axis], self.tally["sides"][axis]
        if lower is not None:
            sides[0] += dt * areas[0] * b.through[LOWER]
        if upper is not None:
            sides[1] -= dt * areas[1] * b.through[UPPER]
