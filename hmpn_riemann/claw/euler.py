"""A sweep of the Euler equations, by Clawpack's loop and its own Riemann solvers."""

import ctypes
import threading

import numpy as np
from clawpack import riemann

from ..arrays import Array
from .fortran import address_of, routine_address

GHOSTS = 2  # that Clawpack's second-order step needs
MC_LIMITER = 4
_IN_USE = threading.Lock()  # the solvers keep gamma in a common block


def euler_sweep(rows: Array, axis: int, ratio: float, gamma: float, is_robust: bool) -> Array:
    """An `EulerSweep`. Every row goes to the loop as one along x, in 1D with a second momentum.

    The solver is Roe's. The robust one is HLLE, which Clawpack lacks in 3D.
    """
    num_dim, length = len(rows) - 2, rows.shape[-1]
    module, waves = (riemann.euler_hlle_2D, 2) if is_robust else (riemann.euler_4wave_2D, 4)
    module, waves = (riemann.euler_3D, 3) if num_dim == 3 else (module, waves)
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
    method = np.array([1, 1 if is_robust else 2, -1, 0, 0, 0, 0], np.int32)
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
