"""The temperatures at which an opacity that depends on T is taken.

A face takes it between the temperatures on its two sides, or a cold cell would stop a heat front.
A cell takes its mean over the heating that the step will bring, or a cold one would take all light.
"""

import math

from ...simd.compiler import Entry, inline, kernel
from ...simd.elementary import exp, exp_and_expm1, flush_denormals, log, restore_denormals
from ...simd.lanes import (
    WIDTH,
    Doubles,
    Lanes,
    advance,
    any_lane,
    larger,
    load,
    smaller,
    sqrt,
    store,
    where,
)
from ...simd.shared import add_count, packs_of
from ...simd.sparse import Sparse
from ...simd.structs import Struct
from .. import NUM_GHOST
from ..grid import LOWER, UPPER, CellValues, Lines, value_at
from ..transport.thick import OPAQUE
from .matter import NEGLIGIBLE, MatterLaws, emission_of, matter_of

# The rows of what a cell shows its neighbours. The flux has one row for each axis.
TEMPERATURE, OPACITY, ENERGY, FLUX = range(4)
# Below this depth of absorption, a cell's temperature says little about its light.
CLEAR = 0.1
COLDEST_PROBE = 1e-3  # of the warm probe. An opacity may well be infinite at T = 0
STEEPEST = 8.0  # the largest power of e that an opacity is taken to fall with
SAME_OPACITY = 1e-3  # a smaller relative change within a step is neglected
ALL_ABSORBED = 40.0  # from this c dt sigma on, the opacity's value does not matter
ITERATIONS = 8


class Heat(Struct):
    """Arrays without ghost cells have a spare pack."""

    count: int
    x: Lines
    y: Lines
    z: Lines
    num_dim: int
    widths: CellValues  #: a part for each axis
    q: Doubles
    num_eqn: int
    matter_row: int
    totals: Sparse  #: from the rows of q to E and the flux
    laws: MatterLaws
    materials: CellValues
    c: float
    radiance: float  #: a c, with the true c
    path: float  #: c dt
    shown: Doubles  #: with ghost cells
    matter: Doubles  #: c e
    emission: Doubles  #: a c T^4
    temperature: Doubles
    at_faces: Doubles  #: (axis, LOWER or UPPER, cell): the temperatures there
    drive: Doubles  #: the mean E that a cell can expect during the step
    brightest: Doubles  #: the E to which it could come
    warm: Doubles  #: the temperatures of two probes of the opacity
    cool: Doubles
    at_warm: Doubles  #: what they gave
    at_cool: Doubles
    sigma_a: Doubles  #: at the cell's own temperature, and then over the step
    wanted: Doubles  #: counts the packs that may need the probes

    def sizes(self) -> dict[str, int]:
        names = "matter emission temperature drive brightest warm cool at_warm at_cool sigma_a"
        faces = {"at_faces": 2 * self.num_dim * self.count}
        return dict.fromkeys(names.split(), self.count + WIDTH) | faces


@inline
def _load_laws(heat: Heat, cell: int) -> None:
    for k in range(3):
        heat.laws.cell[k] = value_at(heat.materials, cell, k)


def find_temperatures(heat: Heat, part: int, parts: int) -> None:
    """From q."""
    mode, lines, totals = flush_denormals(), heat.x, heat.totals
    first, stop = packs_of(heat.count, part, parts)
    for cell in range(first, stop):
        heat.matter[cell] = heat.c * heat.q[cell * heat.num_eqn + heat.matter_row]
    for cell in range(first, stop, WIDTH):
        _load_laws(heat, cell)
        emission = emission_of(heat.laws, load(heat.matter, cell))[0]
        store(heat.emission, cell, emission)
        store(heat.temperature, cell, sqrt(sqrt(emission * (1.0 / heat.radiance))))
    for cell in range(first, stop):
        line, i = divmod(cell, lines.length)
        shown = advance(heat.shown, (lines.start[line] + NUM_GHOST + i) * (FLUX + heat.num_dim))
        shown[TEMPERATURE] = heat.temperature[cell]
        for k in range(1 + heat.num_dim):
            total = 0.0
            for j in range(totals.start[k], totals.start[k + 1]):
                total += totals.value[j] * heat.q[cell * heat.num_eqn + totals.column[j]]
            shown[ENERGY + k] = total
    restore_denormals(mode)


@inline
def _clearness(depth: float) -> float:
    return 1.0 / (1.0 + min(depth / CLEAR, OPAQUE) ** 2)


@kernel
def _along_axis(heat: Heat, lines: Lines, axis: int, first: int, stop: int) -> None:
    size, widths = FLUX + heat.num_dim, heat.widths
    for cell in range(first, stop):
        dx = widths.values[cell * widths.step + axis * widths.part]
        line, i = divmod(cell, heat.x.length)
        own = advance(heat.shown, (heat.x.start[line] + NUM_GHOST + i) * size)
        T, tied = own[TEMPERATURE], 1.0 - _clearness(own[OPACITY] * dx)
        if axis == 0:
            heat.drive[cell] = heat.brightest[cell] = own[ENERGY]
        for end in (LOWER, UPPER):
            outward = 1 if end == UPPER else -1
            other = advance(own, outward * lines.step * size)
            # The E of isotropic light that would send as much.
            light = max(other[ENERGY] - 2.0 * outward * other[FLUX + axis], 0.0)
            heat.drive[cell] = max(heat.drive[cell], light * heat.path / (8.0 * dx))
            heat.brightest[cell] = max(heat.brightest[cell], light)
            # Beside a clear cell there is a surface, whose skin has temperatures of its own.
            mixing = 0.5 * tied * (1.0 - _clearness(other[OPACITY] * dx))
            between = T + mixing * (other[TEMPERATURE] - T)
            heat.at_faces[(2 * axis + end) * heat.count + cell] = between


def find_probes(heat: Heat, part: int, parts: int) -> None:
    """The faces' temperatures and the probes, once `shown` has its opacities and ghost cells."""
    mode, (first, stop), wanted = flush_denormals(), packs_of(heat.count, part, parts), 0
    for axis in range(heat.num_dim):
        _along_axis(
            heat, heat.x if axis == 0 else (heat.y if axis == 1 else heat.z), axis, first, stop
        )
    for cell in range(first, stop, WIDTH):
        T, gap = load(heat.temperature, cell), load(heat.drive, cell) - load(heat.emission, cell)
        light = sqrt(sqrt(larger(load(heat.brightest, cell), 0.0) * (1.0 / heat.radiance)))
        warm = larger(0.5 * (T + light), T)
        store(heat.warm, cell, warm)
        store(heat.cool, cell, larger(T, COLDEST_PROBE * warm))
        wanted += any_lane(_may_change(heat, cell, gap))
    add_count(heat.wanted, wanted)
    restore_denormals(mode)


@inline
def _may_change(heat: Heat, cell: int, gap: Lanes) -> Lanes:
    gain = gap * smaller(heat.path * load(heat.sigma_a, cell), 1.0)
    return gain > SAME_OPACITY * load(heat.matter, cell)


@kernel
def _mean_depth(start: Lanes, gap: Lanes, most: Lanes, power: Lanes, log_depth: Lanes) -> Lanes:
    """c dt sigma, as the harmonic mean over the gain in e that it leads to.

    e is in units of the warm probe's. There the logarithm of the depth is `log_depth`, and the
    depth falls as e to the `power`.
    """
    log_start, gain, depth = log(larger(start, NEGLIGIBLE)), smaller(gap, most), gap
    for _ in range(ITERATIONS):
        log_end = log(start + gain)
        growth = larger(log_end - log_start, 1e-9)
        ratio = exp_and_expm1(-growth)[1] / exp_and_expm1(-(power + 1.0) * growth)[1]
        depth = smaller((power + 1.0) * ratio * exp(log_depth - power * log_end), OPAQUE)
        kept, lost = exp_and_expm1(-depth)
        # Newton's method in the logarithm of the gain.
        slope = 1.0 + power * (gain / (start + gain)) * (depth * kept / larger(-lost, NEGLIGIBLE))
        gain = gain * exp(log(larger(-lost * gap / gain, NEGLIGIBLE)) / slope)
        gain = larger(smaller(gain, most), NEGLIGIBLE)
    return depth


def find_mean_opacities(heat: Heat, part: int, parts: int) -> None:
    """Between the two probes, an opacity that falls as the cell heats is taken as a power law."""
    mode, (first, stop) = flush_denormals(), packs_of(heat.count, part, parts)
    for cell in range(first, stop, WIDTH):
        gap = load(heat.drive, cell) - load(heat.emission, cell)
        at_warm, at_cool = load(heat.at_warm, cell), smaller(load(heat.at_cool, cell), 1e290)
        changes = _may_change(heat, cell, gap) & (at_cool > at_warm) & (at_warm > NEGLIGIBLE)
        changes = changes & (heat.path * at_warm < ALL_ABSORBED)
        if not any_lane(changes):
            continue
        _load_laws(heat, cell)
        warm, cool, matter = load(heat.warm, cell), load(heat.cool, cell), load(heat.matter, cell)
        unit = larger(
            matter_of(heat.laws, heat.radiance * (warm * warm) * (warm * warm)), NEGLIGIBLE
        )
        lowest = matter_of(heat.laws, heat.radiance * (cool * cool) * (cool * cool))
        most = matter_of(heat.laws, load(heat.brightest, cell)) - matter
        power = (log(at_cool) - log(at_warm)) / larger(
            log(unit) - log(larger(lowest, NEGLIGIBLE)), 1e-9
        )
        log_depth = log(at_warm) + math.log(heat.path)
        depth = _mean_depth(
            matter / unit,
            gap / unit,
            larger(most / unit, NEGLIGIBLE),
            smaller(power, STEEPEST),
            log_depth,
        )
        own = load(heat.sigma_a, cell)
        store(heat.sigma_a, cell, where(changes, smaller(depth / heat.path, own), own))
    restore_denormals(mode)


FIND_TEMPERATURES = Entry.in_parts(find_temperatures, Heat)
FIND_PROBES = Entry.in_parts(find_probes, Heat)
FIND_MEAN_OPACITIES = Entry.in_parts(find_mean_opacities, Heat)
