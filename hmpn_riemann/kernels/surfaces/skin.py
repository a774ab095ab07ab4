"""The skin of an optically thick surface: a small mesh that resolves its boundary layer.

The subcells grow geometrically from the surface to the cell's far face. Each holds E of every group
and c e, and lengths are in cell widths. A step is one of implicit diffusion, with Milne's condition
at the surface and the matter linearised as by Fleck and Cummings. The current through the far face
is whatever gives the skin the energy that its cell has.

The skin lags by one step, so that it knows what has arrived and what has become of its cell. From
there it predicts how it will answer in the coming step.
"""

import math

from ...simd.compiler import Entry, inline, kernel
from ...simd.elementary import exp, flush_denormals, log, restore_denormals
from ...simd.lanes import (
    WIDTH,
    Doubles,
    Ints,
    Lanes,
    Mask,
    Rows,
    advance,
    any_lane,
    cells,
    from_row,
    larger,
    load,
    smaller,
    splat,
    sqrt,
    store,
    where,
)
from ...simd.shared import packs_of
from ...simd.structs import Struct
from ..thermal.matter import NEGLIGIBLE, MatterLaws, log_emission_of, matter_of
from ..thermal.planck import Planck, find_shares
from . import links

# The first subcell is 6e-6 of the cell. This growth makes a skin's resistance 2% too large.
SUBCELLS, GROWTH = 20, 1.8
FACES = tuple((GROWTH**j - 1) / (GROWTH**SUBCELLS - 1) for j in range(SUBCELLS + 1))
WIDTHS = tuple(FACES[j + 1] - FACES[j] for j in range(SUBCELLS))
MILNE = 0.75 * 0.7104461  # the surface's resistance, from the extrapolation length
BLACK = 1 - math.sqrt(3) / 4  # the resistance with which diffusion makes a pure absorber black
MOST_UNEVEN = 4.0  # a steady profile stays below this, but one from the past need not
COLDEST = 10  # opacities are taken at no less than 2^-COLDEST of a skin's highest temperature
ROUNDING = 1e-8  # of e. A smaller E is lost in it, so their sum says nothing about E
# A skin's state: c e of each subcell, and then for each group its E and what has last arrived.
LAST_ARRIVING, LAST_DIRECT, LAST_SLANT, LAST_NET = range(SUBCELLS, SUBCELLS + links.NUM_KEPT)
# The lights' current on which it can count: the smaller of those with the two orders of the sweeps.
SURE_DIRECT = SUBCELLS + links.NUM_KEPT
GROUP_ROWS = SURE_DIRECT + 1
# The scratch of one group. First the rows with an entry for each subcell.
(ABSORBING, TOTAL, EMISSION, SLOPE, HEATING, SUPPLY, PASSED, INVERSE, ENERGY, UNIT, GATHERED) = (
    range(0, 11 * SUBCELLS, SUBCELLS)
)
ADMITTANCE, RESISTANCE, CURRENT, MEAN, FAR, SHARE, UNIT_MEAN = range(
    11 * SUBCELLS, 11 * SUBCELLS + 7
)
WORK_ROWS = 11 * SUBCELLS + 7
# And that of all the groups together. A subcell's matter answers a heating H with H * ANSWER.
MATTER, STIFFNESS, ANSWER, GAIN = range(0, 4 * SUBCELLS, SUBCELLS)
SHARED_ROWS = 4 * SUBCELLS


class SkinMedium(Struct):
    """The medium of each skin's cell. The last axis of each array is the skin."""

    width: Doubles  #: of the cell
    crossing: Doubles  #: that over the cell's pace
    num_nodes: int
    first_node: int  #: log2 of its temperature
    depths: Doubles  #: (node, group, absorbing or scattering). Logarithms, if there are nodes
    needed: Doubles  #: for each pack, the lowest and the highest log2 T that the step has asked for
    source: Doubles  #: (group,), times the width
    emission: Doubles  #: (group,): a c T^4 without a material, and the emissivity with one
    has_matter: bool
    laws: MatterLaws
    law_rows: Doubles
    has_groups: bool
    planck: Planck
    log_radiance: float


class Skins(Struct):
    """One step of all the skins of a process."""

    count: int
    pitch: int  #: from one row of an array over the skins to the next
    num_groups: int
    medium: SkinMedium
    old: Doubles  #: the states
    new: Doubles
    links: Doubles  #: (group, skin, LINK_SIZE)
    num_links: int  #: of one group, with those of other ranks' skins
    q: Doubles  #: at the start of the step
    num_eqn: int
    group_rows: int  #: from one group's E in q to the next
    cell: Ints  #: of each skin, in q
    matter: Doubles  #: e during the sweeps
    matter_place: Ints  #: of each skin, in that
    c: float
    path: float  #: c dt of the coming step
    behind: float  #: c times the time by which the skins advance. With 0 they stay
    part: float  #: of the way to the cell's energy that they go in that time
    is_steady: bool
    most_paid: float  #: the part of e that one surface may use in a step
    work: Rows
    shared: Rows

    def sizes(self) -> dict[str, int]:
        states = (SUBCELLS + self.num_groups * GROUP_ROWS) * self.pitch
        records = self.num_groups * self.num_links * links.LINK_SIZE
        return {"old": states, "new": states, "links": records, "cell": self.count}


@inline
def _work(skins: Skins, group: int) -> Rows:
    return from_row(skins.work, group * WORK_ROWS)


@inline
def _state(skins: Skins, states: Doubles, first: int, group: int) -> Doubles:
    return advance(states, (SUBCELLS + group * GROUP_ROWS) * skins.pitch + first)


@kernel
def _gather(skins: Skins, first: int, source: Doubles, place: Ints, stride: int) -> Lanes:
    for lane in range(WIDTH):
        cells(skins.shared, SHARED_ROWS)[lane] = source[
            place[min(first + lane, skins.count - 1)] * stride
        ]
    return skins.shared[SHARED_ROWS]


@kernel
def _load(skins: Skins, first: int) -> tuple[Mask, Lanes, Lanes]:
    """The profiles, which are flat where no sweep has used them. Returns (used, c e, the top E)."""
    pitch, matter, used = skins.pitch, splat(0.0), splat(0.0) > 0.0
    for g in range(skins.num_groups):
        used = used | (load(_state(skins, skins.old, first, g), LAST_ARRIVING * pitch) >= 0.0)
    if skins.medium.has_matter:
        matter = skins.c * _gather(
            skins, first, advance(skins.q, skins.num_eqn - 1), skins.cell, skins.num_eqn
        )
    for j in range(SUBCELLS):
        skins.shared[MATTER + j] = where(used, load(skins.old, j * pitch + first), matter)
        skins.shared[GAIN + j] = 0.0
    brightest = splat(0.0)
    for g in range(skins.num_groups):
        work, old = _work(skins, g), _state(skins, skins.old, first, g)
        mean = _gather(
            skins, first, advance(skins.q, g * skins.group_rows), skins.cell, skins.num_eqn
        )
        work[MEAN] = mean = larger(mean, 0.0)
        arriving = load(old, LAST_ARRIVING * pitch)
        work[CURRENT] = where(arriving >= 0.0, arriving, 0.25 * mean)
        brightest += 4.0 * (work[CURRENT] + load(old, LAST_DIRECT * pitch))
        for j in range(SUBCELLS):
            work[ENERGY + j] = where(used, load(old, j * pitch), mean)
            skins.shared[GAIN + j] += work[ENERGY + j]
    for j in range(SUBCELLS):
        brightest = larger(brightest, skins.shared[GAIN + j])
    return used, matter, brightest


@kernel
def _look_up_depths(skins: Skins, first: int, j: int, octave: Lanes) -> None:
    """At the temperature 2^octave, as power laws between the nodes."""
    medium, size = skins.medium, 2 * skins.num_groups * skins.pitch
    skins.shared[SHARED_ROWS], needed = octave, advance(medium.needed, 2 * (first // WIDTH))
    for lane in range(WIDTH):
        skin = min(first + lane, skins.count - 1)
        place = cells(skins.shared, SHARED_ROWS)[skin - first]
        needed[0], needed[1] = min(needed[0], place), max(needed[1], place)
        node = int(min(max(math.floor(place) - medium.first_node, 0), medium.num_nodes - 2))
        weight = min(max(place - (node + medium.first_node), 0.0), 1.0)
        for g in range(skins.num_groups):
            for kind in range(2):
                own = advance(medium.depths, node * size + (2 * g + kind) * skins.pitch + skin)
                row = (TOTAL if kind else ABSORBING) + j
                cells(_work(skins, g), row)[lane] = own[0] + weight * (own[size] - own[0])
    for g in range(skins.num_groups):
        work = _work(skins, g)
        work[ABSORBING + j] = where(work[ABSORBING + j] > -600.0, exp(work[ABSORBING + j]), 0.0)
        work[TOTAL + j] = work[ABSORBING + j] + exp(work[TOTAL + j])


@kernel
def _linearise(skins: Skins, first: int, brightest: Lanes) -> None:
    """Each subcell's optical depths and emission, and the STIFFNESS sum(sigma_a dB / de)."""
    medium, shared, pitch = skins.medium, skins.shared, skins.pitch
    hottest, target = splat(-1e3), splat(0.0)
    if medium.has_matter:
        for k in range(3):
            medium.laws.cell[k] = load(medium.law_rows, k * pitch + first)
        target, hottest = matter_of(medium.laws, brightest), log(larger(brightest, NEGLIGIBLE))
        for j in range(SUBCELLS):
            log_matter = log(larger(shared[MATTER + j], NEGLIGIBLE))
            shared[GAIN + j], shared[ANSWER + j] = log_emission_of(medium.laws, log_matter)
            hottest = larger(hottest, shared[GAIN + j])
    for j in range(SUBCELLS):
        emission, slope, matter = splat(1.0), splat(0.0), shared[MATTER + j]
        if medium.has_matter:
            emission = where(matter > NEGLIGIBLE, exp(shared[GAIN + j]), 0.0)
            # The chord to the brightest radiation keeps cold matter from heating beyond that.
            chord = (brightest - emission) / larger(target - matter, ROUNDING * target + NEGLIGIBLE)
            slope = larger(shared[ANSWER + j] * emission / larger(matter, NEGLIGIBLE), chord)
            log_emission = larger(shared[GAIN + j], hottest - 4 * COLDEST * math.log(2))
            if medium.has_groups:
                find_shares(medium.planck, log_emission)
            if medium.num_nodes:
                octave = (log_emission - medium.log_radiance) * (0.25 / math.log(2))
                _look_up_depths(skins, first, j, octave)
        stiffness = splat(0.0)
        for g in range(skins.num_groups):
            work, share = _work(skins, g), load(medium.emission, g * pitch + first)
            if not medium.num_nodes:
                work[ABSORBING + j] = load(medium.depths, 2 * g * pitch + first)
                work[TOTAL + j] = work[ABSORBING + j] + load(
                    medium.depths, (2 * g + 1) * pitch + first
                )
            work[EMISSION + j], work[SLOPE + j] = share * emission, share * slope
            if medium.has_matter and medium.has_groups:
                work[EMISSION + j] *= medium.planck.shares[g]
                work[SLOPE + j] *= medium.planck.slopes[g]
            work[TOTAL + j] = larger(work[TOTAL + j], 1e-100)
            stiffness += work[ABSORBING + j] * work[SLOPE + j]
        shared[STIFFNESS + j] = stiffness


@kernel
def _deposit(skins: Skins, first: int, group: int) -> None:
    """Per volume: what the source and the lights SUPPLY to E, and their HEATING of the matter."""
    work, old = _work(skins, group), _state(skins, skins.old, first, group)
    left, source = (
        load(old, LAST_DIRECT * skins.pitch),
        load(skins.medium.source, group * skins.pitch + first),
    )
    secant = left / larger(load(old, LAST_SLANT * skins.pitch), NEGLIGIBLE)
    for j in range(SUBCELLS):
        work[SUPPLY + j], work[HEATING + j] = source, 0.0
        if any_lane(left > 0.0):
            passed = left * exp(-smaller(secant * (WIDTHS[j] * work[TOTAL + j]), 1e3))
            taken, left = (left - passed) * (1 / WIDTHS[j]), passed
            work[HEATING + j] = taken * (work[ABSORBING + j] / work[TOTAL + j])
            work[SUPPLY + j] += taken - work[HEATING + j]


@kernel
def _eliminate(skins: Skins, group: int, rate: Lanes) -> None:
    """Factorise a step of 1 / rate, from the far face to the surface, with positive terms alone."""
    work, admittance, sink = _work(skins, group), splat(0.0), splat(0.0)
    for j in range(SUBCELLS - 1, -1, -1):
        sink = rate + rate * skins.shared[ANSWER + j] * work[ABSORBING + j]
        admittance += WIDTHS[j] * sink
        if j:
            # The mean of the diffusivities lets a heat front enter a cold subcell.
            mean_path = 1.0 / work[TOTAL + j] + 1.0 / work[TOTAL + j - 1]
            conductance = mean_path * (1 / (3 * (WIDTHS[j] + WIDTHS[j - 1])))
            work[INVERSE + j] = 1.0 / (conductance + admittance)
            work[PASSED + j] = conductance * work[INVERSE + j]
            admittance *= work[PASSED + j]
    # Absorption makes the surface blacker than Milne's condition does, by the root of its share.
    absorbed, excess = work[ABSORBING] / work[TOTAL], abs(work[ENERGY] - work[EMISSION])
    current = abs(work[CURRENT] - 0.25 * work[ENERGY]) * (math.sqrt(3) / MILNE)
    lost = smaller(sqrt(absorbed), absorbed * excess / larger(current, NEGLIGIBLE))
    half = (0.5 * WIDTHS[0]) * work[TOTAL]
    depth = half / sqrt(1.0 + 3.0 * (half * half) * (sink / work[TOTAL]))
    work[ADMITTANCE], work[RESISTANCE] = admittance, MILNE + (BLACK - MILNE) * lost + 0.75 * depth


@kernel
def _collect(skins: Skins, group: int, rate: Lanes, far: Lanes) -> Lanes:
    """Sum the right-hand sides toward the surface, for this current into the far face."""
    work, total = _work(skins, group), far
    for j in range(SUBCELLS - 1, -1, -1):
        answer = skins.shared[ANSWER + j]
        emitted = rate * answer * work[ABSORBING + j] * work[EMISSION + j]
        emitted += skins.shared[STIFFNESS + j] * answer * work[HEATING + j]
        total += WIDTHS[j] * (rate * work[ENERGY + j] + emitted + work[SUPPLY + j])
        work[GATHERED + j] = total
        if j:
            total *= work[PASSED + j]
    return total


@kernel
def _solve(skins: Skins, first: int, group: int, rate: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """E with a closed far face into GATHERED, and the answer to a unit current there into UNIT.

    Returns the means of E and of the gain in c e for the one, and then for the other.
    """
    work, old = _work(skins, group), _state(skins, skins.old, first, group)
    # A group for which this face is no surface does not cross it.
    is_open, opening = load(old, LAST_ARRIVING * skins.pitch) >= 0.0, splat(0.0)
    entering = load(old, LAST_NET * skins.pitch)
    if skins.behind != skins.path:  # over a long time, only what arrives is known
        opening = where(is_open, 1.0 / work[RESISTANCE], 0.0)
        entering = opening * work[CURRENT]
    inverse, unit = 1.0 / (work[ADMITTANCE] + 0.25 * opening), splat(1.0)
    energy = (_collect(skins, group, rate, splat(0.0)) + entering) * inverse
    for j in range(SUBCELLS - 1, 0, -1):
        work[UNIT + j] = unit
        unit *= work[PASSED + j]
    unit *= inverse
    mean = gain = unit_mean = unit_gain = splat(0.0)
    for j in range(SUBCELLS):
        if j:
            energy = work[GATHERED + j] * work[INVERSE + j] + work[PASSED + j] * energy
            unit = work[UNIT + j] * work[INVERSE + j] + work[PASSED + j] * unit
        work[GATHERED + j], work[UNIT + j] = energy, unit
        answer, absorbing = WIDTHS[j] * skins.shared[ANSWER + j], work[ABSORBING + j]
        mean, unit_mean = mean + WIDTHS[j] * energy, unit_mean + WIDTHS[j] * unit
        gain += answer * (absorbing * (energy - work[EMISSION + j]) + work[HEATING + j])
        unit_gain += answer * absorbing * unit
    return mean, gain, larger(unit_mean, NEGLIGIBLE), unit_gain


@kernel
def _find_far_currents(skins: Skins, first: int, rate: Lanes, matter: Lanes, top: Lanes) -> None:
    """A group that the matter hardly touches gets its cell's E. The others make up the total."""
    shared, deep, has_matter = skins.shared, SUBCELLS - 1, skins.medium.has_matter
    missing, response = matter, splat(0.0)
    for j in range(SUBCELLS):
        missing -= WIDTHS[j] * shared[MATTER + j]
    missing *= skins.part
    for g in range(skins.num_groups):
        work, before = _work(skins, g), splat(0.0)
        mean, gain, unit_mean, unit_gain = _solve(skins, first, g, rate)
        for j in range(SUBCELLS):
            before += WIDTHS[j] * work[ENERGY + j]
        short = (before + skins.part * (work[MEAN] - before)) - mean
        work[FAR] = short / unit_mean
        if has_matter:
            sink = rate * shared[ANSWER + deep] * work[ABSORBING + deep]
            work[FAR] = work[FAR] / (1.0 + 3.0 * sink * work[TOTAL + deep])
            work[SHARE] = (
                work[ABSORBING + deep]
                * work[SLOPE + deep]
                / larger(shared[STIFFNESS + deep], NEGLIGIBLE)
            )
            work[UNIT_MEAN] = unit_mean
            missing += short - gain - work[FAR] * (unit_mean + unit_gain)
            response += work[SHARE] * (1.0 + unit_gain / unit_mean)
    if has_matter:
        missing *= top / larger(top + ROUNDING * matter, NEGLIGIBLE)
        amount = where(response > 0.0, missing / response, 0.0)
        for g in range(skins.num_groups):
            work = _work(skins, g)
            work[FAR] += amount * work[SHARE] / work[UNIT_MEAN]


@kernel
def _update(skins: Skins, used: Mask) -> None:
    """Take the new profiles. What would be negative comes out of all the rest in proportion."""
    shared, has_matter = skins.shared, skins.medium.has_matter
    held = owed = splat(0.0)
    for j in range(SUBCELLS):
        shared[GAIN + j] = 0.0
    for g in range(skins.num_groups):
        work, own, debt = _work(skins, g), splat(0.0), splat(0.0)
        for j in range(SUBCELLS):
            energy = work[GATHERED + j] + work[FAR] * work[UNIT + j]
            shared[GAIN + j] += (
                work[ABSORBING + j] * (energy - work[EMISSION + j]) + work[HEATING + j]
            )
            energy = where(used, energy, work[ENERGY + j])
            work[ENERGY + j] = larger(energy, 0.0)
            own, debt = own + WIDTHS[j] * work[ENERGY + j], debt - WIDTHS[j] * smaller(energy, 0.0)
        held, owed = held + own, owed + debt
        work[FAR], work[MEAN] = (
            where(used, work[FAR], 0.0),
            larger(1.0 - debt / larger(own, NEGLIGIBLE), 0.0),
        )
    for j in range(SUBCELLS * has_matter):
        matter = shared[MATTER + j] + where(used, shared[ANSWER + j] * shared[GAIN + j], 0.0)
        shared[GAIN + j] = larger(matter, 0.0)
        held, owed = held + WIDTHS[j] * shared[GAIN + j], owed - WIDTHS[j] * smaller(matter, 0.0)
    kept = larger(1.0 - owed / larger(held, NEGLIGIBLE), 0.0)
    for j in range(SUBCELLS):
        change = splat(0.0)
        if has_matter:
            change = kept * shared[GAIN + j] - shared[MATTER + j]
            shared[MATTER + j] = kept * shared[GAIN + j]
        for g in range(skins.num_groups):
            work = _work(skins, g)
            work[ENERGY + j] *= where(shared[STIFFNESS + j] > 0.0, kept, work[MEAN])
            work[EMISSION + j] = larger(work[EMISSION + j] + work[SLOPE + j] * change, 0.0)


@kernel
def _unevenness(skins: Skins) -> Lanes:
    """In equilibrium: the profile's mean E, over the E of a uniform cell of the same energy."""
    laws, mean, held = skins.medium.laws, splat(0.0), splat(0.0)
    for j in range(SUBCELLS):
        energy = splat(0.0)
        for g in range(skins.num_groups):
            energy += _work(skins, g)[ENERGY + j]
        mean += WIDTHS[j] * energy
        held += WIDTHS[j] * (energy + matter_of(laws, energy))
    uniform = mean
    for _ in range(3):  # Newton's method in the logarithms, which is exact for a power law
        matter = larger(matter_of(laws, uniform), NEGLIGIBLE)
        slope = (uniform + matter / log_emission_of(laws, log(matter))[1]) / (uniform + matter)
        uniform *= exp(log(larger(held, NEGLIGIBLE) / (uniform + matter)) / slope)
    return where(uniform > NEGLIGIBLE, smaller(mean / uniform, MOST_UNEVEN), 1.0)


@kernel
def _settle(skins: Skins, first: int, rate: Lanes) -> None:
    """Take the steady profiles that belong to the cell's E, with the matter in equilibrium."""
    shared, has_matter, ratio = skins.shared, skins.medium.has_matter, splat(1.0)
    if has_matter:
        ratio = where(shared[STIFFNESS] > 0.0, _unevenness(skins), 1.0)
    for j in range(SUBCELLS):
        shared[GAIN + j] = 0.0
    own = splat(0.0)
    for g in range(skins.num_groups):
        work = _work(skins, g)
        own += work[MEAN]
        mean, _, unit_mean, _ = _solve(skins, first, g, rate)
        work[FAR] = (ratio * work[MEAN] - mean) / unit_mean
        for j in range(SUBCELLS):
            work[ENERGY + j] = larger(work[GATHERED + j] + work[FAR] * work[UNIT + j], 0.0)
            direct = work[HEATING + j] / larger(work[ABSORBING + j], NEGLIGIBLE)
            shared[GAIN + j] += work[ENERGY + j] + direct
    for j in range(SUBCELLS * has_matter):
        # A cell that is still far from its steady state must not make the skin an insulator.
        least = smaller(shared[GAIN], 0.5 * own)
        matter = matter_of(skins.medium.laws, larger(shared[GAIN + j], least))
        shared[MATTER + j] = where(shared[STIFFNESS + j] > 0.0, matter, shared[MATTER + j])


@kernel
def _factorise(skins: Skins, rate: Lanes) -> None:
    for j in range(SUBCELLS):
        skins.shared[ANSWER + j] = 1.0 / (rate + skins.shared[STIFFNESS + j])
    for g in range(skins.num_groups):
        _eliminate(skins, g, rate)


@kernel
def _bounds(skins: Skins, group: int, rate: Lanes, incident: Lanes) -> tuple[Lanes, Lanes]:
    """The largest albedo of a subcell, and twice the current of the largest source function.

    Transport sends back no more than these, whereas diffusion would from a pure absorber.
    """
    work, albedo, brightest = _work(skins, group), splat(0.0), splat(0.0)
    for j in range(SUBCELLS):
        inverse = 1.0 / work[TOTAL + j]
        own = 1.0 - rate * skins.shared[ANSWER + j] * (work[ABSORBING + j] * inverse)
        emitted = work[EMISSION + j] + work[SUPPLY + j] * inverse
        albedo = larger(albedo, own)
        brightest = larger(brightest, own * (work[ENERGY + j] + 4.0 * incident) + emitted)
    return albedo, 0.5 * brightest


@kernel
def _offer(skins: Skins, first: int, group: int, rate: Lanes, matter: Lanes) -> None:
    """Fill the links with the answer to the coming step, as a straight line in what arrives."""
    work, shared, old = _work(skins, group), skins.shared, _state(skins, skins.old, first, group)
    arriving, admittance, resistance = work[CURRENT], work[ADMITTANCE], work[RESISTANCE]
    scale = 1.0 / (1.0 + 4.0 * resistance * admittance)
    passing = 4.0 * admittance * scale
    net = passing * arriving - scale * _collect(skins, group, rate, work[FAR])
    if skins.is_steady:  # then the cell's mean stays, and it lies half a cell deep
        depth = splat(0.0)
        for j in range(SUBCELLS):
            depth += WIDTHS[j] * work[TOTAL + j]
        passing = larger(passing, 1.0 / (resistance + 0.375 * depth))
    incident = arriving + load(old, LAST_DIRECT * skins.pitch)
    albedo, most_sent = _bounds(skins, group, rate, incident)
    passing = smaller(larger(larger(passing, 1.0 - albedo), 1e-100), 1.0)
    net = larger(net, arriving - most_sent)
    reserve = where(work[ABSORBING] > 0.0, math.inf, 0.0)
    if skins.medium.has_matter:
        share = work[ABSORBING] * work[SLOPE] / larger(shared[STIFFNESS], NEGLIGIBLE)
        reserve = skins.most_paid * matter * share
        reserve = where(
            work[ABSORBING] > 0.0, reserve * load(skins.medium.crossing, first) / skins.path, 0.0
        )
    offer = from_row(shared, SHARED_ROWS)
    offer[links.PASSING], offer[links.GLOW] = passing, larger(arriving - net / passing, 0.0)
    offer[links.REFLECTING] = smaller(larger(1.0 - net / larger(arriving, NEGLIGIBLE), 0.0), 1.0)
    offer[links.RESERVE] = reserve + load(old, SURE_DIRECT * skins.pitch)
    for lane in range(min(WIDTH, skins.count - first)):
        link = advance(skins.links, (group * skins.num_links + first + lane) * links.LINK_SIZE)
        for k in range(links.NUM_OFFERED):
            link[k] = cells(offer, k)[lane]
        link[links.ARRIVING] = links.UNUSED
        link[links.DIRECT] = link[links.SLANT] = link[links.NET] = link[links.OWED] = 0.0


def advance_skins(skins: Skins, part: int, parts: int) -> None:
    """Bring `old` up to the present as `new`, and offer the answers for the coming step."""
    mode, pitch = flush_denormals(), skins.pitch
    start, stop = packs_of(skins.count, part, parts)
    for first in range(start, stop, WIDTH):
        needed = advance(skins.medium.needed, 2 * (first // WIDTH))
        needed[0], needed[1] = math.inf, -math.inf
        used, matter, brightest = _load(skins, first)
        _linearise(skins, first, brightest)
        width = load(skins.medium.width, first)
        for g in range(skins.num_groups):
            _deposit(skins, first, g)
            _work(skins, g)[FAR] = 0.0
        rate = width / (skins.behind if skins.behind > 0.0 else skins.path)
        _factorise(skins, rate)
        if skins.is_steady:
            _settle(skins, first, rate)
        elif skins.behind > 0.0:
            _find_far_currents(skins, first, rate, matter, brightest)
            _update(skins, used)
            if skins.behind != skins.path:
                rate = width / skins.path
                _factorise(skins, rate)
        if skins.medium.has_matter:
            matter = skins.c * _gather(skins, first, skins.matter, skins.matter_place, 1)
        for j in range(SUBCELLS):
            store(skins.new, j * pitch + first, skins.shared[MATTER + j])
        for g in range(skins.num_groups):
            old, new = _state(skins, skins.old, first, g), _state(skins, skins.new, first, g)
            for j in range(GROUP_ROWS):
                store(
                    new,
                    j * pitch,
                    _work(skins, g)[ENERGY + j] if j < SUBCELLS else load(old, j * pitch),
                )
            _offer(skins, first, g, rate, matter)
    restore_denormals(mode)


ADVANCE_SKINS = Entry.in_parts(advance_skins, Skins)
