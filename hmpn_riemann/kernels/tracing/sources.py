"""What a cell, a surface and a side send along a ray."""

import math

from ...simd.compiler import inline, kernel
from ...simd.lanes import Doubles, advance
from .path import INDEX, PLACE, WAY
from .scene import CELL_SIZE, EMISSION, GRADIENT, Layout, Scattering, Scene

SAME_DIRECTION = 1e-7


@inline
def profile(layout: Layout, record: Doubles, path: Doubles) -> float:
    """The emission at the ray's place, over its mean in the cell."""
    value = 1.0
    for axis in range(layout.num_dim):
        centroid = layout.centroids[layout.starts[axis] + int(path[INDEX + axis])]
        value += record[GRADIENT + axis] * (path[PLACE + axis] - centroid)
    return max(value, 0.0)


@kernel
def find_harmonics(own: Scattering, path: Doubles) -> None:
    """Of the direction of travel, by the recurrences of `closure.harmonics`."""
    x, y, z = -path[WAY], -path[WAY + 1], -path[WAY if own.is_axial else WAY + 2]
    cos, sin, count = 1.0, 0.0, own.degree + 1
    for m in range(1 if own.is_axial else count):
        if m:
            scale = math.sqrt(1.0 - 0.5 / m) if m > 1 else 1.0
            cos, sin = scale * (cos * x - sin * y), scale * (sin * x + cos * y)
        below, here = 0.0, 1.0
        for entry in range(m * count + m, (m + 1) * count):
            row, factors = own.rows[entry], advance(own.recurrence, 2 * entry)
            if row >= 0:
                own.harmonics[row] = here * cos
                if m:
                    own.harmonics[row + 1] = here * sin
            below, here = here, factors[0] * z * here - factors[1] * below


@inline
def _phase_function(own: Scattering, cell: int, cosine: float) -> float:
    """Its mean over the sphere is 1."""
    moments = advance(own.phase, cell * own.phase_step)
    if not own.phase_count:
        g = moments[0]
        square = max(1.0 + g * g - 2.0 * g * cosine, 1e-30)
        return float((1.0 - g * g) / (square * math.sqrt(square)))
    total, below, here = 1.0, 1.0, cosine
    for n in range(1, own.phase_count + 1):
        total += (2 * n + 1) * moments[n - 1] * here
        below, here = here, ((2 * n + 1) * cosine * here - n * below) / (n + 1)
    return total


@kernel
def scattered_emission(scene: Scene, cell: int, path: Doubles) -> float:
    """A cell's whole emission in the direction of travel, once its harmonics are found."""
    own = scene.scattering
    total = scene.cells[cell * CELL_SIZE + EMISSION]
    for k in range(1, own.size):
        total += own.coefficients[cell * own.size + k] * own.harmonics[k]
    for number in range(own.num_lights):
        light, cosine, square = advance(own.lights, 4 * number), 0.0, 0.0
        for axis in range(scene.layout.num_dim if light[3] else 3):
            part = path[PLACE + axis] - light[axis] if light[3] else light[axis]
            cosine, square = cosine - part * path[WAY + axis], square + part * part
        factor = _phase_function(own, cell, cosine / math.sqrt(square)) if square > 0.0 else 1.0
        total += factor * own.scattered[cell * own.num_lights + number]
    return float(max(total, 0.0))


@kernel
def from_outside(scene: Scene, path: Doubles, side: int) -> float:
    """The radiance that enters through a side, at the ray's cell."""
    face, apart = 0, 0.0
    for axis in range(scene.layout.num_dim):
        face += int(path[INDEX + axis]) * scene.layout.side_steps[3 * side + axis]
    radiance, axis = float(scene.outside[scene.side_starts[side] + face]), side // 2
    if scene.shadows:
        for k in range(3):
            apart += abs(path[WAY + k] + scene.aim[k])
        return radiance if apart < SAME_DIRECTION else 0.0
    if scene.pattern_starts[side] < 0:
        return radiance
    table = advance(scene.patterns, scene.pattern_starts[side] + face * scene.pattern_steps[side])
    rings, count = scene.num_rings, scene.num_azimuths
    ring = math.acos(min(abs(path[WAY + axis]), 1.0)) * (2 / math.pi) * rings - 0.5
    turn = math.atan2(-path[WAY + (axis + 2) % 3], -path[WAY + (axis + 1) % 3])
    turn = (turn / (2 * math.pi) + 1.0) * count - 0.5
    i, j, value = min(max(int(ring), 0), rings - 2), int(turn), 0.0
    for k in range(2):
        lower, upper = table[i * count + (j + k) % count], table[(i + 1) * count + (j + k) % count]
        value += (turn - j if k else 1.0 + j - turn) * (lower + (ring - i) * (upper - lower))
    return radiance * max(value, 0.0)
