"""The second-order correction of the fluxes."""

from ..simd.compiler import inline, kernel
from ..simd.elementary import exp, polynomial
from ..simd.lanes import Lanes, Rows, any_lane, larger, smaller, splat, where
from ..simd.sparse import multiply
from .block import FACE_OPACITY, Sweep
from .closure import close
from .hll import apply_matrix
from .sphere import tamed_curvature
from .tables import Tables

# The squared ratio of third to first differences that still counts as smooth: a wave of 20 cells.
SMOOTH = 0.003
# From a mean free path per cell on, scattering damps ringing, and only true jumps need the limiter.
SMOOTH_IF_THICK = 0.25
# Where q is smooth, a fluctuation takes this much from its upwind neighbour, which damps noise.
# From 1/3 up, the leading error changes sign among the waves, and converges erratically.
UPWIND = 0.2
TINY = 1e-300
# tanh(x) / x in powers of x^2, which is exact to rounding for x below THIN.
THIN = 0.06
TANH_SERIES = (-1382 / 155925, 62 / 2835, -17 / 315, 2 / 15, -1 / 3, 1.0)


@kernel
def transparency(half_depth: Lanes) -> Lanes:
    """alpha = tanh(z/2) / (z/2), which is 1 in a thin cell and 2 / z in a thick one."""
    alpha = polynomial(TANH_SERIES, half_depth * half_depth)
    thick = half_depth > THIN
    if any_lane(thick):
        decay = exp(-2.0 * half_depth)
        alpha = where(thick, (1.0 - decay) / ((1.0 + decay) * half_depth), alpha)
    return alpha


@inline
def _limiter(size: int, here: Rows, upwind: Rows) -> Lanes:
    """The MC limiter of a whole fluctuation, projected on its upwind neighbour."""
    square, overlap = splat(TINY), splat(0.0)
    for k in range(size):
        square += here[k] * here[k]
        overlap += here[k] * upwind[k]
    ratio = larger(overlap / square, 0.0)
    return smaller(smaller(0.5 + 0.5 * ratio, 2.0 * ratio), 2.0)


@inline
def _smoothness(tables: Tables, q: Rows, alpha: Lanes) -> Lanes:
    """1 where the third difference at a face is small beside the first ones, and 0 at a jump."""
    first, third = splat(TINY), splat(0.0)
    for k in range(tables.first[min(tables.degree, 2) + 1]):
        below, here, above = q[k] - (q - 1)[k], (q + 1)[k] - q[k], (q + 2)[k] - (q + 1)[k]
        first += (below * below + above * above) + here * here
        third += ((below + above) - 2.0 * here) * ((below + above) - 2.0 * here)
    allowed = SMOOTH + smaller(4.0 * (1.0 - alpha), SMOOTH_IF_THICK)
    return smaller(larger(2.0 - third / (allowed * first), 0.0), 1.0)


@kernel
def correct_faces(sweep: Sweep, i: int) -> None:
    """(plus - minus - alpha nu A (plus + minus)) / 2, for the limited fluctuations of each face.

    Where q is smooth, a fixed blend with the upwind neighbour replaces the limiter.
    """
    faces, tables = sweep.faces, sweep.faces.tables
    amdq, apdq, correction, limited = (
        faces.amdq + i,
        faces.apdq + i,
        sweep.correction + i,
        sweep.limited + i,
    )
    alpha = (sweep.alpha + i)[FACE_OPACITY]
    smooth = _smoothness(tables, faces.left.q + i, alpha) if sweep.second_order else splat(0.0)
    (sweep.smooth + i)[0] = smooth
    phi_plus = phi_minus = splat(0.0)
    if sweep.second_order and any_lane(smooth < 1.0):
        phi_plus = (1.0 - smooth) * _limiter(tables.size, apdq, apdq - 1)
        phi_minus = (1.0 - smooth) * _limiter(tables.size, amdq, amdq + 1)
    # In a thick medium, the diffusion of a limiter would swamp the physical one.
    thin = 0.5 * (alpha * alpha)
    upwind = UPWIND * thin * smooth
    own_plus = (0.5 - thin) + thin * phi_plus + (thin * smooth - upwind)
    own_minus = (0.5 - thin) + thin * phi_minus + (thin * smooth - upwind)

    for k in range(tables.size):
        plus = own_plus * apdq[k] + upwind * (apdq - 1)[k]
        minus = own_minus * amdq[k] + upwind * (amdq + 1)[k]
        limited[k], correction[k] = plus + minus, plus - minus
    if tables.curved:
        weight = splat(0.25) if sweep.second_order else 0.25 - 0.5 * thin
        for k in range(tables.size):
            limited[k] += weight * (tamed_curvature(sweep, i, k) + tamed_curvature(sweep, i + 1, k))
    apply_matrix(faces, i, limited, sweep.product)
    advance = sweep.nu * alpha
    for k in range(tables.size):
        correction[k] -= advance * sweep.product[k]
    # The safe flux of E is alpha times HLL's. The rest of it counts as a correction.
    correction[0] += (1.0 - alpha) * (faces.current + i)[0]


@kernel
def straighten_top_rows(sweep: Sweep, i: int) -> None:
    """Second order needs A d(v), where the correction's difference gives d(A v).

    They differ in the rows of degree N alone. Where q is smooth, the fluctuations make up for it.
    """
    faces, tables, u = sweep.faces, sweep.faces.tables, sweep.vector
    weight = 0.25 * (faces.lead + i)[0] * (sweep.smooth + i)[0]
    if not any_lane(weight > 0.0):
        return
    above, below, top = (
        sweep.limited + (i + 1),
        sweep.limited + (i - 1),
        tables.first[tables.degree],
    )
    for k in range(tables.first_closed, tables.size):
        u[k] = above[k] - below[k]
    close(tables, faces.angles + i, faces.columns + i, u)
    for k in range(tables.first[tables.degree - 1], top):
        u[k] = 0.0
    for k in range(tables.size, tables.first[tables.degree + 2]):
        u[k] = weight * ((above[k] - below[k]) - u[k])
    multiply(faces.streaming, u, sweep.product, top, tables.size)
    for k in range(top, tables.size):
        (faces.amdq + i)[k] += sweep.product[k]
        (faces.apdq + i)[k] += sweep.product[k]
