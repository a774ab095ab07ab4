"""The half-range fluxes of a pack of cells, which have a surface on their lower side.

H is the flux that the cell's ansatz carries inward. The rest of its flux F leaves.
"""

from ...simd.compiler import kernel
from ...simd.lanes import (
    Doubles,
    Rows,
    advance,
    any_lane,
    larger,
    smaller,
    splat,
    sqrt,
)
from ...simd.lookup import Lookup, look_up
from ...simd.sparse import Pattern, Sparse, mix, multiply
from ...simd.structs import Struct
from ..moments.closure import (
    LEAST_ENERGY,
    axial_state,
    close_at,
    find_rotation,
    flux_of,
    inverse_energy,
    rotate_from_flux,
    rotate_to_flux,
)
from ..moments.model_tables import Scratch, Tables
from ..moments.repair import SLACK, repair

# A sharper peak is taken as a beam plus an ansatz with this flux factor. A fixed quadrature could
# not resolve it, and the ansatz of a near beam has large negative lobes.
SHARPEST_OCTAVE = 3
SHARPEST_ANSATZ = 1 - 2.0**-SHARPEST_OCTAVE
NODES_AT_ONCE = 4


class HalfRange(Struct):
    """For one axis."""

    tables: Tables
    scratch: Scratch
    streaming: Sparse
    axis: int
    parity: Doubles  #: the sign of each row in a mirror
    linear_flux: Sparse  #: P_N's H
    ansatz: Pattern  #: from moments to the polynomial of the ansatz, on the flux's axes
    ansatz_table: Lookup
    num_nodes: int  #: a multiple of NODES_AT_ONCE
    harmonics: Doubles  #: (moment, node). Rows 1 to num_dim are the directions
    weights: Doubles  #: (node,), times the cosine to the normal
    q: Rows
    inward: Rows  #: H
    flux: Rows  #: F
    sent: Rows  #: what leaves, as the other side of the surface sees it
    polynomial: Rows
    columns: Rows


@kernel
def _integrate_ansatz(half: HalfRange, pole: Rows) -> None:
    """Add the inward flux of polynomial / (1 - pole . Omega)^4 to H."""
    tables, values = half.tables, half.scratch.b
    for first in range(0, half.num_nodes, NODES_AT_ONCE):
        v0 = v1 = v2 = v3 = splat(0.0)
        for k in range(tables.size):
            y, p = advance(half.harmonics, k * half.num_nodes + first), half.polynomial[k]
            v0, v1, v2, v3 = v0 + y[0] * p, v1 + y[1] * p, v2 + y[2] * p, v3 + y[3] * p
        values[0], values[1], values[2], values[3] = v0, v1, v2, v3
        for j in range(NODES_AT_ONCE):
            base = splat(1.0)
            for k in range(1, 1 + tables.num_dim):
                base -= half.harmonics[k * half.num_nodes + first + j] * pole[k]
            values[j] = half.weights[first + j] * values[j] / ((base * base) * (base * base))
        v0, v1, v2, v3 = values[0], values[1], values[2], values[3]
        for k in range(tables.size):
            y = advance(half.harmonics, k * half.num_nodes + first)
            half.inward[k] = half.inward[k] + y[0] * v0 + y[1] * v1 + y[2] * v2 + y[3] * v3


@kernel
def _inward_flux(half: HalfRange) -> None:
    """H of the cell's ansatz."""
    tables, scratch, q, beam = half.tables, half.scratch, half.q, half.scratch.state
    x, y, z = flux_of(tables, q, inverse_energy(q[0]))
    f = find_rotation(tables, x, y, z, scratch.angles)
    for n in range(tables.degree + 1):
        scratch.columns[n] = 1.0
    axial_state(tables, scratch, scratch.angles, scratch.columns, beam)
    sharp = q[0] * larger(smaller(f, 1.0) - SHARPEST_ANSATZ, 0.0) * (1 / (1 - SHARPEST_ANSATZ))
    entering = sharp * larger(beam[1 + half.axis], 0.0)
    for k in range(tables.size):
        half.inward[k] = entering * beam[k]
        half.polynomial[k] = q[k] - sharp * beam[k]

    f = smaller(f, SHARPEST_ANSATZ)
    look_up(half.ansatz_table, f, scratch.a, half.columns)
    rotate_to_flux(tables, scratch, scratch.angles, half.polynomial)
    mix(half.ansatz, half.columns, scratch.b, scratch.a, tables.size)
    rotate_from_flux(tables, scratch, scratch.angles, half.polynomial)
    beta = 3.0 * f / (2.0 + sqrt(4.0 - 3.0 * f * f))
    for k in range(1, 1 + tables.num_dim):
        beam[k] = beta * beam[k]
    _integrate_ansatz(half, beam)


@kernel
def _keep_physical(half: HalfRange) -> None:
    """Limit H to what a positive intensity could give, as the ansatz can be negative.

    (q + F) / 2 - H is the integral of (1 - |mu|) / 2 times the intensity, which is what stays in
    the cell. With it in the cone, and no energy coming in, the cell stays in the cone too.
    """
    tables, q, flux, stays = half.tables, half.q, half.flux, half.columns
    for k in range(1 + tables.num_dim):
        stays[k] = 0.5 * (q[k] + flux[k]) - half.inward[k]
    stays[0] = larger(smaller(stays[0], 0.5 * (q[0] - abs(q[1 + half.axis]))), 0.0)
    x, y, z = flux_of(tables, stays, 1.0 / larger(stays[0], LEAST_ENERGY))
    scale = smaller(1.0 / sqrt(x * x + y * y + z * z), 1.0)
    half.inward[0] = larger(0.5 * (q[0] + q[1 + half.axis]) - stays[0], q[1 + half.axis])
    for k in range(1, 1 + tables.num_dim):
        half.inward[k] = 0.5 * (q[k] + flux[k]) - scale * stays[k]


@kernel
def split_flux(half: HalfRange) -> None:
    """Find `flux` and `sent` from q."""
    tables, q = half.tables, half.q
    for k in range(tables.size):
        half.inward[k] = half.flux[k] = half.sent[k] = 0.0
    if tables.linear:
        multiply(half.linear_flux, q, half.inward, 0, tables.size)
        multiply(half.streaming, q, half.flux, 0, tables.size)
    elif any_lane(q[0] > 0.0):
        _inward_flux(half)
        close_at(tables, half.scratch, tables.flux_table, q, q)
        multiply(half.streaming, q, half.flux, 0, tables.size)
        _keep_physical(half)
    else:
        return
    for k in range(tables.size):
        half.sent[k] = half.parity[k] * (half.inward[k] - half.flux[k])
    if not tables.linear:
        # These are the moments of |mu| I, so they must be physical too. H stays as it is.
        half.sent[0] = larger(half.sent[0], 0.0)
        repair(tables, half.scratch, half.sent, SLACK)
        for k in range(tables.size):
            half.flux[k] = half.inward[k] - half.parity[k] * half.sent[k]
