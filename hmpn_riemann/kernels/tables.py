"""The constant tables of a model and the scratch rows of a kernel, in the kernels' formats."""

from collections.abc import Callable

import numpy as np

from ..arrays import Array
from .lanes import Doubles, Ints, Rows
from .structs import Struct, aligned_zeros, new_rows
from .unrolled import Unrolled

TILE = 8  # cells and columns are moved in tiles of this size
INTERVAL_BITS = 6  # 64 quadratic pieces per halving of 1 - f: an error of about 1e-6
NUM_OCTAVES = 40  # nearer to a beam than 1 - f = 1e-12, the last entry serves
NUM_SPEED_COLUMNS = 4


class Sparse(Struct):
    """A constant matrix in compressed rows."""

    start: Ints
    column: Ints
    value: Doubles

    @classmethod
    def of(cls, matrix: Array) -> "Sparse":
        """From a dense matrix."""
        row, column = np.nonzero(matrix)
        start = np.searchsorted(row, np.arange(len(matrix) + 1))
        return cls(start=start, column=column.copy(), value=matrix[row, column])


class Pattern(Struct):
    """A sparse matrix that differs from cell to cell. Each entry is a column of a `Lookup`."""

    start: Ints
    column: Ints
    entry: Ints

    @classmethod
    def of(cls, triples: Array, num_rows: int) -> "Pattern":
        """From a list of (row, column, entry)."""
        row, column, entry = np.array(sorted(triples.tolist())).T.copy()
        return cls(start=np.searchsorted(row, np.arange(num_rows + 1)), column=column, entry=entry)


class Lookup(Struct):
    """Functions of the flux factor f, as quadratic pieces that shrink toward a beam with 1 - f."""

    values: Doubles  #: (interval, power of the place t in [-1, 0], column)
    width: int
    first_interval: int
    smallest: float  #: of 1 - f

    @classmethod
    def of(cls, columns: Callable[[Array], Array], num_octaves: int = NUM_OCTAVES) -> "Lookup":
        """Tabulate a function that takes f (n,) to columns (n, k)."""
        per_octave = 2 << INTERVAL_BITS
        distance = np.outer(
            2.0 ** np.arange(-num_octaves, 0), 1 + np.arange(per_octave) / per_octave
        )
        samples = columns(1 - np.append(distance, 1.0))
        left, middle, right = samples[:-1:2], samples[1::2], samples[2::2]
        curvature = 2 * (left - 2 * middle + right)
        width = -(-samples.shape[1] // TILE) * TILE
        values = aligned_zeros(len(left) * 3 * width).reshape(len(left), 3, width)
        for power, coefficient in enumerate([right, right - left + curvature, curvature]):
            values[:, power, : samples.shape[1]] = coefficient
        first = (1023 - num_octaves) << INTERVAL_BITS
        return cls(values=values, width=width, first_interval=first, smallest=2.0**-num_octaves)


class Tables(Struct):
    """All that the kernels know of a model."""

    degree: int
    num_dim: int
    size: int  #: the number of moments
    first: Ints  #: the first row of each degree, up to degree + 2
    linear: bool  #: P_N
    conservative: bool  #: MP_N and M1, whose path integral is a difference of fluxes
    spherical: bool
    linear_speed: float  #: P_N's largest
    pressure: Sparse  #: the traceless xx, yy, zz, xy, xz, yz from the moments
    # The turns into the flux frame, as in closure.frame.Turn.
    order: Ints
    partner: Ints
    sign: Doubles
    swap: Sparse
    unswap: Sparse
    pole_row: Ints  #: the row with m = 0 of each degree, in the flux frame
    # The closure in the flux frame. Its look-ups have the speed columns first.
    first_closed: int  #: lower rows do not enter
    closure: Unrolled
    face_table: Lookup  #: C_5
    flux_table: Lookup  #: C_4
    curvature_table: Lookup  #: the closure in G, in a sphere
    bending_table: Lookup  #: the closure in G - 2 A
    m1_table: Lookup  #: M1's Legendre moments


class Scratch(Struct):
    """Rows for the closure and the repair of one pack of cells."""

    a: Rows
    b: Rows
    angles: Rows
    columns: Rows
    state: Rows

    @classmethod
    def of(cls, t: Tables) -> "Scratch":
        """Sized for a model."""
        a, b, angles, columns, state = (new_rows(work_rows(t)) for _ in range(5))
        return cls(a=a, b=b, angles=angles, columns=columns, state=state)


def work_rows(t: Tables) -> int:
    """Enough rows for the moments up to the next degree, a frame's angles, or a look-up."""
    return int(
        max(t.first[t.degree + 2], 4 * (t.degree + 2), 5 * (t.degree + 1) + NUM_SPEED_COLUMNS)
    )
