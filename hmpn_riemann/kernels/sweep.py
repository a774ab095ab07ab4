"""The second-order sweep of one row of cells, which Clawpack's Fortran calls as its Riemann solver.

Clawpack runs at order=1, and subtracts dt/dx times the fluctuations from each cell. The sweep finds
each cell's whole new state, and hands the change back as amdq at the cell's upper face. It writes
nothing else, so its caller starts apdq, the waves and the speeds at zero.
"""

from . import NUM_GHOST
from .block import CELL_OPACITY, FACE_OPACITY, Sweep
from .compiler import Entry, kernel
from .cone import face_weights, low_order_update, share_room
from .correction import correct_faces, straighten_top_rows, transparency
from .elementary import flush_denormals, restore_denormals
from .hll import prepare_cells, solve_faces
from .lanes import (
    BLOCK,
    DOUBLES,
    WIDTH,
    Doubles,
    Ints,
    advance,
    any_lane,
    cells,
    count_lanes,
    lane_index,
    smaller,
    splat,
)
from .repair import repair
from .riemann import INT32S
from .sphere import bend_rays, find_curvature
from .tiles import load_cells, store_cells

LOWER_TALLY, UPPER_TALLY, REPAIR_TALLY = range(3)


@kernel
def _is_dark(b: Sweep, count: int) -> bool:
    """Whether the block holds no radiation, and none enters it."""
    t, q = b.faces.tables, b.faces.left.q
    for i in range(0, count, WIDTH):
        for k in range(t.size if t.linear else 1):
            if any_lane(~((q + i)[k] == 0.0)):
                return False
    return True


@kernel
def _open_face(b: Sweep, face: int, upper: bool, fluctuation: Doubles) -> None:
    """Replace a face's Riemann problem by the boundary's fluctuation."""
    w = b.faces
    for k in range(w.tables.size):
        cells(w.amdq, k)[face] = fluctuation[k] if upper else 0.0
        cells(w.apdq, k)[face] = 0.0 if upper else fluctuation[k]
    flux = cells(w.left.q, 1 + w.axis)
    cells(w.current, 0)[face] = (
        flux[face] + fluctuation[0] if upper else flux[face + 1] - fluctuation[0]
    )
    cells(b.alpha, FACE_OPACITY)[face], cells(w.lead, 0)[face] = 1.0, 0.0


@kernel
def _clear_column(b: Sweep, face: int) -> None:
    for k in range(b.faces.tables.size):
        cells(b.correction, k)[face] = 0.0


@kernel
def _update_cells(b: Sweep, i: int) -> None:
    """Put the new state of each cell into b.new."""
    w, t = b.faces, b.faces.tables
    q, amdq, apdq = w.left.q + i, w.amdq + i, w.apdq + (i - 1)
    below, above, share = b.correction + (i - 1), b.correction + i, b.share + i
    lower, upper = face_weights(b, i)
    share_below = share_above = splat(1.0)
    if not t.linear:
        share_below = smaller(share[0], (share - 1)[1])
        share_above = smaller(share[1], (share + 1)[0])
    b.new[0] = (b.low + i)[0] - (
        upper * (share_above * above[0]) - lower * (share_below * below[0])
    )
    lower, upper = lower * (b.alpha + i)[CELL_OPACITY], upper * (b.alpha + i)[CELL_OPACITY]
    for k in range(1, t.size):
        b.new[k] = q[k] - (
            upper * (amdq[k] + share_above * above[k]) + lower * (apdq[k] - share_below * below[k])
        )
    if t.spherical:
        bend_rays(b, i)


@kernel
def _energy_through(b: Sweep, face: int) -> float:
    """The flux of E that the update has sent through a face."""
    share = 1.0
    if not b.faces.tables.linear:
        share = min(cells(b.share, 1)[face], cells(b.share, 0)[face + 1])
    safe = cells(b.alpha, FACE_OPACITY)[face] * cells(b.faces.current, 0)[face]
    return float(safe + share * cells(b.correction, 0)[face])


@kernel
def _find_fluxes(
    b: Sweep, count: int, last_face: int, lower: Doubles, upper: Doubles, first: bool
) -> None:
    """Steps 1 to 4 of a sweep for a loaded block: all but the update itself."""
    w, t = b.faces, b.faces.tables
    lower_open, upper_open = first and b.lower_open != 0, last_face < count and b.upper_open != 0
    straighten = b.second_order != 0 and t.linear == 0 and t.conservative == 0
    for i in range(0, count, WIDTH):
        if not t.linear:
            prepare_cells(w, w.left, i)
        if t.spherical:
            find_curvature(b, i)
        for k in (CELL_OPACITY, FACE_OPACITY):
            (b.alpha + i)[k] = transparency((0.5 * b.path) * (b.aux + i)[k])
        (w.lead + i)[0] = (b.nu if straighten else 0.0) * (b.alpha + i)[FACE_OPACITY]
    for i in range(0, count - 1, WIDTH):
        solve_faces(w, i)
    if lower_open:
        _open_face(b, NUM_GHOST - 1, False, lower)
    if upper_open:
        _open_face(b, last_face, True, upper)
    for i in range(0, count - 1, WIDTH):
        correct_faces(b, i)
        low_order_update(b, i)
    if lower_open:
        _clear_column(b, NUM_GHOST - 1)
    if upper_open:
        _clear_column(b, last_face)
    if not t.linear:
        for i in range(0, count - 2, WIDTH):
            share_room(b, i)
            if straighten:
                straighten_top_rows(b, i)


@kernel
def _hand_back(b: Sweep, count: int, amdq: Doubles, stride: int) -> None:
    """Update and repair a block's inner cells, and store their changes as fluctuations."""
    w, t = b.faces, b.faces.tables
    for i in range(NUM_GHOST, count - NUM_GHOST, WIDTH):
        inner = min(WIDTH, count - NUM_GHOST - i)
        _update_cells(b, i)
        if not t.linear:
            repaired = repair(t, w.scratch, b.new, w.slack)
            b.tally[REPAIR_TALLY] += count_lanes(repaired & (lane_index() < inner))
        for k in range(t.size):
            b.new[k] = ((w.left.q + i)[k] - b.new[k]) * b.dxdt
        store_cells(b.new, t.size, advance(amdq, (i + 1) * stride), stride, inner)


def sweep_row(
    b: Sweep, num_eqn: Ints, num_aux: Ints, mx: Ints, q: Doubles, aux: Doubles, amdq: Doubles
) -> None:
    """Sweep a row, in blocks that overlap by their ghost cells."""
    stride, maux, length = num_eqn[0] + 0, num_aux[0] + 0, mx[0] + 2 * NUM_GHOST
    if aux[NUM_GHOST * maux + CELL_OPACITY] < 0.0:
        return
    mode = flush_denormals()
    size, rows = b.faces.tables.size, b.faces.left.q
    for start in range(0, mx[0], BLOCK - 2 * NUM_GHOST):
        count = min(BLOCK, length - start)
        first, last, last_face = start == 0, start + count == length, length - start - NUM_GHOST - 1
        changes = advance(amdq, start * stride)
        load_cells(advance(q, start * stride), stride, count, size, rows)
        if _is_dark(b, count):
            for j in range((NUM_GHOST + 1) * stride, (count - NUM_GHOST + 1) * stride):
                changes[j] = 0.0
            continue
        for k in range(size):
            if first and b.lower_open:
                cells(rows, k)[0] = cells(rows, k)[1]
            if last and b.upper_open:
                cells(rows, k)[count - 1] = cells(rows, k)[count - 2]
        load_cells(advance(aux, start * maux), maux, count, maux, b.aux)
        _find_fluxes(b, count, last_face, q, advance(q, (length - 1) * stride), first)
        _hand_back(b, count, changes, stride)
        if first:
            b.tally[LOWER_TALLY] += _energy_through(b, NUM_GHOST - 1)
        if last:
            b.tally[UPPER_TALLY] += _energy_through(b, last_face)
    restore_denormals(mode)


SWEEP_ROW = Entry(sweep_row, Sweep, *[INT32S] * 3, *[DOUBLES] * 3)
