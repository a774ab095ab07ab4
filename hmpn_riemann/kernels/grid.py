"""How the kernels find their way over a grid: fields, rows of cells, and ghost cells."""

from ..simd.compiler import Entry, inline
from ..simd.lanes import Doubles, Ints, Lanes, advance, load
from ..simd.structs import Struct
from . import NUM_GHOST

LOWER, UPPER = range(2)
# What the ghost cells beyond an end of a row are. Another rank has filled the SHARED ones.
SHARED, PERIODIC, MIRRORED, REPEATED = range(4)


class Field(Struct):
    """A value for each cell, in Fortran order, with a spare pack at the end of each part."""

    values: Doubles
    step: int  #: 0 for a uniform field
    part: int  #: the distance between the parts of a field that has several


@inline
def value_at(field: Field, cell: int, part: int) -> Lanes:
    """A pack of a field, from a cell on."""
    return load(field.values, cell * field.step + part * field.part)


class Lines(Struct):
    """The rows of cells along one axis. Cells are numbered in Fortran order."""

    count: int
    length: int  #: without the ghost cells
    start: Ints  #: each row's outermost ghost cell, in an array with ghost cells
    step: int
    inner_start: Ints  #: each row's first cell, in an array without them
    inner_step: int


class Ghosts(Struct):
    """The ghost cells of one array along one axis."""

    array: Doubles
    num_rows: int
    lines: Lines
    ends: Ints  #: their kind at LOWER and UPPER
    image: Ints  #: the row that each row shows in a mirror
    sign: Doubles


def fill_ghosts(ghosts: Ghosts) -> None:
    """Going outward on both sides at once lets a grid be narrower than its ghosts."""
    n, size = ghosts.lines.length, ghosts.num_rows
    step = ghosts.lines.step * size
    for line in range(ghosts.lines.count):
        row = advance(ghosts.array, ghosts.lines.start[line] * size)
        for depth in range(NUM_GHOST):
            for end in (LOWER, UPPER):
                kind = ghosts.ends[end]
                outward, edge = (1, NUM_GHOST + n - 1) if end == UPPER else (-1, NUM_GHOST)
                place = edge + outward * (1 + depth)
                target = advance(row, place * step)
                if kind == MIRRORED:
                    source = advance(row, (edge - outward * depth) * step)
                    for k in range(size):
                        target[k] = ghosts.sign[k] * source[ghosts.image[k]]
                elif kind != SHARED:
                    source = advance(
                        row, (edge if kind == REPEATED else place - outward * n) * step
                    )
                    for k in range(size):
                        target[k] = source[k]


FILL_GHOSTS = Entry(fill_ghosts, Ghosts)
