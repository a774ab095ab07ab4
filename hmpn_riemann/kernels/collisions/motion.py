"""The terms of order v / c in the collisions, for a gas that slips at u = (v - frame) / c.

With F' = F - 4 u E / 3, the degrees from 1 up relax toward the moments of (u . Omega) I, and the
flux also toward u (sigma_a a c T^4 + sigma_s E) / sigma. Per path, E gains
(sigma_a - sigma_s) u . F' and c e loses 2 sigma_a u . F'. The rest pays for the work on the gas.
"""

from ...simd.compiler import inline, kernel
from ...simd.lanes import Lanes, any_lane, larger, smaller, splat
from ...simd.shared import add_to_some
from ...simd.sparse import multiply
from ...simd.structs import nth
from ..grid import value_at
from .workspace import ABSORPTION, SCATTERING, SOURCE_SUM, VOLUME, Collisions

MOST_PAID = 0.5  # of E or e in one half step, which only a speed near c could ask for


@inline
def slips(step: Collisions, cell: int) -> bool:
    """Whether any of these cells does."""
    if not step.has_gas:
        return False
    speed = splat(0.0)
    for axis in range(step.tables.num_dim):
        speed += abs(value_at(step.motion.slip, cell, axis))
    return bool(any_lane(speed > 0.0))


@inline
def _turning(step: Collisions, cell: int) -> Lanes:
    """The depth of the scattering, as far as it takes momentum."""
    if not step.medium.anisotropic:
        return step.pack.work[SCATTERING]
    return step.pack.work[SCATTERING] * (1.0 - value_at(step.medium.anisotropy, cell, 0))


@kernel
def find_drift(step: Collisions, cell: int, emission: Lanes) -> Lanes:
    """Fill `drift`, and return u . F'."""
    tables, motion, q = step.tables, step.motion, step.pack.q
    own, product, absorbing = step.pack.scratch.a, step.pack.scratch.b, step.pack.work[ABSORPTION]
    for k in range(tables.size):
        own[k], motion.drift[k] = q[k], 0.0
    along, part = splat(0.0), absorbing / larger(absorbing + _turning(step, cell), 1e-300)
    for axis in range(tables.num_dim):
        u = value_at(motion.slip, cell, axis)
        own[1 + axis] -= (4 / 3) * u * q[0]
        motion.drift[1 + axis] = u * (q[0] + part * (emission - q[0]))
        along += u * own[1 + axis]
    for axis in range(tables.num_dim):
        u = value_at(motion.slip, cell, axis)
        multiply(nth(motion.streaming, axis), own, product, 1, tables.size)
        for k in range(1, tables.size):
            motion.drift[k] += u * product[k]
    return along


@kernel
def pay_work(step: Collisions, cell: int, count: int, along: Lanes) -> None:
    """For this u . F'. Until the gas gets it, the work counts as a negative source."""
    q, work = step.pack.q, step.pack.work
    heat = larger(-2.0 * work[ABSORPTION] * along, (-MOST_PAID * step.c) * q[step.matter_row])
    paid = (work[ABSORPTION] + _turning(step, cell)) * along
    paid = smaller(paid, MOST_PAID * abs(q[0]) - heat)
    q[0] -= heat + paid
    q[step.matter_row] += heat / step.c
    step.pack.pending[SOURCE_SUM] -= work[VOLUME] * paid
    add_to_some(step.motion.given, cell, paid, count)
    if step.books.metering:
        add_to_some(step.books.taken, cell, heat, count)
