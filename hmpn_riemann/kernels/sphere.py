"""The term G q / r of spherical symmetry, on Legendre moments.

Row l of G q is ((l+1) (l+2) q[l+1] - l (l-1) q[l-1]) / (2l + 1). Its part 2 A q widens the shells,
and the sweep carries it through the areas. The rest, G - 2 A, bends the rays outward. It is stiff
near the centre, and is taken at the middle of the step by the trapezoidal rule.
"""

from .block import CELL_OPACITY, LOWER_AREA, UPPER_AREA, Sweep
from .closure import close_at
from .compiler import inline, kernel
from .lanes import Lanes, Rows, larger, splat
from .tables import Lookup

LARGEST_TURN = 3.0  # of degree * c dt / r. Without it, the centre is unstable from degree 8 up


@inline
def _inverse_radius(b: Sweep, i: int) -> Lanes:
    """dx / r, in the form that conserves energy."""
    return 0.5 * ((b.aux + i)[UPPER_AREA] - (b.aux + i)[LOWER_AREA])


@inline
def _close(b: Sweep, table: Lookup, state: Rows, q: Rows) -> None:
    t = b.faces.tables
    if t.linear:
        q[t.size] = 0.0
    else:
        close_at(t, b.faces.scratch, table, state, q)


@kernel
def find_curvature(b: Sweep, i: int) -> None:
    """G q dx / r of each cell."""
    t, q, scale = b.faces.tables, b.faces.left.q + i, _inverse_radius(b, i)
    _close(b, t.curvature_table, q, q)
    for n in range(t.size):
        term = (n + 1) * (n + 2) * q[n + 1] - n * (n - 1) * q[max(n - 1, 0)]
        (b.curvature + i)[n] = scale * term / (2 * n + 1)


@inline
def tamed_curvature(b: Sweep, i: int, degree: int) -> Lanes:
    """A row of G q dx / r for explicit use, scaled down where its rays turn too fast for that."""
    turn = abs(_inverse_radius(b, i)) * (b.nu * degree / LARGEST_TURN)
    return (b.curvature + i)[degree] / larger(turn * turn, 1.0)


@kernel
def bend_rays(b: Sweep, i: int) -> None:
    """Add the curvature to b.new, by a tridiagonal solve for the change of each cell."""
    t, q, new = b.faces.tables, b.faces.left.q + i, b.new
    change, ratio = b.faces.vector, b.faces.product
    step = b.nu * (b.alpha + i)[CELL_OPACITY]
    change[0] = new[0] - q[0]
    for n in range(1, t.size):
        change[n] = new[n] - q[n] - step * (b.curvature + i)[n]
    _close(b, t.bending_table, q, change)

    # Row l reads x[l] + coupling (x[l+1] - x[l-1]) = change[l]. The closure stays explicit.
    half_step = 0.5 * step * _inverse_radius(b, i)
    ratio[0] = splat(0.0)
    for n in range(1, t.size):
        coupling = half_step * (n * (n + 1) / (2 * n + 1))
        pivot = 1.0 / (1.0 + coupling * ratio[n - 1])
        change[n] = (change[n] + coupling * change[n - 1]) * pivot
        ratio[n] = coupling * pivot
    for n in range(t.size - 1, 0, -1):
        change[n] -= ratio[n] * change[n + 1]
        new[n] = q[n] + change[n]
