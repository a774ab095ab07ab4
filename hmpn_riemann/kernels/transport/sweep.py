"""The second-order sweep of one row of cells, which Clawpack's Fortran calls as its Riemann solver.

Clawpack runs at order=1 with dt = dx, and subtracts the fluctuations from each cell. The sweep
finds each cell's whole new state, and hands the change back as amdq at the cell's upper face. It
writes nothing else, so its caller starts apdq, the waves and the speeds at zero.
"""

from ...simd.compiler import Entry, inline, kernel
from ...simd.elementary import flush_denormals, restore_denormals
from ...simd.lanes import (
    BLOCK,
    DOUBLES,
    INT32S,
    WIDTH,
    Doubles,
    Ints,
    Lanes,
    advance,
    any_lane,
    cells,
    count_lanes,
    lane_index,
    larger,
    load,
    smaller,
    splat,
    where,
)
from ...simd.shared import add_to_some
from ...simd.sparse import multiply
from ...simd.structs import call_with
from ...simd.tiles import load_cells, store_cells
from .. import NUM_GHOST
from ..grid import LOWER, UPPER
from ..moments.closure import flux_of, inverse_energy
from ..moments.repair import repair
from ..spacing import AHEAD, BEHIND, LEFT, PER_SIZE, PER_SPAN, paths_at, spacing_at, spacing_of
from ..surfaces.surface import is_lit, replace_faces, report_to_skins, settle_surface
from ..surfaces.surface_list import (
    CELL_ABSORBING,
    CELL_DEPTH,
    FACE_ABSORBING,
    FACE_DEPTH,
    OPEN,
)
from .books import ARRIVED, BOOK_SIZE, ENTERED, REPAIRS
from .correction import correct_faces, hold_back_in_sinks, sharpen_faces, straighten_top_rows
from .cylinder import find_axial_curvature, turn_rays
from .hll import prepare_cells, solve_faces
from .radius import calm_centre, face_weights, find_areas
from .realizable import low_order_update, share_room
from .sphere import bend_rays, find_curvature
from .thick import SWITCH_COURANT, transparency
from .workspace import OF_CELL, OF_FACE, SWITCH, Sweep

# A face is blurred from this aspect ratio of its cells, and this square of their flux factor along
# it. From twice as much on, it is wholly blurred.
SLENDER, BEAMED = 8.0, 0.35


@kernel
def _is_dark(sweep: Sweep, count: int, first: int, stop: int) -> bool:
    """Whether the block holds no radiation, and none enters it."""
    tables, q = sweep.faces.tables, sweep.faces.left.q
    for i in range(0, count, WIDTH):
        for k in range(tables.size if tables.linear else 1):
            if any_lane(~((q + i)[k] == 0.0)):
                return False
    for surface in range(first, stop):  # noqa: SIM110
        if is_lit(sweep, surface):
            return False
    return True


@kernel
def _update_cells(sweep: Sweep, i: int) -> None:
    """Put the new state of each cell into sweep.block.new."""
    faces, tables = sweep.faces, sweep.faces.tables
    q, amdq, apdq = faces.left.q + i, faces.amdq + i, faces.apdq + (i - 1)
    below, above, share = (
        sweep.block.correction + (i - 1),
        sweep.block.correction + i,
        sweep.block.share + i,
    )
    lower, upper = face_weights(sweep, i)
    share_below = share_above = splat(1.0)
    if not tables.linear:
        share_below = smaller(share[LOWER], (share - 1)[UPPER])
        share_above = smaller(share[UPPER], (share + 1)[LOWER])
    sweep.block.new[0] = (sweep.block.low + i)[0] - (
        upper * (share_above * above[0]) - lower * (share_below * below[0])
    )
    lower, upper = (
        lower * (sweep.block.alpha + i)[OF_CELL],
        upper * (sweep.block.alpha + i)[OF_CELL],
    )
    for k in range(1, tables.size):
        sweep.block.new[k] = q[k] - (
            upper * (amdq[k] + share_above * above[k]) + lower * (apdq[k] - share_below * below[k])
        )
    if sweep.radial:
        if tables.num_dim == 1:
            bend_rays(sweep, i)
        else:
            turn_rays(sweep, i)
        calm_centre(sweep, i)


@inline
def _current(sweep: Sweep, face: int) -> float:
    """Of E, as the update has used it."""
    share = 1.0
    if not sweep.faces.tables.linear:
        share = min(
            cells(sweep.block.share, UPPER)[face], cells(sweep.block.share, LOWER)[face + 1]
        )
    return float(cells(sweep.block.safe, 0)[face] + share * cells(sweep.block.correction, 0)[face])


@kernel
def _book_end(sweep: Sweep, row: int, end: int, face: int) -> None:
    """Add the energy that the update has let in through an end of a row to the ledger."""
    area = cells(sweep.block.area, end)[face + (end == LOWER)] if sweep.radial else 1.0
    edge = NUM_GHOST if end == LOWER else NUM_GHOST - 1 + sweep.surfaces.lines.length
    nu = sweep.clock.path * spacing_of(sweep.surfaces.spacing, PER_SIZE, edge)
    inward = (nu if end == LOWER else -nu) * area
    energy = inward * _current(sweep, face) * sweep.end_volumes[2 * row + end]
    books, surfaces = advance(sweep.books.by_row, row * BOOK_SIZE), sweep.surfaces
    books[ENTERED + end] = energy
    books[ARRIVED + end] = surfaces.arriving[end * surfaces.lines.count + row]


@kernel
def _note_carried(sweep: Sweep, row: int, start: int, count: int) -> None:
    """The fluxes of E and F through a block's own faces, before the factor of thick cells."""
    faces, block, size = sweep.faces, sweep.block, 1 + sweep.faces.tables.num_dim
    pitch, stop = sweep.surfaces.lines.length + 1, count - NUM_GHOST
    carried = advance(sweep.books.carried, row * size * pitch + start - (NUM_GHOST - 1))
    for i in range(0, count if faces.tables.linear else 0, WIDTH):
        multiply(faces.streaming, faces.left.q + i, faces.left.flux + i, 0, size)
    for i in range(NUM_GHOST - (start == 0), stop, WIDTH):
        nu, correction, share = (block.nu + i)[OF_FACE], block.correction + i, splat(1.0)
        if not faces.tables.linear:
            share = smaller((block.share + i)[UPPER], (block.share + (i + 1))[LOWER])
        add_to_some(carried, i, nu * ((block.safe + i)[0] + share * correction[0]), stop - i)
        # The ghost cell beyond an open side has no part in the flux.
        is_first = lane_index() < (
            1.0 if i < NUM_GHOST and sweep.surfaces.ends[LOWER] == OPEN else 0.0
        )
        for k in range(1, size):
            flux = where(
                is_first,
                (faces.left.flux + (i + 1))[k] - (faces.apdq + i)[k],
                (faces.left.flux + i)[k] + (faces.amdq + i)[k],
            )
            add_to_some(carried, k * pitch + i, nu * (flux + share * correction[k]), stop - i)


@kernel
def _blur_beams(sweep: Sweep, i: int, aspect: Lanes) -> None:
    """A beam along a slender cell hardly moves in that cell's own step, and no wave ties it to the
    cells beside it. In a steady search, such faces get the diffusion of Rusanov's flux.
    """
    tables, least = sweep.faces.tables, splat(1.0)
    for cell in (i, i + 1):
        q = sweep.faces.left.q + cell
        x, y, z = flux_of(tables, q, inverse_energy(q[0]))
        along = (x, y, z)[sweep.faces.axis]
        least = smaller(least, x * x + y * y + z * z - along * along)
    slender = smaller(larger(aspect * (1 / SLENDER) - 1.0, 0.0), 1.0)
    (sweep.faces.blur + i)[0] = slender * smaller(larger(least * (1 / BEAMED) - 1.0, 0.0), 1.0)


@kernel
def _find_courants(sweep: Sweep, row: int, start: int, count: int) -> None:
    """A face's step lies between those of its cells, as its flux does."""
    spacing, clock = sweep.surfaces.spacing, sweep.clock
    for i in range(0, count, WIDTH):
        nu, stretch, place = sweep.block.nu + i, sweep.block.stretch + i, start + i
        for kind in (LEFT, BEHIND, AHEAD):
            stretch[kind] = spacing_at(spacing, kind, place)
        here, above = paths_at(clock, spacing, row, place), paths_at(clock, spacing, row, place + 1)
        nu[OF_CELL] = here * spacing_at(spacing, PER_SIZE, place)
        between = here + (0.5 * stretch[LEFT]) * (above - here)
        nu[OF_FACE] = between * spacing_at(spacing, PER_SPAN, place)
        (sweep.faces.blur + i)[0] = 0.0
        if clock.courant and spacing.widest[row] and not sweep.faces.tables.linear:
            _blur_beams(sweep, i, spacing.widest[row] * spacing_at(spacing, PER_SPAN, place))


@kernel
def _find_alphas(sweep: Sweep, i: int) -> None:
    alpha, aux, nu = sweep.block.alpha + i, sweep.block.aux + i, sweep.block.nu + i
    if sweep.returned_row:
        here, above = (sweep.block.returned + i)[0], (sweep.block.returned + (i + 1))[0]
        aux[CELL_DEPTH] += here * aux[CELL_ABSORBING]
        aux[FACE_DEPTH] += larger(here, above) * aux[FACE_ABSORBING]
    alpha[OF_CELL] = transparency((0.5 * nu[OF_CELL]) * aux[CELL_DEPTH])
    alpha[OF_FACE] = alpha[SWITCH] = transparency((0.5 * nu[OF_FACE]) * aux[FACE_DEPTH])
    if sweep.is_short:
        alpha[SWITCH] = transparency((0.5 * larger(nu[OF_FACE], SWITCH_COURANT)) * aux[FACE_DEPTH])


@kernel
def _find_fluxes(sweep: Sweep, start: int, count: int, first: int, stop: int) -> None:
    """All but the update itself, for a loaded block with the surfaces `first` to `stop`."""
    faces, tables, surfaces = sweep.faces, sweep.faces.tables, sweep.surfaces
    straighten = sweep.second_order != 0 and tables.linear == 0 and tables.conservative == 0
    if sweep.radial:
        find_areas(sweep, start, count)
    for i in range(0, count, WIDTH):
        if not tables.linear:
            prepare_cells(faces, faces.left, i)
        if sweep.radial and tables.num_dim == 1:
            find_curvature(sweep, i)
        elif sweep.radial:
            find_axial_curvature(sweep, i)
        _find_alphas(sweep, i)
        (sweep.block.overdraft + i)[LOWER] = (sweep.block.overdraft + i)[UPPER] = 0.0
        lead = (sweep.block.nu + i)[OF_FACE] * (sweep.block.alpha + i)[OF_FACE]
        (faces.lead + i)[0] = (1.0 if straighten else 0.0) * lead
    for i in range(0, count - 1, WIDTH):
        solve_faces(faces, i)
        sharpen_faces(sweep, i)
    replace_faces(sweep, first, stop, start)
    for i in range(0, count - 1, WIDTH):
        correct_faces(sweep, i)
    if sweep.is_short and sweep.returned_row:
        for i in range(0, count - 1, WIDTH):
            hold_back_in_sinks(sweep, i)
    for surface in range(first, stop):
        settle_surface(sweep, surface, surfaces.place[surface] - start)
    for i in range(0, count - 1, WIDTH):
        low_order_update(sweep, i)
    if not tables.linear:
        for i in range(0, count - 2, WIDTH):
            share_room(sweep, i)
            if straighten:
                straighten_top_rows(sweep, i)


@kernel
def _hand_back(sweep: Sweep, count: int, amdq: Doubles, stride: int) -> int:
    """Update a block's inner cells, and store their changes. Returns the number of repairs."""
    faces, tables, repairs = sweep.faces, sweep.faces.tables, 0
    for i in range(NUM_GHOST, count - NUM_GHOST, WIDTH):
        inner = min(WIDTH, count - NUM_GHOST - i)
        _update_cells(sweep, i)
        if not tables.linear:
            repaired = repair(tables, faces.scratch, sweep.block.new, faces.slack)
            repairs += count_lanes(repaired & (lane_index() < inner))
        for k in range(tables.size):
            sweep.block.new[k] = (faces.left.q + i)[k] - sweep.block.new[k]
        store_cells(sweep.block.new, tables.size, advance(amdq, (i + 1) * stride), stride, inner)
    return repairs


def sweep_row(sweep: Sweep, num_eqn: Ints, mx: Ints, q: Doubles, amdq: Doubles) -> None:
    """Sweep a row, in blocks that overlap by their ghost cells."""
    stride, length, surfaces = num_eqn[0] + 0, mx[0] + 2 * NUM_GHOST, sweep.surfaces
    mode, row = flush_denormals(), int(sweep.block.next_row[0])
    sweep.block.next_row[0] = row + 1
    aux = advance(surfaces.aux, row * surfaces.num_aux * length)
    books = advance(sweep.books.by_row, row * BOOK_SIZE)
    for k in range(BOOK_SIZE):
        books[k] = 0.0
    first = stop = surfaces.row_start[row]
    for start in range(0, mx[0], BLOCK - 2 * NUM_GHOST):
        count, changes = min(BLOCK, length - start), advance(amdq, start * stride)
        while stop < surfaces.row_start[row + 1] and surfaces.place[stop] < start + count - 1:
            stop += 1
        while first < stop and surfaces.place[first] < start:
            first += 1
        load_cells(
            advance(q, start * stride), stride, count, sweep.faces.tables.size, sweep.faces.left.q
        )
        if _is_dark(sweep, count, first, stop):
            for j in range((NUM_GHOST + 1) * stride, (count - NUM_GHOST + 1) * stride):
                changes[j] = 0.0
            continue
        for k in range(surfaces.num_aux):
            for i in range(0, count, WIDTH):
                (sweep.block.aux + i)[k] = load(aux, k * length + start + i)
        if sweep.returned_row:
            for i in range(count):
                cells(sweep.block.returned, 0)[i] = q[(start + i) * stride + sweep.returned_row]
        _find_courants(sweep, row, start, count)
        _find_fluxes(sweep, start, count, first, stop)
        books[REPAIRS] += _hand_back(sweep, count, changes, stride)
        report_to_skins(sweep, first, stop, start, count)
        if sweep.books.has_gas:
            _note_carried(sweep, row, start, count)
        if sweep.books.metering:
            metered = advance(sweep.books.metered, row * (mx[0] + 1) + start)
            for face in range(start > 0, count - 2 * NUM_GHOST + 1):
                metered[face] += _current(sweep, face + NUM_GHOST - 1)
        if start == 0:
            _book_end(sweep, row, LOWER, NUM_GHOST - 1)
        if start + count == length:
            _book_end(sweep, row, UPPER, count - NUM_GHOST - 1)
    if sweep.num_lights:
        call_with(sweep.sweep_lights, sweep, q, amdq)
    restore_denormals(mode)


SWEEP_ROW = Entry(sweep_row, Sweep, *[INT32S] * 2, *[DOUBLES] * 2)
