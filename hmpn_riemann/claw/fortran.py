"""Clawpack's Fortran steps, one axis at a time and in place."""

import ctypes
import importlib
from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from ..kernels import NUM_GHOST
from ..kernels.block import Sweep
from ..kernels.sweep import SWEEP_ROW
from ..simd.compiler import Bound, Entry
from ..simd.structs import Struct

ARGUMENTS = "ixy maxm meqn mwaves maux mbc mx ql qr auxl auxr wave s amdq apdq".split()

_new_capsule = ctypes.PYFUNCTYPE(ctypes.py_object, *[ctypes.c_void_p] * 3)(
    ("PyCapsule_New", ctypes.pythonapi)
)


class Routine:
    """A kernel bound to its data, that looks to PyClaw like one of its Fortran routines."""

    def __init__(self, entry: Entry, struct: Struct, num_dim: int, wanted: Sequence[str]) -> None:
        names = ARGUMENTS[num_dim == 1 :]
        passed = [names.index(name) if name in names else None for name in wanted]
        self._bound = Bound(entry, struct, len(names), passed)
        self._cpointer = _new_capsule(self._bound.address, None, None)


class FortranSweeps:
    """Has Clawpack pass each row along an axis to a routine, and subtract its fluctuations."""

    def __init__(self, routine: Routine, delta: Sequence[float]) -> None:
        self._routine, self._delta, self._num_dim = routine, delta, len(delta)
        self._module = importlib.import_module(f"clawpack.pyclaw.classic.classic{len(delta)}")
        self._work: list[Array] = []

    def __call__(self, axis: int, q: Array, aux: Array, dt: float) -> None:
        """q and aux have ghost cells, and are in Fortran order."""
        rp, num_dim = self._routine._cpointer, self._num_dim
        shape = [n - 2 * NUM_GHOST for n in q.shape[1:]]
        # First order, split, and no capacity function. The routine leaves its one wave at zero.
        method = np.array([1, 1, -1 if num_dim > 1 else 0, 0, 0, 0, len(aux)], dtype=np.int32)
        limiters = method[3:4]
        if num_dim == 1:
            grid = (NUM_GHOST, *shape, q, aux, *self._delta, dt)
            self._module.step1(*grid, method, limiters, False, rp)
            return
        if not self._work:
            length = max(q.shape[1:])
            rows = (len(aux), length, 3)[:num_dim]
            self._work = [np.zeros(rows, order="F") for _ in range(3)]
            self._work.append(np.zeros(length * (32 * len(q) + 1)))
        step = self._module.step2ds if num_dim == 2 else self._module.step3ds
        grid = (max(shape), NUM_GHOST, *shape, q, q, aux, *self._delta, dt)
        step(*grid, method, limiters, *self._work, axis + 1, False, *[rp] * num_dim)


def fortran_sweeps(sweep: Sweep, delta: Sequence[float]) -> FortranSweeps:
    """Clawpack's loop over the rows, around this package's second-order kernel."""
    wanted = "meqn maux mx ql auxl amdq".split()
    return FortranSweeps(Routine(SWEEP_ROW, sweep, len(delta), wanted), delta)
