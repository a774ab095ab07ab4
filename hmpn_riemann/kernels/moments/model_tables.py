"""The constant tables of a model and the scratch rows of a kernel, in the kernels' formats."""

from ...simd.lanes import Doubles, Ints, Rows
from ...simd.lookup import Lookup
from ...simd.sparse import Sparse
from ...simd.structs import Struct, new_rows
from ...simd.unrolled import Unrolled

# The first columns of a look-up of the closure bound the speeds, as in closure.tables.
DRIFT, ALONG, ACROSS, MARGIN = range(4)
NUM_SPEED_COLUMNS = 4


class Tables(Struct):
    """All that the kernels know of a model."""

    degree: int
    num_dim: int
    size: int  #: the number of moments
    first: Ints  #: the first row of each degree, up to degree + 2
    linear: bool  #: P_N
    conservative: bool  #: MP_N and M1, whose path integral is a difference of fluxes

    linear_speed: float  #: P_N's largest
    pressure: Sparse  #: the traceless xx, yy, zz, xy, xz, yz from the moments
    # The turns onto the flux's axes, as in closure.rotation.Turn.
    order: Ints
    partner: Ints
    sign: Doubles
    swap: Sparse
    unswap: Sparse
    pole_row: Ints  #: the row with m = 0 of each degree, on the flux's axes
    # The closure on the flux's axes. Its look-ups have the speed columns first.
    first_closed: int  #: lower rows do not enter
    closure: Unrolled
    face_table: Lookup  #: C_5
    flux_table: Lookup  #: C_4
    curvature_table: Lookup  #: the closure in G, in a sphere
    bending_table: Lookup  #: the closure in G - 2 A
    m1_table: Lookup  #: M1's Legendre moments
    curvature: Unrolled  #: 2 G, in a cylinder
    turning: Unrolled  #: and 2 K


class Scratch(Struct):
    """Rows for the closure and the repair of one pack of cells."""

    a: Rows
    b: Rows
    angles: Rows
    columns: Rows
    state: Rows

    @classmethod
    def of(cls, tables: Tables) -> "Scratch":
        """Sized for a model."""
        a, b, angles, columns, state = (new_rows(work_rows(tables)) for _ in range(5))
        return cls(a=a, b=b, angles=angles, columns=columns, state=state)


def work_rows(tables: Tables) -> int:
    """Enough rows for the moments up to the next degree, a rotation's angles, or a look-up."""
    return int(
        max(
            tables.first[tables.degree + 2],
            4 * (tables.degree + 2),
            5 * (tables.degree + 1) + NUM_SPEED_COLUMNS,
        )
    )
