"""Flux-corrected transport: how much of the correction keeps the cone |flux| <= E."""

from ..simd.compiler import inline, kernel
from ..simd.lanes import Lanes, Rows, any_lane, larger, smaller, splat, sqrt, where
from .block import OF_CELL, SWITCH, Sweep
from .radius import face_weights

OVERSHOOT = 1e-4  # E may rise this far above its neighbours, so that noise on a plateau is free
RESERVE = 1e-3  # of E is out of the correction's reach, so that rounding cannot make it negative


@kernel
def low_order_update(sweep: Sweep, i: int) -> None:
    """E and the flux of each cell without the correction."""
    faces, q, low = sweep.faces, sweep.faces.left.q + i, sweep.low + i
    lower, upper = face_weights(sweep, i)
    alpha, safe = sweep.alpha + i, sweep.safe + i
    low[0] = q[0] - (upper * safe[0] - lower * (safe - 1)[0])
    (sweep.peak + i)[0] = larger(q[0], low[0])
    for k in range(1, 1 + faces.tables.num_dim):
        change = upper * (faces.amdq + i)[k] + lower * (faces.apdq + (i - 1))[k]
        if sweep.radial:
            change += sweep.nu * (sweep.curvature + i)[k]
        low[k] = q[k] - alpha[OF_CELL] * change


@inline
def _fraction(room: Lanes, need: Lanes) -> Lanes:
    """The part of a need, at most all of it, that fits into the room."""
    short = need > room
    if any_lane(short):
        return where(short, larger(room / need, 0.0), 1.0)
    return splat(1.0)


@inline
def _flux_norm(num_dim: int, low: Rows, weight: Lanes, correction: Rows) -> Lanes:
    square = splat(0.0)
    for k in range(1, 1 + num_dim):
        flux = low[k] + weight * correction[k]
        square += flux * flux
    return sqrt(square)


@kernel
def share_room(sweep: Sweep, i: int) -> None:
    """How much of each face's correction a cell can take. Each face has half of its room."""
    num_dim, slack, low, peak = (
        sweep.faces.tables.num_dim,
        sweep.faces.slack,
        sweep.low + i,
        sweep.peak + i,
    )
    lower, upper = face_weights(sweep, i)
    energy, flux = low[0], _flux_norm(num_dim, low, splat(0.0), low)
    cone_room = larger((1.0 + slack) * energy - flux, slack * energy)
    ceiling = (1.0 + OVERSHOOT) * larger(larger((peak - 1)[0], (peak + 1)[0]), peak[0])
    # A smooth peak may rise freely. To clip it would cost an order. Diffusion makes no false peaks.
    thick = 1.0 - smaller((sweep.alpha + (i - 1))[SWITCH], (sweep.alpha + i)[SWITCH])
    smooth = (sweep.smooth + (i - 1))[0] * (sweep.smooth + i)[0]
    headroom = (ceiling - energy) + energy * larger(smooth, thick)
    for side in range(2):
        correction = sweep.correction + (i + side - 1)
        weight = -upper if side else lower
        gain = weight * correction[0]
        other = lower * (correction - 1)[0] if side else -upper * (correction + 1)[0]
        # E cannot rise through both faces by more than the headroom, nor fall to zero.
        room = headroom - smaller(larger(other, 0.0), 0.5 * headroom)
        share = _fraction(where(gain > 0.0, room, (0.5 - 0.5 * RESERVE) * energy), abs(gain))
        # E - |flux| is concave along the correction, so its chord is a safe estimate.
        turn = 2.0 * weight * (sweep.alpha + i)[OF_CELL]
        need = _flux_norm(num_dim, low, turn, correction) - flux - 2.0 * (1.0 + slack) * gain
        (sweep.share + i)[side] = smaller(share, _fraction(cone_room, need))
