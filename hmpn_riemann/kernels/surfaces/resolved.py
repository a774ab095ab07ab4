"""What lies between a surface and the mean state of a cell that is only a few free paths thick.

Such a cell needs no skin: its profile is that of steady diffusion. Lengths are optical depths.
"""

import math

from ...simd.compiler import kernel
from ...simd.elementary import exp
from ...simd.lanes import Lanes, larger, smaller, sqrt
from ..transport.thick import transparency
from .skin import BLACK, MILNE

# Cells of about a free path miss a part of the boundary layer. This is fitted to Milne's problem.
BOUNDARY_LAYER = 0.022
NO_DEPTH = 1e-100


@kernel
def steady_factors(
    absorbing: Lanes, depth: Lanes, balance: Lanes, step: Lanes
) -> tuple[Lanes, Lanes]:
    """The part of the radiation that gets in, and the part of the cell's own that gets out.

    `balance` is 1 where the matter re-emits all that it absorbs, and `step` is c dt / dx.
    """
    lost = absorbing / larger(depth, NO_DEPTH)
    root = sqrt(lost * (1.0 - balance))
    # d = L tanh(dx / 2L), and E u / sinh(u) with u = dx / L, are exact for steady diffusion.
    length = 1 / math.sqrt(3) + (BLACK - MILNE) / 0.75 * root
    d = 0.5 * depth * transparency(0.5 * depth * root / length)
    u, z = sqrt(3.0 * lost) * depth, step * absorbing
    # The half step of the collisions has already taken z / (exp(z) - 1) of that.
    ratio = transparency(0.5 * z) * (1.0 + exp(-z)) / (transparency(u) * (1.0 + exp(-2.0 * u)))
    kept = smaller(exp(z - u) * ratio, 1.0)

    # The cell's flux, as far as the collisions have left it, already stands for a part of MILNE.
    flux_left = kept * (1.0 - (0.5 * step) * depth * transparency((0.5 * step) * depth))
    resistance = larger(0.75 * d - (1 - MILNE) * (1.0 - flux_left), 0.0)
    resistance += BOUNDARY_LAYER * smaller(smaller(2.0 * d, 2.0) * flux_left, 0.8)
    # Only what re-emits or scatters can reflect.
    resistance *= 1.0 - (lost * lost) * (lost * lost) * (1.0 - balance * balance)
    return 1.0 / (1.0 + resistance), kept
