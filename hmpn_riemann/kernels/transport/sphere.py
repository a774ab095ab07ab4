"""The term G q / r of spherical symmetry, on Legendre moments.

Row l of G q is ((l+1) (l+2) q[l+1] - l (l-1) q[l-1]) / (2l + 1). Its part 2 A q widens the shells,
and the sweep carries it through the areas. The rest, G - 2 A, bends the rays outward. It is stiff
near the centre, and is taken at the middle of the step by the trapezoidal rule.
"""

from ...simd.compiler import inline, kernel
from ...simd.lanes import Rows, splat
from ...simd.lookup import Lookup
from ..moments.closure import close_at
from .radius import inverse_radius
from .workspace import OF_CELL, Sweep


@inline
def _close(sweep: Sweep, table: Lookup, state: Rows, q: Rows) -> None:
    tables = sweep.faces.tables
    if tables.linear:
        q[tables.size] = 0.0
    else:
        close_at(tables, sweep.faces.scratch, table, state, q)


@kernel
def find_curvature(sweep: Sweep, i: int) -> None:
    """G q dx / r of each cell."""
    tables, q, scale = sweep.faces.tables, sweep.faces.left.q + i, inverse_radius(sweep, i)
    _close(sweep, tables.curvature_table, q, q)
    for n in range(tables.size):
        term = (n + 1) * (n + 2) * q[n + 1] - n * (n - 1) * q[max(n - 1, 0)]
        (sweep.block.curvature + i)[n] = scale * term / (2 * n + 1)


@kernel
def bend_rays(sweep: Sweep, i: int) -> None:
    """Add the curvature to sweep.block.new, by a tridiagonal solve for the change of each cell."""
    tables, q, new = sweep.faces.tables, sweep.faces.left.q + i, sweep.block.new
    change, ratio = sweep.block.change, sweep.block.ratio
    step = (sweep.block.nu + i)[OF_CELL] * (sweep.block.alpha + i)[OF_CELL]
    change[0] = new[0] - q[0]
    for n in range(1, tables.size):
        change[n] = new[n] - q[n] - step * (sweep.block.curvature + i)[n]
    _close(sweep, tables.bending_table, q, change)

    # Row l reads x[l] + coupling (x[l+1] - x[l-1]) = change[l]. The closure stays explicit.
    half_step = 0.5 * step * inverse_radius(sweep, i)
    ratio[0] = splat(0.0)
    for n in range(1, tables.size):
        coupling = half_step * (n * (n + 1) / (2 * n + 1))
        pivot = 1.0 / (1.0 + coupling * ratio[n - 1])
        change[n] = (change[n] + coupling * change[n - 1]) * pivot
        ratio[n] = coupling * pivot
    for n in range(tables.size - 1, 0, -1):
        change[n] -= ratio[n] * change[n + 1]
        new[n] = q[n] + change[n]
