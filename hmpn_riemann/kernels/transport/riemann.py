"""The first-order Riemann solver, for PyClaw's own solver classes.

They give it no time step, so it can neither correct to second order nor overwrite a state. It
reports the speeds -c and c, which keeps the time step within what positivity needs.
"""

from ...simd.compiler import Entry, kernel
from ...simd.elementary import flush_denormals, restore_denormals
from ...simd.lanes import (
    DOUBLES,
    INT32S,
    WIDTH,
    Doubles,
    Ints,
    Lanes,
    Rows,
    advance,
    larger,
    smaller,
    splat,
    sqrt,
    where,
)
from ...simd.structs import Struct
from ...simd.tiles import load_cells, store_cells
from ..moments.closure import LEAST_ENERGY, inverse_energy
from ..moments.repair import repair
from .hll import (
    FAST,
    SLOW,
    Faces,
    Neighbours,
    excess_damping,
    partial_currents,
    prepare_cells,
    solve_faces,
)

# Without a limiter nothing needs a wide slack, and without a final repair it would show in q.
FIRST_ORDER_SLACK = 1e-13
USABLE_ROOM, ROUNDING = 0.9, 1e-12  # what is left of the room in the cone must exceed rounding
WRONG_SIZES, NOT_FINITE = 1, 2


class FirstOrder(Struct):
    """A solver for each axis."""

    x: Faces
    y: Faces
    z: Faces
    num_groups: int
    c: float
    raw: Rows  #: the cells on the left, before their repair
    through: Rows  #: what passes each face, up to degree 1
    moved: Rows
    fault: Doubles  #: one of the faults below. An error cannot be raised through Fortran


@kernel
def _load_side(
    faces: Faces, cells: Neighbours, source: Doubles, stride: int, count: int, raw: Rows
) -> None:
    tables = faces.tables
    load_cells(source, stride, count, tables.size, cells.q)
    for k in range(tables.size):
        raw[k] = cells.q[k]
    if not tables.linear:
        repair(tables, faces.scratch, cells.q, faces.slack)
        prepare_cells(faces, cells, 0)


@kernel
def _add_carried_flux(
    faces: Faces, cells: Neighbours, speed: Lanes, share: Lanes, energy: Lanes, total: Rows
) -> None:
    """Add the flux that a partial current carries, clipped to its energy."""
    square, inverse = splat(0.0), 1.0 / larger(energy, LEAST_ENERGY)
    for k in range(1, 1 + faces.tables.num_dim):
        ratio = share * (cells.flux[k] - speed * cells.q[k]) * inverse
        square += ratio * ratio
    scale = smaller(1.0 / sqrt(square), 1.0)
    for k in range(1, 1 + faces.tables.num_dim):
        total[k] += scale * (share * (cells.flux[k] - speed * cells.q[k]))


@kernel
def _keep_cone(faces: Faces, through: Rows) -> None:
    """Rewrite the rows of E and the flux in a form whose rounding keeps |flux| <= E."""
    slow, fast = faces.speeds[SLOW], faces.speeds[FAST]
    rightward, leftward = partial_currents(faces, 0, slow, fast)
    for k in range(1, 1 + faces.tables.num_dim):
        through[k] = 0.0
    _add_carried_flux(faces, faces.left, slow, fast / (fast - slow), rightward, through)
    _add_carried_flux(faces, faces.right, fast, -slow / (fast - slow), leftward, through)
    through[0] = faces.current[0]
    for k in range(1 + faces.tables.num_dim):
        faces.amdq[k] = through[k] - faces.left.flux[k]
        faces.apdq[k] = faces.right.flux[k] - through[k]


@kernel
def _safe_part(faces: Faces, cells: Neighbours, sign: float, through: Rows, moved: Rows) -> Lanes:
    """How much of `moved` keeps (q + sign F) / 2 - sign `through` in the cone.

    A cell's new state is a mean of its old one and the sum of these, one from each face.
    """
    inverse = inverse_energy(faces.left.q[0] + faces.right.q[0])
    energy = (0.5 * (cells.q[0] + sign * cells.flux[0]) - sign * through[0]) * inverse
    before = after = splat(0.0)
    for k in range(1, 1 + faces.tables.num_dim):
        flux = (0.5 * (cells.q[k] + sign * cells.flux[k]) - sign * through[k]) * inverse
        changed = flux - sign * moved[k] * inverse
        before, after = before + flux * flux, after + changed * changed
    room = USABLE_ROOM * (energy - sqrt(before)) - ROUNDING
    need = sqrt(after) - sqrt(before) + sign * moved[0] * inverse
    return where(room > 0.0, where(need > room, room / need, 1.0), 0.0)


@kernel
def _sharpen(faces: Faces, through: Rows, moved: Rows) -> None:
    """Upwind each wave, as far as no wave gets less than its own speed, and the cone holds."""
    slow, fast = faces.speeds[SLOW], faces.speeds[FAST]
    excess_damping(faces, 0, moved)
    share = smaller(-slow, fast) / (fast - slow)
    for k in range(faces.tables.size):
        moved[k] = share * moved[k]
    share = splat(1.0)
    if not faces.tables.linear:
        share = smaller(
            _safe_part(faces, faces.left, 1.0, through, moved),
            _safe_part(faces, faces.right, -1.0, through, moved),
        )
    for k in range(faces.tables.size):
        faces.amdq[k] += share * moved[k]
        faces.apdq[k] -= share * moved[k]


@kernel
def _solve_pack(solver: FirstOrder, faces: Faces) -> None:
    solve_faces(faces, 0)
    if not faces.tables.linear:
        _keep_cone(faces, solver.through)
    _sharpen(faces, solver.through, solver.moved)
    for k in range(faces.tables.size):
        # The repair rides on the fluctuation, and takes effect over about one step.
        faces.amdq[k] = solver.c * (faces.amdq[k] + (solver.raw[k] - faces.left.q[k]))
        faces.apdq[k] = solver.c * faces.apdq[k]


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
    faces = solver.x
    if faces.tables.num_dim > 1 and ixy[0] > 1:
        faces = solver.y if ixy[0] == 2 else solver.z
    size = solver.num_groups * faces.tables.size
    stride = num_eqn[0] + 0
    length = mx[0] + 2 * num_ghost[0]
    if stride < size or num_waves[0] != 2:
        # A speed this large has the step rejected, and the next attempt reports the fault.
        solver.fault[0] = WRONG_SIZES
        for i in range(length * num_waves[0]):
            s[i] = 1e100
        return
    mode = flush_denormals()
    for i in range(1, length, WIDTH):
        for first in range(i * stride, i * stride + size, faces.tables.size):
            count = min(WIDTH, length - i)
            _load_side(faces, faces.right, advance(q_l, first), stride, count, solver.raw)
            _load_side(faces, faces.left, advance(q_r, first - stride), stride, count, solver.raw)
            _solve_pack(solver, faces)
            store_cells(faces.amdq, faces.tables.size, advance(amdq, first), stride, count)
            store_cells(faces.apdq, faces.tables.size, advance(apdq, first), stride, count)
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
