"""The rival: second-order discrete ordinates (S_N) in 2D, inside PyClaw.

It gets all that the moment solver gets: the same Fortran sweeps in place, the same vector
instructions, and no step that is rejected. It also gets a Courant number of 1 for its fastest ray,
merged half steps of the collisions, and no ledger.
"""

import math
from types import SimpleNamespace
from typing import Any

import numba
import numpy as np
from clawpack import pyclaw

from hmpn_riemann.claw.fortran import FortranSweeps
from hmpn_riemann.claw.riemann import Routine
from hmpn_riemann.kernels import NUM_GHOST
from hmpn_riemann.kernels.compiler import Entry
from hmpn_riemann.kernels.elementary import flush_denormals, restore_denormals
from hmpn_riemann.kernels.lanes import (
    DOUBLES,
    ROWS,
    WIDTH,
    Doubles,
    Rows,
    larger,
    load,
    smaller,
    where,
)
from hmpn_riemann.kernels.riemann import INT32S
from hmpn_riemann.kernels.structs import Struct, aligned_zeros

INNER = slice(NUM_GHOST, -NUM_GHOST)


def quadrature(order: int) -> tuple[Any, Any]:
    """The triangular Legendre-Chebyshev set with z > 0: (2, N (N+2) / 2) cosines, and weights."""
    z, levels = (part[::-1][: order // 2] for part in np.polynomial.legendre.leggauss(order))
    cosines, weights = [], []
    for i, (height, weight) in enumerate(zip(z, levels, strict=True), 1):
        phi = (np.arange(4 * i) + 0.5) * np.pi / (2 * i)
        cosines.append(np.sqrt(1 - height**2) * np.array([np.cos(phi), np.sin(phi)]))
        weights.append(np.full(4 * i, weight / (4 * i)))
    return np.hstack(cosines), np.concatenate(weights)


class Rays(Struct):
    """A row is one flat array in which a ray's neighbours lie a cell apart, so no lane is idle."""

    speed: Doubles  #: of each entry
    slope_weight: Doubles  #: |speed| (1 - |speed| dt / dx) / 2
    flux: Rows


def _sweep(b: Any, num_eqn: Any, mx: Any, q: Any, amdq: Any) -> None:
    mode, n = flush_denormals(), num_eqn[0] + 0
    first, last = NUM_GHOST * n, (NUM_GHOST + mx[0]) * n
    for j in range(first, last + n, WIDTH):
        left, right, speed = load(q, j - n), load(q, j), load(b.speed, j)
        jump, forward = right - left, speed > 0.0
        upwind = where(forward, left - load(q, j - 2 * n), load(q, j + n) - right)
        # The MC limiter, without a division.
        high, low = 2.0 * smaller(jump, upwind), 2.0 * larger(jump, upwind)
        slope = larger(smaller(0.5 * (jump + upwind), larger(high, 0.0)), smaller(low, 0.0))
        (b.flux + j)[0] = speed * where(forward, left, right) + load(b.slope_weight, j) * slope
    for j in range(first, last, WIDTH):
        (amdq + (j + n))[0] = (b.flux + (j + n))[0] - (b.flux + j)[0]
    restore_denormals(mode)


SWEEP = Entry(_sweep, Rays, INT32S, INT32S, DOUBLES, ROWS, cached=False)


@numba.njit(error_model="numpy", fastmath={"contract", "reassoc"})
def _collide(q: Any, weights: Any, kept: Any, scattered: Any, added: Any) -> None:
    mode = flush_denormals()
    for cell in range(len(q)):
        energy, rays = 0.0, q[cell]
        for k in range(len(rays)):
            energy += weights[k] * rays[k]
        keep, isotropic = kept[cell], scattered[cell] * energy + added[cell]
        for k in range(len(rays)):
            rays[k] = keep * rays[k] + isotropic
    restore_denormals(mode)


class OrdinatesSolver(pyclaw.ClawSolver2D):
    """For square cells. q holds 4 pi I for each ray, and `outside` is 4 pi I beyond both x sides."""

    def __init__(self, order: int, medium: Any, outside: Any = 0.0) -> None:
        super().__init__(claw_package="clawpack.pyclaw")
        self.cosines, self.weights = quadrature(order)
        self.medium, self.outside = medium, outside

    def _collisions(self, shape: Any, dt: float) -> list[Any]:
        """The exact step's coefficients, which leave the ghost cells alone."""
        m = self.medium
        absorbed, kept = np.exp(-m.sigma_a * dt), np.exp(-(m.sigma_a + m.sigma_s) * dt)
        gain = np.where(m.sigma_a > 0, (1 - absorbed) / np.maximum(m.sigma_a, 1e-300), dt)
        parts = [
            np.full(np.add(shape, 2 * NUM_GHOST), ghost, order="F") for ghost in (1.0, 0.0, 0.0)
        ]
        for part, values in zip(parts, [kept, absorbed - kept, gain * m.source], strict=True):
            part[INNER, INNER] = values
        return [part.ravel(order="F") for part in parts]

    def evolve_to_time(self, solution: Any, tend: float) -> None:
        """In equal steps. Upwinding ignores the ghost cells of rays that leave, so they stay fixed."""
        shape, delta, n = solution.q.shape[1:], solution.grid.delta, len(self.weights)
        count = math.ceil((tend - solution.t) * self.cosines.max() / delta[0])
        dt, length = (tend - solution.t) / count, max(shape) + 2 * NUM_GHOST + WIDTH
        q = np.zeros((n, *np.add(shape, 2 * NUM_GHOST)), order="F")
        q[:, :NUM_GHOST, INNER] = q[:, -NUM_GHOST:, INNER] = self.outside
        q[:, INNER, INNER] = solution.q
        aux, cells = np.zeros((1, *q.shape[1:]), order="F"), q.reshape(n, -1, order="F").T
        rays = Rays(flux=aligned_zeros(length * n))
        sweep = FortranSweeps(Routine(SWEEP, rays, 2, ["meqn", "mx", "ql", "amdq"]), delta)
        speeds = np.tile(self.cosines, length)
        slope_weights = np.abs(speeds) * (1 - np.abs(speeds) * dt / delta[0]) / 2
        half, whole = self._collisions(shape, dt / 2), self._collisions(shape, dt)
        _collide(cells, self.weights, *half)
        for step in range(count):
            for axis in (1, 0) if step % 2 else (0, 1):
                rays.update(speed=speeds[axis], slope_weight=slope_weights[axis])
                sweep(axis, q, aux, dt)
                # Clawpack sweeps the rows of ghost cells too.
                if axis == 1:
                    q[:, :NUM_GHOST, INNER] = q[:, -NUM_GHOST:, INNER] = self.outside
                else:
                    q[:, :, :NUM_GHOST] = q[:, :, -NUM_GHOST:] = 0.0
            _collide(cells, self.weights, *(half if step == count - 1 else whole))
        solution.q[...], solution.t = q[:, INNER, INNER], tend


def prepare(order: int, frame: Any, outside: Any = 0.0) -> Any:
    """A function that takes a first `Frame`'s problem to a time, and returns E."""
    domain = pyclaw.Domain(list(frame.lower), list(frame.upper), list(frame.num_cells))
    solver = OrdinatesSolver(order, SimpleNamespace(**frame.medium), outside)
    solution = pyclaw.Solution(pyclaw.State(domain, len(solver.weights)), domain)

    def energy_at(t: float) -> Any:
        solution.q[...], solution.t = frame.energy, 0.0
        solver.evolve_to_time(solution, t)
        return np.einsum("k,kij->ij", solver.weights, solution.q)

    return energy_at
