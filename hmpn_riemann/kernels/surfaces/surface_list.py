"""Find the surfaces along an axis, and the optical depths of all cells and faces.

A surface is an open side, or a face between unlike cells of which one is not thin. It has two
halves: the cells on its left and on its right, or one cell and the light outside.
"""

import math

from ...simd.compiler import Entry, inline, kernel
from ...simd.lanes import Doubles, Ints, advance
from ...simd.shared import add_count, is_last, share_of
from ...simd.structs import Struct
from .. import NUM_GHOST
from ..grid import LOWER, UPPER, Lines
from ..spacing import SIZE, Spacing, spacing_of
from ..transport.thick import OPAQUE

# The aux array is (row of cells, kind, place), and these are its kinds. A depth is sigma dx.
# The face is the cell's upper one. The first two rows scatter, until the sweep adds the part of the
# absorption that is given back. A medium that absorbs next to nothing lacks the other two.
CELL_DEPTH, FACE_DEPTH, CELL_ABSORBING, FACE_ABSORBING = range(4)

# The rows of a cell's properties. Each opacity has three: at the LOWER and UPPER face, and INSIDE.
# CONTACT has the first two. It is 1 where the given temperature or the heat capacity jumps.
INSIDE = 2
ABSORBING, SCATTERING, ANISOTROPY, HEAT, SOURCE, LAW, CONTACT = 0, 3, 6, 7, 8, 9, 12
NUM_PROPERTIES = 14
# The columns of a half's record. Its heat is a c T^4 without a material. HALF_SKIN is the share
# of its answer that comes from a skin.
HALF_ABSORBING, HALF_SCATTERING, HALF_HEAT, HALF_SOURCE, HALF_LAW = range(5)
IS_LEFT, HALF_SKIN, HALF_WIDTH, HALF_FINEST = range(7, 11)
RECORD_SIZE = 11

# What lies at an end of the rows: more faces; none; given light; or surroundings in a ghost cell.
GOES_ON, ENDS, OPEN, SURROUNDED = range(4)
NUM_FACES, NUM_HALVES = range(2)
# The ordinary scheme resolves a change of the medium up to the first depth, and the first ratio.
# From the second ones on, the face is wholly a surface.
THIN_DEPTH, THICK_DEPTH = 0.1, 0.3
LIKE, UNLIKE = 2.0, 4.0
# A cell resolves its own boundary layer up to the first depth. From the second, a skin does.
RESOLVED, UNRESOLVED = 1.0, 2.5
# A nearly pure absorber transmits as transport does, and not as diffusion, so it gets a skin later.
ABSORBER_DELAY = 1.0


class Surfaces(Struct):
    """The surfaces along one axis, sorted by row and place.

    Half number (end * number of rows + row) is the light outside a row's LOWER or UPPER end.
    """

    lines: Lines
    ends: Ints
    emissivity: Doubles  #: (LOWER or UPPER, row): of an OPEN end
    spacing: Spacing
    properties: Doubles
    aux: Doubles
    num_aux: int
    capacity: int  #: of faces
    counts: Ints
    ended: Ints  #: counts the threads that are done
    row_start: Ints
    place: Ints  #: of each face in its row
    weight: Doubles  #: how much of a surface it is
    by_cell: Doubles  #: the same for every cell's upper face. Pages of zeros are never touched
    halves: Ints  #: (face, left or right)
    cell: Ints  #: of each half
    record: Doubles
    numbers: Doubles  #: (cell, LOWER or UPPER face): the number of its skin's link plus 1, or 0
    wanted: Doubles  #: counts the halves that lack a skin
    links: Doubles
    # What `surface.py` finds for each half before a sweep.
    flux: Doubles  #: (half, moment): the cell's own flux F, with the surface on its lower side
    sent: Doubles  #: (half, moment): the flux of what leaves it, as its partner sees that
    passing: Doubles  #: the part of the light that gets from the face to the cell's state
    kept: Doubles  #: the part of `sent` that is not absorbed on the way
    glow: Doubles  #: the current that is emitted on the way
    reflecting: Doubles  #: the part of the radiation that comes back
    link: Ints  #: where its skin's link begins, or -1
    budget: Doubles  #: the current that the cell's own radiation can afford
    arriving: Doubles  #: what the sweep then finds: the current that meets the half
    leaving: Doubles  #: the current that comes out of it
    net: Doubles  #: what goes in
    overdraft: Doubles  #: and what the half sends beyond its budget
    parity: Doubles  #: each moment's sign in a mirror
    diffuse: Doubles  #: the flux of isotropic light that brings in unit energy


@inline
def _ramp(value: float, low: float, high: float) -> float:
    return min(max((value - low) / (high - low), 0.0), 1.0)


@inline
def _contrast(left: float, right: float, stretch: float) -> float:
    """Of two depths, whose cells' widths have this ratio. Only the opacities make them unlike."""
    most, least = max(left, stretch * right), min(left, stretch * right)
    if max(left, right) <= THIN_DEPTH or most <= LIKE * least:
        return 0.0
    return _ramp(max(left, right), THIN_DEPTH, THICK_DEPTH) * _ramp(most / least, LIKE, UNLIKE)


@inline
def _depths(surfaces: Surfaces, cell: int, where: int, dx: float) -> tuple[float, float]:
    """Of absorption, and of the scattering that turns light."""
    own = advance(surfaces.properties, cell * NUM_PROPERTIES)
    scattering = min(own[SCATTERING + where] * dx, OPAQUE) * (1.0 - own[ANISOTROPY])
    return min(own[ABSORBING + where] * dx, OPAQUE), scattering


@kernel
def _add_half(
    surfaces: Surfaces, half: int, line: int, place: int, is_left: bool, may_be_thick: bool
) -> None:
    cell = surfaces.lines.start[line] + place * surfaces.lines.step
    dx = spacing_of(surfaces.spacing, SIZE, place)
    own = advance(surfaces.properties, cell * NUM_PROPERTIES)
    record = advance(surfaces.record, half * RECORD_SIZE)
    absorbing, scattering = _depths(surfaces, cell, UPPER if is_left else LOWER, dx)
    record[HALF_ABSORBING], record[HALF_SCATTERING] = absorbing, scattering
    record[HALF_HEAT], record[HALF_SOURCE] = own[HEAT], own[SOURCE] * dx
    for k in range(3):
        record[HALF_LAW + k] = own[LAW + k]
    record[HALF_WIDTH], record[HALF_FINEST] = dx, min(dx, surfaces.spacing.across[line])
    record[IS_LEFT], surfaces.cell[half] = is_left, cell
    depth = absorbing + scattering
    depth -= ABSORBER_DELAY * (absorbing / max(depth, RESOLVED)) ** 16
    record[HALF_SKIN] = may_be_thick * _ramp(depth, RESOLVED, UNRESOLVED)
    is_wanted = record[HALF_SKIN] > 0.0 and surfaces.numbers[2 * cell + is_left] == 0.0
    add_count(surfaces.wanted, is_wanted)


@inline
def _end_at(surfaces: Surfaces, place: int) -> int:
    """What lies at a face."""
    if NUM_GHOST <= place < NUM_GHOST - 1 + surfaces.lines.length:
        return GOES_ON
    return int(surfaces.ends[LOWER if place < NUM_GHOST else UPPER])


@inline
def _halves_before(surfaces: Surfaces, line: int) -> int:
    open_ends = int(surfaces.ends[LOWER] == OPEN) + int(surfaces.ends[UPPER] == OPEN)
    return int(2 * (surfaces.lines.count + surfaces.row_start[line]) - open_ends * line)


@kernel
def _weigh_faces(surfaces: Surfaces, line: int) -> int:
    """Fill a row's aux and `by_cell`. Returns the number of its surfaces."""
    lines, first_side, count = surfaces.lines, NUM_GHOST - 1, 0
    last_side, length = first_side + lines.length, lines.length + 2 * NUM_GHOST
    aux = advance(surfaces.aux, line * surfaces.num_aux * length)
    for place in range(length):
        cell = lines.start[line] + place * lines.step
        dx, next_dx = (
            spacing_of(surfaces.spacing, SIZE, place),
            spacing_of(surfaces.spacing, SIZE, place + 1),
        )
        absorbing, aux[CELL_DEPTH * length + place] = _depths(surfaces, cell, INSIDE, dx)
        if surfaces.num_aux > CELL_ABSORBING:
            aux[CELL_ABSORBING * length + place] = absorbing
        if place == length - 1:
            break
        absorbing_l, scattering_l = _depths(surfaces, cell, UPPER, dx)
        absorbing_r, scattering_r = _depths(surfaces, cell + lines.step, LOWER, next_dx)
        left, right = absorbing_l + scattering_l, absorbing_r + scattering_r
        aux[FACE_DEPTH * length + place] = 0.5 * (scattering_l + scattering_r)
        if surfaces.num_aux > FACE_ABSORBING:
            aux[FACE_ABSORBING * length + place] = 0.5 * (absorbing_l + absorbing_r)
        end, weight = _end_at(surfaces, place), 0.0
        if end == GOES_ON and max(left, right) > THIN_DEPTH:
            # Light also ends within a diffusion length, however much the cells scatter.
            losses = _contrast(
                math.sqrt(absorbing_l * left), math.sqrt(absorbing_r * right), dx / next_dx
            )
            contact = surfaces.properties[cell * NUM_PROPERTIES + CONTACT + UPPER]
            if contact:
                contact *= _contrast(
                    math.sqrt(min(absorbing_l * left, absorbing_r * right)), 0.0, 1.0
                )
            weight = max(_contrast(left, right, dx / next_dx), losses, contact)
        elif end >= OPEN and (place == first_side or place == last_side):  # noqa: SIM109
            weight = 1.0
        if surfaces.by_cell[cell] != weight:
            surfaces.by_cell[cell] = weight
        count += weight > 0.0
    return count


@kernel
def _list_faces(surfaces: Surfaces, line: int) -> None:
    lines, face, half = surfaces.lines, surfaces.row_start[line], _halves_before(surfaces, line)
    for place in range(lines.length + 2 * NUM_GHOST - 1):
        cell, left, right = lines.start[line] + place * lines.step, line, lines.count + line
        if face == surfaces.row_start[line + 1] or not surfaces.by_cell[cell] > 0.0:
            continue
        may_be_thick = _end_at(surfaces, place) != SURROUNDED
        if place != NUM_GHOST - 1 or surfaces.ends[LOWER] != OPEN:
            left, half = half, half + 1
            _add_half(surfaces, left, line, place, True, may_be_thick)
        if place != NUM_GHOST - 1 + lines.length or surfaces.ends[UPPER] != OPEN:
            right, half = half, half + 1
            _add_half(surfaces, right, line, place + 1, False, may_be_thick)
        surfaces.place[face], surfaces.weight[face] = place, surfaces.by_cell[cell]
        surfaces.halves[2 * face], surfaces.halves[2 * face + 1] = left, right
        face += 1


def find_surfaces(surfaces: Surfaces, part: int, parts: int) -> None:
    """Weigh and count them, from the properties, whose ghost cells are filled."""
    first, stop = share_of(surfaces.lines.count, part, parts)
    for line in range(first, stop):
        surfaces.row_start[line + 1] = _weigh_faces(surfaces, line)
    if is_last(surfaces.ended, parts):
        for line in range(surfaces.lines.count):
            surfaces.row_start[line + 1] += surfaces.row_start[line]
        surfaces.counts[NUM_FACES] = surfaces.row_start[surfaces.lines.count]
        surfaces.counts[NUM_HALVES] = _halves_before(surfaces, surfaces.lines.count)


def list_surfaces(surfaces: Surfaces, part: int, parts: int) -> None:
    """Once there is room for all that were found."""
    first, stop = share_of(surfaces.lines.count, part, parts)
    for line in range(first, stop):
        _list_faces(surfaces, line)


FIND_SURFACES = Entry.in_parts(find_surfaces, Surfaces)
LIST_SURFACES = Entry.in_parts(list_surfaces, Surfaces)
