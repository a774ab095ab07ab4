"""What lies between a surface and the state of its cell. Lengths are optical depths.

In diffusion, the net current into a cell is (J - E / 4) / (MILNE + 3 d / 4), where J comes in and
d is the depth at which the medium has the cell's mean E. In a steady scatterer that is half a cell.
It is less where light is absorbed for good, and while light or heat is still soaking in.
"""

import math

from ...simd.compiler import inline, kernel
from ...simd.elementary import exp
from ...simd.lanes import Lanes, larger, smaller, sqrt, where
from ..thermal.matter import NEGLIGIBLE, MatterLaws, emission_of, matter_of
from ..transport.thick import transparency

MILNE = 0.75 * 0.7104461  # from the extrapolation length of Milne's problem
# The diffusion length is 1 / sqrt(3 (1 - albedo)) mean free paths. With this added, a pure absorber
# is black, and the albedo of any other half space is within 0.01.
BLACK_OFFSET = (1 - MILNE) / 0.75 - 1 / math.sqrt(3)
# A heat wave that has warmed its cell by the part r has the resistance of 1.25 r cells.
SKIN_PER_WARMING = 1.25
# By the time t, its resistance is at most that of sqrt(2.5 D t). It is taken to be at least 0.15 of
# that, so that a steady state does not depend on the temperature at the start.
SPREAD, YOUNGEST = 2.5, 0.15
# Cells of about a free path miss a part of the boundary layer. This is fitted to Milne's problem.
BOUNDARY_LAYER = 0.022
NO_DEPTH = 1e-100


@inline
def _part(change: Lanes, whole: Lanes) -> Lanes:
    return smaller(abs(change) / larger(abs(whole), NEGLIGIBLE), 1.0)


@kernel
def heated_depth(
    laws: MatterLaws,
    depth: Lanes,
    matter: Lanes,
    first: Lanes,
    outside: Lanes,
    age: float,
    step: float,
) -> Lanes:
    """The depth of the skin that has followed the light outside.

    `matter` and `first` are c e now and at the start. `age` and `step` are c t / dx and c dt / dx.
    """
    emission, slope = emission_of(laws, matter)
    first_emission = emission_of(laws, first)[0]
    target = matter_of(laws, outside)
    # Of the energy that it takes to reach the outside's temperature, this share is radiation.
    is_close = abs(outside - emission) <= 1e-6 * emission
    light = where(is_close, slope * emission, abs(outside - emission))
    share = light / larger(light + where(is_close, matter, abs(target - matter)), NEGLIGIBLE)
    warming = larger(
        _part(
            (matter - first) + (emission - first_emission),
            (target - first) + (outside - first_emission),
        ),
        _part(emission - first_emission, outside - first_emission),
    )
    spread = (SPREAD / 3) * share * depth
    skin = larger(SKIN_PER_WARMING * warming * depth, YOUNGEST * sqrt(spread * age))
    return sqrt(smaller(skin * skin + spread * (0.5 * step), spread * age))


@kernel
def skin_factors(
    absorbing: Lanes, depth: Lanes, heated: Lanes, age: float, step: float
) -> tuple[Lanes, Lanes]:
    """The part of the light that passes the skin, and the part of the cell's own that is left."""
    lost = absorbing / larger(depth, NO_DEPTH)
    root = sqrt(lost)
    soaked = smaller(sqrt((math.pi / 3) * age * depth), 0.5 * depth)
    # d = L tanh(dx / 2L), and E u / sinh(u) with u = dx / L, are exact for steady diffusion.
    frozen = soaked * transparency(soaked * root / (1 / math.sqrt(3) + BLACK_OFFSET * root))
    d = smaller(sqrt(frozen * frozen + heated * heated), 0.5 * depth)
    u, z = math.sqrt(3) * root * depth, step * absorbing
    # The half step of the collisions has already taken z / (exp(z) - 1) of that.
    ratio = transparency(0.5 * z) * (1.0 + exp(-z)) / (transparency(u) * (1.0 + exp(-2.0 * u)))
    kept = smaller(exp(z - u) * ratio, 1.0)

    # The cell's flux, as far as the collisions have left it, already stands for a part of MILNE.
    flux_left = kept * (1.0 - (0.5 * step) * depth * transparency((0.5 * step) * depth))
    resistance = larger(0.75 * d - (1 - MILNE) * (1.0 - flux_left), 0.0)
    resistance += BOUNDARY_LAYER * smaller(smaller(2.0 * d, 2.0) * flux_left, 0.8)
    # Only what gives light back can reflect it.
    warm = smaller(2.0 * heated / larger(smaller(depth, 1.0), NO_DEPTH), 1.0)
    resistance *= 1.0 - (lost * lost) * (lost * lost) * (1.0 - warm * warm)
    return 1.0 / (1.0 + resistance), kept
