"""Each group's share of a black body, for a pack of cells."""

from ...simd.compiler import inline, kernel
from ...simd.elementary import exp, exp_and_expm1, polynomial
from ...simd.lanes import Doubles, Lanes, Rows, any_lane, larger, smaller, splat, where
from ...simd.structs import Struct
from .planck_series import FARTHEST, HEAD, NORM, SWITCH, TAIL

TAIL_3, TAIL_2, TAIL_1, TAIL_0 = TAIL


class Planck(Struct):
    """The groups, and their shares at the temperatures that were last asked for."""

    count: int
    is_fixed: bool  #: the shares are given, and never change
    edges: Doubles  #: the upper one of each group, times (a c)^(1/4)
    shares: Rows  #: B_g / B
    slopes: Rows  #: dB_g / dB


@inline
def _cumulative(x: Lanes) -> tuple[Lanes, Lanes]:
    """F(x), less 1 beyond SWITCH, and x F'."""
    z, lost = exp_and_expm1(-x)
    square, part = x * x, splat(0.0)
    if any_lane(x <= SWITCH):
        part = (square * x) * (polynomial(HEAD, square) - 0.125 * x)
    if any_lane(x > SWITCH):
        tail = (polynomial(TAIL_3, z) * x + polynomial(TAIL_2, z)) * x + polynomial(TAIL_1, z)
        part = where(x > SWITCH, -z * (tail * x + polynomial(TAIL_0, z)), part)
    return NORM * part, NORM * (square * square) * z / larger(-lost, 1e-300)


@kernel
def find_shares(planck: Planck, log_emission: Lanes) -> None:
    """From ln(a c T^4)."""
    if planck.is_fixed:
        return
    inverse = exp(-0.25 * log_emission)
    x = below = slope_below = splat(0.0)
    for group in range(planck.count):
        was_far, x = x > SWITCH, smaller(planck.edges[group] * inverse, FARTHEST)
        above = slope_above = splat(0.0)
        if any_lane(x < FARTHEST):
            above, slope_above = _cumulative(x)
        share = larger(where((x > SWITCH) & ~was_far, 1.0, 0.0) + (above - below), 0.0)
        planck.shares[group] = share
        planck.slopes[group] = larger(share - 0.25 * (slope_above - slope_below), 0.0)
        below, slope_below = above, slope_above
