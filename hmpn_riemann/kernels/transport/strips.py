"""One thread's rows of cells, which go to Clawpack's loop in strips.

Clawpack's loop covers a whole array. Rows along the first axis are contiguous, so some of them form
an array of their own. Along another axis, a strip of neighbouring rows is copied into one, which is
small enough to stay in the cache.
"""

from ...simd.compiler import Entry, inline, kernel
from ...simd.lanes import Doubles, Ints, advance
from ...simd.shared import add_count, address_of, call_routine, copy, is_last, share_of
from ...simd.structs import Struct
from .. import NUM_GHOST
from ..grid import LOWER, UPPER, Lines
from .books import BOOK_SIZE, ENTERED, REPAIRS, SweepBooks

OLD_ARGUMENT, NEW_ARGUMENT = 7, 8  # of Clawpack's step2ds


class Strips(Struct):
    """For one group along one axis."""

    lines: Lines
    books: SweepBooks
    q: Doubles
    num_eqn: int
    in_place: bool
    across: int  #: the rows that lie side by side
    width: int  #: the most in one strip
    strip: Doubles
    next_row: Doubles  #: tells the sweep which row Clawpack passes
    loop: int  #: the address of Clawpack's routine
    arguments: Ints
    num_rows: Ints  #: the one of them that counts the rows, less two layers of ghosts. Unused in 1D
    has_rows: bool


@inline
def _sweep_strip(strips: Strips, line: int, count: int) -> None:
    lines, size = strips.lines, count * strips.num_eqn
    first, step = advance(strips.q, lines.start[line] * strips.num_eqn), lines.step * strips.num_eqn
    strips.next_row[0], strips.num_rows[0] = line, count - 2 * NUM_GHOST
    if strips.has_rows:
        array = address_of(first if strips.in_place else strips.strip)
        strips.arguments[OLD_ARGUMENT] = strips.arguments[NEW_ARGUMENT] = array
    for place in range(0 if strips.in_place else lines.length + 2 * NUM_GHOST):
        copy(advance(first, place * step), advance(strips.strip, place * size), size)
    call_routine(strips.loop, strips.arguments)
    for place in range(NUM_GHOST, 0 if strips.in_place else lines.length + NUM_GHOST):
        copy(advance(strips.strip, place * size), advance(first, place * step), size)


@kernel
def _sum_books(books: SweepBooks, count: int) -> float:
    """Row by row, so that the sums do not depend on the threads. Returns the repairs."""
    lower = upper = repairs = 0.0
    for row in range(count):
        own = advance(books.by_row, row * BOOK_SIZE)
        lower, upper = lower + own[ENTERED + LOWER], upper + own[ENTERED + UPPER]
        repairs += own[REPAIRS]
    books.entered[LOWER] += lower
    books.entered[UPPER] += upper
    return repairs


def sweep_strips(strips: Strips, part: int, parts: int) -> None:
    """A share of the rows."""
    line, stop = share_of(strips.lines.count, part, parts)
    while line < stop:
        count = min(stop - line, strips.across - line % strips.across, strips.width)
        _sweep_strip(strips, line, count)
        line += count
    if is_last(strips.books.ended, parts):
        add_count(strips.books.repairs, _sum_books(strips.books, strips.lines.count))


SWEEP_STRIPS = Entry.in_parts(sweep_strips, Strips)
