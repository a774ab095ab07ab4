"""The widths of the cells along an axis, and the length of each cell's step.

In a steady search on a graded grid, each cell takes the step that its own least width allows. A
cell's rate of change is then scaled by its pace, which leaves the steady state where it is.
"""

import numpy as np

from ..arrays import Array
from ..simd.compiler import inline
from ..simd.lanes import WIDTH, Doubles, Lanes, larger, load, smaller
from ..simd.structs import Struct

# The rows of the table. The span of a cell's upper face runs from its middle to the next cell's.
# LEFT is the cell's width over that span, BEHIND and AHEAD that span over those beside it, and
# BELOW the cell's width over the span of its lower face.
SIZE, PER_SIZE, PER_SPAN, LEFT, BEHIND, AHEAD, BELOW = range(7)


class Clock(Struct):
    """The step of all the cells."""

    path: float  #: c dt
    courant: float  #: c dt over the narrowest width if each cell takes its own step, and else 0


class Spacing(Struct):
    """Along one axis, with the ghost cells."""

    table: Doubles
    pitch: int
    across: Doubles  #: for each row of cells, the least of its widths along the other axes
    widest: Doubles  #: and the largest, or 0

    @classmethod
    def of(cls, widths: Array, across: Array, widest: Array) -> "Spacing":
        """`widths` has one more cell at each end."""
        spans, own = (widths[1:] + widths[:-1]) / 2, widths[1:-1]
        span, below, above = spans[1:], spans[:-1], np.append(spans[2:], spans[-1])
        rows = [own, 1 / own, 1 / span, own / span, span / below, span / above, own / below]
        table = np.pad(rows, [(0, 0), (0, WIDTH + 1)], "edge")
        return cls(table=table, pitch=table.shape[1], across=across, widest=widest)


@inline
def spacing_at(spacing: Spacing, kind: int, place: int) -> Lanes:
    """For a pack."""
    return load(spacing.table, kind * spacing.pitch + place)


@inline
def spacing_of(spacing: Spacing, kind: int, place: int) -> float:
    """For one cell."""
    return float(spacing.table[kind * spacing.pitch + place])


@inline
def paths_at(clock: Clock, spacing: Spacing, row: int, place: int) -> Lanes:
    """c dt of a pack."""
    finest = smaller(spacing_at(spacing, SIZE, place), spacing.across[row])
    return larger(clock.courant * finest, clock.path)


@inline
def courant_of(clock: Clock, spacing: Spacing, row: int, place: int) -> float:
    """c dt / dx of one cell."""
    path = max(
        clock.courant * min(spacing_of(spacing, SIZE, place), spacing.across[row]), clock.path
    )
    return float(path * spacing_of(spacing, PER_SIZE, place))
