"""The sweep of the lights along one row of cells, after that of the moments.

Each is advected by the one-step scheme of fifth order, within the monotonicity-preserving bounds of
Suresh and Huynh, as Daru and Tenaud combine them. Face i lies between the cells i and i + 1.
"""

import math

from ...simd.compiler import Entry, inline, kernel
from ...simd.lanes import DOUBLES, Doubles, advance
from ...simd.structs import nth
from .. import NUM_GHOST
from ..grid import LOWER, UPPER
from ..spacing import PER_SIZE, courant_of, spacing_of
from ..surfaces import links
from ..surfaces.surface_list import (
    CELL_ABSORBING,
    CELL_DEPTH,
    HALF_ABSORBING,
    HALF_SCATTERING,
    HALF_SKIN,
    OPEN,
    RECORD_SIZE,
)
from .books import ARRIVED, BOOK_SIZE, ENTERED
from .rays import CONTINUES, LIGHT_PACE, REFLECTS, WRAPS, LightRow, mass_and_flow, near_entry
from .workspace import Sweep

ALMOST_ALL = 1 - 1e-12  # of a cell's light may leave it, so that rounding cannot make it negative
# From this depth on, a cell keeps what an earlier sweep has brought, or light would cut corners.
SOLID = 3.0
THINNEST = 1e-4  # keeps the albedo of a pure scatterer, or at a grazing angle, from 0 / 0


@inline
def _minmod(a: float, b: float) -> float:
    return max(min(a, b), 0.0) + min(max(a, b), 0.0)


@inline
def _face_value(u: Doubles, j: int, way: int, nu: float) -> float:
    """The mean u of what leaves cell j toward j + way, which is the part nu of the cell."""
    here, ahead, behind = u[j], u[j + way] - u[j], u[j] - u[j - way]
    bend = ahead - behind
    bend_ahead = (u[j + 2 * way] - u[j + way]) - ahead
    bend_behind = behind - (u[j - way] - u[j - 2 * way])
    higher = (bend_ahead - bend) - (0.4 + 0.2 * nu) * ((bend_ahead - bend) - (bend - bend_behind))
    change = (0.5 - 0.5 * nu) * (ahead - (1.0 + nu) * (1 / 3) * (bend + (0.5 - 0.25 * nu) * higher))
    reach = (1.0 - nu) / nu
    if change * (change - _minmod(ahead, reach * behind)) > 0.0:
        at_face = _minmod(
            _minmod(4.0 * bend - bend_ahead, 4.0 * bend_ahead - bend), _minmod(bend, bend_ahead)
        )
        before = _minmod(
            _minmod(4.0 * bend - bend_behind, 4.0 * bend_behind - bend), _minmod(bend, bend_behind)
        )
        middle = 0.5 * (ahead - at_face)
        upwind = reach * behind
        curved = 0.5 * reach * (behind + before)
        low = max(min(0.0, ahead, middle), min(0.0, upwind, curved))
        change = min(max(change, low), min(max(0.0, ahead, middle), max(0.0, upwind, curved)))
    return max(here + change, 0.0)


@inline
def _area(sweep: Sweep, i: int, way: int) -> float:
    """Of the face of cell i toward i + way, times dx over the cell's volume."""
    if not sweep.radial:
        return 1.0
    return float(sweep.upper_areas[i] if way > 0 else sweep.lower_areas[i])


@inline
def _depth(sweep: Sweep, aux: Doubles, i: int) -> float:
    length = sweep.surfaces.lines.length + 2 * NUM_GHOST
    absorbing = aux[CELL_ABSORBING * length + i] if sweep.returned_row else 0.0
    return float(aux[CELL_DEPTH * length + i] + absorbing)


@inline
def _clear_part(depth: float) -> float:
    return math.exp(SOLID - depth) if depth > SOLID else 1.0


@inline
def _cell(sweep: Sweep, row: int, place: int) -> tuple[int, int, int]:
    axis, i = sweep.faces.axis, place - NUM_GHOST
    high, low = divmod(row, sweep.rows_across)
    return (i, low, high) if axis == 0 else ((low, i, high) if axis == 1 else (low, high, i))


@kernel
def _geometry(sweep: Sweep, light: LightRow, row: int, place: int) -> tuple[float, float]:
    i, j, k = _cell(sweep, row, place)
    return mass_and_flow(
        light, sweep.faces.axis, sweep.backward[0] != 0.0, sweep.clock.path, i, j, k
    )


@inline
def _nu(sweep: Sweep, place: int) -> float:
    """c dt / dx of a cell's moments."""
    return courant_of(sweep.clock, sweep.surfaces.spacing, int(sweep.block.next_row[0]) - 1, place)


@inline
def _plain_nu(sweep: Sweep, place: int) -> float:
    """The same without any pace, as the ledger needs it."""
    return float(sweep.clock.path * spacing_of(sweep.surfaces.spacing, PER_SIZE, place))


@kernel
def _load(sweep: Sweep, light: LightRow, row: int, q: Doubles, aux: Doubles, stride: int) -> None:
    """The row's masses, flows and u, with ghost cells that continue it smoothly."""
    axis, length, u = (
        sweep.faces.axis,
        sweep.surfaces.lines.length + 2 * NUM_GHOST,
        sweep.block.carried,
    )
    for i in range(length):
        sweep.block.courant[i] = _plain_nu(sweep, i)
    for place in range(length if sweep.clock.courant else 0):
        i, j, k = _cell(sweep, row, place)
        entry = near_entry(light, i, j, k)
        sweep.block.courant[place] *= 1.0 if entry < 0 else light.table[entry + LIGHT_PACE]
    if light.is_uniform:
        for i in range(length):
            sweep.block.mass[i], sweep.block.flow[i], u[i] = (
                1.0,
                light.direction[axis],
                q[i * stride + light.row],
            )
    else:
        for i in range(length):
            sweep.block.mass[i], sweep.block.flow[i] = _geometry(sweep, light, row, i)
            u[i] = q[i * stride + light.row] / sweep.block.mass[i]
    for end in (LOWER, UPPER):
        if light.ends[2 * axis + end] != CONTINUES:
            edge, out = (NUM_GHOST, -1) if end == LOWER else (length - 1 - NUM_GHOST, 1)
            inside = u[edge - out] if length > 1 + 2 * NUM_GHOST else u[edge]
            ratio = u[edge] / inside if inside > u[edge] else 1.0
            if length == 1 + 2 * NUM_GHOST and light.is_uniform:
                ratio = math.exp(-_depth(sweep, aux, edge) / abs(light.direction[axis]))
            u[edge + out], u[edge + 2 * out] = ratio * u[edge], ratio * ratio * u[edge]
            if light.entry_axis == axis and light.entry_end == end:
                u[edge + out] = max(2.0 * light.entering[row] - u[edge], 0.0)
                u[edge + 2 * out] = max(2.0 * light.entering[row] - inside, 0.0)


@inline
def _courant(sweep: Sweep, j: int, way: int) -> float:
    """The part of cell j that flows toward j + way."""
    flow = sweep.block.flow[j] if way > 0 else -sweep.block.flow[j - 1]
    return float(sweep.block.courant[j] * _area(sweep, j, way) * flow / sweep.block.mass[j])


@kernel
def _spreading_current(sweep: Sweep, aux: Doubles, j: int, way: int, is_near: bool) -> float:
    """What leaves cell j toward j + way, over the face's flow, where the masses vary.

    Near a source, more than a cell's mass may flow out of it. The rest comes from the cell behind.
    """
    u, nu, behind = sweep.block.carried, _courant(sweep, j, way), _courant(sweep, j - way, way)
    if nu > 1.0:
        arriving = sweep.block.flow[j - 1] if way > 0 else -sweep.block.flow[j]
        passing = (
            sweep.block.courant[j]
            * _area(sweep, j, -way)
            * max(arriving, 0.0)
            / (sweep.block.mass[j] * max(behind, 1.0))
        )
        # A cell that is not clear stops that, and may reflect some of what arrives.
        depth = min(_depth(sweep, aux, j), 9.0)
        passing *= max(0.9 - depth, 0.0) * _clear_part(_depth(sweep, aux, j - way))
        rest = min(nu - 1.0, passing) * math.exp(-depth * depth)
        return float(ALMOST_ALL * (u[j] + rest * u[j - way]) / nu)
    if is_near or behind <= 0.0 or _courant(sweep, j + way, way) > 1.0:
        return float(ALMOST_ALL * u[j])
    return min(_face_value(u, j, way, nu) if sweep.second_order else u[j], ALMOST_ALL * u[j] / nu)


@kernel
def _find_currents(sweep: Sweep, light: LightRow, row: int, aux: Doubles) -> None:
    """Through the faces of the row's own cells."""
    u, first, last = sweep.block.carried, NUM_GHOST - 1, NUM_GHOST - 1 + sweep.surfaces.lines.length
    # The table around a point source is made for the first order.
    axis, near_first, near_stop = sweep.faces.axis, 0, 0
    if light.is_point and light.near_step[1] and not light.is_graded:
        i, j, k = _cell(sweep, row, light.near_first[axis] + NUM_GHOST)
        if near_entry(light, i, j, k) >= 0:
            near_first = light.near_first[axis] + NUM_GHOST
            near_stop = light.near_stop[axis] + NUM_GHOST
    for face in range(first, last + 1):
        flow, value = sweep.block.flow[face], 0.0
        j, way = (face, 1) if flow > 0.0 else (face + 1, -1)
        nu = sweep.block.courant[j] * _area(sweep, j, way) * abs(flow)
        if nu == 0.0:
            pass
        elif not light.is_uniform:
            value = _spreading_current(sweep, aux, j, way, near_first <= j < near_stop)
        elif u[j] > 0.0:
            value = min(
                _face_value(u, j, way, nu) if sweep.second_order else u[j], ALMOST_ALL * u[j] / nu
            )
        sweep.block.current[face] = flow * value * _clear_part(_depth(sweep, aux, j))


@kernel
def _wrapped_current(
    sweep: Sweep, light: LightRow, row: int, end: int, q: Doubles, stride: int, leaves: bool
) -> float:
    """What leaves a periodic end, or arrives there. Both ends find it alike, from one cell."""
    n, total = sweep.surfaces.lines.length, light.total[sweep.faces.axis]
    edge, out = (NUM_GHOST, -1) if end == LOWER else (NUM_GHOST + n - 1, 1)
    cell, way = (edge, out) if leaves else (edge + out, -out)
    place = cell if leaves else cell - out * total
    mass, flow = _geometry(sweep, light, row, place)
    if way < 0:
        flow = _geometry(sweep, light, row, place - 1)[1]
    return float(way * min(max(way * flow / mass, 0.0), ALMOST_ALL) * q[cell * stride + light.row])


@inline
def _add_moments(
    sweep: Sweep,
    amdq: Doubles,
    stride: int,
    i: int,
    way: int,
    current: float,
    moments: Doubles,
    mirrored: bool,
) -> None:
    """To cell i, through its face toward i + way. For a ghost cell, only that face counts it."""
    amount = _nu(sweep, i) * _area(sweep, i, way) * current
    for k in range(
        sweep.faces.tables.size * (NUM_GHOST <= i < NUM_GHOST + sweep.surfaces.lines.length)
    ):
        sign = sweep.surfaces.parity[k] if mirrored else 1.0
        amdq[(i + 1) * stride + k] -= amount * sign * moments[k]
    size, pitch = 1 + sweep.faces.tables.num_dim, sweep.surfaces.lines.length + 1
    face = (int(sweep.block.next_row[0]) - 1) * size * pitch + i - NUM_GHOST + (way > 0)
    for k in range(size * sweep.books.has_gas):
        sign = sweep.surfaces.parity[k] if mirrored else 1.0
        sweep.books.carried[face + k * pitch] -= way * amount * sign * moments[k]


@kernel
def _at_end(
    sweep: Sweep, light: LightRow, row: int, end: int, q: Doubles, amdq: Doubles, stride: int
) -> float:
    """Settle the current at an end. Returns the part of it that comes back in the moments."""
    axis, n, back = sweep.faces.axis, sweep.surfaces.lines.length, 0.0
    face, edge, inward = (
        (NUM_GHOST - 1, NUM_GHOST, 1)
        if end == LOWER
        else (NUM_GHOST + n - 1, NUM_GHOST + n - 1, -1)
    )
    kind, current = light.ends[2 * axis + end], sweep.block.current
    if kind == WRAPS:
        current[face] = _wrapped_current(sweep, light, row, end, q, stride, True)
        back = inward * _wrapped_current(sweep, light, row, end, q, stride, False)
    elif kind != CONTINUES:
        current[face] = inward * min(inward * current[face], 0.0)
        back = -inward * current[face] if kind == REFLECTS else 0.0
    if back > 0.0:
        moments = advance(
            light.handed, light.handed_start[2 * axis + end] + row * sweep.faces.tables.size
        )
        _add_moments(sweep, amdq, stride, edge, -inward, back, moments, False)
    if light.entry_axis == axis and light.entry_end == end:
        current[face] += light.entering[row] * light.direction[axis]
    return back


@kernel
def _meet_wall(
    sweep: Sweep, row: int, end: int, arriving: float, amdq: Doubles, stride: int
) -> float:
    """Book the current that arrives at an open side. Returns the part that a wall reflects."""
    surfaces = sweep.surfaces
    if surfaces.ends[end] != OPEN:
        return 0.0
    sweep.books.by_row[row * BOOK_SIZE + ARRIVED + end] += arriving
    back = (1.0 - surfaces.emissivity[end * surfaces.lines.count + row]) * arriving
    if back > 0.0:
        edge, way = (NUM_GHOST, -1) if end == LOWER else (NUM_GHOST - 1 + surfaces.lines.length, 1)
        _add_moments(sweep, amdq, stride, edge, way, back, surfaces.diffuse, way > 0)
    return float(back)


@inline
def _missed_albedo(absorbing: float, scattering: float, cosine: float) -> float:
    """The part of a light that a half space reflects, beyond what its cells would by themselves.

    They scatter the light evenly, whereas most of it collides near the surface. From the depth x,
    the part exp(-kappa x) / (1 + sqrt(1 - albedo)) of what has scattered gets out.
    """
    depth = absorbing + scattering
    if scattering < THINNEST:
        return 0.0
    root = max(math.sqrt(absorbing / depth), THINNEST)
    kappa, escaping = math.sqrt(3) * root, 1.0 - root
    in_cells = math.expm1(-kappa * depth) / (-kappa * depth) * math.expm1(-depth / cosine)
    in_cells *= escaping / math.expm1(-depth / cosine - kappa * depth)
    return max(escaping / (1.0 + kappa * cosine) - in_cells, 0.0) / (1.0 - in_cells)


@kernel
def _push(sweep: Sweep, light: LightRow, place: int, gone: float) -> None:
    """Note the flux that a light has lost at a surface of a gas."""
    row, lines = int(sweep.block.next_row[0]) - 1, sweep.surfaces.lines
    cell, index = (
        lines.inner_start[row] + (place - NUM_GHOST) * lines.inner_step,
        _cell(sweep, row, place),
    )
    square = 0.0 if light.is_point else 1.0
    for axis in range(3 * light.is_point):
        square += light.middles[light.middles_start[axis] + index[axis]] ** 2
    for axis in range(sweep.faces.tables.num_dim if square > 0.0 else 0):
        way = (
            light.middles[light.middles_start[axis] + index[axis]]
            if light.is_point
            else light.direction[axis]
        )
        sweep.books.given[(1 + axis) * sweep.books.pitch + cell] += gone * way / math.sqrt(square)


@kernel
def _reflect(sweep: Sweep, light: LightRow, surface: int, amdq: Doubles, stride: int) -> float:
    """Where no skin does, send back that part as diffuse radiation. Returns its current."""
    surfaces, face = sweep.surfaces, sweep.surfaces.place[surface]
    current, way = abs(sweep.block.current[face]), 1 if sweep.block.current[face] > 0.0 else -1
    half, before = surfaces.halves[2 * surface + (way > 0)], face + (way < 0)
    if half < 2 * surfaces.lines.count:
        return 0.0
    record = advance(surfaces.record, half * RECORD_SIZE)
    cosine = min(max(abs(sweep.block.flow[face]) / sweep.block.mass[before + way], THINNEST), 1.0)
    part = _missed_albedo(record[HALF_ABSORBING], record[HALF_SCATTERING], cosine)
    reflected = surfaces.weight[surface] * (1.0 - record[HALF_SKIN]) * part * current
    surfaces.leaving[half] += reflected
    _add_moments(sweep, amdq, stride, before, way, reflected, surfaces.diffuse, way > 0)
    if NUM_GHOST <= before + way < NUM_GHOST + surfaces.lines.length:
        cell, nu = before + way, _nu(sweep, before + way)
        gain = nu * _area(sweep, cell, -way)
        amount = gain * reflected + _enter_skin(sweep, half, gain, current - reflected, cosine)
        amdq[(cell + 1) * stride + light.row] += amount * (sweep.block.courant[cell] / nu)
        if sweep.books.has_gas:
            _push(sweep, light, cell, amount)
    return float(way * reflected)


@kernel
def _enter_skin(sweep: Sweep, half: int, gain: float, current: float, cosine: float) -> float:
    """Tell a skin of the light that enters it. Returns the E that this pays of its reflection."""
    if sweep.surfaces.link[half] < 0:
        return 0.0
    link = advance(sweep.surfaces.links, sweep.surfaces.link[half])
    link[links.DIRECT] += current
    link[links.SLANT] += current * cosine
    paid = min(link[links.OWED], ALMOST_ALL * gain * current)
    link[links.OWED] -= paid
    return float(paid)


@kernel
def _pay_from_cells(sweep: Sweep, row: int, q: Doubles, amdq: Doubles, stride: int) -> None:
    """What a light has scattered into the cell pays for its reflection after it has faded."""
    surfaces = sweep.surfaces
    for index in range(2 * surfaces.row_start[row], 2 * surfaces.row_start[row + 1]):
        half, cell = surfaces.halves[index], surfaces.place[index // 2] + (index & 1)
        if surfaces.link[half] >= 0 and NUM_GHOST <= cell < NUM_GHOST + surfaces.lines.length:
            link, change = (
                advance(surfaces.links, surfaces.link[half]),
                advance(amdq, (cell + 1) * stride),
            )
            energy = q[cell * stride] - change[0]
            if link[links.OWED] > 0.0:
                record = advance(surfaces.record, half * RECORD_SIZE)
                absorbing, scattering = record[HALF_ABSORBING], record[HALF_SCATTERING]
                share = scattering / (scattering + absorbing) if absorbing > 0.0 else 1.0
                paid = min(share * link[links.OWED], ALMOST_ALL * max(energy, 0.0))
                link[links.OWED] -= paid
                change[0] += paid


def sweep_lights(sweep: Sweep, q: Doubles, amdq: Doubles) -> None:
    """Store each light's change as a fluctuation, and add what it hands to the moments."""
    surfaces, current, stride = sweep.surfaces, sweep.block.current, sweep.num_eqn
    row = int(sweep.block.next_row[0]) - 1
    aux = advance(surfaces.aux, row * surfaces.num_aux * (surfaces.lines.length + 2 * NUM_GHOST))
    books = advance(sweep.books.by_row, row * BOOK_SIZE)
    first, last = NUM_GHOST - 1, NUM_GHOST - 1 + surfaces.lines.length
    for number in range(sweep.num_lights):
        light = nth(sweep.lights, number)
        if not light.is_point and light.direction[sweep.faces.axis] == 0.0:
            continue
        _load(sweep, light, row, q, aux, stride)
        _find_currents(sweep, light, row, aux)
        lower = _at_end(sweep, light, row, LOWER, q, amdq, stride)
        upper = _at_end(sweep, light, row, UPPER, q, amdq, stride)
        for i in range(NUM_GHOST, last + 1):
            change = _area(sweep, i, 1) * current[i] - _area(sweep, i, -1) * current[i - 1]
            amdq[(i + 1) * stride + light.row] = sweep.block.courant[i] * change
        ends = 2 * sweep.faces.axis
        wraps = light.ends[ends + LOWER] == WRAPS, light.ends[ends + UPPER] == WRAPS
        for surface in range(surfaces.row_start[row], surfaces.row_start[row + 1]):
            place = surfaces.place[surface]
            if first + wraps[LOWER] <= place <= last - wraps[UPPER] and current[place] != 0.0:
                reflected = _reflect(sweep, light, surface, amdq, stride)
                lower -= reflected if place == first else 0.0
                upper += reflected if place == last else 0.0
        lower += _meet_wall(sweep, row, LOWER, max(-current[first], 0.0) - lower, amdq, stride)
        upper += _meet_wall(sweep, row, UPPER, max(current[last], 0.0) - upper, amdq, stride)
        lower = (lower + current[first]) * _area(sweep, NUM_GHOST, -1)
        upper = (upper - current[last]) * _area(sweep, last, 1)
        books[ENTERED + LOWER] += (
            _plain_nu(sweep, NUM_GHOST) * lower * sweep.end_volumes[2 * row + LOWER]
        )
        books[ENTERED + UPPER] += (
            _plain_nu(sweep, last) * upper * sweep.end_volumes[2 * row + UPPER]
        )
    _pay_from_cells(sweep, row, q, amdq, stride)


SWEEP_LIGHTS = Entry(sweep_lights, Sweep, DOUBLES, DOUBLES)
