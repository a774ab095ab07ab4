"""The closure on a pack of cells: rotate into the flux's frame, apply the table, rotate back."""

from .compiler import inline, kernel
from .lanes import Lanes, Rows, from_row, larger, splat, sqrt, where
from .tables import Lookup, Pattern, Scratch, Sparse, Tables
from .tiles import look_up
from .unrolled import call_unrolled

DARK = 1e-290  # below this E a cell has no direction, and 1 / E would come close to overflow
NO_DIRECTION = 1e-140  # a smaller component of flux / E has a square that underflows


@inline
def multiply(matrix: Sparse, source: Rows, target: Rows, first: int, last: int) -> None:
    """Rows first to last - 1 of target = matrix @ source."""
    for k in range(first, last):
        total = splat(0.0)
        for j in range(matrix.start[k], matrix.start[k + 1]):
            total += matrix.value[j] * source[matrix.column[j]]
        target[k] = total


@inline
def mix(matrix: Pattern, entries: Rows, source: Rows, target: Rows, num_rows: int) -> None:
    """`multiply` for a matrix whose entries have been looked up."""
    for k in range(num_rows):
        total = splat(0.0)
        for j in range(matrix.start[k], matrix.start[k + 1]):
            total += entries[matrix.entry[j]] * source[matrix.column[j]]
        target[k] = total


@inline
def inverse_energy(energy: Lanes) -> Lanes:
    """1 / E, and 0 in the dark."""
    return where(energy > DARK, 1.0 / larger(energy, DARK), 0.0)


@inline
def flux_of(t: Tables, q: Rows, scale: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """Rows 1 to 3 times a scale, with zeros for the axes that the problem lacks."""
    y = q[2] * scale if t.num_dim > 1 else splat(0.0)
    z = q[3] * scale if t.num_dim > 2 else splat(0.0)
    return q[1] * scale, y, z


@inline
def _store_angle(t: Tables, x: Lanes, y: Lanes, length: Lanes, angles: Rows) -> None:
    """cos(m phi) and sin(m phi) for the angle of (x, y), in rows 2m and 2m + 1."""
    inverse = 1.0 / larger(length, NO_DIRECTION)
    cos_one = where(length > NO_DIRECTION, x * inverse, 1.0)
    sin_one = where(length > NO_DIRECTION, y * inverse, 0.0)
    cos, sin = splat(1.0), splat(0.0)
    for m in range(t.degree + 2):
        angles[2 * m], angles[2 * m + 1] = cos, sin
        cos, sin = cos * cos_one - sin * sin_one, sin * cos_one + cos * sin_one


@kernel
def find_frame(t: Tables, x: Lanes, y: Lanes, z: Lanes, angles: Rows) -> Lanes:
    """Store the turns into the frame of flux / E = (x, y, z), and return its length f."""
    f = sqrt(x * x + y * y + z * z)
    if t.num_dim < 3:
        _store_angle(t, x, y, f, angles)
    else:
        level = sqrt(x * x + y * y)
        _store_angle(t, y, -x, level, angles)
        _store_angle(t, level, z, f, from_row(angles, 2 * t.degree + 4))
    return f


@inline
def _rotate(t: Tables, angles: Rows, sense: float, source: Rows, target: Rows) -> None:
    for k in range(t.size):
        m = 2 * t.order[k]
        target[k] = angles[m] * source[k] + sense * t.sign[k] * angles[m + 1] * source[t.partner[k]]


@kernel
def enter_frame(t: Tables, s: Scratch, angles: Rows, q: Rows) -> None:
    """Put q, in the flux frame, into s.b. Overwrites s.a."""
    for turn in range(2 if t.num_dim == 3 else 1):
        _rotate(t, from_row(angles, turn * (2 * t.degree + 4)), 1.0, q, s.a)
        multiply(t.swap, s.a, s.b, 0, t.size)
        q = s.b


@kernel
def leave_frame(t: Tables, s: Scratch, angles: Rows, q: Rows) -> None:
    """Put s.a, which is in the flux frame, into q. Overwrites s.b."""
    source = s.a
    for turn in range(1 if t.num_dim == 3 else 0, -1, -1):
        multiply(t.unswap, source, s.b, 0, t.size)
        _rotate(t, from_row(angles, turn * (2 * t.degree + 4)), -1.0, s.b, q)
        source = q


@inline
def close(t: Tables, angles: Rows, columns: Rows, q: Rows) -> None:
    """Append C q to q, as the rows of degree N + 1, for a stored frame and its table columns."""
    call_unrolled(t.closure.entry, angles, columns, q)


@kernel
def close_at(t: Tables, s: Scratch, table: Lookup, state: Rows, q: Rows) -> None:
    """Append C q to q, for the weight that belongs to `state`."""
    x, y, z = flux_of(t, state, inverse_energy(state[0]))
    look_up(table, find_frame(t, x, y, z, s.angles), s.a, s.columns)
    close(t, s.angles, s.columns, q)


@kernel
def axial_state(t: Tables, s: Scratch, angles: Rows, legendre: Rows, q: Rows) -> None:
    """The moments of an intensity that is symmetric about the flux, from its Legendre moments."""
    for k in range(t.size):
        s.a[k] = 0.0
    for n in range(t.degree + 1):
        s.a[t.pole_row[n]] = legendre[n]
    leave_frame(t, s, angles, q)
