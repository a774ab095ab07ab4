"""From a user's description of a problem to a controller that is ready to run."""

from collections.abc import Mapping, Sequence
from typing import Any

from clawpack import pyclaw
from numpy.typing import ArrayLike

from .. import checks
from ..arrays import Array
from ..checks import InputError
from ..media.local import LocalMedium
from ..problem.boundaries import Boundary, assign_sides
from ..problem.cells import Cells
from ..problem.gas import Gas
from ..problem.lights import Light, checked_lights
from ..problem.medium import Medium
from ..problem.model import Model
from ..scheme.base import Scheme
from ..scheme.explicit.damping import damping_strength
from ..scheme.explicit.split import SplitScheme
from ..scheme.gas.coupled import GasScheme, ImplicitGasScheme
from ..scheme.memory import check_counts, check_memory
from ..scheme.paper import PaperScheme
from ..scheme.slow.implicit import ImplicitScheme
from ..scheme.threads import checked_threads
from .controller import Controller
from .euler import euler_sweep
from .fortran import fortran_sweep
from .grids import grid_of, package_of, subdomain_of
from .long_steps import LONG_STEP_SOLVERS
from .solver import SOLVERS

SCHEMES = ("default", "paper", "implicit")


def make_controller(
    model: Model,
    domain: Any,
    *,
    initial: ArrayLike,
    boundary: Boundary | Mapping[str, Boundary],
    tfinal: float | None = None,
    medium: Medium | None = None,
    order: int = 2,
    filter_strength: float = 0.0,
    scheme: str = "default",
    lights: Sequence[Light] | None = None,
    damping: float | None = None,
    threads: int | None = None,
    gas: Gas | None = None,
) -> Controller:
    """A `pyclaw.Controller` with its solver, solution and time step set up.

    Args:
        model: the moment model.
        domain: a `pyclaw.Domain`, or a `petclaw.Domain` for a parallel run. It may be graded.
            Under MPI, an array over the cells may cover the whole grid or this rank's part of it.
        initial: moments (num_moments, *num_cells), or one state for all cells.
        boundary: one for all sides, or a dict with the keys x_lower, x_upper, y_lower and so on.
        tfinal: the time at which the run ends. `run_to_steady` needs none.
        medium: the default is a vacuum.
        order: 1 or 2.
        filter_strength: damps each degree l >= 2 at the rate c * strength * (l / (N+1))^4.
        scheme: "implicit" takes implicit steps that are as long as accuracy allows. "paper" selects
            the paper's own first-order scheme in NumPy, which is slow.
        lights: a list of `Beam` and `PointSource`. Each adds a row to q per group, and starts dark.
        damping: scales the damping of the top degree, which is this package's addition to the
            model. By default it is 1 for HMP_N, and 0 for the other closures and for
            scheme="paper". With 0 the model is the paper's.
        threads: the most that the run may use. By default it is OMP_NUM_THREADS, or else the cores
            that the process may use, and 1 under MPI and in a worker of a process pool.
        gas: a `Gas`, which moves. Then `initial` holds the moments in the laboratory's frame.
    """
    tfinal = None if tfinal is None else checks.number("tfinal", tfinal, allow_zero=True)
    order = checks.integer("order", order, 1, 2)
    scheme = checks.choice("scheme", scheme, SCHEMES)
    lights, threads = checked_lights(lights), checked_threads(threads)
    _check_domain(model, domain)
    damping = damping_strength(damping, model, scheme == "paper")
    check_counts(model, domain.patch.num_cells_global, len(lights))
    grid = grid_of(domain.patch, model.coordinates)
    _check_gas(gas, model, grid.is_graded, scheme)
    sides = assign_sides(boundary, model, grid.lower[0])
    package, subdomain = package_of(domain), subdomain_of(domain, grid, sides)

    with subdomain.together():
        subdomain.check_size(model.num_moments)
        check_memory(model, subdomain.cells.shape, num_lights=len(lights))
        local = LocalMedium(medium, subdomain.cells, model, gas)
        moments = _initial_moments(model, subdomain.cells, initial)
        stepper: Scheme
        problem = model, subdomain, local, lights, filter_strength, damping
        if scheme == "paper":
            stepper = PaperScheme(*problem)
        elif gas is None:
            stepper = (ImplicitScheme if scheme == "implicit" else SplitScheme)(
                *problem, fortran_sweep
            )
        else:
            kind = ImplicitGasScheme if scheme == "implicit" else GasScheme
            stepper = kind(*problem, fortran_sweep, euler=euler_sweep)
        subdomain.check_size(stepper.all_rows.count)

    stepper.threads = threads
    state = package.State(domain, stepper.all_rows.count)
    state.q[stepper.rows.lights] = 0.0
    state.q[stepper.rows.moments] = moments
    if gas is not None:
        state.q[stepper.all_rows.gas] = gas.conserved(gas.on(subdomain.cells, model.num_dim))
    elif local.material is not None:
        state.q[stepper.rows.matter] = local.material.energy(local.given_temperature)
    solvers: Any = LONG_STEP_SOLVERS if stepper.leaps else SOLVERS
    solver = solvers[model.num_dim](stepper, order, package.__name__)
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


def _check_gas(gas: Any, model: Model, is_graded: bool, scheme: str) -> None:
    if gas is None:
        return
    if not isinstance(gas, Gas):
        raise InputError(f"gas must be a Gas, not {gas!r:.60}")
    others = {
        "groups": model.groups is not None,
        f"geometry={model.geometry!r}": model.coordinates.curved,
        "a graded grid": is_graded,
        "reduced_c": model.speed != model.c,
        "scheme='paper'": scheme == "paper",
    }
    for name, is_used in others.items():
        if is_used:
            raise InputError(f"a gas cannot be combined with {name}")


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
