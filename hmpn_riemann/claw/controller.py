"""From a user's description of a problem to a controller that is ready to run."""

import sys
from collections.abc import Mapping
from typing import Any

from clawpack import pyclaw
from numpy.typing import ArrayLike

from .. import checks
from ..arrays import Array
from ..boundaries import Boundary, Inflow, Periodic, Reflective, assign_sides
from ..cells import Cells
from ..checks import InputError
from ..medium import LocalMedium, Medium
from ..model import Model
from .memory import check_memory
from .paper_scheme import PaperScheme
from .patch import Patch
from .run import Controller
from .scheme import Scheme
from .solver import SOLVERS
from .split_scheme import SplitScheme

SCHEMES = ("default", "paper")


def make_controller(
    model: Model,
    domain: Any,
    *,
    initial: ArrayLike,
    boundary: Boundary | Mapping[str, Boundary],
    tfinal: float,
    medium: Medium | None = None,
    order: int = 2,
    filter_strength: float = 0.0,
    scheme: str = "default",
) -> Controller:
    """A `pyclaw.Controller` with its solver, solution and time step set up.

    Args:
        model: the moment model.
        domain: a `pyclaw.Domain`, or a `petclaw.Domain` for a parallel run. There, an array over
            the cells may cover the whole grid or this rank's part of it.
        initial: moments (num_moments, *num_cells), or one state for all cells.
        boundary: one for all sides, or a dict with the keys x_lower, x_upper, y_lower and so on.
        tfinal: the time at which the run ends.
        medium: the default is a vacuum.
        order: 1 or 2.
        filter_strength: damps each degree l >= 2 at the rate c * strength * (l / (N+1))^4.
        scheme: "paper" selects the paper's own first-order scheme in NumPy, which is slow.
    """
    tfinal = checks.number("tfinal", tfinal, allow_zero=True)
    order = checks.integer("order", order, 1, 2)
    scheme = checks.choice("scheme", scheme, SCHEMES)
    _check_domain(model, domain)
    sides = _sides(model, domain, boundary)
    package, patch = _package_and_patch(model, domain, sides)

    with patch.together():
        check_memory(model, patch.cells.shape)
        local = LocalMedium(medium, patch.cells, model.degree)
        moments = _initial_moments(model, patch.cells, initial)
        stepper: Scheme
        if scheme == "paper":
            stepper = PaperScheme(model, patch, local, filter_strength)
        else:
            varies = any(isinstance(kind, Inflow) and callable(kind.E) for kind in sides.values())
            stepper = SplitScheme(
                model, patch, local, filter_strength, varies or local.source_varies
            )

    state = package.State(domain, stepper.num_eqn)
    state.q[: model.num_moments] = moments
    if local.material is not None:
        state.q[-1] = local.material.energy(local.given_temperature)
    solver = SOLVERS[model.num_dim](stepper, order, package.__name__)
    return Controller(solver, package.Solution(state, domain), tfinal)


def _check_domain(model: Model, domain: Any) -> None:
    if not isinstance(model, Model):
        raise InputError(f"model must be a Model, not {model!r:.60}")
    if not isinstance(domain, pyclaw.Domain) or len(domain.patches) != 1:
        raise InputError(f"domain must be a pyclaw.Domain with one patch, not {domain!r:.60}")
    if domain.num_dim != model.num_dim:
        raise InputError(
            f"the domain has num_dim = {domain.num_dim}, and the model {model.num_dim}"
        )
    for axis in domain.patch.dimensions:
        checks.integer(f"the domain's num_cells along {axis.name}", axis.num_cells, 1)
        checks.number(f"the domain's length along {axis.name}", axis.upper - axis.lower)
    if model.geometry == "spherical" and (radius := domain.patch.lower_global[0]) < 0:
        raise InputError(f"the domain starts at the negative radius {radius:g}")


def _sides(model: Model, domain: Any, boundary: Any) -> dict[str, Boundary]:
    sides = assign_sides(boundary, model.num_dim)
    if model.geometry == "spherical":
        if isinstance(sides["x_lower"], Periodic):
            raise InputError("the boundary of a sphere cannot be periodic")
        if domain.patch.lower_global[0] == 0:
            sides["x_lower"] = Reflective()  # the centre has no area, so nothing can pass it
    return sides


def _package_and_patch(model: Model, domain: Any, sides: dict[str, Boundary]) -> tuple[Any, Patch]:
    petclaw, spherical = sys.modules.get("clawpack.petclaw"), model.geometry == "spherical"
    if petclaw is None or not isinstance(domain, petclaw.Domain):
        return pyclaw, Patch(domain.patch, sides, spherical)
    from .parallel import ParallelPatch

    return petclaw, ParallelPatch(domain.patch, sides, spherical)


def _initial_moments(model: Model, cells: Cells, initial: ArrayLike) -> Array:
    q = checks.real_array("initial", initial)
    if q.shape[:1] != (model.num_moments,):
        raise InputError(
            f"initial has the shape {q.shape}, but {model.name} on this grid needs "
            f"{(model.num_moments, *cells.global_shape)}, or one state {(model.num_moments,)}"
        )
    q = cells.take("initial", q, leading=1)
    model.check_physical("initial", q, cells.origin)
    return q if q.ndim > 1 else q.reshape(-1, *[1] * model.num_dim)
