"""A sweep of the Euler equations, by Clawpack's loop and its own Riemann solvers."""

import ctypes
import threading

import numpy as np
from clawpack import riemann
from clawpack.riemann.euler_1D_py import euler_hll_1D

from ..arrays import Array
from .fortran import address_of, routine_address

GHOSTS = 2  # that Clawpack's second-order step needs
MC_LIMITER = 4
LONGEST_ROW = 512  # the solvers have arrays of a fixed size, and end the process beyond it
_IN_USE = threading.Lock()  # the solvers keep gamma and their scratch in common blocks


def _hlle_sweep(rows: Array, axis: int, ratio: float, gamma: float) -> Array:
    """By PyClaw's solver for one dimension. The mass carries the motion along the faces."""
    others = [1 + d for d in range(len(rows) - 2) if d != axis]
    along = rows[others] / rows[0]
    along = np.concatenate([along, (along**2).sum(axis=0, keepdims=True) / 2])
    own = np.array([rows[0], rows[1 + axis], rows[-1] - rows[0] * along[-1]])
    left, right = own[..., :-1], own[..., 1:]
    gas = {"gamma": gamma, "gamma1": gamma - 1}
    amdq = euler_hll_1D(left.reshape(3, -1), right.reshape(3, -1), None, None, gas)[2]
    v, pressure = left[1] / left[0], (gamma - 1) * (left[2] - left[1] ** 2 / (2 * left[0]))
    flux = np.zeros((len(rows), *v.shape))
    flux[[0, 1 + axis, -1]] = amdq.reshape(left.shape) + v * left + [0 * v, pressure, v * pressure]
    flux[[*others, -1]] += flux[0] * np.where(flux[0] > 0, along[..., :-1], along[..., 1:])
    return np.asarray(rows[..., GHOSTS:-GHOSTS] - ratio * np.diff(flux)[..., 1:-1])


def euler_sweep(rows: Array, axis: int, ratio: float, gamma: float, is_robust: bool) -> Array:
    """An `EulerSweep`, with Roe's solver. The robust one is HLLE.

    Every row goes to the loop as one along x, in 1D with a second momentum.
    """
    if is_robust:
        return _hlle_sweep(rows, axis, ratio, gamma)
    num_dim, length = len(rows) - 2, rows.shape[-1]
    if length > LONGEST_ROW:
        starts = range(0, length - 2 * GHOSTS, LONGEST_ROW - 2 * GHOSTS)
        pieces = (rows[..., start : start + LONGEST_ROW] for start in starts)
        return np.concatenate([euler_sweep(each, axis, ratio, gamma, False) for each in pieces], -1)
    module, waves = (riemann.euler_3D, 3) if num_dim == 3 else (riemann.euler_4wave_2D, 4)
    size = max(num_dim, 2) + 2
    places = [0, *(1 + (d - axis) % num_dim for d in range(num_dim)), size - 1]
    q = np.zeros((*rows.shape[1:], size))
    q[..., places] = np.moveaxis(rows, 0, -1)

    count, room = length - 2 * GHOSTS, length * size * (waves + 8)
    numbers = [
        count,
        size,
        waves,
        0,
        GHOSTS,
        count,
        rows[0].size // length - 2 * GHOSTS,
        room,
        1,
        0,
    ]
    *first, mwork, way, no_fwaves = np.array(numbers, np.int32)[:, None]
    method = np.array([1, 2, -1, 0, 0, 0, 0], np.int32)
    one, unused, scratch = np.ones(1), np.zeros(16), np.zeros((7, room))
    given = [*first, q, q, unused, one, one, np.array([ratio]), method]
    given += [np.full(waves, MC_LIMITER, np.int32), np.zeros(1), *scratch[:6], *[unused] * 3]
    given += [scratch[6], mwork, way, no_fwaves]
    addresses = [each.ctypes.data for each in given] + [
        address_of(getattr(module, f"rpn{size - 2}"))
    ] * 2
    loop = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * len(addresses))(
        routine_address("step2ds", 2)
    )
    with _IN_USE:
        module.cparam.gamma = gamma
        loop(*addresses)
    return np.moveaxis(q[..., GHOSTS:-GHOSTS, places], -1, 0)
