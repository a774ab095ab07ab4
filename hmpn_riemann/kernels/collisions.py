"""Absorption, emission, scattering, the source and the filter, cell by cell.

The step reads one array and writes another, so it also moves q in and out of its ghost cells.
"""

from .compiler import Entry, inline, kernel
from .elementary import exp, exp_and_expm1, flush_denormals, restore_denormals
from .lanes import (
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
    load,
    prefetch,
    smaller,
    splat,
    where,
)
from .matter import Matter, exchange
from .repair import repair
from .structs import CACHE_LINE, Struct
from .tables import Scratch, Tables
from .tiles import load_cells, store_cells

# Around a transport step, exp(-z) is split unevenly: into 1 - h before and 1 / (1 + h) after it,
# where h = tanh(z/2). That gives thick cells the right diffusion.
WHOLE, BEFORE, AFTER = range(3)
SOURCE_SUM, EMITTED_SUM, TAKEN_SUM = range(3)
REPAIR_COUNT, FAULT_COUNT = range(2)
AHEAD = 2 * WIDTH  # cells. The processor's own prefetcher cannot follow the tiles
OPAQUE = 1e100  # a larger optical depth, infinity included, changes nothing


class Field(Struct):
    """A value for each cell, in Fortran order, with a spare pack at the end of each part."""

    values: Doubles
    step: int  #: 0 for a uniform field
    part: int  #: the distance between the parts of a field that has several


class Layout(Struct):
    """Where the cells of an array of q lie, in doubles."""

    first: Doubles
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
    origin: Layout
    target: Layout
    phase: int
    c: float
    path: float  #: c times the length of this step, which is half a time step unless it is WHOLE
    sigma_a: Field
    sigma_s: Field
    source: Field
    emission: Field  #: a c T^4, without a material
    volume: Field  #: the weight of each cell in the sums
    anisotropic: bool
    anisotropy: Field  #: g_1 to g_N
    filter: Doubles  #: each degree's damping over this step
    has_matter: bool
    matter: Matter
    materials: Field  #: the rows of Matter.cell
    sums: Doubles  #: of E: from the source, emitted, and absorbed less emitted
    counts: Doubles  #: of cells: repaired, and not finite
    q: Rows
    pending: Rows  #: the sums, lane by lane


@inline
def _value(field: Field, cell: int, part: int) -> Lanes:
    return load(field.values, cell * field.step + part * field.part)


@kernel
def _damping(phase: int, depth: Lanes) -> Lanes:
    if phase == WHOLE:
        return exp(-depth)
    decay = exp(-2.0 * depth)
    return 2.0 * decay / (1.0 + decay) if phase == BEFORE else 0.5 + 0.5 * decay


@kernel
def _absorb_and_emit(p: Collisions, cell: int, depth: Lanes, volume: Lanes) -> Lanes:
    """Update E and e, and return exp(-depth)."""
    q, row = p.q, p.tables.size
    old, added = q[0], p.path * _value(p.source, cell, 0)
    p.pending[SOURCE_SUM] += volume * added
    if not any_lane(depth > 0.0):
        q[0] = old + added
        return splat(1.0)
    kept, decay = exp_and_expm1(-depth)
    decay = -decay
    mean_kept = where(depth > 0.0, smaller(decay / depth, 1.0), 1.0)
    radiation = kept * old + mean_kept * added
    if p.has_matter:
        for k in range(3):
            p.matter.cell[k] = _value(p.materials, cell, k)
        absorbed = decay * old + (1.0 - mean_kept) * added
        matter = p.c * q[row]
        energy, new_matter, emission = exchange(p.matter, radiation, matter, absorbed, kept, decay)
        q[0] = energy
        q[row] = where(new_matter == matter, q[row], new_matter / p.c)
    else:
        emission = _value(p.emission, cell, 0)
        q[0] = radiation + decay * emission
    q[0] = where(depth > 0.0, q[0], old + added)
    p.pending[EMITTED_SUM] += volume * depth * emission
    p.pending[TAKEN_SUM] += volume * ((old + added) - q[0])
    return kept


@kernel
def _collide_pack(p: Collisions, cell: int, count: int) -> None:
    t, q, real = p.tables, p.q, lane_index() < count
    absorption = smaller(p.path * _value(p.sigma_a, cell, 0), OPAQUE)
    scattering = smaller(p.path * _value(p.sigma_s, cell, 0), OPAQUE)
    kept = _absorb_and_emit(p, cell, absorption, where(real, _value(p.volume, cell, 0), 0.0))

    # Matter gives back what it absorbs, and so diffuses like a scatterer. A sink does not.
    if p.has_matter:
        kept = splat(1.0)
    else:
        absorption = splat(0.0)
    damping = splat(1.0)
    probe = q[0] * 0.0 + q[p.num_eqn - 1] * 0.0
    for n in range(1, t.degree + 1):
        if p.anisotropic:
            turned = larger(1.0 - _value(p.anisotropy, cell, n - 1), 0.0)
            damping = kept * _damping(p.phase, absorption + scattering * turned)
        elif n == 1:
            damping = kept * _damping(p.phase, absorption + scattering)
        factor = damping * p.filter[n]
        for k in range(t.first[n], t.first[n + 1]):
            q[k] = factor * q[k]
            probe += q[k] * 0.0
    p.counts[FAULT_COUNT] += count_lanes(real & ~(probe == 0.0))
    if not t.linear:
        p.counts[REPAIR_COUNT] += count_lanes(real & repair(t, p.scratch, q, p.slack))


def collide(p: Collisions) -> None:
    """Take every cell through the step."""
    mode, stride = flush_denormals(), p.num_eqn
    for row in range(p.ny * p.nz):
        k, j = row // p.ny, row % p.ny
        origin = advance(p.origin.first, j * p.origin.step_y + k * p.origin.step_z)
        target = advance(p.target.first, j * p.target.step_y + k * p.target.step_z)
        for n in range(3):
            p.pending[n] = 0.0
        for i in range(0, p.nx, WIDTH):
            count = min(WIDTH, p.nx - i)
            load_cells(advance(origin, i * stride), stride, count, stride, p.q)
            for ahead in range((i + AHEAD) * stride, (i + AHEAD + WIDTH) * stride, CACHE_LINE):
                prefetch(origin, ahead)
                prefetch(target, ahead)
            _collide_pack(p, row * p.nx + i, count)
            store_cells(p.q, stride, advance(target, i * stride), stride, count)
        for n in range(3):
            p.sums[n] += lane_sum(p.pending[n])
    restore_denormals(mode)


COLLIDE = Entry(collide, Collisions)
