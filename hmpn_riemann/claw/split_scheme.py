"""The compiled scheme: half of the collisions, a sweep along each axis, and the other half."""

from functools import partial

import numpy as np

from ..arrays import Array
from ..kernels.block import Sweep
from ..kernels.collisions import AFTER, BEFORE, REPAIR_COUNT
from ..kernels.hll import Faces, Side
from ..kernels.repair import SLACK
from ..kernels.structs import new_rows
from ..kernels.sweep import LOWER_TALLY, REPAIR_TALLY, SWEEP_ROW, UPPER_TALLY
from ..kernels.tables import work_rows
from ..medium import LocalMedium
from ..model import Model
from .coefficients import Coefficients
from .fortran import FortranSweeps
from .kernel_tables import kernel_tables, streaming_fields
from .open_side import OpenSide, is_open
from .patch import Patch
from .riemann import Routine
from .scheme import Scheme
from .source import CollisionStep

# The sweeps' order follows the parity of t / dt, so a restart needs nothing but t. This offset
# keeps the switch away from the simple fractions at which rounding would decide it.
PARITY_OFFSET = 0.382


class SplitScheme(Scheme):
    """The scheme of docs/method.md. Only the collisions copy q, into its ghost cells and back."""

    def __init__(
        self, model: Model, patch: Patch, medium: LocalMedium, filter_strength: float, varies: bool
    ) -> None:
        """`varies` says whether any rank has to call a user's function of time."""
        super().__init__(model, patch, medium)
        self._collide = CollisionStep(model, medium, filter_strength, patch.volume)
        self._varies = varies

    def setup(self) -> None:
        model, t = self.model, kernel_tables(self.model)
        self.q = self.patch.padded(self.num_eqn)
        self._coefficients = Coefficients(model, self.patch, self.medium)
        self._open = [OpenSide(model, outside, self.q) for outside in self.outside]
        self._dt = 0.0

        cells = Side.of(t)
        faces = Faces.of(t, left=cells, right=cells, right_offset=1, slack=SLACK)
        names = "aux alpha smooth limited correction low peak share curvature new".split()
        rows = {name: new_rows(work_rows(t)) for name in names}
        self._sweep = Sweep(faces=faces, tally=np.zeros(3), **rows)
        wanted = "meqn maux mx ql auxl amdq".split()
        routine = Routine(SWEEP_ROW, self._sweep, model.num_dim, wanted)
        self._fortran = FortranSweeps(routine, self.patch.delta)
        self._streaming = [streaming_fields(model, axis) for axis in range(model.num_dim)]
        self._mirrors = []
        for axis in range(model.num_dim):
            signs = np.append(model.basis.parity(axis), 1.0)[: self.num_eqn]
            self._mirrors.append(
                partial(np.multiply, signs.reshape(-1, *[1] * (model.num_dim - 1)))
            )

    def advance(self, q: Array, t: float, dt: float, order: int) -> None:
        late_source = self._prepare(q, t, dt)
        self._collide(q, self.q.inner, BEFORE, t, dt / 2)
        self._sweep.update(second_order=order == 2, path=self.model.c * dt)
        backward = int(t / dt + PARITY_OFFSET) % 2
        for axis in range(self.model.num_dim)[:: -1 if backward else 1]:
            self._sweep_axis(axis, dt)
        if late_source is not None:
            self._collide.set_source(late_source)
        self._collide(self.q.inner, q, AFTER, t + dt, dt / 2)

        sums, counts = self._collide.struct.sums, self._collide.struct.counts
        self.tally.medium += sums / self.model.c
        self.tally.repairs += counts[REPAIR_COUNT]
        sums[:] = counts[:] = 0.0

    def _prepare(self, q: Array, t: float, dt: float) -> Array | None:
        """Call the user's functions, before anything changes. Returns the second half's source."""
        medium, late_source = self.medium, None
        if self._varies:
            with self.patch.together():
                for outside in self.outside:
                    if outside.varies:
                        outside.set_time(t + dt / 2)
                if medium.source_varies:
                    self._collide.set_source(medium.source(t + dt / 4))
                    late_source = medium.source(t + 3 * dt / 4)
        if medium.opacity_varies or not self._dt:
            with self.patch.together():
                temperature = medium.temperature(q)
                opacities = medium.opacities(temperature, t)
            self._collide.set_opacities(*opacities)
            self._coefficients.set_opacities(opacities, temperature, t, self.outside)
        nu = self.model.c * dt / np.array(self.patch.delta)
        if self.model.geometry == "spherical":
            self._coefficients.set_areas(nu[0], q)
        if dt != self._dt or medium.opacity_varies:
            for side in self._open:
                axis, upper = side.outside.axis, side.outside.upper
                side.set_depth(self._coefficients.end_depth(axis, upper), nu[axis])
        self._dt = dt
        return late_source

    def _sweep_axis(self, axis: int, dt: float) -> None:
        b, patch = self._sweep, self.patch
        # Every sweep needs fresh ghosts: in 3D, Clawpack sweeps only one layer of them.
        patch.fill_ghosts(self.q, axis, self._mirrors[axis])
        for side in self._open:
            if side.outside.axis == axis:
                side.fill_ghost()
        lower, upper = patch.sides.get((axis, False)), patch.sides.get((axis, True))
        b.faces.update(**self._streaming[axis])
        b.update(nu=b.path / patch.delta[axis], dxdt=patch.delta[axis] / dt)
        b.update(lower_open=is_open(lower), upper_open=is_open(upper))
        self._fortran(axis, self.q.array, self._coefficients.axes[axis].array, dt)

        areas, sides = self._coefficients.end_areas[axis], self.tally.sides[axis]
        if lower is not None:
            sides[0] += dt * areas[0] * b.tally[LOWER_TALLY]
        if upper is not None:
            sides[1] -= dt * areas[1] * b.tally[UPPER_TALLY]
        self.tally.repairs += b.tally[REPAIR_TALLY]
        b.tally[:] = 0.0
