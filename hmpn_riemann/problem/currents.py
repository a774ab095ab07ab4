"""The currents that cross a side each way, as far as the moments beside it show them."""

from collections.abc import Mapping

import numpy as np

from ..arrays import Array
from .boundaries import Side
from .model import Model

#: For each side by its name, the energy per time that comes in and that goes out.
Currents = Mapping[str, tuple[float, float]]
#: The same for each group, as arrays (incoming or outgoing, group).
GroupCurrents = Mapping[str, Array]


def edge_currents(model: Model, moments: Array, side: Side) -> Array:
    """(incoming or outgoing, *cells along a side), per area. It is exact for beams and P_N."""
    edge = np.take(moments, -1 if side.upper else 0, 1 + side.axis)
    net = edge[1 + side.axis]
    both = 2 * np.tensordot(model.basis.half_range(side.axis)[0], edge, axes=1) - net
    if model.closure != "pn":
        pressure = model.monomial(edge, (2 * np.eye(3, dtype=int)[side.axis]).tolist())
        both = np.clip(
            both,
            np.abs(net),
            np.maximum(np.sqrt(np.abs(pressure)) * np.sqrt(np.abs(edge[0])), np.abs(net)),
        )
    return np.array([(both + sign * side.inward * net) / 2 for sign in (1, -1)])
