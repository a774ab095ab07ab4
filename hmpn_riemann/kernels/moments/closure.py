"""The closure on a pack of cells: rotate onto the flux's axes, apply the table, rotate back."""

from ...simd.compiler import inline, kernel
from ...simd.lanes import Lanes, Rows, from_row, larger, splat, sqrt, where
from ...simd.lookup import Lookup, look_up
from ...simd.sparse import multiply
from ...simd.unrolled import call_unrolled
from .model_tables import Scratch, Tables

LEAST_ENERGY = (
    1e-290  # below this E a cell has no direction, and 1 / E would come close to overflow
)
NO_DIRECTION = 1e-140  # a smaller component of flux / E has a square that underflows


@inline
def inverse_energy(energy: Lanes) -> Lanes:
    """1 / E, and 0 in the dark."""
    return where(energy > LEAST_ENERGY, 1.0 / larger(energy, LEAST_ENERGY), 0.0)


@inline
def flux_of(tables: Tables, q: Rows, scale: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """Rows 1 to 3 times a scale, with zeros for the axes that the problem lacks."""
    y = q[2] * scale if tables.num_dim > 1 else splat(0.0)
    z = q[3] * scale if tables.num_dim > 2 else splat(0.0)
    return q[1] * scale, y, z


@inline
def _store_angle(tables: Tables, x: Lanes, y: Lanes, length: Lanes, angles: Rows) -> None:
    """cos(m phi) and sin(m phi) for the angle of (x, y), in rows 2m and 2m + 1."""
    inverse = 1.0 / larger(length, NO_DIRECTION)
    cos_one = where(length > NO_DIRECTION, x * inverse, 1.0)
    sin_one = where(length > NO_DIRECTION, y * inverse, 0.0)
    cos, sin = splat(1.0), splat(0.0)
    for m in range(tables.degree + 2):
        angles[2 * m], angles[2 * m + 1] = cos, sin
        cos, sin = cos * cos_one - sin * sin_one, sin * cos_one + cos * sin_one


@kernel
def find_rotation(tables: Tables, x: Lanes, y: Lanes, z: Lanes, angles: Rows) -> Lanes:
    """Store the turns onto the axes of flux / E = (x, y, z), and return its length f."""
    f = sqrt(x * x + y * y + z * z)
    if tables.num_dim < 3:
        _store_angle(tables, x, y, f, angles)
    else:
        level = sqrt(x * x + y * y)
        _store_angle(tables, y, -x, level, angles)
        _store_angle(tables, level, z, f, from_row(angles, 2 * tables.degree + 4))
    return f


@inline
def _rotate(tables: Tables, angles: Rows, sense: float, source: Rows, target: Rows) -> None:
    for k in range(tables.size):
        m = 2 * tables.order[k]
        target[k] = (
            angles[m] * source[k]
            + sense * tables.sign[k] * angles[m + 1] * source[tables.partner[k]]
        )


@kernel
def rotate_to_flux(tables: Tables, scratch: Scratch, angles: Rows, q: Rows) -> None:
    """Put q, on the flux's axes, into scratch.b. Overwrites scratch.a."""
    for turn in range(2 if tables.num_dim == 3 else 1):
        _rotate(tables, from_row(angles, turn * (2 * tables.degree + 4)), 1.0, q, scratch.a)
        multiply(tables.swap, scratch.a, scratch.b, 0, tables.size)
        q = scratch.b


@kernel
def rotate_from_flux(tables: Tables, scratch: Scratch, angles: Rows, q: Rows) -> None:
    """Put scratch.a, which is on the flux's axes, into q. Overwrites scratch.b."""
    source = scratch.a
    for turn in range(1 if tables.num_dim == 3 else 0, -1, -1):
        multiply(tables.unswap, source, scratch.b, 0, tables.size)
        _rotate(tables, from_row(angles, turn * (2 * tables.degree + 4)), -1.0, scratch.b, q)
        source = q


@inline
def close(tables: Tables, angles: Rows, columns: Rows, q: Rows) -> None:
    """Append C q to q, as the rows of degree N + 1, for a stored rotation and its table columns."""
    call_unrolled(tables.closure.entry, angles, columns, q)


@kernel
def close_at(tables: Tables, scratch: Scratch, table: Lookup, state: Rows, q: Rows) -> None:
    """Append C q to q, for the weight that belongs to `state`."""
    x, y, z = flux_of(tables, state, inverse_energy(state[0]))
    look_up(table, find_rotation(tables, x, y, z, scratch.angles), scratch.a, scratch.columns)
    close(tables, scratch.angles, scratch.columns, q)


@kernel
def axial_state(tables: Tables, scratch: Scratch, angles: Rows, legendre: Rows, q: Rows) -> None:
    """The moments of an intensity that is symmetric about the flux, from its Legendre moments."""
    for k in range(tables.size):
        scratch.a[k] = 0.0
    for n in range(tables.degree + 1):
        scratch.a[tables.pole_row[n]] = legendre[n]
    rotate_from_flux(tables, scratch, angles, q)
