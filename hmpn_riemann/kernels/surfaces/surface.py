"""The flux through a surface, from the light that each of its halves sends toward it.

Each half passes a part of the light, and sends the rest back diffusely. Before a sweep,
`prepare_halves` finds those parts. Within it, `_join_halves` sums the reflections between the two.
"""

from ...simd.compiler import Entry, inline, kernel
from ...simd.elementary import flush_denormals, restore_denormals
from ...simd.lanes import (
    WIDTH,
    Doubles,
    Lanes,
    Rows,
    advance,
    any_lane,
    cells,
    larger,
    load,
    smaller,
    splat,
    store,
    where,
)
from ...simd.structs import Struct, nth
from ...simd.tiles import load_cells, store_cells
from .. import NUM_GHOST
from ..grid import LOWER, UPPER
from ..thermal.matter import MatterLaws, emission_of
from ..transport.rays import REFLECTS, LightRow
from ..transport.workspace import Sweep
from .half_range import HalfRange, split_flux
from .skin import NO_DEPTH, heated_depth, skin_factors
from .surface_list import (
    FACE_ABSORBING,
    FACE_DEPTH,
    HALF_ABSORBING,
    HALF_HEAT,
    HALF_LAW,
    HALF_SCATTERING,
    HALF_SOURCE,
    IS_LEFT,
    NUM_HALVES,
    OPEN,
    RECORD_SIZE,
    Surfaces,
)

# Through one face, a cell may lose (E + its flux) / 2, as with HLL. This keeps clear of that.
MOST_SENT = 0.49
DIFFUSIVE = 0.5  # from this depth of scattering on, the face beside a surface does not look at it


class Halves(Struct):
    """What `prepare_halves` works on."""

    surfaces: Surfaces
    half_range: HalfRange
    q: Doubles  #: with its ghost cells
    num_eqn: int
    has_matter: bool
    matter_row: int
    laws: MatterLaws
    c: float
    nu: float
    age: Doubles  #: c times the time since the start of the run, at the middle of the step
    outside: Doubles  #: (LOWER or UPPER, row): the E of the light outside
    unit_flux: Doubles  #: (LOWER or UPPER, row, moment): what it sends in for E = 1
    budget: Doubles  #: the current that each half may send
    record: Rows
    gathered: Rows
    num_lights: int
    lights: LightRow
    direct: Doubles  #: the current of the lights that meets each half
    # With groups and matter: the row of q with this group's share of the emission. The next one has
    # all the light over this group's, which `outside_scale` has for the light outside.
    spectrum_row: int
    outside_scale: Doubles


@kernel
def _send_from_outside(halves: Halves, end: int) -> None:
    surfaces, size = halves.surfaces, halves.half_range.tables.size
    for half in range(end * surfaces.lines.count, (end + 1) * surfaces.lines.count):
        surfaces.passing[half], surfaces.kept[half], surfaces.glow[half] = 1.0, 1.0, 0.0
        for k in range(size):
            surfaces.sent[half * size + k] = (
                halves.outside[half] * halves.unit_flux[half * size + k]
            )


@kernel
def _send_from_cells(halves: Halves, first: int, count: int) -> None:
    """A left cell is seen in a mirror, so that every surface is on a lower side."""
    surfaces, split = halves.surfaces, halves.half_range
    size = split.tables.size
    for lane in range(WIDTH):
        half = first + min(lane, count - 1)
        q = advance(halves.q, surfaces.cell[half] * halves.num_eqn)
        is_left = surfaces.record[half * RECORD_SIZE + IS_LEFT] != 0.0
        for k in range(size):
            cells(split.q, k)[lane] = surfaces.parity[k] * q[k] if is_left else q[k]
    store(halves.budget, first, MOST_SENT * (split.q[0] - split.q[1 + split.axis]))
    split_flux(split)
    store_cells(split.flux, size, advance(surfaces.flux, first * size), size, count)
    store_cells(split.sent, size, advance(surfaces.sent, first * size), size, count)


@kernel
def _add_up_lights(halves: Halves) -> None:
    """Roughly, from the cell before each half. They heat its skin as other light does."""
    surfaces, axis = halves.surfaces, halves.half_range.axis
    for row in range(surfaces.lines.count):
        for index in range(2 * surfaces.row_start[row], 2 * surfaces.row_start[row + 1]):
            half = surfaces.halves[index]
            partner = surfaces.halves[index ^ 1]
            way = 2 * (index & 1) - 1
            halves.direct[half], place = 0.0, surfaces.place[index // 2] - (NUM_GHOST - 1)
            for number in range(halves.num_lights):
                light, energy = nth(halves.lights, number), 0.0
                if partner >= 2 * surfaces.lines.count:
                    energy = halves.q[surfaces.cell[partner] * halves.num_eqn + light.row]
                elif (
                    light.entry_axis == axis
                    and partner == light.entry_end * surfaces.lines.count + row
                ):
                    energy = light.entering[row]
                is_ghost = place < 0 or place > surfaces.lines.length
                is_image = is_ghost and light.ends[2 * axis + (place > 0)] == REFLECTS
                toward = -way if is_image else way
                cosine = 2 / 3 if light.is_point else max(toward * light.direction[axis], 0.0)
                halves.direct[half] += cosine * energy


@kernel
def _gather_spectrum(halves: Halves, first: int, count: int) -> tuple[Lanes, Lanes]:
    """A group's share of each half's emission, and all the light that meets it over the group's."""
    surfaces, rows = halves.surfaces, advance(halves.q, halves.spectrum_row)
    for lane in range(WIDTH):
        half = first + min(lane, count - 1)
        partner = surfaces.partner[half]
        cells(halves.gathered, 3)[lane] = rows[surfaces.cell[half] * halves.num_eqn]
        if partner < 2 * surfaces.lines.count:
            cells(halves.gathered, 4)[lane] = halves.outside_scale[partner]
        else:
            cells(halves.gathered, 4)[lane] = rows[surfaces.cell[partner] * halves.num_eqn + 1]
    return halves.gathered[3], halves.gathered[4]


@kernel
def _find_skins(halves: Halves, first: int, count: int) -> None:
    surfaces, record, tables = halves.surfaces, halves.record, halves.half_range.tables
    load_cells(
        advance(surfaces.record, first * RECORD_SIZE), RECORD_SIZE, count, RECORD_SIZE, record
    )
    absorbing, depth = record[HALF_ABSORBING], record[HALF_ABSORBING] + record[HALF_SCATTERING]
    passing, kept, glow = splat(1.0), splat(1.0), splat(0.0)
    if any_lane(depth > 0.0):
        for lane in range(WIDTH):
            half = first + min(lane, count - 1)
            cells(halves.gathered, 0)[lane] = surfaces.sent[half * tables.size]
            cells(halves.gathered, 1)[lane] = (
                surfaces.sent[surfaces.partner[half] * tables.size] + halves.direct[half]
            )
            cells(halves.gathered, 2)[lane] = halves.q[
                surfaces.cell[half] * halves.num_eqn + halves.matter_row
            ]
        own = halves.gathered[0]
        arriving = halves.gathered[1]
        matter = halves.c * halves.gathered[2]
        emission, heated, age = record[HALF_HEAT], splat(0.0), halves.age[0] / surfaces.dx
        if halves.has_matter:
            for k in range(3):
                halves.laws.cell[k] = record[HALF_LAW + k]
            emission, outside = emission_of(halves.laws, matter)[0], 4.0 * larger(arriving, 0.0)
            if halves.spectrum_row:
                share, scale = _gather_spectrum(halves, first, count)
                emission, outside = share * emission, scale * outside
            heated = heated_depth(
                halves.laws, depth, matter, record[HALF_HEAT], outside, age, halves.nu
            )
            heated = where(absorbing > 0.0, heated, 0.0)
        passing, kept = skin_factors(absorbing, depth, heated, age, halves.nu)
        glow = (1.0 - kept) * 0.25 * (emission + record[HALF_SOURCE] / larger(absorbing, NO_DEPTH))
        if not tables.linear:
            glow = smaller(glow, larger(load(halves.budget, first) - kept * own, 0.0))
    store(surfaces.passing, first, passing)
    store(surfaces.kept, first, kept)
    store(surfaces.glow, first, glow)


def prepare_halves(halves: Halves) -> None:
    """From the present q, whose ghost cells are filled."""
    mode, surfaces = flush_denormals(), halves.surfaces
    start, stop = 2 * surfaces.lines.count, surfaces.counts[NUM_HALVES]
    for end in (LOWER, UPPER):
        if surfaces.ends[end] == OPEN:
            _send_from_outside(halves, end)
    for first in range(start, stop, WIDTH):
        _send_from_cells(halves, first, min(WIDTH, stop - first))
    if halves.num_lights and halves.has_matter:
        _add_up_lights(halves)
    for first in range(start, stop, WIDTH):
        _find_skins(halves, first, min(WIDTH, stop - first))
    restore_denormals(mode)


PREPARE_HALVES = Entry(prepare_halves, Halves)


@inline
def _offered(sweep: Sweep, half: int) -> tuple[float, float]:
    """The current that passes a half's skin, and how much further than diffuse light it reaches.

    Light at the cosine mu counts for (1 + 3 mu / 2) / 2 in the depths of a scatterer.
    """
    surfaces, sent = sweep.surfaces, advance(sweep.surfaces.sent, half * sweep.faces.tables.size)
    direct = surfaces.passing[half] * surfaces.kept[half]
    normal = sent[1 + sweep.faces.axis]
    reach = direct * (
        0.75 * (normal if sweep.faces.tables.linear else max(normal, 0.0)) - 0.5 * sent[0]
    )
    return direct * sent[0] + surfaces.passing[half] * surfaces.glow[half], reach


@kernel
def is_lit(sweep: Sweep, face: int) -> bool:
    """Whether either half of a surface sends anything."""
    left, right = sweep.surfaces.halves[2 * face], sweep.surfaces.halves[2 * face + 1]
    return bool(_offered(sweep, left)[0] != 0.0 or _offered(sweep, right)[0] != 0.0)


@kernel
def _join_halves(sweep: Sweep, face: int, i: int) -> None:
    """Blend a surface's fluctuations and current into those of face i of the block."""
    surfaces, faces, size = sweep.surfaces, sweep.faces, sweep.faces.tables.size
    left = surfaces.halves[2 * face]
    right = surfaces.halves[2 * face + 1]
    weight = surfaces.weight[face]
    (from_left, reach_l), (from_right, reach_r) = _offered(sweep, left), _offered(sweep, right)
    pass_l, pass_r = surfaces.passing[left], surfaces.passing[right]
    from_left -= pass_l * (1.0 - pass_l) * reach_r
    from_right -= pass_r * (1.0 - pass_r) * reach_l
    scale = 1.0 / (pass_l + pass_r * (1.0 - pass_l))
    rightward = scale * (from_left + (1.0 - pass_l) * from_right)
    leftward = scale * (from_right + (1.0 - pass_r) * from_left)

    sent_l, sent_r = advance(surfaces.sent, left * size), advance(surfaces.sent, right * size)
    direct_l, direct_r = pass_l * surfaces.kept[left], pass_r * surfaces.kept[right]
    diffuse_l, diffuse_r = rightward - direct_l * sent_l[0], leftward - direct_r * sent_r[0]
    # The light outside has no cell to change.
    weight_l = weight if left >= 2 * surfaces.lines.count else 0.0
    weight_r = weight if right >= 2 * surfaces.lines.count else 0.0
    for k in range(size):
        sign, amdq, apdq = surfaces.parity[k], cells(faces.amdq, k), cells(faces.apdq, k)
        through = direct_l * sent_l[k] + diffuse_l * surfaces.diffuse[k]
        through -= sign * (direct_r * sent_r[k] + diffuse_r * surfaces.diffuse[k])
        amdq[i] = (1.0 - weight) * amdq[i] + weight_l * (
            through + sign * surfaces.flux[left * size + k]
        )
        apdq[i] = (1.0 - weight) * apdq[i] + weight_r * (surfaces.flux[right * size + k] - through)
    net = scale * (pass_r * from_left - pass_l * from_right)
    cells(faces.current, 0)[i] = net


@inline
def _show_to_limiter(sweep: Sweep, shown: Rows, own: Rows, i: int, beside: int) -> None:
    """Diffusion has a kink at a surface, which the limiter beside it must not take for a front."""
    hidden = min(cells(sweep.block.aux, FACE_DEPTH)[beside] / DIFFUSIVE, 1.0) ** 2
    for k in range(sweep.faces.tables.size):
        cells(shown, k)[i] = (1.0 - hidden) * cells(own, k)[i] + hidden * cells(shown, k)[beside]


@kernel
def replace_faces(sweep: Sweep, first: int, stop: int, start: int) -> None:
    """Before the corrections: put the whole surfaces into the block that begins at `start`."""
    surfaces = sweep.surfaces
    for face in range(first, stop):
        if surfaces.weight[face] == 1.0:
            i = surfaces.place[face] - start
            _join_halves(sweep, face, i)
            cells(sweep.block.aux, FACE_ABSORBING)[i] = (
                0.0  # its skin has held back what is absorbed
            )
            _show_to_limiter(sweep, sweep.block.rightgoing, sweep.faces.apdq, i, i + 1)
    for face in range(stop - 1, first - 1, -1):  # so that each again sees its neighbour as it was
        if surfaces.weight[face] == 1.0:
            i = surfaces.place[face] - start
            _show_to_limiter(sweep, sweep.block.leftgoing, sweep.faces.amdq, i, i - 1)


@kernel
def settle_surface(sweep: Sweep, face: int, i: int) -> None:
    """After the corrections: a surface has none, and its own current.

    A whole surface was joined before them, so that the limiters beside it could see it. A partial
    one had to wait, since its correction must cancel the diffusion of HLL's own fluctuations.
    """
    weight, safe = sweep.surfaces.weight[face], cells(sweep.block.safe, 0)
    if weight < 1.0:
        _join_halves(sweep, face, i)
    safe[i] = (1.0 - weight) * safe[i] + weight * cells(sweep.faces.current, 0)[i]
    cells(sweep.block.surface, 0)[i] = weight
    cells(sweep.faces.lead, 0)[i] *= 1.0 - weight
    for k in range(sweep.faces.tables.size):
        cells(sweep.block.correction, k)[i] *= 1.0 - weight
