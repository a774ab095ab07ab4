"""The implicit exchange of energy between the matter and all the groups: one equation in a cell.

It is `matter.exchange` with sums over the groups, and gives the same answer for equal opacities.
"""

from ...simd.compiler import inline, kernel
from ...simd.elementary import exp, log
from ...simd.lanes import Lanes, Rows, any_lane, count_lanes, larger, smaller, splat, where
from ...simd.shared import add_count
from ...simd.structs import Struct, nth
from ..thermal.matter import (
    MAX_ITERATIONS,
    NEGLIGIBLE,
    TOLERANCE,
    bracketed,
    log_emission_of,
    newton_step,
)
from ..thermal.planck import Planck, find_shares
from .workspace import ABSORBED, DECAY, KEPT, LEFT, Collisions


class GroupCollisions(Struct):
    """One collision step of all the groups."""

    bands: Collisions  #: the first group's
    planck: Planck
    early: Rows  #: what each group gets from the emission at the start of the step
    coupling: Rows  #: the weight of its emission at the end
    has_emissivity: bool
    emissivity: Rows  #: then, each group's emission mean over its absorption mean
    late: Rows  #: in proportion to what it gets from that


@inline
def _find_emission_shares(joint: GroupCollisions, log_emission: Lanes) -> None:
    planck = joint.planck
    find_shares(planck, log_emission)
    for g in range(planck.count * joint.has_emissivity):
        planck.shares[g] *= joint.emissivity[g]
        planck.slopes[g] *= joint.emissivity[g]


@inline
def _sum_up(joint: GroupCollisions) -> tuple[Lanes, Lanes]:
    """The coupling of the whole emission, and the power of B with which that emission rises."""
    coupling = rise = splat(0.0)
    for g in range(joint.planck.count):
        coupling += joint.coupling[g] * joint.planck.shares[g]
        rise += joint.coupling[g] * joint.planck.slopes[g]
    return coupling, where(coupling > NEGLIGIBLE, rise / coupling, 1.0)


@kernel
def _solve(joint: GroupCollisions, total: Lanes, guess: Lanes) -> tuple[Lanes, Lanes]:
    """Split `total` into e and the late emission. The shares must be those at the guess."""
    laws, planck, log_total = (
        joint.bands.medium.matter,
        joint.planck,
        log(larger(total, NEGLIGIBLE)),
    )
    low, high, y = splat(-1e4), log_total, guess
    held = emitted = splat(0.0)
    active = y == y
    for n in range(MAX_ITERATIONS):
        log_emission, slope = log_emission_of(laws, y)
        if n > 0:
            _find_emission_shares(joint, log_emission)
        coupling, power = _sum_up(joint)
        log_late = log_emission + (log(larger(coupling, NEGLIGIBLE)) - log_total)
        residual, step, rest, part = newton_step(
            y - log_total, where(coupling > NEGLIGIBLE, log_late, -1e5), slope * power
        )
        held, emitted = where(active, rest, held), where(active, part, emitted)
        for g in range(planck.count):
            share = larger(planck.shares[g] - (step * slope) * planck.slopes[g], 0.0)
            joint.late[g] = where(active, joint.coupling[g] * share, joint.late[g])
        active = active & (abs(step) > TOLERANCE)
        if not any_lane(active):
            break
        step = where(y - step > log_total, y - log_total, step)
        low, high, moved = bracketed(low, high, y, residual, step)
        y = where(active, moved, y)
    add_count(laws.unconverged, count_lanes(active))
    return total * held, total * emitted


@kernel
def _emit_early(joint: GroupCollisions, matter: Lanes, emission: Lanes, slope: Lanes) -> Lanes:
    """Fill `early` and `coupling`. Returns the e that there is to split."""
    planck, response = joint.planck, splat(0.0)
    for g in range(planck.count):
        response += nth(joint.bands, g).pack.work[DECAY] * larger(
            slope * planck.slopes[g], planck.shares[g]
        )
    half, gain = 0.5 / (1.0 + response * emission / larger(matter, NEGLIGIBLE)), splat(0.0)
    for g in range(planck.count):
        work = nth(joint.bands, g).pack.work
        joint.early[g] = work[DECAY] * (half * work[KEPT]) * (emission * planck.shares[g])
        joint.coupling[g] = work[DECAY] * (1.0 - half * work[KEPT])
        gain += work[ABSORBED] - joint.early[g]
    return matter + gain


@kernel
def _share_out(
    joint: GroupCollisions, matter: Lanes, held: Lanes, late: Lanes, debt: Lanes
) -> Lanes:
    """Give each group its emission, and return the new e. Only P_N's negative E makes a `debt`."""
    count = joint.planck.count
    weights = owed = gain = most = splat(0.0)
    for g in range(count):
        weights += joint.late[g]
        owed += smaller(nth(joint.bands, g).pack.work[ABSORBED], 0.0)
    per_weight, repaid = 1.0 / larger(weights, NEGLIGIBLE), debt / smaller(owed, -NEGLIGIBLE)
    largest = splat(-1.0)
    for g in range(count):
        band = nth(joint.bands, g)
        emitted = joint.early[g] + late * (joint.late[g] * per_weight)
        energy = band.pack.work[LEFT] + emitted + repaid * smaller(band.pack.work[ABSORBED], 0.0)
        band.pack.q[0], joint.early[g] = energy, emitted / larger(band.pack.work[DECAY], NEGLIGIBLE)
        gain += (band.pack.work[LEFT] + band.pack.work[ABSORBED]) - energy
        is_larger = (energy > most) & (band.pack.work[DECAY] > 0.0)
        most, largest = where(is_larger, energy, most), where(is_larger, float(g), largest)
    # The rounding goes to the largest of all the parts.
    rounding = where(most > held, (matter - held) + gain, 0.0)
    for g in range(count):
        nth(joint.bands, g).pack.q[0] += where(largest == float(g), rounding, 0.0)
    return where(most > held, held, larger(matter + gain, 0.0)) + 0.0 * matter  # NaN stays NaN


@kernel
def exchange_groups(joint: GroupCollisions, matter: Lanes) -> Lanes:
    """Update each group's E, and return the new c e. `early` is left with each group's mean B."""
    log_energy = log(larger(matter, NEGLIGIBLE))
    log_emission, slope = log_emission_of(joint.bands.medium.matter, log_energy)
    _find_emission_shares(joint, log_emission)
    total = _emit_early(joint, matter, where(matter > NEGLIGIBLE, exp(log_emission), 0.0), slope)
    held, late = _solve(joint, larger(total, 0.0), log_energy)
    return _share_out(joint, matter, held, late, smaller(total, 0.0))
