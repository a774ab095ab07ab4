"""Clawpack's Fortran steps, one axis at a time and in place."""

import ctypes
import importlib
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..arrays import Array
from ..kernels import NUM_GHOST
from ..kernels.transport.sweep import SWEEP_ROW
from ..kernels.transport.workspace import Sweep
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


def fortran_loop(
    routine: Routine, axis: int, q: Array, aux: Array, delta: Sequence[float]
) -> Callable[[float], None]:
    """A function of dt, in which Clawpack passes each row along an axis to a routine, and subtracts
    its fluctuations. q and aux have ghost cells, and are in Fortran order.
    """
    num_dim, shape = len(delta), [n - 2 * NUM_GHOST for n in q.shape[1:]]
    module = importlib.import_module(f"clawpack.pyclaw.classic.classic{num_dim}")
    # First order, split, and no capacity function. The routine leaves its one wave at zero.
    method = np.array([1, 1, -1 if num_dim > 1 else 0, 0, 0, 0, len(aux)], dtype=np.int32)
    before: tuple[Any, ...] = (NUM_GHOST, *shape, q, aux, *delta)
    after: tuple[Any, ...] = (method, method[3:4], False)
    if num_dim > 1:
        length = max(q.shape[1:])
        work = [np.zeros((len(aux), length, 3)[:num_dim], order="F") for _ in range(3)]
        before = (max(shape), NUM_GHOST, *shape, q, q, aux, *delta)
        after = (method, method[3:4], *work, np.zeros(length * (32 * len(q) + 1)), axis + 1, False)
    step = getattr(module, ["step1", "step2ds", "step3ds"][num_dim - 1])

    def loop(dt: float) -> None:
        step(*before, dt, *after, *[routine._cpointer] * num_dim)

    return loop


def fortran_sweep(
    sweep: Sweep, axis: int, q: Array, aux: Array, delta: Sequence[float]
) -> Callable[[float], None]:
    """Clawpack's loop over the rows, around this package's second-order kernel."""
    routine = Routine(SWEEP_ROW, sweep, len(delta), "meqn mx ql auxl amdq".split())
    return fortran_loop(routine, axis, q, aux, delta)
