"""How the current through each face follows E on its two sides, in the ordinary scheme."""

from typing import Any

import numpy as np

from ...arrays import Array
from ...kernels import NUM_GHOST
from ...kernels.surfaces import surface_list as kernel
from ..explicit.optics import AxisOptics
from ..subdomain import INNER

# The resistances of a face's halves add up to E's jump over 4 times the current. In a vacuum,
# Marshak's condition gives the light outside this one.
OUTSIDE = 0.5


def conductance(optics: AxisOptics, axis: int, clear: float | Array) -> Array:
    """At the faces along an axis. `clear` is added to each face's depth, and bounds the result."""
    aux, surfaces = optics.aux, optics.surfaces
    faces: list[Any] = [INNER] * (aux.ndim - 1)
    faces[axis] = slice(NUM_GHOST - 1, -NUM_GHOST)
    depth = aux[kernel.FACE_DEPTH][tuple(faces)]
    if len(aux) > kernel.FACE_ABSORBING:
        depth = depth + aux[kernel.FACE_ABSORBING][tuple(faces)]
    result = 1 / (3 * (depth + clear))
    if count := surfaces.counts[kernel.NUM_FACES]:
        place = surfaces.place[:count] - (NUM_GHOST - 1)
        own = np.flatnonzero((place >= 0) & (place <= surfaces.lines.length))
        line = np.searchsorted(surfaces.row_start, own, "right") - 1
        by_line = np.moveaxis(result, axis, 0)
        index = (place[own], *np.unravel_index(line, by_line.shape[1:] or (1,), order="F"))
        index, halves = index[: result.ndim], surfaces.halves[own]
        record = surfaces.record[halves]
        steady = 0.375 * (record[..., kernel.HALF_ABSORBING] + record[..., kernel.HALF_SCATTERING])
        resistance = np.minimum(steady, 1 / np.maximum(surfaces.passing[halves], 1e-200) - OUTSIDE)
        resistance[halves < 2 * surfaces.lines.count] = OUTSIDE
        through = 1 / (4 * resistance.sum(axis=1) + 3 * np.min(clear))
        by_line[index] += surfaces.weight[own] * (through - by_line[index])
    return result
