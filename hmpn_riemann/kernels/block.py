"""The settings of a sweep, and the rows that hold one block of cells while it is updated.

Face i lies between the cells i and i + 1 of the block.
"""

from .hll import Faces
from .lanes import Doubles, Rows
from .structs import Struct

# The rows of the aux array that comes with each row of cells.
CELL_OPACITY = 0  # negative in a row of ghost cells, which needs no update
FACE_OPACITY = 1  # at the cell's upper face
LOWER_AREA = 2  # in a sphere: the faces' areas, times dx over the cell's volume
UPPER_AREA = 3


class Sweep(Struct):
    """One axis of one step."""

    faces: Faces
    second_order: bool
    nu: float  #: c dt / dx
    path: float  #: c dt
    dxdt: float
    lower_open: bool  #: the outermost ghost cell holds the fluctuation of a vacuum or an inflow
    upper_open: bool
    tally: Doubles  #: sums the flux of E through the first and the last face, and the repairs
    aux: Rows
    alpha: Rows  #: tanh(z/2) / (z/2) of each cell and face, in the rows of their opacities
    smooth: Rows  #: from 0 at a jump to 1
    limited: Rows  #: half the sum of the limited fluctuations, and its closure
    correction: Rows  #: the second-order flux
    low: Rows  #: E and the flux after the low-order update
    peak: Rows  #: the larger of the old and the low-order E
    share: Rows  #: the part of the correction that each cell allows at its lower and upper face
    curvature: Rows  #: G q dx / r, in a sphere
    new: Rows
