"""The damping of the top degree, which stands for the angular detail that streams past it.

    d = q_N - C q_(<N),    k = |grad d| / |d|,    dq_N / dt = -COUPLING c k d

The gradient is taken with each cell's own C, as HMP_N takes its closure of the gradient. With the
gradient of C in it, the model would not be hyperbolic, and fine grids would fill with noise.

A cell needs its neighbours as they were. So a ring keeps the last lines of cells along x, and each
line is damped as soon as the last of its neighbours has been loaded. Before threads share the
lines, each saves those of the others that it will need.
"""

from ...simd.compiler import Entry, inline, kernel
from ...simd.elementary import exp_and_expm1, flush_denormals, restore_denormals
from ...simd.lanes import (
    BLOCK,
    WIDTH,
    Doubles,
    Ints,
    Lanes,
    Rows,
    advance,
    any_lane,
    from_row,
    larger,
    load,
    prefetch,
    smaller,
    splat,
    sqrt,
    where,
)
from ...simd.lookup import look_up
from ...simd.shared import copy, share_of
from ...simd.sparse import Sparse, multiply
from ...simd.structs import CACHE_LINE, Struct, nth
from ...simd.tiles import load_cells, store_cells
from ...simd.unrolled import call_unrolled
from .. import NUM_GHOST
from ..moments.closure import find_rotation, flux_of, inverse_energy
from ..moments.model_tables import Tables
from ..spacing import BELOW, LEFT, PER_SIZE, Clock, Spacing, paths_at, spacing_at, spacing_of

COUPLING = 0.5  # of a high degree to the next by streaming, for the order 0 about the gradient
UPWIND = 0.8  # less lets very fine grids ripple, and more lets the corner of a beam overshoot
NO_DETAIL = 1e-300  # a smaller |d|^2 has underflowed, and is not damped
PIECE = BLOCK - WIDTH  # cells of a line in one set of rows, which also holds two neighbours


class Damping(Struct):
    """One group's moments, with one layer of ghost cells filled along each axis."""

    lower: Tables  #: of the degree N - 1. Its `closure` takes (weight, q) to d
    count: int  #: the rows of degree N
    size: int
    q: Doubles
    stride: int  #: the rows of q
    surfaces: Doubles  #: (axis, cell): how much of a surface each cell's upper face is
    num_cells: int  #: with the ghost cells, and a spare pack
    corner: int  #: the ghost cell before the first cell along every axis
    steps: Ints  #: from one cell to the next along x, y and z
    next_line: int  #: from a line that is damped to the one that is loaded next
    num_dim: int
    nx: int
    lines_y: int  #: along y and z, with the ghost cells
    lines_z: int
    clock: Clock
    rate: float  #: the strength of the damping, times COUPLING
    spacings: Spacing  #: the first of one for each axis
    coupling: float  #: of a gradient along an axis, over COUPLING
    is_curved: bool
    turning: Sparse  #: then, d . turning d is r^2 |grad d|^2 across the radius
    curvatures: Doubles  #: 1 / r^2 for each cell along x
    saved: Doubles  #: (part, the `lag` lines before and after its own, cell, row of q)
    ring: Rows  #: (piece, line, moment)
    lag: int  #: from a line to its last neighbour. The ring holds 2 lag + 1 lines
    weight: Rows  #: the rotation of a pack of cells, and then its table columns
    first_column: int
    own: Rows  #: d of the pack
    below: Rows  #: and of its neighbours
    above: Rows

    def sizes(self) -> dict[str, int]:
        cells = self.num_cells - WIDTH
        return {"q": cells * self.stride, "surfaces": self.num_dim * self.num_cells, "steps": 3}


@inline
def _in_ring(damping: Damping, piece: int, line: int) -> Rows:
    length = 2 * damping.lag + 1
    return from_row(damping.ring, (piece * length + line % length) * damping.size)


@inline
def _line_at(damping: Damping, line: int) -> tuple[int, int]:
    """A line's first ghost cell, and the number of axes along which the line is itself a ghost."""
    k, j = divmod(line, damping.lines_y)
    outside = int(damping.num_dim > 1 and (j == 0 or j == damping.lines_y - 1))
    outside += damping.num_dim > 2 and (k == 0 or k == damping.lines_z - 1)
    return damping.corner + j * damping.steps[1] + k * damping.steps[2], outside


@inline
def _dot(damping: Damping, one: Rows, other: Rows) -> Lanes:
    total = splat(0.0)
    for k in range(damping.count):
        total += one[k] * other[k]
    return total


@inline
def _spaced(damping: Damping, axis: int, kind: int, place: int) -> Lanes:
    spacing = nth(damping.spacings, axis)
    return splat(spacing_of(spacing, kind, place)) if axis else spacing_at(spacing, kind, place)


@inline
def _along(
    damping: Damping, axis: int, cell: int, place: int, below: Rows, above: Rows, size: Lanes
) -> Lanes:
    """k^2 along one axis: the mean over the two faces, over |d|^2 smoothed across them.

    The term erodes |d| at the speed COUPLING c. So it is upwinded: a change of |d| counts more at
    a face toward which |d| falls, and less where it rises. The jump at a surface is a
    boundary condition, and no gradient.
    """
    surface = advance(damping.surfaces, axis * damping.num_cells + cell)
    open_l, open_u = 1.0 - load(surface, -damping.steps[axis]), 1.0 - load(surface, 0)
    open_l, open_u = (
        open_l * _spaced(damping, axis, BELOW, place),
        open_u * _spaced(damping, axis, LEFT, place),
    )
    closure, lower, upper = damping.lower.closure.entry, damping.below, damping.above
    call_unrolled(closure, damping.weight, below, lower)
    call_unrolled(closure, damping.weight, above, upper)
    jumps = fall_l = fall_u = splat(0.0)
    for k in range(damping.count):
        d = damping.own[k]
        jump_l, jump_u = open_l * (d - lower[k]), open_u * (d - upper[k])
        jumps += jump_l * jump_l + jump_u * jump_u
        fall_l, fall_u = fall_l + jump_l * d, fall_u + jump_u * d
    inverse = 1.0 / larger(size, NO_DETAIL)
    scale = damping.coupling * _spaced(damping, axis, PER_SIZE, place)
    upwind = (fall_l * inverse) * abs(fall_l) + (fall_u * inverse) * abs(fall_u)
    smoothed = size + 0.25 * jumps - 0.5 * (fall_l + fall_u)
    return (0.5 * scale * scale) * ((jumps + UPWIND * upwind) / larger(smoothed, NO_DETAIL))


@inline
def _defocus(damping: Damping, path: Lanes, radial: Lanes, f: Lanes, curvature: Lanes) -> None:
    """Where the flux points inward, also damp the predicted part of q_N, which is in `above`.

    Rays that approach a centre fan out in angle, whereas the closure would keep them in a peak and
    focus them. A beam that is narrower than the degree resolves is left as it is.
    """
    degree = damping.lower.degree + 1
    inward = where(radial < 0.0, radial * radial / larger(f * f, NO_DETAIL), 0.0)
    wide = smaller(larger(1.0 - f, 0.0) * (degree * degree), 1.0)
    lost = exp_and_expm1((-path * degree) * (inward * wide) * sqrt(curvature))[1]
    for k in range(damping.count):
        damping.own[k] += lost * damping.above[k]


@kernel
def _damp_piece(damping: Damping, piece: int, line: int, count: int, cell: int) -> None:
    lower, own, stride, lag = damping.lower, damping.own, damping.stride, damping.lag
    here = _in_ring(damping, piece, line)
    south, north = _in_ring(damping, piece, line - 1), _in_ring(damping, piece, line + 1)
    under, over = _in_ring(damping, piece, line - lag), _in_ring(damping, piece, line + lag)
    along_z, along_y = divmod(line, damping.lines_y)
    row = max(along_y - 1, 0) + max(along_z - 1, 0) * (damping.lines_y - 2)
    for i in range(1, count + 1, WIDTH):
        along_x = piece * PIECE + i + NUM_GHOST - 1
        path = damping.rate * paths_at(damping.clock, damping.spacings, row, along_x)
        q, start = here + i, advance(damping.q, (cell + i) * stride)
        for ahead in range(0, WIDTH * stride, CACHE_LINE):
            prefetch(start, ahead + damping.next_line * stride)
        x = f = splat(0.0)
        if not lower.linear:
            if not any_lane(q[0] > 0.0):
                continue
            x, y, z = flux_of(lower, q, inverse_energy(q[0]))
            f = find_rotation(lower, x, y, z, damping.weight)
            look_up(lower.flux_table, f, own, from_row(damping.weight, damping.first_column))
        call_unrolled(lower.closure.entry, damping.weight, q, own)
        size = _dot(damping, own, own)
        square = _along(damping, 0, cell + i, along_x, q - 1, q + 1, size)
        if damping.num_dim > 1:
            square += _along(
                damping, 1, cell + i, along_y + NUM_GHOST - 1, south + i, north + i, size
            )
        if damping.num_dim > 2:
            square += _along(
                damping, 2, cell + i, along_z + NUM_GHOST - 1, under + i, over + i, size
            )
        if damping.is_curved:
            multiply(damping.turning, own, damping.above, 0, damping.count)
            turned = _dot(damping, own, damping.above) / larger(size, NO_DETAIL)
            square += turned * load(damping.curvatures, piece * PIECE + i - 1)
        lost = exp_and_expm1(-path * sqrt(larger(square, 0.0)))[1]
        for k in range(damping.count):
            own[k], damping.above[k] = q[lower.size + k] + lost * own[k], q[lower.size + k] - own[k]
        if damping.is_curved and any_lane(x < 0.0):
            _defocus(damping, path, x, f, load(damping.curvatures, piece * PIECE + i - 1))
        inner = min(WIDTH, count + 1 - i)
        store_cells(own, damping.count, advance(start, lower.size), stride, inner)


@inline
def _own_lines(damping: Damping, part: int, parts: int) -> tuple[int, int]:
    first, stop = share_of(damping.lines_y * damping.lines_z - 2 * damping.lag, part, parts)
    return first + damping.lag, stop + damping.lag


@inline
def _saved(damping: Damping, part: int, number: int) -> Doubles:
    size = (damping.nx + 2) * damping.stride
    return advance(damping.saved, (2 * damping.lag * part + number) * size)


def save_neighbours(damping: Damping, part: int, parts: int) -> None:
    """Before any part is damped."""
    (first, stop), lag = _own_lines(damping, part, parts), damping.lag
    for number in range(2 * lag * (parts > 1)):
        cell = _line_at(damping, (first if number < lag else stop) + number - lag)[0]
        source = advance(damping.q, cell * damping.stride)
        copy(source, _saved(damping, part, number), (damping.nx + 2) * damping.stride)


def damp(damping: Damping, part: int, parts: int) -> None:
    """Take a share of the lines through one step of the damping, in place."""
    mode, stride, pieces = flush_denormals(), damping.stride, (damping.nx + PIECE - 1) // PIECE
    (first, stop), lag = _own_lines(damping, part, parts), damping.lag
    for line in range(first - lag, stop + lag):
        cell, outside = _line_at(damping, line)
        source = advance(damping.q, cell * stride)
        if parts > 1 and not first <= line < stop:
            source = _saved(damping, part, line + lag - (first if line < first else stop))
        for piece in range(pieces if outside < 2 else 0):
            count, rows = min(PIECE, damping.nx - piece * PIECE), _in_ring(damping, piece, line)
            load_cells(
                advance(source, piece * PIECE * stride), stride, count + 2, damping.size, rows
            )
        cell, outside = _line_at(damping, line - lag)
        for piece in range(pieces if line - lag >= first and not outside else 0):
            count, start = min(PIECE, damping.nx - piece * PIECE), cell + piece * PIECE
            _damp_piece(damping, piece, line - lag, count, start)
    restore_denormals(mode)


SAVE_NEIGHBOURS = Entry.in_parts(save_neighbours, Damping)
DAMP = Entry.in_parts(damp, Damping)
