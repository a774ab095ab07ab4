"""The half-range flux at a vacuum or an inflow, for all the cells along one side.

Outgoing directions carry the cell's ansatz, and incoming ones the given intensity. The fluctuation
into the cell is then H - incoming, where H is the flux that the ansatz would have sent inward.
An upper side is the mirror image of a lower one.
"""

from .closure import (
    DARK,
    axial_state,
    close_at,
    enter_frame,
    find_frame,
    flux_of,
    inverse_energy,
    leave_frame,
    mix,
    multiply,
)
from .compiler import Entry, kernel
from .elementary import flush_denormals, restore_denormals
from .lanes import (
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
from .structs import Struct
from .tables import Lookup, Pattern, Scratch, Sparse, Tables
from .tiles import load_cells, look_up, store_cells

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
    ansatz: Pattern  #: from moments to the polynomial of the ansatz, in the flux frame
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
def _integrate_ansatz(h: HalfRange, pole: Rows) -> None:
    """Add the inward flux of polynomial / (1 - pole . Omega)^4 to H."""
    t, values = h.tables, h.scratch.b
    for first in range(0, h.num_nodes, NODES_AT_ONCE):
        v0 = v1 = v2 = v3 = splat(0.0)
        for k in range(t.size):
            y, p = advance(h.harmonics, k * h.num_nodes + first), h.polynomial[k]
            v0, v1, v2, v3 = v0 + y[0] * p, v1 + y[1] * p, v2 + y[2] * p, v3 + y[3] * p
        values[0], values[1], values[2], values[3] = v0, v1, v2, v3
        for j in range(NODES_AT_ONCE):
            base = splat(1.0)
            for k in range(1, 1 + t.num_dim):
                base -= h.harmonics[k * h.num_nodes + first + j] * pole[k]
            values[j] = h.weights[first + j] * values[j] / ((base * base) * (base * base))
        v0, v1, v2, v3 = values[0], values[1], values[2], values[3]
        for k in range(t.size):
            y = advance(h.harmonics, k * h.num_nodes + first)
            h.inward[k] = h.inward[k] + y[0] * v0 + y[1] * v1 + y[2] * v2 + y[3] * v3


@kernel
def _inward_flux(h: HalfRange) -> None:
    """H of the cell's ansatz."""
    t, s, q, beam = h.tables, h.scratch, h.q, h.scratch.state
    x, y, z = flux_of(t, q, inverse_energy(q[0]))
    f = find_frame(t, x, y, z, s.angles)
    for n in range(t.degree + 1):
        s.columns[n] = 1.0
    axial_state(t, s, s.angles, s.columns, beam)
    sharp = q[0] * larger(smaller(f, 1.0) - SHARPEST_ANSATZ, 0.0) * (1 / (1 - SHARPEST_ANSATZ))
    entering = sharp * larger(beam[1 + h.axis], 0.0)
    for k in range(t.size):
        h.inward[k] = entering * beam[k]
        h.polynomial[k] = q[k] - sharp * beam[k]

    f = smaller(f, SHARPEST_ANSATZ)
    look_up(h.ansatz_table, f, s.a, h.columns)
    enter_frame(t, s, s.angles, h.polynomial)
    mix(h.ansatz, h.columns, s.b, s.a, t.size)
    leave_frame(t, s, s.angles, h.polynomial)
    beta = 3.0 * f / (2.0 + sqrt(4.0 - 3.0 * f * f))
    for k in range(1, 1 + t.num_dim):
        beam[k] = beta * beam[k]
    _integrate_ansatz(h, beam)


@kernel
def _keep_physical(h: HalfRange) -> None:
    """Limit H to what a positive intensity could give, as the ansatz can be negative.

    (q + F) / 2 - H is the integral of (1 - |mu|) / 2 times the intensity, which is what stays in
    the cell. With it in the cone, and no energy coming in, the cell stays in the cone too.
    """
    t, q, flux, stays = h.tables, h.q, h.polynomial, h.columns
    if t.degree == 1:
        close_at(t, h.scratch, t.flux_table, q, q)
    multiply(h.streaming, q, flux, 0, 1 + t.num_dim)
    for k in range(1 + t.num_dim):
        stays[k] = 0.5 * (q[k] + flux[k]) - h.inward[k]
    stays[0] = larger(smaller(stays[0], 0.5 * (q[0] - abs(q[1 + h.axis]))), 0.0)
    x, y, z = flux_of(t, stays, 1.0 / larger(stays[0], DARK))
    scale = smaller(1.0 / sqrt(x * x + y * y + z * z), 1.0)
    h.inward[0] = larger(0.5 * (q[0] + q[1 + h.axis]) - stays[0], q[1 + h.axis])
    for k in range(1, 1 + t.num_dim):
        h.inward[k] = 0.5 * (q[k] + flux[k]) - scale * stays[k]


@kernel
def _fluctuation(h: HalfRange, outside: Lanes, passing: Lanes) -> None:
    """Replace h.q by the fluctuation into each cell."""
    t, q = h.tables, h.q
    for k in range(t.size):
        q[k] = h.mirror[k] * q[k]
        h.inward[k] = 0.0
    if t.linear:
        multiply(h.linear_flux, q, h.inward, 0, t.size)
    elif any_lane(q[0] > 0.0):
        _inward_flux(h)
        _keep_physical(h)
    # What the half cell does not let through comes back out, isotropically.
    returned = (1.0 - passing) * (outside * h.incoming[0] - (h.inward[0] - q[1 + h.axis]))
    for k in range(t.size):
        q[k] = h.mirror[k] * (h.inward[k] - outside * h.incoming[k] + returned * h.isotropic[k])


def half_range_flux(h: HalfRange) -> None:
    """Replace each cell of the side by the fluctuation that enters it."""
    mode, size = flush_denormals(), h.tables.size
    for i in range(0, h.count, WIDTH):
        count, pack = min(WIDTH, h.count - i), advance(h.cells, i * size)
        load_cells(pack, size, count, size, h.q)
        _fluctuation(h, load(h.outside, i), load(h.passing, i))
        store_cells(h.q, size, pack, size, count)
    restore_denormals(mode)


HALF_RANGE_FLUX = Entry(half_range_flux, HalfRange)
