"""The HLL solver with its path integral, at a pack of faces. Speeds are in units of c."""

from ...simd.compiler import inline, kernel
from ...simd.lanes import Lanes, Rows, larger, smaller, splat, sqrt
from ...simd.lookup import look_up
from ...simd.sparse import Sparse, multiply
from ...simd.structs import Struct, new_rows
from ...simd.unrolled import Unrolled, call_unrolled
from ..moments.closure import close, close_at, find_rotation, flux_of, inverse_energy
from ..moments.model_tables import ACROSS, ALONG, DRIFT, MARGIN, Scratch, Tables, work_rows

# Both speeds keep this distance from zero and from the estimates. That damps a sonic point, where
# an expansion shock could stand, and covers the error of the bound.
SPEED_MARGIN = 0.02
# The speeds keep a cone that is this many slacks wider, or noise in a beam would widen them to c.
CONE_SLACKS = 100.0
# The step of the difference quotient for MP_N's matrix. It keeps the energy positive, and its
# relative error of 1e-4 falls with the square of the jump.
NUDGE = 0.01
SLOW, FAST = range(2)  # the rows of a pair of speeds


class Neighbours(Struct):
    """The cells on one side of the faces."""

    q: Rows
    flux: Rows  #: all rows for a conservative closure, and up to degree 1 otherwise
    cone: Rows  #: the slowest and the fastest speed that keep |flux| <= E

    @classmethod
    def of(cls, tables: Tables) -> "Neighbours":
        """Sized for a model."""
        return cls(q=new_rows(work_rows(tables)), flux=new_rows(tables.size), cone=new_rows(2))


class Faces(Struct):
    """What the solver keeps of each face."""

    tables: Tables
    scratch: Scratch
    streaming: Sparse  #: S_d, for some of its rows
    stream: Unrolled  #: and for all
    axis: int
    slack: float
    left: Neighbours
    right: Neighbours
    right_offset: int  #: 1 where both sides are the same row of cells
    lead: Rows  #: nu, to take the state midway half a step ahead, or 0
    blur: Rows  #: from 0 to 1: the least of both speeds, and how far the face is of first order
    angles: Rows  #: the rotation of the state midway
    columns: Rows  #: and its table columns
    amdq: Rows
    apdq: Rows
    speeds: Rows  #: L and R
    current: Rows  #: the HLL flux of E
    midway: Rows  #: flux / E of the state midway
    dq: Rows
    jump: Rows  #: D
    nudged: Rows  #: a state beside the one midway

    @classmethod
    def of(cls, tables: Tables, **fields: object) -> "Faces":
        """Sized for a model."""
        names = "lead blur angles columns amdq apdq speeds current midway dq jump nudged".split()
        rows = {name: new_rows(work_rows(tables)) for name in names}
        return cls(tables=tables, scratch=Scratch.of(tables), **rows, **fields)


@kernel
def prepare_cells(faces: Faces, cells: Neighbours, i: int) -> None:
    """Find the cells' flux F, and the speeds for which F - L q and R q - F lie in the cone."""
    tables, q, flux = faces.tables, cells.q + i, cells.flux + i
    if tables.conservative:
        close_at(tables, faces.scratch, tables.flux_table, q, q)
        call_unrolled(faces.stream.entry, q, flux, flux)
    else:
        multiply(faces.streaming, q, flux, 0, 1 + tables.num_dim)

    inverse = inverse_energy(q[0])
    velocity = q[1 + faces.axis] * inverse
    overlap, spread, room = splat(0.0), splat(0.0), splat(1.0)
    for k in range(1, 1 + tables.num_dim):
        f = q[k] * inverse
        covariance = flux[k] * inverse - velocity * f
        overlap += f * covariance
        spread += covariance * covariance
        room -= f * f
    room = larger(room, 0.0) + CONE_SLACKS * faces.slack
    root, scale = sqrt(overlap * overlap + room * spread), 1.0 / room
    (cells.cone + i)[SLOW] = velocity - (root + overlap) * scale
    (cells.cone + i)[FAST] = velocity + (root - overlap) * scale


@inline
def _midpoint_speeds(faces: Faces, i: int) -> tuple[Lanes, Lanes]:
    """Store the rotation and closure of the state midway, and return bounds of its speeds."""
    tables, columns = faces.tables, faces.columns + i
    q_l, q_r = faces.left.q + i, faces.right.q + (i + faces.right_offset)
    f_l = faces.left.flux + i
    f_r = faces.right.flux + (i + faces.right_offset)
    lead = (faces.lead + i)[0]
    inverse = inverse_energy((q_l[0] + q_r[0]) + lead * (f_l[0] - f_r[0]))
    for k in range(1, 1 + tables.num_dim):
        faces.midway[k] = ((q_l[k] + q_r[k]) + lead * (f_l[k] - f_r[k])) * inverse
    x, y, z = flux_of(tables, faces.midway, splat(1.0))
    f = find_rotation(tables, x, y, z, faces.angles + i)
    look_up(tables.face_table, f, faces.scratch.a, columns)
    cosine = faces.midway[1 + faces.axis] / larger(f, 1e-100)
    reach = sqrt(
        larger(columns[ACROSS] + (columns[ALONG] - columns[ACROSS]) * (cosine * cosine), 0.0)
    )
    return columns[DRIFT] * cosine - (reach + columns[MARGIN]), columns[DRIFT] * cosine + (
        reach + columns[MARGIN]
    )


@inline
def _speeds(faces: Faces, i: int) -> tuple[Lanes, Lanes]:
    """L < 0 < R."""
    tables = faces.tables
    if tables.linear:
        return splat(-tables.linear_speed), splat(tables.linear_speed)
    if tables.conservative and tables.degree > 1:
        return splat(-1.0), splat(1.0)  # MP_N's own speeds may be complex
    slow, fast = _midpoint_speeds(faces, i)
    cone_l, cone_r = faces.left.cone + i, faces.right.cone + (i + faces.right_offset)
    slow = smaller(smaller(slow, -(faces.blur + i)[0]), smaller(cone_l[SLOW], cone_r[SLOW]))
    fast = larger(larger(fast, (faces.blur + i)[0]), larger(cone_l[FAST], cone_r[FAST]))
    return larger(slow - SPEED_MARGIN, -1.0), smaller(fast + SPEED_MARGIN, 1.0)


@kernel
def _differentiate_flux(faces: Faces, i: int, v: Rows) -> None:
    """Append to v the derivative of MP_N's closure along it, at the state midway."""
    tables = faces.tables
    q_l, q_r = faces.left.q + i, faces.right.q + (i + faces.right_offset)
    top = range(tables.size, tables.first[tables.degree + 2])
    for k in top:
        v[k] = 0.0
    for step in (NUDGE, -NUDGE):
        for k in range(tables.size):
            faces.nudged[k] = 0.5 * (q_l[k] + q_r[k]) + step * v[k]
        close_at(tables, faces.scratch, tables.flux_table, faces.nudged, faces.nudged)
        for k in top:
            v[k] += (0.5 / step) * faces.nudged[k]


@kernel
def apply_matrix(faces: Faces, i: int, v: Rows, product: Rows) -> None:
    """product = A v, with A at the state midway. The closure is appended to v."""
    tables = faces.tables
    if tables.conservative and tables.degree > 1:
        _differentiate_flux(faces, i, v)
    elif not tables.linear:
        close(tables, faces.angles + i, faces.columns + i, v)
    call_unrolled(faces.stream.entry, v, product, product)


@inline
def partial_currents(faces: Faces, i: int, slow: Lanes, fast: Lanes) -> tuple[Lanes, Lanes]:
    """The energy that goes right and left. Each is formed from one cell alone, and is not negative.

    So a dark cell never inherits the rounding of a bright neighbour as a negative energy.
    """
    q_l = faces.left.q + i
    q_r = faces.right.q + (i + faces.right_offset)
    scale = 1.0 / (fast - slow)
    rightward = fast * scale * (q_l[1 + faces.axis] - slow * q_l[0])
    leftward = -slow * scale * (fast * q_r[0] - q_r[1 + faces.axis])
    if faces.tables.linear:
        return rightward, leftward
    return larger(rightward, 0.0), larger(leftward, 0.0)


@kernel
def solve_faces(faces: Faces, i: int) -> None:
    """amdq = L (R dq - D) / (R - L) and apdq = D - amdq, where D is the integral of A dq."""
    tables, j = faces.tables, i + faces.right_offset
    slow, fast = _speeds(faces, i)
    q_l, q_r, dq, jump = faces.left.q + i, faces.right.q + j, faces.dq, faces.jump
    for k in range(tables.size):
        dq[k] = q_r[k] - q_l[k]
    if tables.conservative:
        for k in range(tables.size):
            jump[k] = (faces.right.flux + j)[k] - (faces.left.flux + i)[k]
    else:
        apply_matrix(faces, i, dq, jump)

    amdq, apdq, weight = faces.amdq + i, faces.apdq + i, slow * (1.0 / (fast - slow))
    for k in range(tables.size):
        whole = jump[k]
        part = weight * (fast * dq[k] - whole)
        amdq[k], apdq[k] = part, whole - part
    rightward, leftward = partial_currents(faces, i, slow, fast)
    (faces.current + i)[0] = rightward - leftward
    (faces.speeds + i)[SLOW], (faces.speeds + i)[FAST] = slow, fast


@kernel
def excess_damping(faces: Faces, i: int, moved: Rows) -> None:
    """(A - L) (R - A) dq / (R - L) with D for A dq, right after `solve_faces`.

    HLL damps every wave as if it were the fastest. To move some of this from apdq to amdq
    bends its straight line through (L, -L) and (R, R) into a parabola near |speed|.
    """
    slow, fast, jump = (faces.speeds + i)[SLOW], (faces.speeds + i)[FAST], faces.jump
    apply_matrix(faces, i, jump, moved)
    scale = 1.0 / (fast - slow)
    for k in range(faces.tables.size):
        moved[k] = scale * ((slow + fast) * jump[k] - (slow * fast) * faces.dq[k] - moved[k])
