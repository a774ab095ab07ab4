"""Clawpack's Fortran steps, one axis at a time and in place."""

import ctypes
import importlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..arrays import Array
from ..kernels import NUM_GHOST
from ..kernels.transport.strips import SWEEP_STRIPS, Strips
from ..kernels.transport.sweep import SWEEP_ROW
from ..kernels.transport.workspace import Sweep
from ..simd.compiler import Bound, Entry
from ..simd.shared import MOST_ARGUMENTS
from ..simd.structs import Struct
from ..simd.team import Stage, Team

ARGUMENTS = "ixy maxm meqn mwaves maux mbc mx ql qr auxl auxr wave s amdq apdq".split()

_new_capsule = ctypes.PYFUNCTYPE(ctypes.py_object, *[ctypes.c_void_p] * 3)(
    ("PyCapsule_New", ctypes.pythonapi)
)
_capsule_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_void_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)
STRIP_SIZE = 30_000  # numbers, which fit into a core's own cache beside the sweep's scratch
# The arrays of a row's size that Clawpack's routines need, and those that step2ds has as one.
SLAB_ARRAYS, PLANE_ARRAYS, WORK_ARRAYS = 6, 14, 7


class Routine:
    """A kernel bound to its data, that looks to PyClaw like one of its Fortran routines."""

    def __init__(self, entry: Entry, struct: Struct, num_dim: int, wanted: Sequence[str]) -> None:
        names = ARGUMENTS[num_dim == 1 :]
        passed = [names.index(name) if name in names else None for name in wanted]
        self._bound = Bound(entry, struct, len(names), passed)
        self.address = self._bound.address
        self._cpointer = _new_capsule(self.address, None, None)


def address_of(routine: Any) -> int:
    """Of a Fortran routine that f2py has wrapped."""
    return int(_capsule_pointer(routine._cpointer, None))


def routine_address(name: str, num_dim: int) -> int:
    """Of one of Clawpack's routines. Its Python wrapper would keep other threads from running."""
    module = importlib.import_module(f"clawpack.pyclaw.classic.classic{num_dim}")
    return address_of(getattr(module, name))


def _strips(sweep: Sweep, q: Array, work: dict[int, Array]) -> Strips:
    """For one thread's own sweep. `work` keeps its arrays, by the number of rows of q."""
    lines, axis, size, is_slab = sweep.surfaces.lines, sweep.faces.axis, len(q), q.ndim == 2
    length = lines.length + 2 * NUM_GHOST
    strips = Strips(lines=lines, books=sweep.books, q=q, num_eqn=size, in_place=axis == 0)
    strips.update(across=sweep.rows_across, has_rows=not is_slab, next_row=sweep.block.next_row)
    strips.width = max(STRIP_SIZE // (length * size), 2) if axis else sweep.rows_across
    # The sweep writes only a part of amdq. The rest, like apdq and the one wave, stays zero.
    count = (SLAB_ARRAYS if is_slab else PLANE_ARRAYS) + (strips.width if axis else 0)
    if size not in work:
        work[size] = np.zeros((count, length * size))
    own = list(work[size])
    strips.strip = own[PLANE_ARRAYS if axis else 0]
    # First order, split, without a capacity function or aux, and with dt = dx = 1.
    method, one, cfl = (
        np.array([1, 1, 0 if is_slab else -1, 0, 0, 0, 0], np.int32),
        np.ones(1),
        np.zeros(16),
    )
    numbers = [size, 1, 0, NUM_GHOST, lines.length, 0, 1 + (axis > 0), WORK_ARRAYS * length * size]
    meqn, mwaves, zero, mbc, mx, rows, way, mwork = np.array(numbers + [0] * 8, np.int64)[:8, None]
    routine = Routine(SWEEP_ROW, sweep, 1 if is_slab else 2, "meqn mx ql amdq".split())
    if is_slab:
        given = [meqn, mwaves, mbc, zero, mx, q, cfl, one, one, method, zero, cfl, *own, zero]
    else:
        qadd, fadd, gadd, _, q1d, dtdx, dtdy, scratch = own[:8]
        given = [mx, meqn, mwaves, zero, mbc, *((rows, mx) if axis else (mx, rows)), q, q, cfl]
        given += [one, one, one, method, zero, cfl, qadd, fadd, gadd, q1d, dtdx, dtdy, cfl, cfl]
        given += [cfl, scratch, mwork, way, zero]
    addresses = [each.ctypes.data for each in given] + [routine.address] * 2
    strips.update(arguments=np.resize(addresses, MOST_ARGUMENTS), num_rows=rows)
    strips.loop = routine_address("step1", 1) if is_slab else routine_address("step2ds", 2)
    vars(strips)["kept"] = given, routine
    return strips


def fortran_sweep(team: Team, sweeps: Sequence[Sweep], arrays: Sequence[Array]) -> Stage:
    """Clawpack's loop over the rows, around this package's second-order kernel."""
    by_books = {id(sweep.books): q for sweep, q in zip(sweeps, arrays, strict=True)}
    work: list[dict[int, Array]] = [{} for _ in range(team.size)]

    def wrap(sweep: Sweep, thread: int) -> Strips:
        return _strips(sweep, by_books[id(sweep.books)], work[thread])

    return team.stage(SWEEP_STRIPS, sweeps, sweeps[0].surfaces.lines.count, wrap)
