"""The areas of the faces along a radius.

The innermost cells have so much area for their volume that they would set the time step. Where a
cell could lose more than it holds, its outer face is made smaller instead. Both of that face's
cells see this, so energy is conserved. The face at an inner side keeps its area, and its light.
"""

from ...simd.compiler import inline, kernel
from ...simd.elementary import exp
from ...simd.lanes import WIDTH, Lanes, any_lane, cells, larger, load, smaller, splat, where
from ..grid import LOWER, UPPER
from ..moments.closure import inverse_energy
from ..moments.repair import move_toward_m1
from .workspace import OF_CELL, Sweep

LARGEST_OUTFLOW = 0.98  # of a cell's energy, in one step
SHARP_CURVE = 0.2  # from this dx / r on, a cell is calmed
CALMING = 32.0  # the rate of that, in units of c / r
LARGEST_TURN = 3.0  # of degree * c dt / r. Without it, the centre is unstable from degree 8 up
LARGEST_AXIAL_TURN = 1.5  # likewise in a cylinder, whose steps are longer


@kernel
def find_areas(sweep: Sweep, start: int, count: int) -> None:
    """For a loaded block that begins at this place in its row."""
    for i in range(0, count, WIDTH):
        nu = (sweep.block.nu + i)[OF_CELL]
        allowed = 2.0 * larger(0.5 + 0.5 * nu, LARGEST_OUTFLOW) / nu
        lower, upper = load(sweep.lower_areas, start + i), load(sweep.upper_areas, start + i)
        q, outward = sweep.faces.left.q + i, splat(0.0)
        if not sweep.faces.tables.linear:
            outward = larger(where(upper > lower, q[1], -q[1]) * inverse_energy(q[0]), 0.0)
        # With speeds of at most c, at most (E + flux) / 2 goes out and (E - flux) / 2 goes in.
        room = allowed - smaller(lower, upper) * (1.0 - outward)
        scale = smaller(room / (larger(lower, upper) * (1.0 + outward)), 1.0)
        (sweep.block.scale + i)[LOWER] = where(upper > lower, 1.0, scale)
        (sweep.block.scale + i)[UPPER] = where(upper > lower, scale, 1.0)
    cells(sweep.block.scale - 1, UPPER)[0] = cells(sweep.block.scale, LOWER)[count] = (
        1.0  # beyond the block
    )
    for i in range(0, count, WIDTH):
        scale, area = sweep.block.scale + i, sweep.block.area + i
        area[LOWER] = load(sweep.lower_areas, start + i) * smaller((scale - 1)[UPPER], scale[LOWER])
        area[UPPER] = load(sweep.upper_areas, start + i) * smaller((scale + 1)[LOWER], scale[UPPER])


@inline
def face_weights(sweep: Sweep, i: int) -> tuple[Lanes, Lanes]:
    """How a flux through the lower and the upper face changes the cell: nu, times their areas."""
    nu = (sweep.block.nu + i)[OF_CELL]
    if sweep.radial:
        return nu * (sweep.block.area + i)[LOWER], nu * (sweep.block.area + i)[UPPER]
    return nu, nu


@inline
def inverse_radius(sweep: Sweep, i: int) -> Lanes:
    """Half the growth of the area across a cell: dx / r in a sphere, and dx / 2r in a cylinder."""
    return 0.5 * ((sweep.block.area + i)[UPPER] - (sweep.block.area + i)[LOWER])


@inline
def turn_rate(sweep: Sweep, i: int) -> Lanes:
    """dx / r, by which a ray turns within a cell."""
    return abs(inverse_radius(sweep, i)) * (1.0 if sweep.faces.tables.num_dim == 1 else 2.0)


@inline
def taming(sweep: Sweep, i: int, degree: int) -> Lanes:
    """For explicit use, G q is scaled down by this where its rays turn too fast."""
    largest = LARGEST_TURN if sweep.faces.tables.num_dim == 1 else LARGEST_AXIAL_TURN
    turn = turn_rate(sweep, i) * ((sweep.block.nu + i)[OF_CELL] * degree / largest)
    return 1.0 / larger(turn * turn, 1.0)


@kernel
def calm_centre(sweep: Sweep, i: int) -> None:
    """Where light streams out of the innermost cells, relax sweep.block.new toward M1's intensity.

    On its way out, the model lets a backward beam grow as a power of r. A cell that spans a large
    ratio of radii would feed that beam back to itself.
    """
    tables, excess = sweep.faces.tables, inverse_radius(sweep, i) - SHARP_CURVE
    if tables.degree > 1 and not tables.linear and any_lane(excess > 0.0):
        outward = smaller(larger(sweep.block.new[1] * inverse_energy(sweep.block.new[0]), 0.0), 1.0)
        keep = exp(-(CALMING * (sweep.block.nu + i)[OF_CELL]) * larger(excess, 0.0) * outward)
        move_toward_m1(tables, sweep.faces.scratch, sweep.block.new, keep)
