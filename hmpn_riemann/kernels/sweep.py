"""The second-order sweep of one row of cells, which Clawpack's Fortran calls as its Riemann solver.

Clawpack runs at order=1, and subtracts dt/dx times the fluctuations from each cell. The sweep finds
each cell's whole new state, and hands the change back as amdq at the cell's upper face. It writes
nothing else, so its caller starts apdq, the waves and the speeds at zero.
"""

from ..simd.compiler import Entry, kernel
from ..simd.elementary import flush_denormals, restore_denormals
from ..simd.lanes import (
    BLOCK,
    DOUBLES,
    INT32S,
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
from ..simd.tiles import load_cells, store_cells
from . import NUM_GHOST
from .block import CELL_OPACITY, FACE_OPACITY, GHOST_ROW, LOWER, UPPER, Sweep
from .cone import face_weights, low_order_update, share_room
from .correction import correct_faces, straighten_top_rows, transparency
from .hll import prepare_cells, solve_faces
from .repair import repair
from .sphere import bend_rays, find_curvature


@kernel
def _is_dark(sweep: Sweep, count: int) -> bool:
    """Whether the block holds no radiation, and none enters it."""
    tables, q = sweep.faces.tables, sweep.faces.left.q
    for i in range(0, count, WIDTH):
        for k in range(tables.size if tables.linear else 1):
            if any_lane(~((q + i)[k] == 0.0)):
                return False
    return True


@kernel
def _open_face(sweep: Sweep, face: int, upper: bool, fluctuation: Doubles) -> None:
    """Replace a face's Riemann problem by the boundary's fluctuation."""
    faces = sweep.faces
    for k in range(faces.tables.size):
        cells(faces.amdq, k)[face] = fluctuation[k] if upper else 0.0
        cells(faces.apdq, k)[face] = 0.0 if upper else fluctuation[k]
    flux = cells(faces.left.q, 1 + faces.axis)
    cells(faces.current, 0)[face] = (
        flux[face] + fluctuation[0] if upper else flux[face + 1] - fluctuation[0]
    )
    cells(sweep.alpha, FACE_OPACITY)[face], cells(faces.lead, 0)[face] = 1.0, 0.0


@kernel
def _clear_column(sweep: Sweep, face: int) -> None:
    for k in range(sweep.faces.tables.size):
        cells(sweep.correction, k)[face] = 0.0


@kernel
def _update_cells(sweep: Sweep, i: int) -> None:
    """Put the new state of each cell into sweep.new."""
    faces, tables = sweep.faces, sweep.faces.tables
    q, amdq, apdq = faces.left.q + i, faces.amdq + i, faces.apdq + (i - 1)
    below, above, share = sweep.correction + (i - 1), sweep.correction + i, sweep.share + i
    lower, upper = face_weights(sweep, i)
    share_below = share_above = splat(1.0)
    if not tables.linear:
        share_below = smaller(share[0], (share - 1)[1])
        share_above = smaller(share[1], (share + 1)[0])
    sweep.new[0] = (sweep.low + i)[0] - (
        upper * (share_above * above[0]) - lower * (share_below * below[0])
    )
    lower, upper = lower * (sweep.alpha + i)[CELL_OPACITY], upper * (sweep.alpha + i)[CELL_OPACITY]
    for k in range(1, tables.size):
        sweep.new[k] = q[k] - (
            upper * (amdq[k] + share_above * above[k]) + lower * (apdq[k] - share_below * below[k])
        )
    if tables.curved:
        bend_rays(sweep, i)


@kernel
def _energy_through(sweep: Sweep, face: int) -> float:
    """The flux of E that the update has sent through a face."""
    share = 1.0
    if not sweep.faces.tables.linear:
        share = min(cells(sweep.share, 1)[face], cells(sweep.share, 0)[face + 1])
    safe = cells(sweep.alpha, FACE_OPACITY)[face] * cells(sweep.faces.current, 0)[face]
    return float(safe + share * cells(sweep.correction, 0)[face])


@kernel
def _find_fluxes(
    sweep: Sweep, count: int, last_face: int, lower: Doubles, upper: Doubles, first: bool
) -> None:
    """Steps 1 to 4 of a sweep for a loaded block: all but the update itself."""
    faces, tables = sweep.faces, sweep.faces.tables
    lower_open, upper_open = (
        first and sweep.lower_open != 0,
        last_face < count and sweep.upper_open != 0,
    )
    straighten = sweep.second_order != 0 and tables.linear == 0 and tables.conservative == 0
    for i in range(0, count, WIDTH):
        if not tables.linear:
            prepare_cells(faces, faces.left, i)
        if tables.curved:
            find_curvature(sweep, i)
        for k in (CELL_OPACITY, FACE_OPACITY):
            (sweep.alpha + i)[k] = transparency((0.5 * sweep.path) * (sweep.aux + i)[k])
        (faces.lead + i)[0] = (sweep.nu if straighten else 0.0) * (sweep.alpha + i)[FACE_OPACITY]
    for i in range(0, count - 1, WIDTH):
        solve_faces(faces, i)
    if lower_open:
        _open_face(sweep, NUM_GHOST - 1, False, lower)
    if upper_open:
        _open_face(sweep, last_face, True, upper)
    for i in range(0, count - 1, WIDTH):
        correct_faces(sweep, i)
        low_order_update(sweep, i)
    if lower_open:
        _clear_column(sweep, NUM_GHOST - 1)
    if upper_open:
        _clear_column(sweep, last_face)
    if not tables.linear:
        for i in range(0, count - 2, WIDTH):
            share_room(sweep, i)
            if straighten:
                straighten_top_rows(sweep, i)


@kernel
def _hand_back(sweep: Sweep, count: int, amdq: Doubles, stride: int) -> None:
    """Update and repair a block's inner cells, and store their changes as fluctuations."""
    faces, tables = sweep.faces, sweep.faces.tables
    for i in range(NUM_GHOST, count - NUM_GHOST, WIDTH):
        inner = min(WIDTH, count - NUM_GHOST - i)
        _update_cells(sweep, i)
        if not tables.linear:
            repaired = repair(tables, faces.scratch, sweep.new, faces.slack)
            sweep.repairs[0] += count_lanes(repaired & (lane_index() < inner))
        for k in range(tables.size):
            sweep.new[k] = ((faces.left.q + i)[k] - sweep.new[k]) * sweep.dxdt
        store_cells(sweep.new, tables.size, advance(amdq, (i + 1) * stride), stride, inner)


def sweep_row(
    sweep: Sweep, num_eqn: Ints, num_aux: Ints, mx: Ints, q: Doubles, aux: Doubles, amdq: Doubles
) -> None:
    """Sweep a row, in blocks that overlap by their ghost cells."""
    stride, maux, length = num_eqn[0] + 0, num_aux[0] + 0, mx[0] + 2 * NUM_GHOST
    if aux[NUM_GHOST * maux + CELL_OPACITY] == GHOST_ROW:
        return
    mode = flush_denormals()
    size, rows = sweep.faces.tables.size, sweep.faces.left.q
    for start in range(0, mx[0], BLOCK - 2 * NUM_GHOST):
        count = min(BLOCK, length - start)
        first, last, last_face = start == 0, start + count == length, length - start - NUM_GHOST - 1
        changes = advance(amdq, start * stride)
        load_cells(advance(q, start * stride), stride, count, size, rows)
        if _is_dark(sweep, count):
            for j in range((NUM_GHOST + 1) * stride, (count - NUM_GHOST + 1) * stride):
                changes[j] = 0.0
            continue
        for k in range(size):
            if first and sweep.lower_open:
                cells(rows, k)[0] = cells(rows, k)[1]
            if last and sweep.upper_open:
                cells(rows, k)[count - 1] = cells(rows, k)[count - 2]
        load_cells(advance(aux, start * maux), maux, count, maux, sweep.aux)
        _find_fluxes(sweep, count, last_face, q, advance(q, (length - 1) * stride), first)
        _hand_back(sweep, count, changes, stride)
        if first:
            sweep.through[LOWER] += _energy_through(sweep, NUM_GHOST - 1)
        if last:
            sweep.through[UPPER] += _energy_through(sweep, last_face)
    restore_denormals(mode)


SWEEP_ROW = Entry(sweep_row, Sweep, *[INT32S] * 3, *[DOUBLES] * 3)
