"""The half-range flux at a vacuum or an inflow, for all the cells along one side.

Outgoing directions carry the cell's ansatz, and incoming ones the given intensity. The fluctuation
into the cell is then H - incoming, where H is the flux that the ansatz would have sent inward.
An upper side is the mirror image of a lower one.
"""

from ..simd.compiler import Entry, kernel
from ..simd.elementary import flush_denormals, restore_denormals
from ..simd.lanes import (
    WIDTH,
    Doubles,
    Lanes,
    Rows,
    advance,
    any_lane,
    larger,
    load,
    smaller,
    splat,
    sqrt,
)
from ..simd.lookup import Lookup, look_up
from ..simd.sparse import Pattern, Sparse, mix, multiply
from ..simd.structs import Struct
from ..simd.tiles import load_cells, store_cells
from .closure import (
    DARK,
    axial_state,
    close_at,
    find_rotation,
    flux_of,
    inverse_energy,
    rotate_from_flux,
    rotate_to_flux,
)
from .tables import Scratch, Tables

# A sharper peak is taken as a beam plus an ansatz with this flux factor. A fixed quadrature could
# not resolve it, and the ansatz of a near beam has large negative lobes.
SHARPEST_OCTAVE = 3
SHARPEST_ANSATZ = 1 - 2.0**-SHARPEST_OCTAVE
NODES_AT_ONCE = 4


class HalfRange(Struct):
    """One side. Its cells are taken in order from a plain array, and so are the results."""

    tables: Tables
    scratch: Scratch
    streaming: Sparse
    axis: int
    mirror: Doubles  #: the sign of each row: the parity at an upper side, and 1 at a lower one
    linear_flux: Sparse  #: P_N's H
    isotropic: Doubles  #: the outgoing flux of an isotropic intensity that takes unit energy out
    incoming: Doubles  #: the incoming flux for an outside E of 1
    ansatz: Pattern  #: from moments to the polynomial of the ansatz, on the flux's axes
    ansatz_table: Lookup
    num_nodes: int  #: a multiple of NODES_AT_ONCE
    harmonics: Doubles  #: (moment, node). Rows 1 to num_dim are the directions
    weights: Doubles  #: (node,), times the cosine to the normal
    count: int
    cells: Doubles  #: (count, size), overwritten by the fluctuations
    outside: Doubles  #: (count,), the E outside
    passing: Doubles  #: (count,), the part of the net current that a thick half cell lets through
    q: Rows
    inward: Rows  #: H
    polynomial: Rows
    columns: Rows


@kernel
def _integrate_ansatz(side: HalfRange, pole: Rows) -> None:
    """Add the inward flux of polynomial / (1 - pole . Omega)^4 to H."""
    tables, values = side.tables, side.scratch.b
    for first in range(0, side.num_nodes, NODES_AT_ONCE):
        v0 = v1 = v2 = v3 = splat(0.0)
        for k in range(tables.size):
            y, p = advance(side.harmonics, k * side.num_nodes + first), side.polynomial[k]
            v0, v1, v2, v3 = v0 + y[0] * p, v1 + y[1] * p, v2 + y[2] * p, v3 + y[3] * p
        values[0], values[1], values[2], values[3] = v0, v1, v2, v3
        for j in range(NODES_AT_ONCE):
            base = splat(1.0)
            for k in range(1, 1 + tables.num_dim):
                base -= side.harmonics[k * side.num_nodes + first + j] * pole[k]
            values[j] = side.weights[first + j] * values[j] / ((base * base) * (base * base))
        v0, v1, v2, v3 = values[0], values[1], values[2], values[3]
        for k in range(tables.size):
            y = advance(side.harmonics, k * side.num_nodes + first)
            side.inward[k] = side.inward[k] + y[0] * v0 + y[1] * v1 + y[2] * v2 + y[3] * v3


@kernel
def _inward_flux(side: HalfRange) -> None:
    """H of the cell's ansatz."""
    tables, scratch, q, beam = side.tables, side.scratch, side.q, side.scratch.state
    x, y, z = flux_of(tables, q, inverse_energy(q[0]))
    f = find_rotation(tables, x, y, z, scratch.angles)
    for n in range(tables.degree + 1):
        scratch.columns[n] = 1.0
    axial_state(tables, scratch, scratch.angles, scratch.columns, beam)
    sharp = q[0] * larger(smaller(f, 1.0) - SHARPEST_ANSATZ, 0.0) * (1 / (1 - SHARPEST_ANSATZ))
    entering = sharp * larger(beam[1 + side.axis], 0.0)
    for k in range(tables.size):
        side.inward[k] = entering * beam[k]
        side.polynomial[k] = q[k] - sharp * beam[k]

    f = smaller(f, SHARPEST_ANSATZ)
    look_up(side.ansatz_table, f, scratch.a, side.columns)
    rotate_to_flux(tables, scratch, scratch.angles, side.polynomial)
    mix(side.ansatz, side.columns, scratch.b, scratch.a, tables.size)
    rotate_from_flux(tables, scratch, scratch.angles, side.polynomial)
    beta = 3.0 * f / (2.0 + sqrt(4.0 - 3.0 * f * f))
    for k in range(1, 1 + tables.num_dim):
        beam[k] = beta * beam[k]
    _integrate_ansatz(side, beam)


@kernel
def _keep_physical(side: HalfRange) -> None:
    """Limit H to what a positive intensity could give, as the ansatz can be negative.

    (q + F) / 2 - H is the integral of (1 - |mu|) / 2 times the intensity, which is what stays in
    the cell. With it in the cone, and no energy coming in, the cell stays in the cone too.
    """
    tables, q, flux, stays = side.tables, side.q, side.polynomial, side.columns
    if tables.degree == 1:
        close_at(tables, side.scratch, tables.flux_table, q, q)
    multiply(side.streaming, q, flux, 0, 1 + tables.num_dim)
    for k in range(1 + tables.num_dim):
        stays[k] = 0.5 * (q[k] + flux[k]) - side.inward[k]
    stays[0] = larger(smaller(stays[0], 0.5 * (q[0] - abs(q[1 + side.axis]))), 0.0)
    x, y, z = flux_of(tables, stays, 1.0 / larger(stays[0], DARK))
    scale = smaller(1.0 / sqrt(x * x + y * y + z * z), 1.0)
    side.inward[0] = larger(0.5 * (q[0] + q[1 + side.axis]) - stays[0], q[1 + side.axis])
    for k in range(1, 1 + tables.num_dim):
        side.inward[k] = 0.5 * (q[k] + flux[k]) - scale * stays[k]


@kernel
def _fluctuation(side: HalfRange, outside: Lanes, passing: Lanes) -> None:
    """Replace side.q by the fluctuation into each cell."""
    tables, q = side.tables, side.q
    for k in range(tables.size):
        q[k] = side.mirror[k] * q[k]
        side.inward[k] = 0.0
    if tables.linear:
        multiply(side.linear_flux, q, side.inward, 0, tables.size)
    elif any_lane(q[0] > 0.0):
        _inward_flux(side)
        _keep_physical(side)
    # What the half cell does not let through comes back out, isotropically.
    returned = (1.0 - passing) * (outside * side.incoming[0] - (side.inward[0] - q[1 + side.axis]))
    for k in range(tables.size):
        q[k] = side.mirror[k] * (
            side.inward[k] - outside * side.incoming[k] + returned * side.isotropic[k]
        )


def half_range_flux(side: HalfRange) -> None:
    """Replace each cell of the side by the fluctuation that enters it."""
    mode, size = flush_denormals(), side.tables.size
    for i in range(0, side.count, WIDTH):
        count, pack = min(WIDTH, side.count - i), advance(side.cells, i * size)
        load_cells(pack, size, count, size, side.q)
        _fluctuation(side, load(side.outside, i), load(side.passing, i))
        store_cells(side.q, size, pack, size, count)
    restore_denormals(mode)


HALF_RANGE_FLUX = Entry(half_range_flux, HalfRange)
