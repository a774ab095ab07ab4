"""The way of one ray through the cells, backward from where it is seen.

Along a radius, the ray is at the signed distance ALONG from its nearest approach, where the square
of the radius is MISS. That keeps all digits over many decades of radius.
"""

import math

from ...simd.compiler import inline, kernel
from ...simd.lanes import Doubles, advance
from .scene import INFINITE, MIRROR, OPEN, PERIODIC, Layout

# A path is an array. For each axis it holds the coordinate, the direction of the walk, the speed
# along the axis, the cell's index, the distance to the next event, and the index's change there.
PLACE, WAY, SPEED, INDEX, AHEAD, TURN = range(0, 18, 3)
# ACROSS is the square of the part of the direction that changes the radius.
ALONG, MISS, ACROSS, PATH_SIZE = range(18, 22)
ON_A_FACE = 1e-9  # of a cell's width


@inline
def edges_of(layout: Layout, axis: int) -> Doubles:
    """Along an axis."""
    return advance(layout.edges, layout.starts[axis])


@inline
def is_radius(layout: Layout, axis: int) -> bool:
    """Whether an axis is one."""
    return bool(layout.is_curved != 0 and axis == 0)


@kernel
def _locate(layout: Layout, axis: int, x: float, way: float) -> int:
    """The cell that holds x. On a face, it is the one that the walk leaves."""
    edges, low, high = edges_of(layout, axis), 0, layout.counts[axis] - 1
    while low < high:
        middle = (low + high + 1) // 2
        slack = ON_A_FACE * (edges[middle + 1] - edges[middle])
        if x > edges[middle] + (slack if way >= 0.0 else -slack):
            low = middle
        else:
            high = middle - 1
    return low


@inline
def look_ahead(layout: Layout, path: Doubles, axis: int) -> None:
    """Find the next event along an axis: a face, or the nearest approach."""
    edges, speed = advance(edges_of(layout, axis), int(path[INDEX + axis])), path[SPEED + axis]
    if speed == 0.0:
        path[AHEAD + axis] = math.inf
    elif not is_radius(layout, axis):
        path[TURN + axis] = 1.0 if speed > 0.0 else -1.0
        path[AHEAD + axis] = max((edges[int(speed > 0.0)] - path[PLACE + axis]) / speed, 0.0)
    else:
        turn = 1.0 if path[ALONG] >= 0.0 else (-1.0 if edges[0] ** 2 > path[MISS] else 0.0)
        half_chord = math.sqrt(max(edges[int(turn > 0.0)] ** 2 - path[MISS], 0.0) / path[ACROSS])
        path[TURN], path[AHEAD] = turn, max(turn * half_chord - path[ALONG], 0.0)


@kernel
def start(layout: Layout, path: Doubles, point: Doubles, direction: Doubles) -> None:
    """At a point, against a direction of travel."""
    for axis in range(3):
        path[PLACE + axis], path[AHEAD + axis] = point[axis], math.inf
        path[WAY + axis] = path[SPEED + axis] = -direction[axis]
    if layout.is_curved:
        sideways = direction[2] ** 2 + (direction[1] ** 2 if layout.is_sphere else 0.0)
        across = direction[0] ** 2 + sideways
        path[SPEED] = path[ACROSS] = across
        path[ALONG] = -point[0] * direction[0] / across if across > 0.0 else 0.0
        path[MISS] = point[0] ** 2 * (sideways / across if across > 0.0 else 1.0)
    for axis in range(layout.num_dim):
        path[INDEX + axis] = _locate(layout, axis, point[axis], path[WAY + axis])
        look_ahead(layout, path, axis)


@inline
def face_radius(layout: Layout, path: Doubles, further: float) -> None:
    """Turn WAY to the axes that the radius has a little further on."""
    along = path[ALONG] + further
    radius = math.sqrt(path[MISS] + path[ACROSS] * along * along)
    if radius > 0.0:
        path[WAY] = path[ACROSS] * along / radius
        path[WAY + 2] = math.sqrt(path[ACROSS] * path[MISS]) / radius
        if layout.is_sphere:
            path[WAY + 1] = 0.0


@inline
def move(layout: Layout, path: Doubles, step: float) -> None:
    """No further than the next event."""
    for axis in range(layout.num_dim):
        path[AHEAD + axis] -= step
        path[PLACE + axis] += step * path[SPEED + axis]
    if layout.is_curved:
        path[ALONG] += step
        path[PLACE] = math.sqrt(path[MISS] + path[ACROSS] * path[ALONG] * path[ALONG])


@inline
def cell_of(layout: Layout, path: Doubles) -> int:
    """Its number."""
    cell = 0
    for axis in range(layout.num_dim):
        cell += int(path[INDEX + axis]) * layout.steps[axis]
    return cell


@kernel
def pass_side(layout: Layout, path: Doubles, axis: int, end: int) -> bool:
    """Reflect, wrap, or stay in the edge's medium for good. Returns false if the ray ends here."""
    kind, edges, last = layout.ends[2 * axis + end], edges_of(layout, axis), layout.counts[axis] - 1
    if kind == OPEN or (kind == INFINITE and is_radius(layout, axis)):
        return False
    if kind == PERIODIC:
        path[INDEX + axis], path[PLACE + axis] = last * (1 - end), edges[(last + 1) * (1 - end)]
    elif kind != MIRROR:
        path[SPEED + axis] = 0.0
    elif is_radius(layout, axis):
        path[ALONG] = -path[ALONG]
    else:
        path[WAY + axis], path[SPEED + axis] = -path[WAY + axis], -path[SPEED + axis]
    return True


@kernel
def is_confined(layout: Layout, path: Doubles) -> bool:
    """Whether the ray can meet no open side."""
    for axis in range(layout.num_dim):
        if path[SPEED + axis] != 0.0 and OPEN in (layout.ends[2 * axis], layout.ends[2 * axis + 1]):
            return False
    return True
