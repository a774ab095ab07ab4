"""How the kernels find their way over a grid: fields, rows of cells, and ghost cells."""

import math

import numpy as np

from ..arrays import Array, Shape
from ..simd.compiler import Entry, inline
from ..simd.lanes import WIDTH, Doubles, Ints, Lanes, advance, load
from ..simd.shared import copy, share_of
from ..simd.structs import Struct
from . import NUM_GHOST

LOWER, UPPER = range(2)
# What the ghost cells beyond an end of a row are. Another rank has filled the SHARED ones.
SHARED, PERIODIC, MIRRORED, REPEATED = range(4)


class CellValues(Struct):
    """A value for each cell, in Fortran order, with a spare pack at the end of each part."""

    values: Doubles
    step: int  #: 0 for a uniform field
    part: int  #: the distance between the parts of a field that has several
    count: int  #: of cells, or 0

    def sizes(self) -> dict[str, int]:
        return {"values": (self.count or 1) + WIDTH - 1}


def cell_array(shape: Shape, layers: int | None = None) -> Array:
    """Zeros over the cells in Fortran order, with a spare pack behind them.

    With `layers`, there is a first axis of so many such arrays.
    """
    rows = np.zeros((layers or 1, math.prod(shape) + WIDTH))[:, :-WIDTH]
    array = rows.reshape(len(rows), *shape[::-1]).transpose(0, *range(len(shape), 0, -1))
    return array if layers else array[0]


@inline
def value_at(field: CellValues, cell: int, part: int) -> Lanes:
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

    def sizes(self) -> dict[str, int]:
        lines = self.lines
        last = lines.start[-1] + (lines.length + 2 * NUM_GHOST - 1) * lines.step
        rows = self.num_rows
        return {"array": (last + 1) * rows, "ends": 2, "image": rows, "sign": rows}


def fill_ghosts(ghosts: Ghosts, part: int, parts: int) -> None:
    """Going outward on both sides at once lets a grid be narrower than its ghosts."""
    n, size = ghosts.lines.length, ghosts.num_rows
    step = ghosts.lines.step * size
    first, stop = share_of(ghosts.lines.count, part, parts)
    for line in range(first, stop):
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
                    copy(source, target, size)


FILL_GHOSTS = Entry.in_parts(fill_ghosts, Ghosts)
