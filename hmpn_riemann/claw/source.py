"""The source step, for PyClaw's own solver classes."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .. import checks
from ..arrays import Array
from ..checks import InputError
from ..kernels.pack import WHOLE
from ..problem.cells import Cells
from ..problem.medium import LocalMedium, Medium
from ..problem.model import Model
from ..problem.rows import RowLayout
from ..problem.schedule import Schedule
from ..scheme.collisions import CollisionStep, collisions_of, filter_rates, in_cell_order, point_at
from ..scheme.ledger import Tally
from .grids import cells_of
from .riemann import check_slab_model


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
        shape = (RowLayout(model, local.material is not None).count, *cells.shape)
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

    def build(local: LocalMedium) -> tuple[LocalMedium, CollisionStep, Schedule]:
        rows = RowLayout(model, local.material is not None)
        shared = collisions_of(rows, local, np.ones(()), Tally(model.num_dim))
        return (
            local,
            CollisionStep(model, local, shared, WHOLE, filter_strength),
            local.source_in_time(),
        )

    step_for = _per_grid(model, medium, build)

    def step_source(solver: Any, state: Any, dt: float) -> None:
        local, step, source = step_for(state)
        q, fields = in_cell_order(given := state.q), step.struct
        if local.opacity_varies:
            opacities = local.opacities(local.temperature(q), state.t)
            fields.sigma_a.values[...], fields.sigma_s.values[...] = opacities
        if local.source_varies:
            # With Strang splitting, PyClaw gives both half steps the time at which the step began.
            fields.source.values[...] = source.mean(state.t, getattr(solver, "dt", dt))
        point_at(fields.origin, q)
        point_at(fields.target, q)
        step.set_length(dt)
        step(state.t)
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
        q, path = state.q, model.speed * dt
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
        dq[model.num_moments :] = absorbed / model.speed
        return dq

    return increment
