"""The formal solution of the transfer equation along rays."""

import math

from ...simd.compiler import Entry, inline, kernel
from ...simd.lanes import Doubles, Ints, Spare, advance
from ...simd.shared import read_word, share_of, swap_word
from ...simd.structs import Struct
from .path import (
    AHEAD,
    ALONG,
    INDEX,
    ON_A_FACE,
    PLACE,
    TURN,
    WAY,
    cell_of,
    edges_of,
    face_radius,
    is_confined,
    is_radius,
    look_ahead,
    move,
    pass_side,
    start,
)
from .scene import (
    CELL_SIZE,
    EMISSION,
    FACE_SIZE,
    GRAZING,
    INFINITE,
    LIMB,
    OPACITY,
    PERIODIC,
    SHARE,
    SURFACES,
    Scene,
)
from .sources import find_harmonics, from_outside, profile, scattered_emission

TOLERANCE = 1e-9  # a ray ends when all that lies further on could add no more than this part
DARK = 1e-250  # or when so little gets through
THIN = 0.02  # below this optical depth, a series replaces the exponential
# After so many mirrors and periodic sides, the rest of a ray is taken to repeat what it has met.
MOST_CONFINED_TURNS, MOST_TURNS = 200, 100_000
ENDLESS = -1.0


class Rays(Struct):
    """Each point has bundles of directions, and each bundle gives one weighted sum."""

    scene: Scene
    num_points: int
    points: Doubles  #: (point, 3)
    num_bundles: int
    bundle_size: int
    directions: Doubles  #: (direction, 3)
    is_paired: bool  #: each point has one direction of its own
    weights: Doubles
    lengths: Doubles  #: of each point's rays. One that gets so far gives its transmission
    sums: Doubles
    endless: Ints  #: set to 1 + the number of a point that has such a ray
    path: Spare


@inline
def _weights(depth: float) -> tuple[float, float, float]:
    """The transmission of a segment, and the weights of the emission at its near and far end."""
    if depth < THIN:
        whole = 1.0 - depth * (1 / 2 - depth * (1 / 6 - depth * (1 / 24 - depth * (1 / 120))))
        far = 1 / 2 - depth * (1 / 3 - depth * (1 / 8 - depth * (1 / 30 - depth * (1 / 144))))
        return 1.0 - depth * whole, whole - far, far
    kept, inverse = math.exp(-depth), 1.0 / depth
    whole = (1.0 - kept) * inverse
    far = (whole - kept) * inverse
    return kept, whole - far, far


@inline
def _enter(scene: Scene, path: Doubles, cell: int, axis: int, end: int) -> tuple[float, float]:
    """Through a cell's face: the share of the radiance that a surface gives, and what it gives."""
    entry = int(scene.cells[cell * CELL_SIZE + SURFACES])
    if entry < 0 or scene.shadows:
        return 0.0, 0.0
    if scene.layout.is_curved:
        face_radius(scene.layout, path, 0.0)
    face = advance(scene.surfaces, (6 * entry + 2 * axis + end) * FACE_SIZE)
    return face[SHARE], face[SHARE] * (face[GRAZING] + face[LIMB] * abs(path[WAY + axis]))


@kernel
def _at_start(scene: Scene, path: Doubles, cell: int) -> tuple[float, float]:
    """`_enter`, for a ray that begins on a side."""
    layout = scene.layout
    for axis in range(layout.num_dim):
        end, index = int(path[WAY + axis] < 0.0), int(path[INDEX + axis])
        edges = advance(edges_of(layout, axis), index)
        is_on_side = abs(path[PLACE + axis] - edges[end]) <= ON_A_FACE * (edges[1] - edges[0])
        if path[WAY + axis] != 0.0 and is_on_side and index == end * (layout.counts[axis] - 1):
            share, radiance = _enter(scene, path, cell, axis, end)
            if share > 0.0:
                return share, radiance
    return 0.0, 0.0


@inline
def _emission(scene: Scene, path: Doubles, cell: int, step: float, has_turned: bool) -> float:
    """For a segment that is so long. It is taken where most of what is seen comes from."""
    record = advance(scene.cells, cell * CELL_SIZE)
    if scene.shadows:
        return 0.0
    if not scene.scattering.degree:
        return float(record[EMISSION])
    if scene.layout.is_curved and step < math.inf:
        face_radius(scene.layout, path, step / (2.0 + step * record[OPACITY]))
    if has_turned or scene.layout.is_curved:
        find_harmonics(scene.scattering, path)
    return scattered_emission(scene, cell, path)


@kernel
def follow(scene: Scene, path: Doubles, length: float) -> float:
    """The radiance along a path that has been started, or ENDLESS."""
    layout, cell = scene.layout, cell_of(scene.layout, path)
    share, total = _at_start(scene, path, cell)
    passed, has_turned, beyond = 1.0 - share, True, -1
    turns = MOST_CONFINED_TURNS if is_confined(layout, path) else MOST_TURNS
    while passed > DARK and passed * scene.brightest >= TOLERANCE * total:
        axis = 0 if path[AHEAD] <= path[AHEAD + 1] else 1
        axis = axis if path[AHEAD + axis] <= path[AHEAD + 2] else 2
        step, record = path[AHEAD + axis], advance(scene.cells, cell * CELL_SIZE)
        if length < math.inf and step >= length:
            return passed * math.exp(-record[OPACITY] * length)
        emission, has_turned = _emission(scene, path, cell, step, has_turned), False
        near = profile(layout, record, path)
        if step == math.inf:
            if record[OPACITY] > 0.0 or scene.shadows:
                return total + passed * near * emission / max(record[OPACITY], DARK)
            if beyond < 0 or emission > 0.0:
                return ENDLESS
            return total + passed * from_outside(scene, path, beyond)
        move(layout, path, step)
        kept, first, last = _weights(record[OPACITY] * step)
        total += passed * step * emission * (first * near + last * profile(layout, record, path))
        passed, length = passed * kept, length - step

        turn = int(path[TURN + axis])
        end, index = int(turn > 0), int(path[INDEX + axis]) + turn
        has_entered = turn != 0
        if not has_entered:
            path[ALONG] = 0.0
        elif 0 <= index < layout.counts[axis]:
            path[INDEX + axis], cell = index, cell + turn * layout.steps[axis]
        else:
            side = 2 * axis + end
            if is_radius(layout, axis):
                face_radius(layout, path, 0.0)
            if scene.shadows and length == math.inf:  # a beam may enter through any kind of side
                total += passed * from_outside(scene, path, side)
            if not pass_side(layout, path, axis, end):
                return total if scene.shadows else total + passed * from_outside(scene, path, side)
            turns, has_turned, cell = turns - 1, True, cell_of(layout, path)
            has_entered = layout.ends[side] == PERIODIC
            beyond = side if layout.ends[side] == INFINITE else beyond
            if turns == 0:
                return (
                    total / (1.0 - passed)
                    if passed < 1.0
                    else (total if scene.shadows else ENDLESS)
                )
        if has_entered:
            share, radiance = _enter(scene, path, cell, axis, 1 - end)
            total, passed = total + passed * radiance, passed * (1.0 - share)
        look_ahead(layout, path, axis)
    return total


def trace(rays: Rays, part: int, parts: int) -> None:
    """A share of the bundles."""
    first, stop = share_of(rays.num_points * rays.num_bundles, part, parts)
    for item in range(first, stop):
        point, bundle = divmod(item, rays.num_bundles)
        total = 0.0
        for k in range(bundle * rays.bundle_size, (bundle + 1) * rays.bundle_size):
            if read_word(rays.endless, 0):
                return
            direction = advance(rays.directions, 3 * (point if rays.is_paired else k))
            start(rays.scene.layout, rays.path, advance(rays.points, 3 * point), direction)
            radiance = follow(rays.scene, rays.path, rays.lengths[point])
            if radiance == ENDLESS:
                swap_word(rays.endless, 0, 1 + point)
            total += rays.weights[k] * radiance
        rays.sums[item] = total


TRACE = Entry.in_parts(trace, Rays)
