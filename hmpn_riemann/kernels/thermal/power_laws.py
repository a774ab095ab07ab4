"""Opacities of all the groups from a table of their logarithms, at each cell's temperature."""

from ...simd.compiler import Entry, inline
from ...simd.elementary import exp, flush_denormals, log, restore_denormals
from ...simd.lanes import (
    WIDTH,
    Doubles,
    Ints,
    Rows,
    advance,
    cells,
    count_lanes,
    larger,
    load,
    smaller,
    store,
    where,
)
from ...simd.shared import add_count, packs_of
from ...simd.structs import Struct

LEAST, MOST = 1e-300, 1e300  # stand for 0 and infinity, whose logarithms cannot be interpolated
LOG_OF_NOTHING = -600.0  # a smaller logarithm comes from LEAST


class PowerLaws(Struct):
    """Arrays over the cells have a spare pack."""

    count: int
    num_groups: int
    num_nodes: int
    nodes: Doubles  #: ln T
    logs: Doubles  #: (column, node, group)
    least_weight: float  #: 0 to stay at the first node below it, or minus infinity to go on
    column: Ints  #: of each cell
    blend: Doubles  #: the part of the way to the next column
    offset: Doubles  #: is added to the logarithm
    temperature: Doubles
    result: Doubles  #: (group, cell)
    faults: Doubles  #: counts the results that are NaN
    rows: Rows


@inline
def _node_below(laws: PowerLaws, value: float) -> int:
    low, high = 0, laws.num_nodes - 2
    while low < high:
        middle = (low + high + 1) // 2
        if laws.nodes[middle] <= value:
            low = middle
        else:
            high = middle - 1
    return low


def interpolate(laws: PowerLaws, part: int, parts: int) -> None:
    """Linear in ln T, and between two columns."""
    mode, size, rows = flush_denormals(), laws.num_groups, laws.rows
    start, stop = packs_of(laws.count, part, parts)
    for first in range(start, stop, WIDTH):
        rows[size] = log(smaller(larger(load(laws.temperature, first), LEAST), MOST))
        for lane in range(WIDTH):
            cell = min(first + lane, laws.count - 1)
            value, blend = cells(rows, size)[cell - first], laws.blend[cell]
            node = _node_below(laws, value)
            weight = (value - laws.nodes[node]) / (laws.nodes[node + 1] - laws.nodes[node])
            weight = min(max(weight, laws.least_weight), 1.0)
            own = advance(laws.logs, (laws.column[cell] * laws.num_nodes + node) * size)
            other = advance(own, laws.num_nodes * size if blend > 0.0 else 0)
            for g in range(size):
                here = own[g] + weight * (own[g + size] - own[g])
                there = other[g] + weight * (other[g + size] - other[g])
                cells(rows, g)[lane] = here + blend * (there - here)
        for g in range(size):
            logs = rows[g] + load(laws.offset, first)
            add_count(laws.faults, count_lanes(~(logs == logs)))
            opacity = where(logs < LOG_OF_NOTHING, 0.0, exp(logs) + 0.0 * logs)
            store(laws.result, g * (laws.count + WIDTH) + first, opacity)
    restore_denormals(mode)


INTERPOLATE = Entry.in_parts(interpolate, PowerLaws)
