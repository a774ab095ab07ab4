"""The source step, for this package's solver and for PyClaw's own classes."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .. import checks
from ..arrays import Array
from ..cells import Cells
from ..checks import InputError
from ..kernels.collisions import COLLIDE, FAULT_COUNT, WHOLE, Collisions, Field, Layout
from ..kernels.lanes import WIDTH
from ..kernels.matter import Matter
from ..kernels.repair import SLACK
from ..kernels.structs import new_rows
from ..kernels.tables import Scratch, work_rows
from ..material import Material
from ..medium import LocalMedium, Medium
from ..model import Model
from .kernel_tables import kernel_tables
from .patch import cells_of
from .riemann import check_slab_model


def filter_rates(model: Model, strength: float) -> Array:
    """The filter's opacity for each degree."""
    degrees = np.arange(model.degree + 1)
    strength = checks.number("filter_strength", strength, allow_zero=True)
    return np.where(degrees >= 2, strength * (degrees / (model.degree + 1)) ** 4, 0.0)


def _field(*parts: Array) -> Field:
    uniform = all(np.ndim(part) == 0 for part in parts)
    arrays = np.broadcast_arrays(*parts)
    values = np.empty((len(parts), arrays[0].size + WIDTH))
    for row, array in zip(values, arrays, strict=True):
        row[: array.size] = array.ravel(order="F")
        row[array.size :] = row[0]
    return Field(values=values, step=not uniform, part=values.shape[1])


def _matter(model: Model, material: Material) -> Matter:
    start, slope = np.log(model.c * material.energies), 4 / material.exponents
    intercept = np.log(model.a * model.c) + 4 * np.log(material.temperatures) - slope * start
    rows = {"cell": new_rows(3), "found": new_rows(3)}
    return Matter(start=start, intercept=intercept, slope=slope, single=len(slope) == 1, **rows)


def _point_at(layout: Layout, q: Array) -> None:
    steps = [stride // q.itemsize for stride in q.strides[2:]] + [0, 0]
    layout.update(first=q, step_y=steps[0], step_z=steps[1])


def in_cell_order(q: Array) -> Array:
    """q itself if it holds doubles with its rows, then its first axis, contiguous. Else a copy."""
    ready = q.dtype == np.float64 and q.strides[:2] == (8, 8 * len(q)) and q.flags.writeable
    return q if ready else np.array(q, dtype=float, order="F")


class CollisionStep:
    """The compiled collisions of a model with a medium, on a box of cells."""

    def __init__(
        self, model: Model, medium: LocalMedium, filter_strength: float, volume: Array
    ) -> None:
        self.model, self.medium = model, medium
        self.num_eqn = model.num_moments + (medium.material is not None)
        self._filter_rates = filter_rates(model, filter_strength)
        t = kernel_tables(model)
        nx, ny, nz = (*medium.cells.shape, 1, 1)[:3]
        p = self.struct = Collisions(tables=t, scratch=Scratch.of(t), slack=SLACK, c=model.c)
        p.update(num_eqn=self.num_eqn, nx=nx, ny=ny, nz=nz, origin=Layout(), target=Layout())
        p.update(q=new_rows(work_rows(t)), pending=new_rows(3), volume=_field(volume))
        p.update(sums=np.zeros(3), counts=np.zeros(2), filter=np.ones(model.degree + 1))
        p.update(anisotropic=medium.anisotropy.any(), anisotropy=_field(*medium.anisotropy))
        if (material := medium.material) is None:
            p.emission = _field(model.a * model.c * medium.given_temperature**4)
        else:
            p.update(has_matter=True, matter=_matter(model, material))
            p.materials = _field(material.first, material.last, np.log(material.scale))
        if not medium.opacity_varies:
            self.set_opacities(*medium.opacities(medium.given_temperature, 0.0))
        if not medium.source_varies:
            self.set_source(medium.source(0.0))

    def set_opacities(self, sigma_a: Array, sigma_s: Array) -> None:
        """For the steps to come."""
        self.struct.update(sigma_a=_field(sigma_a), sigma_s=_field(sigma_s))

    def set_source(self, source: Array) -> None:
        """For the steps to come."""
        self.struct.source = _field(source)

    def __call__(self, origin: Array, target: Array, phase: int, t: float, dt: float) -> None:
        """Advance `origin` by dt into `target`. Both are `in_cell_order`, and may be the same."""
        p = self.struct
        _point_at(p.origin, origin)
        _point_at(p.target, target)
        p.update(phase=phase, path=self.model.c * dt)
        np.exp(-p.path * self._filter_rates, out=p.filter)
        COLLIDE(p)
        if p.counts[FAULT_COUNT]:
            p.counts[FAULT_COUNT] = 0
            bad = np.asarray(~np.isfinite(target).all(axis=0))
            message = f"at t = {t:g}, the solution q is infinite or NaN"
            checks.refuse_where(bad, message, origin=self.medium.cells.origin)
            raise InputError(message)


def _per_grid(
    model: Model, medium: Medium | None, build: Callable[[LocalMedium], Any]
) -> Callable[[Any], Any]:
    """Build something once for each grid that a source meets, and check each state against it."""
    check_slab_model(model)
    built: dict[Cells, tuple[LocalMedium, Any]] = {}

    def for_state(state: Any) -> Any:
        cells = cells_of(state.patch)
        if cells not in built:
            local = LocalMedium(medium, cells, model.degree)
            built[cells] = local, build(local)
        local, result = built[cells]
        shape = (model.num_moments + (local.material is not None), *cells.shape)
        if state.q.shape != shape or len(cells.shape) != model.num_dim:
            raise InputError(
                f"the state q has the shape {state.q.shape}, but {model.name} in {model.num_dim}D "
                f"needs {shape[0]} rows: its moments, and one for e if there is a material"
            )
        return result

    return for_state


def source_step(
    model: Model, medium: Medium | None = None, filter_strength: float = 0.0
) -> Callable[[Any, Any, float], None]:
    """The function for `solver.step_source` of PyClaw's classic solvers.

    With a material, the state needs a row after the moments. Start it at `material.energy(T)`.
    """
    filter_rates(model, filter_strength)
    step_for = _per_grid(
        model, medium, lambda m: CollisionStep(model, m, filter_strength, np.ones(()))
    )

    def step_source(solver: Any, state: Any, dt: float) -> None:
        step: CollisionStep = step_for(state)
        q = in_cell_order(given := state.q)
        if step.medium.opacity_varies:
            step.set_opacities(*step.medium.opacities(step.medium.temperature(q), state.t))
        if step.medium.source_varies:
            # With Strang splitting, PyClaw gives both half steps the time at which the step began.
            step.set_source(step.medium.source(state.t + getattr(solver, "dt", dt) / 2))
        step(q, q, WHOLE, state.t, dt)
        if q is not given:
            state.q = q

    return step_source


def dq_src(
    model: Model, medium: Medium | None = None, filter_strength: float = 0.0
) -> Callable[[Any, Any, float], Array]:
    """The function for `solver.dq_src` of SharpClaw: dt times the rate of change of q.

    It is explicit, so it refuses a step with c dt sigma above 1.
    """
    damping = filter_rates(model, filter_strength)
    medium_for = _per_grid(model, medium, lambda local: local)

    def increment(solver: Any, state: Any, dt: float) -> Array:
        local: LocalMedium = medium_for(state)
        q, path = state.q, model.c * dt
        # The stages of a Runge-Kutta step can dip below zero.
        temperature = local.temperature(np.maximum(q[-1:], 0.0))
        sigma_a, sigma_s = local.opacities(temperature, state.t)
        # A first step that is too long for the transport will be rejected anyway.
        depth = min(path, *state.grid.delta) * (sigma_a + sigma_s + damping[-1])
        message = "SharpClaw's explicit source needs c dt sigma <= 1: lower solver.dt_max"
        checks.refuse_where(depth > 1, message, depth, local.cells.origin)

        dq = np.empty_like(q)
        absorbed = path * sigma_a * (q[0] - model.a * model.c * temperature**4)
        dq[0] = path * local.source(state.t) - absorbed
        for n, g in enumerate(local.anisotropy, 1):
            rows = slice(*model.basis.first[n : n + 2])
            dq[rows] = -path * (sigma_a + sigma_s * (1 - g) + damping[n]) * q[rows]
        dq[model.num_moments :] = absorbed / model.c
        return dq

    return increment
