"""The implicit exchange of energy between radiation and matter.

Here e stands for c times the material energy, which has the units of E. A material is a chain of
power laws for the emission B = a c T^4 as a function of e:
ln B = intercept + slope ln e, from the piece's `start` in ln e up to the next one's.
"""

from ...simd.compiler import inline, kernel
from ...simd.elementary import exp, log
from ...simd.lanes import (
    WIDTH,
    Doubles,
    Lanes,
    Rows,
    any_lane,
    cells,
    count_lanes,
    larger,
    smaller,
    splat,
    where,
)
from ...simd.shared import add_count
from ...simd.structs import Struct

NEGLIGIBLE = 1e-290  # an energy or a coupling below it counts as zero, so that no logarithm fails
# Newton's method converges quadratically, so after a step in ln e this small the error is 1e-14.
TOLERANCE = 1e-7
MAX_ITERATIONS = 100  # more than halving alone would need
FIRST_PIECE, LAST_PIECE, LOG_SCALE = range(3)


class MatterLaws(Struct):
    """The pieces of all the materials."""

    start: Doubles
    emission_start: Doubles  #: in ln B
    intercept: Doubles
    slope: Doubles
    single: bool  #: there is only one piece, so no cell needs a search
    cell: Rows  #: each cell's FIRST_PIECE, LAST_PIECE, and LOG_SCALE by which its ln e is higher
    found: Rows
    unconverged: Doubles  #: counts the cells whose solve has run out of iterations


@kernel
def _find_pieces(laws: MatterLaws, starts: Doubles, value: Lanes) -> None:
    laws.found[0] = value
    for lane in range(WIDTH):
        low = int(cells(laws.cell, FIRST_PIECE)[lane])
        high = int(cells(laws.cell, LAST_PIECE)[lane])
        while low < high:
            middle = (low + high + 1) // 2
            if starts[middle] <= cells(laws.found, 0)[lane]:
                low = middle
            else:
                high = middle - 1
        cells(laws.found, 1)[lane], cells(laws.found, 2)[lane] = (
            laws.intercept[low],
            laws.slope[low],
        )


@inline
def log_emission_of(laws: MatterLaws, log_energy: Lanes) -> tuple[Lanes, Lanes]:
    """ln B and its derivative by ln e."""
    own = log_energy - laws.cell[LOG_SCALE]
    if laws.single:
        return laws.intercept[0] + laws.slope[0] * own, splat(laws.slope[0])
    _find_pieces(laws, laws.start, own)
    return laws.found[1] + laws.found[2] * own, laws.found[2]


@kernel
def emission_of(laws: MatterLaws, matter: Lanes) -> tuple[Lanes, Lanes]:
    """B(e), and the derivative of its logarithm by ln e."""
    log_emission, slope = log_emission_of(laws, log(larger(matter, NEGLIGIBLE)))
    return where(matter > NEGLIGIBLE, exp(log_emission), 0.0), slope


@kernel
def matter_of(laws: MatterLaws, emission: Lanes) -> Lanes:
    """e(B)."""
    log_emission = log(larger(emission, NEGLIGIBLE))
    intercept, slope = splat(laws.intercept[0]), splat(laws.slope[0])
    if not laws.single:
        _find_pieces(laws, laws.emission_start, log_emission)
        intercept, slope = laws.found[1], laws.found[2]
    return where(
        emission > NEGLIGIBLE, exp((log_emission - intercept) / slope + laws.cell[LOG_SCALE]), 0.0
    )


@inline
def newton_step(
    log_held: Lanes, log_late: Lanes, slope: Lanes
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """For e and an emission that rises as e^slope, as logarithms of their parts of the total.

    Returns the logarithm of their sum, the step down in ln e, and the two parts after it.
    """
    # Both parts are taken relative to the larger one, which neither overflows nor underflows.
    gap = log_held - log_late
    minor = exp(-abs(gap))
    part = where(gap > 0.0, minor, 1.0) / (1.0 + minor)
    rest = where(gap > 0.0, 1.0, minor) / (1.0 + minor)
    residual = larger(log_held, log_late) + log(1.0 + minor)
    step = residual / (rest + slope * part)
    shift = step * (slope - 1.0) * part * rest
    return residual, step, rest + shift, part - shift


@inline
def bracketed(
    low: Lanes, high: Lanes, y: Lanes, residual: Lanes, step: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """The narrower bracket, and the next y: Newton's if that lies inside, and else the middle."""
    low, high = where(residual < 0.0, y, low), where(residual > 0.0, y, high)
    return low, high, where((y - step > low) & (y - step <= high), y - step, 0.5 * (low + high))


@kernel
def _solve(laws: MatterLaws, total: Lanes, coupling: Lanes, guess: Lanes) -> tuple[Lanes, Lanes]:
    """Split `total` into e and coupling B(e), by Newton's method in ln e inside a bracket.

    The logarithm of the sum is nearly a straight line in ln e, so few steps do from any start.
    """
    log_total = log(larger(total, NEGLIGIBLE))
    offset = log(larger(coupling, NEGLIGIBLE)) - log_total
    low, high = splat(-1e4), log_total
    y = smaller(guess, high)
    held = emitted = splat(0.0)
    active = y == y
    for _ in range(MAX_ITERATIONS):
        log_emission, slope = log_emission_of(laws, y)
        residual, step, rest, part = newton_step(y - log_total, log_emission + offset, slope)
        held, emitted = where(active, rest, held), where(active, part, emitted)
        active = active & (abs(step) > TOLERANCE)
        if not any_lane(active):
            break
        low, high, moved = bracketed(low, high, y, residual, step)
        y = where(active, moved, y)
    add_count(laws.unconverged, count_lanes(active))
    return total * held, total * emitted


@kernel
def exchange(
    laws: MatterLaws, radiation: Lanes, matter: Lanes, absorbed: Lanes, kept: Lanes, decay: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """One step of dE/dt = c sigma_a (B - E) + c s, with `matter` = c e.

    Without emission the step would leave `radiation` and move `absorbed` into the matter. `kept`
    is exp(-c sigma_a dt), and `decay` is 1 - kept. Returns the new E and c e, and the mean B.
    """
    log_energy = log(larger(matter, NEGLIGIBLE))
    log_emission, slope = log_emission_of(laws, log_energy)
    emission = where(matter > NEGLIGIBLE, exp(log_emission), 0.0)
    # The old B has half the weight in a gentle step, which is second order, and none in a stiff
    # one. It never takes out more than half of e.
    stiffness = decay * larger(slope, 1.0) * emission / larger(matter, NEGLIGIBLE)
    old_weight = 0.5 * kept / (1.0 + stiffness)
    early = decay * old_weight * emission
    total = matter + absorbed - early
    held, late = _solve(laws, larger(total, 0.0), decay * (1.0 - old_weight), log_energy)

    # The smaller of the two is taken from the solve, and the larger from their unchanged sum.
    energy = radiation + early + late + smaller(total, 0.0)
    radiation_is_larger = (energy > held) & (decay > 0.0)
    new_energy = where(radiation_is_larger, (radiation + absorbed) + (matter - held), energy)
    new_matter = where(radiation_is_larger, held, matter + ((radiation + absorbed) - energy))
    return (
        where(decay > 0.0, new_energy, radiation),
        where(decay > 0.0, larger(new_matter, 0.0), matter),
        (early + late) / larger(decay, NEGLIGIBLE),
    )
