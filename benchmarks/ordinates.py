"""The rival: second-order discrete ordinates (S_N) in 2D, as a Riemann solver for PyClaw's Fortran.

It gets all that the moment solver gets: the same Fortran sweeps in place, the same vector
instructions, and no step that is rejected. It also gets a Courant number of 1 for its fastest ray,
merged half steps of the collisions, and no ledger.
"""

import math
from typing import Any

import numba
import numpy as np
from clawpack.pyclaw.classic import classic2

from hmpn_riemann.claw.fortran import Routine
from hmpn_riemann.kernels import NUM_GHOST
from hmpn_riemann.simd.compiler import Entry
from hmpn_riemann.simd.elementary import flush_denormals, restore_denormals
from hmpn_riemann.simd.lanes import (
    DOUBLES,
    INT32S,
    ROWS,
    WIDTH,
    Doubles,
    Rows,
    larger,
    load,
    smaller,
    where,
)
from hmpn_riemann.simd.structs import Struct, aligned_zeros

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


def _sweep(b: Any, num_eqn: Any, mx: Any, q: Any, aux: Any, amdq: Any) -> None:
    if aux[NUM_GHOST] == 0.0:  # a row of ghost cells
        return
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


SWEEP = Entry(_sweep, Rays, INT32S, INT32S, DOUBLES, DOUBLES, ROWS, cached=False)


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


def _padded(values: Any, shape: Any, ghost: float) -> Any:
    return np.asfortranarray(
        np.pad(np.broadcast_to(values, shape), NUM_GHOST, constant_values=ghost)
    )


def _collisions(medium: Any, dt: float) -> list[Any]:
    """The exact step's coefficients, which leave the ghost cells alone."""
    sigma_a, shape = medium["sigma_a"], medium["sigma_a"].shape
    unabsorbed, kept = np.exp(-sigma_a * dt), np.exp(-(sigma_a + medium["sigma_s"]) * dt)
    gain = np.where(sigma_a > 0, (1 - unabsorbed) / np.maximum(sigma_a, 1e-300), dt)
    parts = [(kept, 1.0), (unabsorbed - kept, 0.0), (gain * medium["source"], 0.0)]
    return [_padded(values, shape, ghost).ravel(order="F") for values, ghost in parts]


def fortran_loop(routine: Routine, axis: int, q: Any, aux: Any, dx: float) -> Any:
    """A function of dt, in which Clawpack passes each row along an axis to a routine."""
    shape, length = [n - 2 * NUM_GHOST for n in q.shape[1:]], max(q.shape[1:])
    method = np.array([1, 1, -1, 0, 0, 0, len(aux)], dtype=np.int32)
    work = [np.zeros((len(aux), length), order="F") for _ in range(3)]
    before = (max(shape), NUM_GHOST, *shape, q, q, aux, dx, dx)
    after = (method, method[3:4], *work, np.zeros(length * (32 * len(q) + 1)), axis + 1, False)
    return lambda dt: classic2.step2ds(*before, dt, *after, *[routine._cpointer] * 2)


class Ordinates:
    """The problem of a first `Frame` with square cells and isotropic light, ready to be solved.

    q holds 4 pi I for each ray. Each of the `sides` is that outside, or "mirror".
    """

    def __init__(self, order: int, frame: Any, tfinal: float, sides: Any = (0,) * 4) -> None:
        cosines, self.weights = quadrature(order)
        self.start, self.sides, shape = frame.energy, sides, frame.num_cells
        #: For each axis, the ray that each ray shows in a mirror.
        self.images = [
            np.argmax((cosines.T * signs) @ cosines - (cosines**2).sum(axis=0) / 2, axis=1)
            for signs in ([-1, 1], [1, -1])
        ]
        dx, length = frame.edges[0][1] - frame.edges[0][0], max(shape) + 2 * NUM_GHOST + WIDTH
        self.num_steps = math.ceil(tfinal * cosines.max() / dx)
        self.dt = dt = tfinal / self.num_steps
        self.aux = _padded(1.0, shape, 0.0)[None]
        self.q = np.zeros((len(self.weights), *self.aux.shape[1:]), order="F")
        self.speeds = np.tile(cosines, length)
        self.slope_weights = np.abs(self.speeds) * (1 - np.abs(self.speeds) * dt / dx) / 2
        self.rays = Rays(flux=aligned_zeros(self.speeds.shape[1]))
        routine = Routine(SWEEP, self.rays, 2, "meqn mx ql auxl amdq".split())
        self.sweeps = [fortran_loop(routine, axis, self.q, self.aux, dx) for axis in (0, 1)]
        self.half, self.whole = _collisions(frame.medium, dt / 2), _collisions(frame.medium, dt)

    def _fill_ghosts(self, axis: int) -> None:
        q = self.q.swapaxes(1, 1 + axis)
        for layers, side in zip((q, q[:, ::-1]), self.sides[2 * axis :], strict=False):
            if isinstance(side, str):
                side = layers[self.images[axis], 2 * NUM_GHOST - 1 : NUM_GHOST - 1 : -1, INNER]
            layers[:, :NUM_GHOST, INNER] = side

    def solve(self) -> Any:
        """E at the end. Upwinding lets the rays that leave ignore the ghost cells."""
        q, cells = self.q, self.q.reshape(len(self.q), -1, order="F").T
        q[:, INNER, INNER] = self.start
        _collide(cells, self.weights, *self.half)
        for step in range(1, self.num_steps + 1):
            for axis in (0, 1) if step % 2 else (1, 0):
                self._fill_ghosts(axis)
                self.rays.update(speed=self.speeds[axis], slope_weight=self.slope_weights[axis])
                self.sweeps[axis](self.dt)
            _collide(cells, self.weights, *(self.whole if step < self.num_steps else self.half))
        return np.einsum("k,kij->ij", self.weights, q[:, INNER, INNER])
