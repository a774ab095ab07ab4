"""Problems whose single time steps are timed: ours, and the two baselines."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np
from clawpack import pyclaw, riemann

import hmpn_riemann as hmpn
from hmpn_riemann.applications import lattice
from hmpn_riemann.claw.fortran import Routine
from hmpn_riemann.simd.compiler import Entry
from hmpn_riemann.simd.lanes import DOUBLES, INT32S
from hmpn_riemann.simd.structs import Struct

Step = Callable[[], Any]


def unit_box(shape: tuple[int, ...], package: Any = pyclaw) -> Any:
    """The unit square or cube."""
    return package.Domain([package.Dimension(0.0, 1.0, n, "xyz"[d]) for d, n in enumerate(shape)])


def stepper(claw: Any, start: float = 0.0) -> Step:
    """One step of a controller's solver, from the time `start` on."""
    claw.solver.evolve_to_time(claw.solution, start)
    return lambda: claw.solver.evolve_to_time(claw.solution)


def smooth(
    shape: tuple[int, ...],
    degree: int = 4,
    closure: str = "hmpn",
    matter: bool = False,
    package: Any = pyclaw,
    lights: Any = None,
    geometry: str = "cartesian",
    is_graded: bool = False,
    **options: Any,
) -> Any:
    """Smooth, anisotropic and periodic, with a flux that turns from cell to cell."""
    model = hmpn.Model(degree, len(shape), closure, geometry=geometry)
    domain = unit_box(shape, package)
    if is_graded:
        domain = hmpn.graded_domain(*(np.geomspace(1, 4, n + 1) / 3 - 1 / 3 for n in shape))
    phases = [2 * np.pi * x for x in domain.grid.p_centers]
    direction = [np.cos(sum(phases) + i) + 0.5 * (i == 0) for i in range(len(shape))]
    initial = model.beam(0.6 + 0.3 * np.cos(phases[0]), direction)
    initial[0] += 1 + 0.5 * np.sin(phases[0]) * np.cos(phases[-1])
    medium = hmpn.Medium(sigma_s=1.0)
    if matter:
        temperature = 1 + 0.5 * np.sin(phases[-1])
        medium = hmpn.Medium(1.0, 1.0, 0.0, hmpn.Material.power_law(1, 1), temperature)
    sides = hmpn.Reflective() if model.coordinates.curved else hmpn.Periodic()
    problem = {"initial": initial, "medium": medium, "boundary": sides}
    return hmpn.make_controller(model, domain, tfinal=1.0, lights=lights, **problem, **options)


def with_lights(shape: tuple[int, ...], lights: list[Any]) -> Step:
    """The smooth problem, with lights that fill the grid."""
    claw = smooth(shape, lights=lights)
    claw.solution.q[claw.solver.scheme.rows.lights] = claw.solution.q[0]
    return stepper(claw)


def lattice_step(n: int) -> Step:
    """The lattice, once its light has spread."""
    return stepper(lattice.setup(num_cells=n, outdir=None), start=2.5)


def crossing_beams(n: int) -> Step:
    """Stripes of beam along x and along y, which cross all over the grid."""
    model, domain = hmpn.Model(4, 2), unit_box((n, n))
    x, y = (1.0 * (np.sin(8 * np.pi * z) > 0) for z in domain.grid.p_centers)
    initial = model.beam(y, (1, 0)) + model.beam(x, (0, 1))
    claw = hmpn.make_controller(model, domain, initial=initial, boundary=hmpn.Periodic(), tfinal=1)
    return stepper(claw, start=0.05)


def _plain_step(solver: Any, q: Any, problem_data: dict[str, float]) -> Step:
    solver.all_bcs, solver.dt_initial = pyclaw.BC.periodic, 0.1 / q.shape[1]
    solver.dt = solver.dt_initial
    domain = unit_box(q.shape[1:])
    state = pyclaw.State(domain, len(q))
    state.q[...], state.problem_data = q, problem_data
    solution = pyclaw.Solution(state, domain)
    return lambda: solver.evolve_to_time(solution)


def euler(n: int) -> Step:
    """PyClaw's Fortran `euler_4wave_2D` with its default settings, on a smooth flow."""
    x, y = (2 * np.pi * z for z in unit_box((n, n)).grid.p_centers)
    density = 1 + 0.2 * np.sin(x) * np.cos(y)
    q = np.array([density, 0.3 * density, 0.2 * density, 2.5 + 0.1 * np.cos(x + y)])
    return _plain_step(pyclaw.ClawSolver2D(riemann.euler_4wave_2D), q, {"gamma": 1.4})


def euler_slab(n: int) -> Step:
    """The same for `euler_with_efix_1D`."""
    density = 1 + 0.2 * np.sin(2 * np.pi * unit_box((n,)).grid.x.centers)
    q, gas = np.array([density, 0.3 * density, np.full(n, 2.5)]), {"gamma": 1.4, "gamma1": 0.4}
    return _plain_step(pyclaw.ClawSolver1D(riemann.euler_with_efix_1D), q, gas)


def slab(n: int, matter: bool) -> Step:
    """HMP_4 between an inflow and a vacuum. The matter is still heating, with sigma_a ~ T^-3."""
    model, medium = hmpn.Model(4, 1), hmpn.Medium(sigma_s=1.0)
    if matter:
        medium = hmpn.Medium(
            lambda T: 1 / T**3, material=hmpn.Material.power_law(10, 1), temperature=0.1
        )
    sides = {"x_lower": hmpn.Inflow.isotropic(1), "x_upper": hmpn.Vacuum()}
    problem = {"initial": model.isotropic(1e-4), "medium": medium, "boundary": sides}
    return stepper(hmpn.make_controller(model, unit_box((n,)), tfinal=1.0, **problem))


class _Nothing(Struct):
    speed: float


def _only_speeds(b: Any, mx: Any, s: Any) -> None:
    """A speed keeps PyClaw's time step finite."""
    for i in range(2 * mx[0]):
        s[i] = b.speed


def floor(n: int, num_eqn: int) -> Step:
    """PyClaw's first-order split step around a Riemann solver that does nothing."""
    entry = Entry(_only_speeds, _Nothing, INT32S, DOUBLES, cached=False)
    routine = Routine(entry, _Nothing(speed=1.0), 2, ["mx", "s"])
    solver = pyclaw.ClawSolver2D(SimpleNamespace(__name__="nothing", rpn2=routine))
    solver.num_eqn, solver.num_waves, solver.fwave, solver.order = num_eqn, 2, False, 1
    return _plain_step(solver, np.ones((num_eqn, n, n)), {})


def with_groups(shape: tuple[int, ...], count: int, kind: str = "spectrum", **options: Any) -> Any:
    """Smooth light in two materials whose opacity depends on T. With no groups it is grey."""
    groups = hmpn.Groups([0, *np.geomspace(0.2, 12, count - 1), np.inf]) if count else None
    model, domain = hmpn.Model(4, len(shape), groups=groups), unit_box(shape)
    phases = [2 * np.pi * x for x in domain.grid.p_centers]
    T, rho = 1 + 0.3 * np.sin(phases[-1]), 2 + np.cos(phases[0])
    initial = model.blackbody(1.1 + 0.2 * np.cos(sum(phases)))
    model.split(initial)[:, 1] = 0.3 * model.split(initial)[:, 0]

    def grey(T: Any) -> Any:
        return rho / np.sqrt(T)

    sigma: Any = grey
    if groups is not None and kind == "spectrum":
        power = np.where(phases[0] < np.pi, 1.0, 2.0)
        sigma = hmpn.Spectrum(lambda nu, T: grey(T) / (0.3 + nu / 3) ** power)
    elif groups is not None and kind == "fixed":
        sigma = hmpn.PerGroup([rho * each for each in np.geomspace(3, 0.3, count)])
    elif groups is not None:
        axis = np.geomspace(0.01, 100, 21)
        kappa = np.multiply.outer(np.geomspace(3, 0.3, count), np.outer(axis**0.1, axis**-0.5))
        sigma = hmpn.OpacityTable(axis, axis, groups.edges, kappa / 2, kappa).at_density(rho)
    medium = hmpn.Medium(sigma, 1.0, 0.0, hmpn.Material.power_law(1, 1), T)
    return hmpn.make_controller(
        model, domain, initial=initial, medium=medium, boundary=hmpn.Periodic(), **options
    )


def with_gas(shape: tuple[int, ...], moves: bool = True, c: float = 1000.0) -> Step:
    """The time of two gas steps, in gas whose cells are thin enough to slip."""
    model, domain = hmpn.Model(4, len(shape), c=c), unit_box(shape)
    wave = np.sin(2 * np.pi * sum(domain.grid.p_centers))
    rho, T = 1 + 0.2 * wave, 1 + 0.1 * wave
    problem: dict[str, Any] = {"initial": model.blackbody(T), "boundary": hmpn.Periodic()}
    if moves:
        problem["gas"] = hmpn.Gas(rho, [0.3] * len(shape), T, 5 / 3, 0.6)
        problem["medium"] = hmpn.Medium(hmpn.PerMass(10), hmpn.PerMass(10))
    else:
        problem["medium"] = hmpn.Medium(
            10 * rho, 10 * rho, 0, hmpn.Material.power_law(0.9 * rho, 1), T
        )
    claw = hmpn.make_controller(model, domain, **problem)
    return lambda: claw.solver.evolve_to_time(claw.solution, claw.solution.t + 1 / shape[0])
