"""The term G q / r of axial symmetry. x is the radius, y the axis, and z goes around it.

G = S_x - K, where K takes a harmonic Y to Omega_z (Omega_z d/dx - Omega_x d/dz) Y. As in a sphere,
S_x widens the shells and K turns the rays. Both are closed by the ansatz.
"""

from ...simd.compiler import kernel
from ...simd.lanes import any_lane, smaller, splat, where
from ...simd.lookup import look_up
from ...simd.unrolled import call_unrolled
from ..moments.closure import close, find_rotation, flux_of, inverse_energy
from .radius import inverse_radius
from .workspace import OF_CELL, Sweep

TOLERANCE = 1e-3  # of the iteration for the turning, relative to the change of a cell


@kernel
def find_axial_curvature(sweep: Sweep, i: int) -> None:
    """G q dx / r of each cell. Its closure is kept for `turn_rays`."""
    tables, q, curvature = sweep.faces.tables, sweep.faces.left.q + i, sweep.block.curvature + i
    if not tables.linear:
        x, y, z = flux_of(tables, q, inverse_energy(q[0]))
        f = find_rotation(tables, x, y, z, sweep.block.cell_angles + i)
        look_up(tables.flux_table, f, sweep.faces.scratch.a, sweep.block.cell_columns + i)
        close(tables, sweep.block.cell_angles + i, sweep.block.cell_columns + i, q)
    call_unrolled(tables.curvature.entry, q, curvature, curvature)
    scale = inverse_radius(sweep, i)
    for k in range(tables.size):
        curvature[k] *= scale


@kernel
def turn_rays(sweep: Sweep, i: int) -> None:
    """Add the curvature to sweep.block.new.

    Near the axis K is stiff, so it is taken by the trapezoidal rule, with the closure explicit. Its
    eigenvalues lie near the imaginary axis, up to the degree. Each cell takes as many steps of
    Chebyshev's iteration as it needs, which is one far from the axis.
    """
    tables, q, new = sweep.faces.tables, sweep.faces.left.q + i, sweep.block.new
    change, earlier, turned = sweep.block.change, sweep.block.ratio, sweep.block.product
    step = (sweep.block.nu + i)[OF_CELL] * (sweep.block.alpha + i)[OF_CELL]
    change[0] = new[0] - q[0]
    for k in range(1, tables.size):
        new[k] = earlier[k] = change[k] = new[k] - q[k] - step * (sweep.block.curvature + i)[k]
    if not tables.linear:
        close(tables, sweep.block.cell_angles + i, sweep.block.cell_columns + i, change)
    half_step = 0.5 * step * inverse_radius(sweep, i)
    radius = abs(half_step) * (2.0 * tables.degree)
    weight, ahead, error = splat(1.0), splat(2.0), radius * smaller(radius, 1.0)
    active = weight > 0.0
    while any_lane(active):
        call_unrolled(tables.turning.entry, change, turned, turned)
        for k in range(1, tables.size):
            better = earlier[k] + weight * (new[k] + half_step * turned[k] - earlier[k])
            earlier[k], change[k] = change[k], where(active, better, change[k])
        active = active & (error > TOLERANCE)
        weight = ahead = 1.0 / (1.0 + 0.25 * radius * radius * ahead)
        error *= 0.5 * radius * weight
    for k in range(1, tables.size):
        new[k] = q[k] + change[k]
