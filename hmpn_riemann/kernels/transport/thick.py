"""The factors that give thick cells the diffusion limit."""

from ...simd.compiler import kernel
from ...simd.elementary import exp, polynomial
from ...simd.lanes import Lanes, any_lane, where

OPAQUE = 1e100  # a larger optical depth, infinity included, changes nothing
# Accuracy asks for a switch that follows sigma dx. So below this Courant number, it stays put.
SWITCH_COURANT = 0.8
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
