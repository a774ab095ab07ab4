"""How the current through each face follows E on its two sides, in the explicit scheme."""

from typing import Any

import numpy as np

from ...arrays import Array
from ...kernels import NUM_GHOST
from ...kernels.surfaces import links
from ...kernels.surfaces import surface_list as kernel
from ..explicit.optics import AxisOptics

# The resistances of a face's halves add up to E's jump over 4 times the current. In a vacuum,
# Marshak's condition gives the radiation outside this one.
OUTSIDE = 0.5


def conductances(optics: AxisOptics, axis: int, clear: float | Array) -> Array:
    """At the faces along an axis. `clear` is added to each face's depth, and bounds the result.

    The first is the one between the cells' means. A skin takes up more than that from a change on
    its other side, until it is saturated. The second and the third say how much: for a change on
    the left, and on the right.
    """
    aux, surfaces = optics.aux, optics.surfaces
    faces: list[Any] = [slice(None)] * (aux.ndim - 1)
    faces[axis] = slice(NUM_GHOST - 1, -NUM_GHOST)
    depth = aux[kernel.FACE_DEPTH][tuple(faces)]
    if len(aux) > kernel.FACE_ABSORBING:
        depth = depth + aux[kernel.FACE_ABSORBING][tuple(faces)]
    result = np.zeros((3, *depth.shape))
    result[0] = 1 / (3 * (depth + clear))
    if not (count := surfaces.counts[kernel.NUM_FACES]):
        return result
    place = surfaces.place[:count] - (NUM_GHOST - 1)
    own = np.flatnonzero((place >= 0) & (place <= surfaces.lines.length))
    line = np.searchsorted(surfaces.row_start, own, "right") - 1
    between, from_left, from_right = np.moveaxis(result, 1 + axis, 1)
    index = (place[own], *np.unravel_index(line, between.shape[1:] or (1,), order="F"))
    index, halves = index[: depth.ndim], surfaces.halves[own]
    record, passing, link = (
        each[halves] for each in (surfaces.record, surfaces.passing, surfaces.link)
    )
    if (has_skin := link >= 0).any():
        passing[has_skin] = surfaces.links.ravel()[link[has_skin] + links.PASSING]
    steady = 0.375 * (record[..., kernel.HALF_ABSORBING] + record[..., kernel.HALF_SCATTERING])
    present = np.minimum(steady, 1 / np.maximum(passing, 1e-200) - OUTSIDE)
    is_outside = halves < 2 * surfaces.lines.count
    present[is_outside] = 1 / np.maximum(passing[is_outside], 1e-200) - OUTSIDE
    clear = np.moveaxis(np.broadcast_to(clear, depth.shape), axis, 0)[index]
    through, taking = (
        1 / (4 * resistance.sum(axis=1) + 3 * clear)
        for resistance in (np.where(has_skin, steady, present), present)
    )
    between[index] += surfaces.weight[own] * (through - between[index])
    from_left[index], from_right[index] = (
        surfaces.weight[own] * taking * (~has_skin & has_skin[:, ::-1]).T
    )
    return result
