"""The source step, for PyClaw's own solver classes."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .. import checks
from ..arrays import Array
from ..checks import InputError
from ..kernels.collisions.workspace import WHOLE
from ..media.local import LocalMedium
from ..media.opacities import ABSORPTION, DIFFUSION, EMISSIVITY, SCATTERING
from ..problem.cells import Cells
from ..problem.medium import Medium
from ..problem.model import Model
from ..problem.rows import RowLayout
from ..problem.schedule import Schedule
from ..scheme.explicit.collisions import (
    CollisionStep,
    collisions_of,
    filter_rates,
    in_cell_order,
)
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
            local = LocalMedium(medium, cells, model)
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

    def build(local: LocalMedium) -> tuple[LocalMedium, CollisionStep, list[Schedule]]:
        rows, tally = RowLayout(model, local.material is not None), Tally(1, model.num_groups)
        structs = collisions_of(rows, local, np.ones(()), tally)
        step = CollisionStep(rows, structs, filter_strength, local.cells.origin, tally, phase=WHOLE)
        step.vary_sources(local)
        return local, step, [local.schedule(group) for group in range(model.num_groups)]

    step_for = _per_grid(model, medium, build)

    def step_source(solver: Any, state: Any, dt: float) -> None:
        (local, step, sources), q = step_for(state), in_cell_order(given := state.q)
        if local.opacities.varying:
            with np.errstate(all="ignore"):
                local.opacities.update(local.temperature(q), t=state.t)
        for struct, source in zip(step.structs, sources, strict=True):
            if source.varies:
                # In Strang splitting, both half steps get the time at which the step began.
                struct.source.values[...] = source.mean(state.t, getattr(solver, "dt", dt))
        step.point_at("origin", q)
        step.point_at("target", q)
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
        temperature = np.broadcast_to(temperature, local.cells.shape)
        with np.errstate(all="ignore"):
            local.opacities.update(temperature, t=state.t)
        sigma_a, rosseland, sigma_s = map(
            local.opacities.stacked, (ABSORPTION, DIFFUSION, SCATTERING)
        )
        # A first step that is too long for the transport will be rejected anyway.
        depth = min(path, *state.grid.delta) * (
            np.maximum(sigma_a, rosseland) + sigma_s + damping[-1]
        ).max(axis=0)
        message = "SharpClaw's explicit source needs c dt sigma <= 1: lower solver.dt_max"
        checks.refuse_where(depth > 1, message, depth, local.cells.origin)

        dq = np.empty_like(q)
        moments, changes = model.split(q), model.split(dq)
        emission = model.split(model.blackbody(temperature))[:, 0]
        if EMISSIVITY in local.opacities.cells:
            emission = emission * local.opacities.stacked(EMISSIVITY)
        absorbed = path * sigma_a * (moments[:, 0] - emission)
        for group, (change, taken) in enumerate(zip(changes, absorbed, strict=True)):
            change[0] = path * local.source(group, state.t) - taken
        # As far as light is given back, it diffuses with the Rosseland mean.
        returned = emission / np.maximum(np.maximum(moments[:, 0], emission), 1e-300)
        sigma_a = sigma_a + returned * (rosseland - sigma_a)
        for n, g in enumerate(local.anisotropy, 1):
            rows = slice(*model.basis.first[n : n + 2])
            changes[:, rows] = (
                -path * (sigma_a + sigma_s * (1 - g) + damping[n])[:, None] * moments[:, rows]
            )
        dq[model.num_moments :] = absorbed.sum(axis=0) / model.speed
        return dq

    return increment
