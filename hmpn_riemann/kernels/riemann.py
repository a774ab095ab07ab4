"""The first-order Riemann solver, for PyClaw's own solver classes.

They give it no time step, so it can neither correct to second order nor overwrite a state. It
reports the speeds -c and c, which keeps the time step within what positivity needs.
"""

from numba.core import types

from .closure import DARK
from .compiler import Entry, kernel
from .elementary import flush_denormals, restore_denormals
from .hll import Faces, Side, partial_currents, prepare_cells, solve_faces
from .lanes import DOUBLES, WIDTH, Doubles, Ints, Lanes, Rows, advance, larger, smaller, splat, sqrt
from .repair import repair
from .structs import Struct
from .tiles import load_cells, store_cells

# Without a limiter nothing needs a wide slack, and without a final repair it would show in q.
FIRST_ORDER_SLACK = 1e-13
WRONG_SIZES, NOT_FINITE = 1, 2
INT32S = types.CPointer(types.int32)


class FirstOrder(Struct):
    """A solver for each axis."""

    x: Faces
    y: Faces
    z: Faces
    c: float
    raw: Rows  #: the cells on the left, before their repair
    fault: Doubles  #: one of the faults below. An error cannot be raised through Fortran


@kernel
def _load_side(w: Faces, side: Side, source: Doubles, stride: int, count: int, raw: Rows) -> None:
    t = w.tables
    load_cells(source, stride, count, t.size, side.q)
    for k in range(t.size):
        raw[k] = side.q[k]
    if not t.linear:
        repair(t, w.scratch, side.q, w.slack)
        prepare_cells(w, side, 0)


@kernel
def _carried_flux(w: Faces, side: Side, speed: Lanes, share: Lanes, energy: Lanes) -> None:
    """Add to w.product the flux that a partial current carries, clipped to its energy."""
    square, inverse = splat(0.0), 1.0 / larger(energy, DARK)
    for k in range(1, 1 + w.tables.num_dim):
        w.vector[k] = share * (side.flux[k] - speed * side.q[k])
        square += (w.vector[k] * inverse) * (w.vector[k] * inverse)
    scale = smaller(1.0 / sqrt(square), 1.0)
    for k in range(1, 1 + w.tables.num_dim):
        w.product[k] += scale * w.vector[k]


@kernel
def _keep_cone(w: Faces) -> None:
    """Rewrite the rows of E and the flux in a form whose rounding keeps |flux| <= E."""
    slow, fast = w.speeds[0], w.speeds[1]
    rightward, leftward = partial_currents(w, 0, slow, fast)
    for k in range(1, 1 + w.tables.num_dim):
        w.product[k] = 0.0
    _carried_flux(w, w.left, slow, fast / (fast - slow), rightward)
    _carried_flux(w, w.right, fast, -slow / (fast - slow), leftward)
    w.product[0] = w.current[0]
    for k in range(1 + w.tables.num_dim):
        w.amdq[k] = w.product[k] - w.left.flux[k]
        w.apdq[k] = w.right.flux[k] - w.product[k]


@kernel
def _is_finite(values: Doubles, start: int, count: int) -> bool:
    probe = 0.0
    for k in range(start, start + count):
        probe += 0.0 * values[k]
    return probe == 0.0


def first_order_row(
    solver: FirstOrder,
    ixy: Ints,
    num_eqn: Ints,
    num_waves: Ints,
    num_ghost: Ints,
    mx: Ints,
    q_l: Doubles,
    q_r: Doubles,
    wave: Doubles,
    s: Doubles,
    amdq: Doubles,
    apdq: Doubles,
) -> None:
    """Clawpack's convention: face i has q_r[i - 1] on its left, and q_l[i] on its right."""
    w = solver.x
    if w.tables.num_dim > 1 and ixy[0] > 1:
        w = solver.y if ixy[0] == 2 else solver.z
    size, stride, length = w.tables.size, num_eqn[0] + 0, mx[0] + 2 * num_ghost[0]
    if stride < size or num_waves[0] != 2:
        # A speed this large has the step rejected, and the next attempt reports the fault.
        solver.fault[0] = WRONG_SIZES
        for i in range(length * num_waves[0]):
            s[i] = 1e100
        return
    mode = flush_denormals()
    for i in range(1, length, WIDTH):
        count = min(WIDTH, length - i)
        _load_side(w, w.right, advance(q_l, i * stride), stride, count, solver.raw)
        _load_side(w, w.left, advance(q_r, (i - 1) * stride), stride, count, solver.raw)
        solve_faces(w, 0)
        if not w.tables.linear:
            _keep_cone(w)
        for k in range(size):
            # The repair rides on the fluctuation, and takes effect over about one step.
            w.amdq[k] = solver.c * (w.amdq[k] + (solver.raw[k] - w.left.q[k]))
            w.apdq[k] = solver.c * w.apdq[k]
        store_cells(w.amdq, size, advance(amdq, i * stride), stride, count)
        store_cells(w.apdq, size, advance(apdq, i * stride), stride, count)
    restore_denormals(mode)

    for i in range(length):
        s[2 * i], s[2 * i + 1] = -solver.c, solver.c
        if num_ghost[0] <= i <= length - num_ghost[0] and not _is_finite(apdq, i * stride, size):
            solver.fault[0], s[2 * i + 1] = NOT_FINITE, 1e100
        for k in range(0 if i == 0 else size, stride):
            amdq[i * stride + k] = apdq[i * stride + k] = 0.0
        for k in range(stride):
            wave[2 * i * stride + k] = amdq[i * stride + k] * (-1.0 / solver.c)
            wave[(2 * i + 1) * stride + k] = apdq[i * stride + k] * (1.0 / solver.c)


FIRST_ORDER_ROW = Entry(first_order_row, FirstOrder, *[INT32S] * 5, *[DOUBLES] * 6)
