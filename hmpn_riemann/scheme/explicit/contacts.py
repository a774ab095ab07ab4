"""The faces at which bodies touch whose temperatures or heat capacities differ.

On a grid such a jump looks like a steep gradient, for which Fick's flux would be right. It is told
from one by the faces beside it.
"""

import numpy as np

from ...arrays import Array
from ...kernels import NUM_GHOST
from ...kernels.surfaces.surface_list import UNLIKE
from ...media.local import LocalMedium
from ..subdomain import Subdomain

SAME_EMISSION = 1e-3  # a smaller relative jump is no contact


def _is_jump(values: Array, least: Array | float) -> Array:
    """At the faces of the inner cells along the first axis."""
    steps = np.diff(values[NUM_GHOST - 2 : 2 - NUM_GHOST], axis=0)
    way, size = np.sign(steps[1:-1]), np.abs(steps[1:-1])
    return np.asarray(
        (size > UNLIKE * np.maximum(way * steps[:-2], way * steps[2:])) & (size > least)
    )


def find_contacts(subdomain: Subdomain, medium: LocalMedium) -> list[Array] | None:
    """For each axis, (lower or upper face, *cells). It is None if no rank has any, or in a gas."""
    T, material = medium.given_temperature, medium.material
    is_uniform = not T.ndim and (
        material is None or not (material.scale.ndim or material.first.ndim)
    )
    if medium.gas is not None or not subdomain.total(np.array([not is_uniform]))[0]:
        return None
    fields, contacts = subdomain.padded(2), []
    hottest = subdomain.largest(np.array([T.max()]))[0] or 1.0
    fields.inner[0] = (T / hottest) ** 4
    if material is not None:
        fields.inner[1] = np.log(np.maximum(material.energy(hottest), np.finfo(float).tiny))
    for axis, layers in enumerate(fields.layers):
        subdomain.ghost_filler(fields, axis)()
        emission, log_capacity = layers[:, 0], layers[:, 1]
        least = SAME_EMISSION * (
            emission[NUM_GHOST - 1 : -NUM_GHOST] + emission[NUM_GHOST : 1 - NUM_GHOST]
        )
        jumps = _is_jump(emission, least) | _is_jump(log_capacity, np.log(UNLIKE))
        contacts.append(np.moveaxis(np.array([jumps[:-1], jumps[1:]]), 1, 1 + axis))
    return contacts if subdomain.total(np.array([any(map(np.any, contacts))]))[0] else None
