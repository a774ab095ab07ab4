"""Where the light of a beam or a point source goes, when nothing is in its way.

A light is one row of q: its E. In a vacuum, a steady light has E = u * mass in each cell, with one
u everywhere, and the current u * flow through each face. The sweeps carry u, so that is exact.
"""

import math

from ...simd.compiler import inline, kernel
from ...simd.lanes import Doubles, Ints, advance
from ...simd.structs import Struct

# The columns of the table near a source. Its net outflow and its flow have one for each axis.
MASS, THINNING, SHARE, LIGHT_PACE, OUTFLOW, FLOW = 0, 1, 2, 3, 4, 7
NUM_COLUMNS = 10
# At an end of the rows, the ghost cells hold more of the light; or it only leaves; or it leaves and
# comes back in the moments, from a mirror or from the opposite side.
CONTINUES, LEAVES, REFLECTS, WRAPS = range(4)


class LightRow(Struct):
    """One light. Cells are numbered from this process's first, and vectors have three entries."""

    row: int  #: in q
    is_point: bool
    is_uniform: bool  #: a beam whose mass is 1, and whose flow is its direction
    is_curved: bool
    is_graded: bool  #: then, the table covers all the cells
    direction: Doubles  #: of a beam
    harmonics: Doubles  #: and its moments for E = 1
    offset: Doubles  #: from a point source to the centre of cell 0
    delta: Doubles  #: and that cell's widths
    middles: Doubles  #: of all the cells, as seen from the source
    middles_start: Ints  #: of each axis among them
    narrowest: float
    total: Ints  #: the cells of the whole grid
    near_first: Ints  #: the box of cells that the table covers
    near_stop: Ints
    near_step: Ints
    table: Doubles
    power: Doubles  #: of a point source, in the halves BEFORE and AFTER the sweeps
    ends: Ints  #: (axis, LOWER or UPPER)
    entry_axis: int  #: a beam's side. The axis is -1 where this process does not have it
    entry_end: int
    entering: Doubles  #: the beam's E there, for each row of cells
    handed: Doubles  #: the moments for E = 1 of what REFLECTS or WRAPS, in each end's rows
    handed_start: Ints  #: (axis, LOWER or UPPER)


@inline
def near_entry(light: LightRow, i: int, j: int, k: int) -> int:
    """Where a cell's columns start in the table, or -1."""
    first, stop, step = light.near_first, light.near_stop, light.near_step
    if first[0] <= i < stop[0] and first[1] <= j < stop[1] and first[2] <= k < stop[2]:
        return int((i - first[0]) * step[0] + (j - first[1]) * step[1] + (k - first[2]) * step[2])
    return -1


@kernel
def mass_and_flow(
    light: LightRow, axis: int, backward: bool, path: float, i: int, j: int, k: int
) -> tuple[float, float]:
    """A cell's mass as the sweep along an axis finds it, and the flow through its upper face.

    The sweeps before this one have moved mass as they have moved light. That is Easter's
    consistent splitting, without which the grid would leave its imprint.
    """
    first, stop = (axis + 1, 3) if backward else (0, axis)
    entry = near_entry(light, i, j, k)
    if entry >= 0:
        columns = advance(light.table, entry)
        mass = columns[MASS]
        for other in range(first, stop):
            mass -= path * columns[LIGHT_PACE] * columns[OUTFLOW + other]
        return mass, columns[FLOW + axis]
    offset, delta = light.offset, light.delta
    x = (offset[0] + i * delta[0], offset[1] + j * delta[1], offset[2] + k * delta[2])
    square = x[0] * x[0] + x[1] * x[1] + x[2] * x[2]
    inverse, spread = 1.0 / square, 0.0
    for other in range(first, stop):
        if not light.is_curved:
            spread += 1.0 - 3.0 * x[other] * x[other] * inverse
        elif other < 2:
            spread += (1.0 - 3.0 * x[1] * x[1] * inverse) * (1.0 if other else -1.0)
    along = x[axis] + 0.5 * delta[axis]
    at_face = square + (along * along - x[axis] * x[axis])
    mass = inverse * (1.0 - path * spread * math.sqrt(inverse))
    if light.is_curved and axis == 0 and along < 0.5 * delta[0]:
        return mass / (4 * math.pi), 0.0  # the centre, and the ghost cells behind it
    return mass / (4 * math.pi), along / (4 * math.pi * at_face * math.sqrt(at_face))
