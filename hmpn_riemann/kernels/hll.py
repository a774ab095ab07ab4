"""The HLL solver with its path integral, at a pack of faces. Speeds are in units of c."""

from .closure import close, close_at, find_frame, flux_of, inverse_energy, multiply
from .compiler import inline, kernel
from .lanes import Lanes, Rows, larger, smaller, splat, sqrt
from .structs import Struct, new_rows
from .tables import Scratch, Sparse, Tables, work_rows
from .tiles import look_up
from .unrolled import Unrolled, call_unrolled

# Both speeds keep this distance from zero and from the estimates. That damps a sonic point, where
# an expansion shock could stand, and covers the error of the bound.
SPEED_MARGIN = 0.02
# The speeds keep a cone that is this many slacks wider, or noise in a beam would widen them to c.
CONE_SLACKS = 100.0
# The step of the difference quotient for MP_N's matrix. It keeps the energy positive, and its
# relative error of 1e-4 falls with the square of the jump.
NUDGE = 0.01


class Side(Struct):
    """The cells on one side of the faces."""

    q: Rows
    flux: Rows  #: all rows for a conservative closure, and up to degree 1 otherwise
    cone: Rows  #: the slowest and the fastest speed that keep |flux| <= E

    @classmethod
    def of(cls, t: Tables) -> "Side":
        """Sized for a model."""
        return cls(q=new_rows(work_rows(t)), flux=new_rows(t.size), cone=new_rows(2))


class Faces(Struct):
    """What the solver keeps of each face."""

    tables: Tables
    scratch: Scratch
    streaming: Sparse  #: S_d, for some of its rows
    stream: Unrolled  #: and for all
    axis: int
    slack: float
    left: Side
    right: Side
    right_offset: int  #: 1 where both sides are the same row of cells
    lead: Rows  #: nu, to take the state midway half a step ahead, or 0
    angles: Rows  #: the frame of the state midway
    columns: Rows  #: and its table columns
    amdq: Rows
    apdq: Rows
    speeds: Rows  #: L and R
    current: Rows  #: the HLL flux of E
    vector: Rows
    product: Rows  #: the result of `apply_matrix`
    nudged: Rows

    @classmethod
    def of(cls, t: Tables, **fields: object) -> "Faces":
        """Sized for a model."""
        names = "lead angles columns amdq apdq speeds current vector product nudged".split()
        rows = {name: new_rows(work_rows(t)) for name in names}
        return cls(tables=t, scratch=Scratch.of(t), **rows, **fields)


@kernel
def prepare_cells(w: Faces, side: Side, i: int) -> None:
    """Find the cells' flux F, and the speeds for which F - L q and R q - F lie in the cone."""
    t, q, flux = w.tables, side.q + i, side.flux + i
    if t.conservative:
        close_at(t, w.scratch, t.flux_table, q, q)
        call_unrolled(w.stream.entry, q, flux, flux)
    else:
        multiply(w.streaming, q, flux, 0, 1 + t.num_dim)

    inverse = inverse_energy(q[0])
    velocity = q[1 + w.axis] * inverse
    overlap, spread, room = splat(0.0), splat(0.0), splat(1.0)
    for k in range(1, 1 + t.num_dim):
        f = q[k] * inverse
        covariance = flux[k] * inverse - velocity * f
        overlap += f * covariance
        spread += covariance * covariance
        room -= f * f
    room = larger(room, 0.0) + CONE_SLACKS * w.slack
    root, scale = sqrt(overlap * overlap + room * spread), 1.0 / room
    (side.cone + i)[0] = velocity - (root + overlap) * scale
    (side.cone + i)[1] = velocity + (root - overlap) * scale


@inline
def _midpoint_speeds(w: Faces, i: int) -> tuple[Lanes, Lanes]:
    """Store the frame and closure of the state midway, and return bounds of its speeds."""
    t, columns = w.tables, w.columns + i
    q_l, q_r = w.left.q + i, w.right.q + (i + w.right_offset)
    f_l, f_r, lead = w.left.flux + i, w.right.flux + (i + w.right_offset), (w.lead + i)[0]
    inverse = inverse_energy((q_l[0] + q_r[0]) + lead * (f_l[0] - f_r[0]))
    for k in range(1, 1 + t.num_dim):
        w.product[k] = ((q_l[k] + q_r[k]) + lead * (f_l[k] - f_r[k])) * inverse
    x, y, z = flux_of(t, w.product, splat(1.0))
    f = find_frame(t, x, y, z, w.angles + i)
    look_up(t.face_table, f, w.scratch.a, columns)
    cosine = w.product[1 + w.axis] / larger(f, 1e-100)
    reach = sqrt(larger(columns[2] + (columns[1] - columns[2]) * (cosine * cosine), 0.0))
    return columns[0] * cosine - (reach + columns[3]), columns[0] * cosine + (reach + columns[3])


@inline
def _speeds(w: Faces, i: int) -> tuple[Lanes, Lanes]:
    """L < 0 < R."""
    t = w.tables
    if t.linear:
        return splat(-t.linear_speed), splat(t.linear_speed)
    if t.conservative and t.degree > 1:
        return splat(-1.0), splat(1.0)  # MP_N's own speeds may be complex
    slow, fast = _midpoint_speeds(w, i)
    cone_l, cone_r = w.left.cone + i, w.right.cone + (i + w.right_offset)
    slow = smaller(smaller(slow, 0.0), smaller(cone_l[0], cone_r[0]))
    fast = larger(larger(fast, 0.0), larger(cone_l[1], cone_r[1]))
    return larger(slow - SPEED_MARGIN, -1.0), smaller(fast + SPEED_MARGIN, 1.0)


@kernel
def _differentiate_flux(w: Faces, i: int, v: Rows) -> None:
    """Append to v the derivative of MP_N's closure along it, at the state midway."""
    t = w.tables
    q_l, q_r = w.left.q + i, w.right.q + (i + w.right_offset)
    top = range(t.size, t.first[t.degree + 2])
    for k in top:
        v[k] = 0.0
    for step in (NUDGE, -NUDGE):
        for k in range(t.size):
            w.nudged[k] = 0.5 * (q_l[k] + q_r[k]) + step * v[k]
        close_at(t, w.scratch, t.flux_table, w.nudged, w.nudged)
        for k in top:
            v[k] += (0.5 / step) * w.nudged[k]


@kernel
def apply_matrix(w: Faces, i: int, v: Rows) -> None:
    """w.product = A v, with A at the state midway. The closure is appended to v."""
    t = w.tables
    if t.conservative and t.degree > 1:
        _differentiate_flux(w, i, v)
    elif not t.linear:
        close(t, w.angles + i, w.columns + i, v)
    call_unrolled(w.stream.entry, v, w.product, w.product)


@inline
def partial_currents(w: Faces, i: int, slow: Lanes, fast: Lanes) -> tuple[Lanes, Lanes]:
    """The energy that goes right and left. Each is formed from one cell alone, and is not negative.

    So a dark cell never inherits the rounding of a bright neighbour as a negative energy.
    """
    q_l, q_r, scale = w.left.q + i, w.right.q + (i + w.right_offset), 1.0 / (fast - slow)
    rightward = fast * scale * (q_l[1 + w.axis] - slow * q_l[0])
    leftward = -slow * scale * (fast * q_r[0] - q_r[1 + w.axis])
    if w.tables.linear:
        return rightward, leftward
    return larger(rightward, 0.0), larger(leftward, 0.0)


@kernel
def solve_faces(w: Faces, i: int) -> None:
    """amdq = L (R dq - D) / (R - L) and apdq = D - amdq, where D is the integral of A dq."""
    t, j = w.tables, i + w.right_offset
    slow, fast = _speeds(w, i)
    q_l, q_r, dq, jump = w.left.q + i, w.right.q + j, w.vector, w.product
    for k in range(t.size):
        dq[k] = q_r[k] - q_l[k]
    if t.conservative:
        for k in range(t.size):
            jump[k] = (w.right.flux + j)[k] - (w.left.flux + i)[k]
    else:
        apply_matrix(w, i, dq)

    amdq, apdq, weight = w.amdq + i, w.apdq + i, slow * (1.0 / (fast - slow))
    for k in range(t.size):
        whole = jump[k]
        part = weight * (fast * dq[k] - whole)
        amdq[k], apdq[k] = part, whole - part
    rightward, leftward = partial_currents(w, i, slow, fast)
    (w.current + i)[0] = rightward - leftward
    (w.speeds + i)[0], (w.speeds + i)[1] = slow, fast
