"""The settings of a sweep, and the rows that hold one block of cells while it is updated.

Face i lies between the cells i and i + 1 of the block.
"""

from ..simd.lanes import Doubles, Rows
from ..simd.structs import Struct
from .hll import Faces

# The rows of the aux array that comes with each row of cells.
CELL_OPACITY = 0
FACE_OPACITY = 1  # at the cell's upper face
LOWER_AREA = 2  # in a sphere: the faces' areas, times dx over the cell's volume
UPPER_AREA = 3
GHOST_ROW = -1.0  # fills the aux array in a row of ghost cells, which needs no update
LOWER, UPPER = range(2)


class Sweep(Struct):
    """One axis of one step."""

    faces: Faces
    second_order: bool
    nu: float  #: c dt / dx
    path: float  #: c dt
    dxdt: float
    lower_open: bool  #: the outermost ghost cell holds the fluctuation of a vacuum or an inflow
    upper_open: bool
    through: Doubles  #: sums the flux of E through the first and the last face
    repairs: Doubles
    aux: Rows
    alpha: Rows  #: tanh(z/2) / (z/2) of each cell and face, in the rows of their opacities
    smooth: Rows  #: from 0 at a jump to 1
    limited: Rows  #: half the sum of the limited fluctuations, and its closure
    correction: Rows  #: the second-order flux
    low: Rows  #: E and the flux after the low-order update
    peak: Rows  #: the larger of the old and the low-order E
    share: Rows  #: the part of the correction that each cell allows at its lower and upper face
    curvature: Rows  #: G q dx / r, in a sphere
    vector: Rows  #: the argument and the result of a product with A, for one pack
    product: Rows
    change: Rows  #: the right side and the eliminated diagonal of a sphere's tridiagonal system
    ratio: Rows
    new: Rows
