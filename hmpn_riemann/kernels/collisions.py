"""Absorption, emission, scattering, the source and the filter, cell by cell.

The step reads one array and writes another, so it also moves q in and out of its ghost cells.
"""

from ..simd.compiler import Entry, kernel
from ..simd.elementary import (
    exp,
    exp_and_expm1,
    flush_denormals,
    log,
    polynomial,
    restore_denormals,
)
from ..simd.lanes import (
    WIDTH,
    Doubles,
    Lanes,
    Rows,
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
from ..simd.structs import CACHE_LINE, Struct
from ..simd.tiles import load_cells, store_cells
from .grid import Field, value_at
from .matter import MatterLaws, exchange
from .repair import repair
from .tables import Scratch, Tables
from .thick import OPAQUE

# Around a transport step, exp(-z) is split unevenly: into 1 - h before and 1 / (1 + h) after it,
# where h = tanh(z/2). That gives thick cells the right diffusion.
WHOLE, BEFORE, AFTER = range(3)
SOURCE_SUM, EMITTED_SUM, TAKEN_SUM = range(3)
LEAD_SERIES, SERIES_LIMIT = (1 / 90720, -1 / 1440, 1 / 12), 0.5
LEAST_AFTER = 1e-6  # of its depth, so that rounding leaves that half something
AHEAD = 2 * WIDTH  # cells. The processor's own prefetcher cannot follow the tiles


class Strides(Struct):
    """Where the cells of an array of q lie, in doubles."""

    first: Doubles
    num_rows: int
    step_y: int
    step_z: int


class Collisions(Struct):
    """One collision step over a grid."""

    tables: Tables
    scratch: Scratch
    slack: float
    num_eqn: int
    nx: int
    ny: int
    nz: int
    first_cell: int  #: in the fields
    pitch: int  #: from one row to the next, in the fields
    origin: Strides
    target: Strides
    phase: int
    c: float
    path: float  #: c times the length of this step, which is half a time step unless it is WHOLE
    sigma_a: Field
    sigma_s: Field
    source: Field
    other_source: Field  #: in the other half of the time step
    emission: Field  #: a c T^4, without a material
    volume: Field  #: the weight of each cell in the sums
    anisotropic: bool
    anisotropy: Field  #: g_1 to g_N
    filter: Doubles  #: each degree's damping over this step
    has_matter: bool
    matter_row: int
    returned_row: int  #: of q with ghost cells, or 0. BEFORE leaves `returned` there
    diffuses: bool  #: absorption is thick enough for that to matter within a step
    matter: MatterLaws
    materials: Field  #: the rows of MatterLaws.cell
    added: Doubles  #: the ledger's entries: from the source
    emitted: Doubles
    net_absorbed: Doubles
    repairs: Doubles
    faults: Doubles  #: counts the cells that are not finite
    calls: Doubles  #: counts the calls that have ended
    q: Rows
    pending: Rows  #: the sums, lane by lane


@kernel
def _damping(phase: int, depth: Lanes) -> Lanes:
    if phase == WHOLE:
        return exp(-depth)
    decay = exp(-2.0 * depth)
    return 2.0 * decay / (1.0 + decay) if phase == BEFORE else 0.5 + 0.5 * decay


@kernel
def _lead(phase: int, depth: Lanes) -> Lanes:
    """By what part this phase absorbs more than its own `depth`.

    What the sweeps bring comes evenly over the step, so (1 - exp(-z)) / z of it should be left at
    the end. The half AFTER them absorbs just that much, and the half BEFORE makes up the rest.
    """
    if phase == WHOLE:
        return splat(0.0)
    z = 2.0 * depth
    lead = z * polynomial(LEAD_SERIES, z * z)
    if any_lane(z > SERIES_LIMIT):
        after = larger(-log((1.0 - exp(-z)) / z), LEAST_AFTER * depth)
        lead = where(z > SERIES_LIMIT, 1.0 - after / depth, lead)
    return lead if phase == BEFORE else -lead


@kernel
def _absorb_and_emit(
    step: Collisions, cell: int, depth: Lanes, lead: Lanes, volume: Lanes
) -> Lanes:
    """Update E and e. Returns the part of what is absorbed that the cell gives back."""
    q, row, source = step.q, step.matter_row, value_at(step.source, cell, 0)
    # The source follows the absorption as far as it is steady, which keeps their balance.
    old, added = (
        q[0],
        step.path * (source + lead * smaller(source, value_at(step.other_source, cell, 0))),
    )
    step.pending[SOURCE_SUM] += volume * added
    if not any_lane(depth > 0.0):
        q[0] = old + added
        return splat(0.0)
    kept, decay = exp_and_expm1(-depth)
    decay = -decay
    mean_kept = where(depth > 0.0, smaller(decay / depth, 1.0), 1.0)
    radiation = kept * old + mean_kept * added
    if step.has_matter:
        for k in range(3):
            step.matter.cell[k] = value_at(step.materials, cell, k)
        absorbed = decay * old + (1.0 - mean_kept) * added
        matter = step.c * q[row]
        energy, new_matter, emission = exchange(
            step.matter, radiation, matter, absorbed, kept, decay
        )
        q[0] = energy
        q[row] = where(new_matter == matter, q[row], new_matter / step.c)
    else:
        emission = value_at(step.emission, cell, 0)
        q[0] = radiation + decay * emission
    q[0] = where(depth > 0.0, q[0], old + added)
    step.pending[EMITTED_SUM] += volume * depth * emission
    step.pending[TAKEN_SUM] += volume * ((old + added) - q[0])
    return where(old > 0.0, smaller((emission + added / larger(depth, 1e-100)) / old, 1.0), 0.0)


@kernel
def _collide_pack(step: Collisions, cell: int, count: int) -> None:
    tables, q, real = step.tables, step.q, lane_index() < count
    absorption = smaller(step.path * value_at(step.sigma_a, cell, 0), OPAQUE)
    scattering = smaller(step.path * value_at(step.sigma_s, cell, 0), OPAQUE)
    lead = _lead(step.phase, absorption)
    shifted = absorption * (1.0 + lead)
    returned = _absorb_and_emit(
        step, cell, shifted, lead, where(real, value_at(step.volume, cell, 0), 0.0)
    )

    # As far as absorption is given back, it diffuses like scattering. A sink leaves a beam a beam.
    if step.returned_row and step.phase == BEFORE:
        q[step.returned_row] = returned
    returned = q[step.returned_row] if step.diffuses else splat(0.0)
    damping = kept = splat(1.0)
    if any_lane(absorption > 0.0):
        kept, absorption = exp((returned - 1.0) * shifted), returned * absorption
    probe = q[0] * 0.0 + q[step.num_eqn - 1] * 0.0
    for n in range(1, tables.degree + 1):
        if step.anisotropic:
            turned = larger(1.0 - value_at(step.anisotropy, cell, n - 1), 0.0)
            damping = kept * _damping(step.phase, absorption + scattering * turned)
        elif n == 1:
            damping = kept * _damping(step.phase, absorption + scattering)
        factor = damping * step.filter[n]
        for k in range(tables.first[n], tables.first[n + 1]):
            q[k] = factor * q[k]
            probe += q[k] * 0.0
    step.faults[0] += count_lanes(real & ~(probe == 0.0))
    if not tables.linear:
        step.repairs[0] += count_lanes(real & repair(tables, step.scratch, q, step.slack))


def collide(step: Collisions) -> None:
    """Take every cell through the step."""
    mode, given, wanted = flush_denormals(), step.origin.num_rows, step.target.num_rows
    for row in range(step.ny * step.nz):
        k, j = row // step.ny, row % step.ny
        origin = advance(step.origin.first, j * step.origin.step_y + k * step.origin.step_z)
        target = advance(step.target.first, j * step.target.step_y + k * step.target.step_z)
        for n in range(3):
            step.pending[n] = 0.0
        for i in range(0, step.nx, WIDTH):
            count = min(WIDTH, step.nx - i)
            load_cells(advance(origin, i * given), given, count, given, step.q)
            for ahead in range((i + AHEAD) * given, (i + AHEAD + WIDTH) * given, CACHE_LINE):
                prefetch(origin, ahead)
                prefetch(target, ahead + (i + AHEAD) * (wanted - given))
            _collide_pack(step, step.first_cell + row * step.pitch + i, count)
            store_cells(step.q, wanted, advance(target, i * wanted), wanted, count)
        step.added[0] += lane_sum(step.pending[SOURCE_SUM]) / step.c
        step.emitted[0] += lane_sum(step.pending[EMITTED_SUM]) / step.c
        step.net_absorbed[0] += lane_sum(step.pending[TAKEN_SUM]) / step.c
    step.calls[0] += 1.0
    restore_denormals(mode)


COLLIDE = Entry(collide, Collisions)
