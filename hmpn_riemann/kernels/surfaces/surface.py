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
)
from ...simd.shared import packs_of, share_of
from ...simd.structs import Struct
from ...simd.tiles import load_cells, store_cells
from .. import NUM_GHOST
from ..grid import LOWER, UPPER
from ..spacing import Clock
from ..thermal.matter import NEGLIGIBLE, MatterLaws, emission_of
from ..transport.workspace import OF_CELL, Sweep
from . import links
from .half_range import HalfRange, split_flux
from .resolved import NO_DEPTH, steady_factors
from .surface_list import (
    FACE_ABSORBING,
    FACE_DEPTH,
    HALF_ABSORBING,
    HALF_FINEST,
    HALF_HEAT,
    HALF_LAW,
    HALF_SCATTERING,
    HALF_SKIN,
    HALF_SOURCE,
    HALF_WIDTH,
    IS_LEFT,
    NUM_HALVES,
    OPEN,
    RECORD_SIZE,
    Surfaces,
)

# Through one face, a cell may lose (E + its flux) / 2, as with HLL. This keeps clear of that.
MOST_SENT = 0.49
EQUILIBRIUM = 1e-6  # of E. A smaller departure from it may be rounding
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
    clock: Clock
    outside: Doubles  #: (LOWER or UPPER, row): the E of the light outside
    unit_flux: Doubles  #: (LOWER or UPPER, row, moment): what it sends in for E = 1
    record: Rows
    gathered: Rows
    spectrum_row: (
        int  #: with groups and matter: the row of q with this group's share of the emission
    )


@kernel
def _send_from_outside(halves: Halves, end: int, first: int, stop: int) -> None:
    surfaces, size = halves.surfaces, halves.half_range.tables.size
    for half in range(end * surfaces.lines.count + first, end * surfaces.lines.count + stop):
        # A wall is black radiation behind a layer that passes the part `emissivity` both ways.
        surfaces.passing[half], surfaces.kept[half] = surfaces.emissivity[half], 1.0
        surfaces.glow[half] = surfaces.reflecting[half] = surfaces.arriving[half] = 0.0
        surfaces.link[half] = -1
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
    store(surfaces.budget, first, MOST_SENT * (split.q[0] - split.q[1 + split.axis]))
    split_flux(split)
    store_cells(split.flux, size, advance(surfaces.flux, first * size), size, count)
    store_cells(split.sent, size, advance(surfaces.sent, first * size), size, count)


@kernel
def _emission(halves: Halves, first: int, count: int) -> tuple[Lanes, Lanes]:
    """Of each half's cell: the E with which its matter is in equilibrium, and its own.

    Its flux is left in row 3 of `gathered`.
    """
    surfaces, gathered = halves.surfaces, halves.gathered
    for lane in range(WIDTH):
        q = advance(halves.q, surfaces.cell[first + min(lane, count - 1)] * halves.num_eqn)
        cells(gathered, 0)[lane], cells(gathered, 1)[lane] = q[0], q[halves.matter_row]
        cells(gathered, 3)[lane] = q[1 + halves.half_range.axis]
        cells(gathered, 2)[lane] = q[halves.spectrum_row] if halves.spectrum_row else 1.0
    if not halves.has_matter:
        return halves.record[HALF_HEAT], gathered[0]
    for k in range(3):
        halves.laws.cell[k] = halves.record[HALF_LAW + k]
    return gathered[2] * emission_of(halves.laws, halves.c * gathered[1])[0], gathered[0]


@kernel
def _answer_from_cells(halves: Halves, first: int, count: int) -> None:
    """As far as each cell resolves its own boundary layer."""
    surfaces, record, tables = halves.surfaces, halves.record, halves.half_range.tables
    load_cells(
        advance(surfaces.record, first * RECORD_SIZE), RECORD_SIZE, count, RECORD_SIZE, record
    )
    absorbing, depth = record[HALF_ABSORBING], record[HALF_ABSORBING] + record[HALF_SCATTERING]
    passing, kept, glow = splat(1.0), splat(1.0), splat(0.0)
    if any_lane(depth > 0.0):
        emission, energy = _emission(halves, first, count)
        # In a pure absorber, the departure from equilibrium is at least the flux.
        flux = abs(halves.gathered[3]) + EQUILIBRIUM * abs(energy)
        sink = smaller(abs(energy - emission) / larger(flux, NEGLIGIBLE), 1.0)
        balance = 1.0 - sink * sink if halves.has_matter else splat(0.0)
        path = larger(halves.clock.courant * record[HALF_FINEST], halves.clock.path)
        passing, kept = steady_factors(absorbing, depth, balance, path / record[HALF_WIDTH])
        glow = (1.0 - kept) * 0.25 * (emission + record[HALF_SOURCE] / larger(absorbing, NO_DEPTH))
        if not tables.linear:
            for lane in range(WIDTH):
                half = first + min(lane, count - 1)
                cells(halves.gathered, 0)[lane] = surfaces.sent[half * tables.size]
            room = load(surfaces.budget, first) - kept * halves.gathered[0]
            glow = smaller(glow, larger(room, 0.0))
    store(surfaces.passing, first, passing)
    store(surfaces.kept, first, kept)
    store(surfaces.glow, first, glow)
    store(surfaces.reflecting, first, 1.0 - passing)


@inline
def _answer_from_skin(surfaces: Surfaces, half: int) -> None:
    """Blend in what a thick half's skin offers."""
    record = advance(surfaces.record, half * RECORD_SIZE)
    number = int(surfaces.numbers[2 * surfaces.cell[half] + int(record[IS_LEFT])])
    share, surfaces.link[half] = record[HALF_SKIN], -1
    if share > 0.0 and number > 0:
        surfaces.link[half] = (number - 1) * links.LINK_SIZE
        link = advance(surfaces.links, surfaces.link[half])
        own, skin = (1.0 - share) * surfaces.passing[half], share * link[links.PASSING]
        surfaces.passing[half] = own + skin
        surfaces.kept[half] *= own / (own + skin)
        surfaces.glow[half] = (own * surfaces.glow[half] + skin * link[links.GLOW]) / (own + skin)
        surfaces.reflecting[half] += share * (link[links.REFLECTING] - surfaces.reflecting[half])


def prepare_halves(halves: Halves, part: int, parts: int) -> None:
    """From the present q, whose ghost cells are filled."""
    mode, surfaces = flush_denormals(), halves.surfaces
    start, stop = share_of(surfaces.lines.count, part, parts)
    for end in (LOWER, UPPER):
        if surfaces.ends[end] == OPEN:
            _send_from_outside(halves, end, start, stop)
    outside = 2 * surfaces.lines.count
    start, stop = packs_of(surfaces.counts[NUM_HALVES] - outside, part, parts)
    start, stop = outside + start, outside + stop
    for first in range(start, stop, WIDTH):
        _send_from_cells(halves, first, min(WIDTH, stop - first))
        _answer_from_cells(halves, first, min(WIDTH, stop - first))
    for half in range(start, stop):
        _answer_from_skin(surfaces, half)
        surfaces.leaving[half] = 0.0
    restore_denormals(mode)


PREPARE_HALVES = Entry.in_parts(prepare_halves, Halves)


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


@inline
def _overdraw(surfaces: Surfaces, half: int, sent: float) -> float:
    """Note what a half sends beyond its budget. Returns what it cannot pay for at all."""
    surfaces.overdraft[half] = 0.0
    if surfaces.link[half] < 0:
        return 0.0
    excess = max(sent - max(surfaces.budget[half], 0.0), 0.0)
    surfaces.overdraft[half] = min(excess, surfaces.links[surfaces.link[half] + links.RESERVE])
    return float(excess - surfaces.overdraft[half])


@kernel
def _join_halves(sweep: Sweep, face: int, i: int) -> None:
    """Blend a surface's fluctuations and current into those of face i of the block."""
    surfaces, faces, size = sweep.surfaces, sweep.faces, sweep.faces.tables.size
    left = surfaces.halves[2 * face]
    right = surfaces.halves[2 * face + 1]
    weight = surfaces.weight[face]
    (from_left, reach_l), (from_right, reach_r) = _offered(sweep, left), _offered(sweep, right)
    pass_l, pass_r = surfaces.passing[left], surfaces.passing[right]
    reach_l, reach_r = surfaces.reflecting[right] * reach_l, surfaces.reflecting[left] * reach_r
    from_left -= pass_l * reach_r
    from_right -= pass_r * reach_l
    scale = 1.0 / (pass_l + pass_r * (1.0 - pass_l))
    rightward = scale * (from_left + (1.0 - pass_l) * from_right)
    leftward = scale * (from_right + (1.0 - pass_r) * from_left)
    net = scale * (pass_r * from_left - pass_l * from_right)
    unpaid_l, unpaid_r = _overdraw(surfaces, left, net), _overdraw(surfaces, right, -net)
    rightward, leftward, net = rightward - unpaid_l, leftward - unpaid_r, net - unpaid_l + unpaid_r
    surfaces.arriving[left], surfaces.arriving[right] = leftward + reach_r, rightward + reach_l
    surfaces.net[left], surfaces.net[right] = -net, net
    surfaces.leaving[left], surfaces.leaving[right] = rightward, leftward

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
    for end in (LOWER, UPPER):  # the cell that has the surface at this end
        half = sweep.surfaces.halves[2 * face + 1 - end]
        cells(sweep.block.overdraft, end)[i + 1 - end] = weight * sweep.surfaces.overdraft[half]
    cells(sweep.faces.lead, 0)[i] *= 1.0 - weight
    for k in range(sweep.faces.tables.size):
        cells(sweep.block.correction, k)[i] *= 1.0 - weight


@kernel
def report_to_skins(sweep: Sweep, first: int, stop: int, start: int, count: int) -> None:
    """Tell the skins of a block's inner cells what has arrived, and what those cells now owe."""
    surfaces = sweep.surfaces
    for face in range(first, stop):
        for end in (LOWER, UPPER):
            half, i = surfaces.halves[2 * face + 1 - end], surfaces.place[face] - start + 1 - end
            if surfaces.link[half] >= 0 and NUM_GHOST <= i < count - NUM_GHOST:
                link = advance(surfaces.links, surfaces.link[half])
                area = cells(sweep.block.area, end)[i] if sweep.radial else 1.0
                link[links.ARRIVING] = max(surfaces.arriving[half], 0.0)
                link[links.NET] = surfaces.net[half]
                link[links.OWED] = (
                    cells(sweep.block.nu, OF_CELL)[i] * area * cells(sweep.block.overdraft, end)[i]
                )
