"""The second-order correction of the fluxes."""

from ...simd.compiler import inline, kernel
from ...simd.elementary import exp
from ...simd.lanes import Lanes, Rows, any_lane, larger, smaller, splat, where
from ...simd.sparse import multiply
from ..moments.closure import close, inverse_energy
from ..moments.model_tables import Tables
from ..spacing import AHEAD, BEHIND, LEFT
from ..surfaces.surface_list import FACE_ABSORBING, FACE_DEPTH
from .hll import apply_matrix, excess_damping
from .radius import taming, turn_rate
from .thick import SWITCH_COURANT, transparency
from .workspace import OF_FACE, SWITCH, Sweep

# The squared ratio of third to first differences that still counts as smooth: a wave of 9 cells.
# At three times this, the front of a beam overshoots by 15%.
SMOOTH = 0.1
# From a mean free path per cell on, scattering damps ringing, and only true jumps need the limiter.
SMOOTH_IF_THICK = 0.25
# Where q is smooth, a fluctuation takes this much from its upwind neighbour. That damps noise,
# and cancels most of the error in the waves' speeds.
UPWIND, LEAST_UPWIND = 0.45, 0.2
# The part of HLL's excess damping that is taken back. More lets the front of a beam overshoot.
SHARPNESS = 0.72
HLL_EXCESS = 1.5  # in thick cells, alpha times HLL's diffusion exceeds Fick's by this factor
FLAT = 1e-10  # of E. Smaller differences count as smooth, so that rounding decides nothing
TINY = 1e-300


@inline
def _limiter(size: int, here: Rows, upwind: Rows, stretch: Lanes, reach: Lanes) -> Lanes:
    """The MC limiter of a whole fluctuation, projected on its upwind neighbour.

    `stretch` turns the ratio of the jumps into one of slopes. `reach` is the upwind cell's width
    over the face's span.
    """
    square, overlap = splat(TINY), splat(0.0)
    for k in range(size):
        square += here[k] * here[k]
        overlap += here[k] * upwind[k]
    ratio = larger(stretch * overlap / square, 0.0)
    return smaller(smaller(0.5 + 0.5 * ratio, 2.0 * ratio), 2.0 / larger(reach, 1.0))


@inline
def _smoothness(tables: Tables, q: Rows, alpha: Lanes) -> Lanes:
    """1 where the third difference at a face is small beside the first ones, and 0 at a jump."""
    first, third = TINY + abs((FLAT * q[0]) * (FLAT * (q + 1)[0])), splat(0.0)
    for k in range(tables.first[min(tables.degree, 2) + 1]):
        below, here, above = q[k] - (q - 1)[k], (q + 1)[k] - q[k], (q + 2)[k] - (q + 1)[k]
        first += (below * below + above * above) + here * here
        third += ((below + above) - 2.0 * here) * ((below + above) - 2.0 * here)
    allowed = SMOOTH + smaller(4.0 * (1.0 - alpha), SMOOTH_IF_THICK)
    return smaller(larger(2.0 - third / (allowed * first), 0.0), 1.0)


@inline
def _excess_current(sweep: Sweep, i: int, thickness: Lanes) -> Lanes:
    """What a short step would add to Fick's current between two thick cells.

    It takes the current from the cells' own fluxes, whose differences are twice as wide. That
    blurs a steep front, and leaves the odd and the even cells uncoupled.
    """
    faces, row, depth = sweep.faces, 1 + sweep.faces.axis, (sweep.block.aux + i)[FACE_DEPTH]
    nu, above = (sweep.block.nu + i)[OF_FACE], 0.5 * (sweep.block.stretch + i)[LEFT]
    kept = larger(1.0 - (0.5 * nu) * depth * (sweep.block.alpha + i)[OF_FACE], 0.0)
    weight = larger(1.0 - larger(1.0 - thickness, 0.0) / larger(kept, 1e-12), 0.0)
    jump = (faces.amdq + i)[row] + (faces.apdq + i)[row]
    mean = (1.0 - above) * (faces.left.q + i)[row] + above * (faces.left.q + (i + 1))[row]
    weight = where(nu < SWITCH_COURANT, weight, 0.0)
    return weight * (thickness * thickness) * (mean + kept * jump / larger(depth, 1e-100))


@kernel
def hold_back_in_sinks(sweep: Sweep, i: int) -> None:
    """In a thick absorber, less light reaches a cell's far face than a straight line suggests.

    A long step has absorbed it before the sweep. A short one would let it through to the next cell.
    """
    returned = larger((sweep.block.returned + i)[0], (sweep.block.returned + (i + 1))[0])
    depth = (1.0 - returned) * (sweep.block.aux + i)[FACE_ABSORBING]
    if not any_lane(depth > 0.0):
        return
    # The square of (x / 2) / sinh(x / 2) is what is left, beyond the first order.
    nu = (sweep.block.nu + i)[OF_FACE]
    whole, done = larger(nu, SWITCH_COURANT) * depth, nu * depth
    ratio = (
        transparency(0.5 * done)
        * (1.0 + exp(-done))
        / (transparency(0.5 * whole) * (1.0 + exp(-whole)))
    )
    passed = where(depth > 0.0, exp(done - whole) * (ratio * ratio), 1.0)
    faces, current = sweep.faces, (sweep.block.safe + i)[0]
    q, forward = faces.left.q + i, current > 0.0
    upwind = where(forward, q[0], (q + 1)[0])  # P_N's may be negative, or far below its current
    held = where(
        upwind > 0.0, (1.0 - passed) * current * inverse_energy(larger(upwind, abs(current))), 0.0
    )
    (sweep.block.safe + i)[0] = passed * current
    for k in range(faces.tables.size):
        part = held * where(forward, q[k], (q + 1)[k])
        (faces.amdq + i)[k] -= part
        (faces.apdq + i)[k] += part
        (sweep.block.correction + i)[k] *= passed


@inline
def _straightness(sweep: Sweep, i: int) -> Lanes:
    """1, and less near a sphere's centre, where high degrees need HLL's viscosity."""
    if not sweep.radial or sweep.faces.tables.num_dim > 1:
        return splat(1.0)
    turn = larger(turn_rate(sweep, i), turn_rate(sweep, i + 1)) * sweep.faces.tables.degree
    return smaller(larger(2.0 - turn, 0.0), 1.0)


@kernel
def sharpen_faces(sweep: Sweep, i: int) -> None:
    """The fluctuations from which the correction is built."""
    faces, amdq, apdq = sweep.faces, sweep.faces.amdq + i, sweep.faces.apdq + i
    excess_damping(faces, i, sweep.block.product)
    kappa = (SHARPNESS if sweep.second_order else 0.0) * _straightness(sweep, i)
    kappa *= 1.0 - (faces.blur + i)[0]
    for k in range(faces.tables.size):
        moved = kappa * sweep.block.product[k]
        (sweep.block.leftgoing + i)[k], (sweep.block.rightgoing + i)[k] = (
            amdq[k] + moved,
            apdq[k] - moved,
        )


@kernel
def correct_faces(sweep: Sweep, i: int) -> None:
    """(plus - minus - alpha nu A (plus + minus)) / 2, for the limited fluctuations of each face.

    Where q is smooth, a fixed blend with the upwind neighbour replaces the limiter.
    """
    faces, tables = sweep.faces, sweep.faces.tables
    amdq, apdq = sweep.block.leftgoing + i, sweep.block.rightgoing + i
    correction, limited = sweep.block.correction + i, sweep.block.limited + i
    alpha = (sweep.block.alpha + i)[SWITCH]
    smooth = _smoothness(tables, faces.left.q + i, alpha) if sweep.second_order else splat(0.0)
    sharp = 1.0 - (faces.blur + i)[0]
    smooth *= sharp
    (sweep.block.smooth + i)[0], (sweep.block.surface + i)[0] = smooth, 0.0
    nu, stretch = (sweep.block.nu + i)[OF_FACE], sweep.block.stretch + i
    left, right = stretch[LEFT], 2.0 - stretch[LEFT]
    phi_plus = phi_minus = splat(0.0)
    if sweep.second_order and any_lane(smooth < 1.0):
        phi_plus = (sharp - smooth) * _limiter(tables.size, apdq, apdq - 1, stretch[BEHIND], left)
        phi_minus = (sharp - smooth) * _limiter(tables.size, amdq, amdq + 1, stretch[AHEAD], right)
    # In a thick medium, the diffusion of a limiter would swamp the physical one.
    thickness = (0.5 * larger(nu, SWITCH_COURANT)) * (sweep.block.aux + i)[FACE_DEPTH] * alpha
    thin = 0.5 * (1.0 - thickness * thickness) * (1.0 - thickness * thickness)
    upwind = (LEAST_UPWIND + (UPWIND - LEAST_UPWIND) * _straightness(sweep, i)) * thin * smooth
    own_plus = (0.5 - thin) + thin * phi_plus + (thin * smooth - upwind)
    own_minus = (0.5 - thin) + thin * phi_minus + (thin * smooth - upwind)

    behind, ahead = upwind * stretch[BEHIND], upwind * stretch[AHEAD]
    for k in range(tables.size):
        plus = own_plus * apdq[k] + behind * (apdq - 1)[k]
        minus = own_minus * amdq[k] + ahead * (amdq + 1)[k]
        limited[k], correction[k] = (
            plus + minus,
            (left * plus - right * minus) + (amdq[k] - (faces.amdq + i)[k]),
        )
    if sweep.radial:
        weight = splat(0.25) if sweep.second_order else 0.25 - 0.5 * thin
        for n in range(tables.degree + 1):
            below, above = weight * taming(sweep, i, n), weight * taming(sweep, i + 1, n)
            for k in range(tables.first[n], tables.first[n + 1]):
                limited[k] += (
                    below * (sweep.block.curvature + i)[k]
                    + above * (sweep.block.curvature + i + 1)[k]
                )
    apply_matrix(faces, i, limited, sweep.block.product)
    advance = nu * (sweep.block.alpha + i)[OF_FACE]
    for k in range(tables.size):
        correction[k] -= advance * sweep.block.product[k]
    # In thick cells the safe flux of E is near Fick's. The rest of HLL's counts as a correction.
    safe = alpha / (1.0 + HLL_EXCESS * (1.0 - alpha))
    (sweep.block.safe + i)[0] = safe * (faces.current + i)[0]
    correction[0] += (1.0 - safe) * (faces.current + i)[0]
    if sweep.is_short:
        correction[0] -= _excess_current(sweep, i, thickness)


@kernel
def straighten_top_rows(sweep: Sweep, i: int) -> None:
    """Second order needs A d(v), where the correction's difference gives d(A v).

    They differ in the rows of degree N alone. Where q is smooth, the fluctuations make up for it.
    """
    faces, tables, u = sweep.faces, sweep.faces.tables, sweep.block.vector
    weight = 0.25 * (faces.lead + i)[0] * (sweep.block.smooth + i)[0]
    if not any_lane(weight > 0.0):
        return
    above = sweep.block.limited + (i + 1)
    below = sweep.block.limited + (i - 1)
    top = tables.first[tables.degree]
    for k in range(tables.first_closed, tables.size):
        u[k] = above[k] - below[k]
    close(tables, faces.angles + i, faces.columns + i, u)
    for k in range(tables.first[tables.degree - 1], top):
        u[k] = 0.0
    for k in range(tables.size, tables.first[tables.degree + 2]):
        u[k] = weight * ((above[k] - below[k]) - u[k])
    multiply(faces.streaming, u, sweep.block.product, top, tables.size)
    for k in range(top, tables.size):
        (faces.amdq + i)[k] += sweep.block.product[k]
        (faces.apdq + i)[k] += sweep.block.product[k]
