"""Passes over the opacities of all the groups, for a step in which they have changed."""

from ...simd.compiler import Entry
from ...simd.lanes import Doubles, Ints, advance
from ...simd.shared import doubles_at, share_of
from ...simd.structs import Struct
from .. import NUM_GHOST
from ..grid import Lines
from ..surfaces.surface_list import NUM_PROPERTIES

DEEPEST = 1e150  # stands for an infinite optical depth of a cell
FAINTEST_GROUP = 1e-100  # each group weighs as if it had at least this E


class Layers(Struct):
    """Values as (group, cell)."""

    values: Doubles
    pitch: int


class GroupPass(Struct):
    """What both passes work on."""

    lines: Lines  #: along the first axis
    num_groups: int
    inside: Layers  #: an opacity of the cells
    lower: Layers  #: and at their faces
    upper: Layers
    energy: Layers
    width: Doubles  #: of each cell
    mean: Doubles
    properties: Ints  #: the address of each group's
    first_row: int  #: of this opacity among them


def average_groups(own: GroupPass, part: int, parts: int) -> None:
    """A mean over each cell's radiation: arithmetic in thin groups, and harmonic in thick."""
    first, stop = share_of(own.lines.count * own.lines.length, part, parts)
    for cell in range(first, stop):
        total, weights, width = 0.0, 0.0, own.width[cell]
        for g in range(own.num_groups):
            depth = min(own.inside.values[g * own.inside.pitch + cell] * width, DEEPEST)
            energy = abs(own.energy.values[g * own.energy.pitch + cell]) + FAINTEST_GROUP
            weight = energy / (1.0 + depth)
            total, weights = total + weight * depth, weights + weight
        own.mean[cell] = total / (weights * width)


def spread_opacity(own: GroupPass, part: int, parts: int) -> None:
    """Into the properties from which each group's surfaces are found."""
    lines = own.lines
    first, stop = share_of(own.num_groups * lines.count, part, parts)
    for number in range(first, stop):
        g, line = divmod(number, lines.count)
        target = advance(doubles_at(own.properties[g]), own.first_row)
        for i in range(lines.length):
            cell = lines.inner_start[line] + i
            rows = advance(target, (lines.start[line] + NUM_GHOST + i) * NUM_PROPERTIES)
            rows[0] = own.lower.values[g * own.lower.pitch + cell]
            rows[1] = own.upper.values[g * own.upper.pitch + cell]
            rows[2] = own.inside.values[g * own.inside.pitch + cell]


AVERAGE_GROUPS = Entry.in_parts(average_groups, GroupPass)
SPREAD_OPACITY = Entry.in_parts(spread_opacity, GroupPass)
