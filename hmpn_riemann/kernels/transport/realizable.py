"""Flux-corrected transport: how much of the correction keeps the cone |flux| <= E."""

from ...simd.compiler import inline, kernel
from ...simd.lanes import Lanes, any_lane, larger, smaller, splat, sqrt, where
from ..grid import LOWER, UPPER
from .radius import face_weights
from .workspace import OF_CELL, SWITCH, Sweep

OVERSHOOT = 1e-4  # E may rise this far above its neighbours, so that noise on a plateau is free
RESERVE = 1e-3  # of E is out of the correction's reach, so that rounding cannot make it negative


@kernel
def low_order_update(sweep: Sweep, i: int) -> None:
    """E and the flux of each cell without the correction."""
    faces, q, low = sweep.faces, sweep.faces.left.q + i, sweep.block.low + i
    lower, upper = face_weights(sweep, i)
    alpha, safe = sweep.block.alpha + i, sweep.block.safe + i
    low[0] = q[0] - (upper * safe[0] - lower * (safe - 1)[0])
    overdraft = sweep.block.overdraft + i
    spared = lower * overdraft[LOWER] + upper * overdraft[UPPER]
    low[0] += spared
    if not faces.tables.linear:  # a dark cell's E is lost in the rounding of what its skin sends
        low[0] = where((spared > 0.0) & (low[0] < 0.0), 0.0, low[0])
    (sweep.block.peak + i)[0] = larger(q[0], low[0])
    for k in range(1, 1 + faces.tables.num_dim):
        change = upper * (faces.amdq + i)[k] + lower * (faces.apdq + (i - 1))[k]
        if sweep.radial:
            change += (sweep.block.nu + i)[OF_CELL] * (sweep.block.curvature + i)[k]
        low[k] = q[k] - alpha[OF_CELL] * change


@inline
def _fraction(room: Lanes, need: Lanes) -> Lanes:
    """The part of a need, at most all of it, that fits into the room."""
    short = need > room
    if any_lane(short):
        return where(short, larger(room / need, 0.0), 1.0)
    return splat(1.0)


@inline
def _flux_norm(sweep: Sweep, i: int, below: Lanes, above: Lanes) -> Lanes:
    """Of the low-order flux, with these multiples of the corrections at the cell's two faces."""
    square, correction = splat(0.0), sweep.block.correction + i
    for k in range(1, 1 + sweep.faces.tables.num_dim):
        flux = (sweep.block.low + i)[k] + (below * (correction - 1)[k] - above * correction[k])
        square += flux * flux
    return sqrt(square)


@inline
def _energy_share(gain: Lanes, other: Lanes, headroom: Lanes, footroom: Lanes) -> Lanes:
    """A face has all the room that the other one does not need, and at least half."""
    room, taken = where(gain > 0.0, headroom, footroom), where(gain > 0.0, other, -other)
    return _fraction(room - smaller(larger(taken, 0.0), 0.5 * room), abs(gain))


@kernel
def share_room(sweep: Sweep, i: int) -> None:
    """How much of each face's correction a cell can take.

    A neighbour may cut either share. The allowed states are convex, so it is enough that each
    share fits alone, and that both fit together.
    """
    slack, peak, zero = sweep.faces.slack, sweep.block.peak + i, splat(0.0)
    lower, upper = face_weights(sweep, i)
    energy, flux = (sweep.block.low + i)[0], _flux_norm(sweep, i, zero, zero)
    cone_room = larger((1.0 + slack) * energy - flux, slack * energy)
    ceiling = (1.0 + OVERSHOOT) * larger(larger((peak - 1)[0], (peak + 1)[0]), peak[0])
    # A smooth peak may rise freely. To clip it would cost an order. Diffusion makes no false peaks.
    thick = 1.0 - smaller((sweep.block.alpha + (i - 1))[SWITCH], (sweep.block.alpha + i)[SWITCH])
    smooth = (sweep.block.smooth + (i - 1))[0] * (sweep.block.smooth + i)[0]
    # Beside a surface the brightest neighbour is the radiation beyond it, which no cell shows.
    beside = larger((sweep.block.surface + (i - 1))[0], (sweep.block.surface + i)[0])
    headroom = (ceiling - energy) + energy * larger(larger(smooth, thick), beside)
    footroom = (1.0 - RESERVE) * energy

    gain_l, gain_u = (
        lower * (sweep.block.correction + (i - 1))[0],
        -upper * (sweep.block.correction + i)[0],
    )
    turn_l, turn_u = (
        lower * (sweep.block.alpha + i)[OF_CELL],
        upper * (sweep.block.alpha + i)[OF_CELL],
    )
    # E - |flux| is concave along a correction, so its chord is a safe estimate.
    need_l = _flux_norm(sweep, i, turn_l, zero) - flux - (1.0 + slack) * gain_l
    need_u = _flux_norm(sweep, i, zero, turn_u) - flux - (1.0 + slack) * gain_u
    below = smaller(_energy_share(gain_l, gain_u, headroom, footroom), _fraction(cone_room, need_l))
    above = smaller(_energy_share(gain_u, gain_l, headroom, footroom), _fraction(cone_room, need_u))
    need = _flux_norm(sweep, i, below * turn_l, above * turn_u) - flux
    both = _fraction(cone_room, need - (1.0 + slack) * (below * gain_l + above * gain_u))
    (sweep.block.share + i)[LOWER], (sweep.block.share + i)[UPPER] = both * below, both * above
