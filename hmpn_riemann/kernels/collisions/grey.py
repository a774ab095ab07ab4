"""Absorption, emission, scattering, the source and the filter, cell by cell.

The step reads one array and writes another, so it also moves q in and out of its ghost cells.
"""

from ...simd.compiler import Entry, inline, kernel
from ...simd.elementary import (
    exp,
    exp_and_expm1,
    flush_denormals,
    log,
    restore_denormals,
)
from ...simd.lanes import (
    WIDTH,
    Lanes,
    advance,
    any_lane,
    count_lanes,
    lane_index,
    lane_sum,
    larger,
    prefetch,
    smaller,
    splat,
    where,
)
from ...simd.shared import add_count, add_to_some, is_last, share_of
from ...simd.structs import CACHE_LINE
from ...simd.tiles import load_cells, store_cells
from ..grid import value_at
from ..moments.repair import repair
from ..thermal.matter import exchange
from ..transport.thick import OPAQUE
from .first_collision import collide_lights
from .motion import find_drift, pay_work, slips
from .workspace import (
    ABSORBED,
    ABSORPTION,
    ADDED,
    AFTER,
    BEFORE,
    DECAY,
    DIRECT,
    EMITTED_SUM,
    KEPT,
    LEFT,
    NUM_SUMS,
    OLD,
    PACE,
    PIECE,
    REPAIR_SUM,
    SCATTERED,
    SCATTERING,
    SHIFTED,
    SOURCE_SUM,
    TAKEN_SUM,
    VOLUME,
    WHOLE,
    Collisions,
    lead_of,
)

THIN_DECAY = 1e-6  # a step that absorbs a smaller part changes E by little more than its rounding
AHEAD = 2 * WIDTH  # cells. The processor's own prefetcher cannot follow the tiles


@kernel
def _damping(phase: int, depth: Lanes) -> Lanes:
    """Around the sweeps, exp(-z) is split into 1 - h and 1 / (1 + h), where h = tanh(z/2).

    That gives thick cells the right diffusion.
    """
    if phase == WHOLE:
        return exp(-depth)
    decay = exp(-2.0 * depth)
    return 2.0 * decay / (1.0 + decay) if phase == BEFORE else 0.5 + 0.5 * decay


@inline
def absorb(step: Collisions, i: int, j: int, k: int, count: int) -> None:
    """Fill the rows of `work` for a loaded pack: all that comes before the emission."""
    work, cell = step.pack.work, cell_number(step, i, j, k)
    work[PACE] = value_at(step.medium.pace, cell, 0) if step.is_paced else splat(1.0)
    path = step.path * work[PACE]
    work[VOLUME] = where(lane_index() < count, value_at(step.medium.volume, cell, 0), 0.0)
    if step.is_paced:
        work[VOLUME] /= work[PACE]
    work[ABSORPTION] = smaller(path * value_at(step.medium.sigma_a, cell, 0), OPAQUE)
    work[SCATTERING] = smaller(path * value_at(step.medium.sigma_s, cell, 0), OPAQUE)
    work[SCATTERED] = work[DIRECT] = 0.0
    if step.num_lights:
        collide_lights(step, i, j, k, count)
    source, old, depth = value_at(step.source, cell, 0), step.pack.q[0], work[ABSORPTION]
    kept, decay, mean_kept = splat(1.0), splat(0.0), splat(1.0)
    if any_lane(depth > 0.0):
        # The source follows the absorption as far as it is steady, which keeps their balance.
        lead = lead_of(step.phase, depth)
        source += lead * smaller(source, value_at(step.other_source, cell, 0))
        depth *= 1.0 + lead
        kept, decay = exp_and_expm1(-depth)
        mean_kept = where(depth > 0.0, smaller(-decay / depth, 1.0), 1.0)
    step.pack.pending[SOURCE_SUM] += work[VOLUME] * (path * source)
    added = path * source + work[SCATTERED]
    work[OLD], work[ADDED], work[SHIFTED], work[KEPT], work[DECAY] = old, added, depth, kept, -decay
    work[LEFT] = kept * old + mean_kept * added
    work[ABSORBED] = (1.0 - mean_kept) * added - decay * old + work[DIRECT]


@inline
def cell_number(step: Collisions, i: int, j: int, k: int) -> int:
    """In the fields."""
    return int(step.first_cell + (j + k * step.ny) * step.pitch + i)


@kernel
def emit(step: Collisions, cell: int) -> Lanes:
    """Update E and e, and return the mean a c T^4."""
    q, work, row = step.pack.q, step.pack.work, step.matter_row
    if not step.has_matter or not any_lane(work[SHIFTED] > 0.0):
        emission = splat(0.0) if step.has_matter else value_at(step.medium.emission, cell, 0)
        q[0] = work[LEFT] + where(work[SHIFTED] > 0.0, work[DECAY] * emission, 0.0)
        return emission
    for k in range(3):
        step.medium.matter.cell[k] = value_at(step.medium.materials, cell, k)
    matter = step.c * q[row]
    q[0], new_matter, emission = exchange(
        step.medium.matter, work[LEFT], matter, work[ABSORBED], work[KEPT], work[DECAY]
    )
    q[row] = where(new_matter == matter, q[row], new_matter / step.c)
    return emission


@kernel
def finish(step: Collisions, cell: int, count: int, emission: Lanes) -> None:
    """Once E is new: book the energies, and damp and repair the higher moments."""
    tables, q, work, real = step.tables, step.pack.q, step.pack.work, lane_index() < count
    absorption, shifted, returned, kept = work[ABSORPTION], work[SHIFTED], splat(0.0), splat(1.0)
    if any_lane(shifted > 0.0):
        step.pack.pending[EMITTED_SUM] += work[VOLUME] * where(
            shifted > 0.0, shifted * emission, 0.0
        )
        taken = ((work[OLD] + work[ADDED]) - q[0]) + work[DIRECT]
        step.pack.pending[TAKEN_SUM] += work[VOLUME] * taken
        if step.books.metering:
            # In a thin cell that difference is all rounding.
            decay = work[DECAY]
            taken = where(decay < THIN_DECAY, work[ABSORBED] - decay * emission, taken)
            taken = where(real & (shifted > 0.0), taken, 0.0)
            add_to_some(step.books.taken, cell, taken, count)
        returned = smaller((emission + work[ADDED] / larger(shifted, 1e-100)) / work[OLD], 1.0)
        returned = where((work[OLD] > 0.0) & (shifted > 0.0), returned, 0.0)
    # As far as absorption is given back, it diffuses like scattering. A sink leaves a beam a beam.
    if step.returned_row and step.phase == BEFORE:
        q[step.returned_row] = returned
    if step.diffuses:
        returned = q[step.returned_row]
    elif step.phase != WHOLE or not step.medium.has_rosseland:
        returned = splat(0.0)
    diffusing = absorption
    if step.medium.has_rosseland:
        diffusing = smaller(
            step.path * work[PACE] * value_at(step.medium.rosseland, cell, 0), OPAQUE
        )
    if any_lane(shifted > 0.0):
        kept = exp((returned - 1.0) * shifted)
    damping, probe = kept, q[0] * 0.0 + q[step.num_eqn - 1] * 0.0
    is_slipping = slips(step, cell)
    along = find_drift(step, cell, emission) if is_slipping else splat(0.0)
    for n in range(1, tables.degree + 1):
        gained, filtered = splat(0.0), splat(step.filter[n])
        if step.is_paced and step.filter[n] < 1.0:
            filtered = exp(work[PACE] * log(larger(filtered, 1e-300)))
        if step.medium.anisotropic:
            g = value_at(step.medium.anisotropy, cell, n - 1)
            depth = returned * diffusing + work[SCATTERING] * larger(1.0 - g, 0.0)
            damping = kept * _damping(step.phase, depth)
            if step.num_lights:
                depth += (1.0 - returned) * absorption
                gained = g * where(depth > 1e-8, (1.0 - damping) / depth, 1.0)
        elif n == 1:
            damping = kept * _damping(step.phase, returned * diffusing + work[SCATTERING])
        if n == 1 and step.phase == AFTER:
            along *= damping  # the flux is the true one only between two steps
        for k in range(tables.first[n], tables.first[n + 1]):
            value = damping * q[k]
            if is_slipping:
                value += (1.0 - damping) * step.motion.drift[k]
            if step.medium.anisotropic and step.num_lights:
                value += gained * step.pack.turned[k]
            q[k] = filtered * value
            probe += value * 0.0
    if is_slipping:
        pay_work(step, cell, count, along)
    add_count(step.books.faults, count_lanes(real & ~(probe == 0.0)))
    if not tables.linear:
        repaired = real & repair(tables, step.pack.scratch, q, step.slack)
        step.pack.pending[REPAIR_SUM] += where(repaired, 1.0, 0.0)


@inline
def count_pieces(step: Collisions) -> int:
    """Of all the rows."""
    return int(step.ny * step.nz * ((step.nx + PIECE - 1) // PIECE))


@inline
def piece_at(step: Collisions, piece: int) -> tuple[int, int, int, int]:
    """Its first cell along x and the one after its last, and its place along y and z."""
    row, along = divmod(piece, (step.nx + PIECE - 1) // PIECE)
    return along * PIECE, min((along + 1) * PIECE, step.nx), row % step.ny, row // step.ny


@kernel
def book_piece(step: Collisions, piece: int) -> None:
    """Note the pending sums."""
    for n in range(NUM_SUMS):
        step.books.by_piece[piece * NUM_SUMS + n] = lane_sum(step.pack.pending[n])
        step.pack.pending[n] = 0.0


@kernel
def close_books(step: Collisions) -> None:
    """Move the sums of all the pieces into the ledger."""
    books, added, emitted, taken, repairs = step.books, 0.0, 0.0, 0.0, 0.0
    for piece in range(count_pieces(step)):
        own = advance(books.by_piece, piece * NUM_SUMS)
        added, emitted = added + own[SOURCE_SUM], emitted + own[EMITTED_SUM]
        taken, repairs = taken + own[TAKEN_SUM], repairs + own[REPAIR_SUM]
    books.added[0] += added / step.c
    books.emitted[0] += emitted / step.c
    books.net_absorbed[0] += taken / step.c
    books.repairs[0] += repairs


def collide(step: Collisions, part: int, parts: int) -> None:
    """Take a share of the cells through the step."""
    mode, given, wanted = flush_denormals(), step.origin.num_rows, step.target.num_rows
    first, last = share_of(count_pieces(step), part, parts)
    for piece in range(first, last):
        start, stop, j, k = piece_at(step, piece)
        origin = advance(step.origin.first, j * step.origin.step_y + k * step.origin.step_z)
        target = advance(step.target.first, j * step.target.step_y + k * step.target.step_z)
        for i in range(start, stop, WIDTH):
            count, cell = min(WIDTH, step.nx - i), cell_number(step, i, j, k)
            load_cells(advance(origin, i * given), given, count, given, step.pack.q)
            for ahead in range((i + AHEAD) * given, (i + AHEAD + WIDTH) * given, CACHE_LINE):
                prefetch(origin, ahead)
                prefetch(target, ahead + (i + AHEAD) * (wanted - given))
            absorb(step, i, j, k, count)
            finish(step, cell, count, emit(step, cell))
            store_cells(step.pack.q, wanted, advance(target, i * wanted), wanted, count)
        book_piece(step, piece)
    if is_last(step.books.ended, parts):
        close_books(step)
        step.books.calls[0] += 1.0
    restore_denormals(mode)


COLLIDE = Entry.in_parts(collide, Collisions)
