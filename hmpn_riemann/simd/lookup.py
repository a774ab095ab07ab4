"""Tables of functions on [0, 1]. Each cell's columns are contiguous, so no gather is needed."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba.core import cgutils, types

from ..arrays import Array
from .compiler import kernel
from .lanes import (
    DOUBLES,
    F64,
    FUSE,
    I64,
    ROWS,
    STRIDE,
    WIDTH,
    Doubles,
    Lanes,
    Rows,
    broadcast,
    cells,
    larger,
    primitive,
    smaller,
)
from .structs import Struct, aligned_zeros
from .tiles import TILE, line_at, write_rows

INTERVAL_BITS = 6  # 64 quadratic pieces per halving of 1 - f: an error of about 1e-6
NUM_OCTAVES = 40  # nearer to 1 than 1e-12, the last entry serves
ALMOST_ONE = 1 - 2.0**-53


class Lookup(Struct):
    """Functions of f, as quadratic pieces that shrink with 1 - f."""

    values: Doubles  #: (interval, tile of columns, power of the place t in [-1, 0], column in it)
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
        values = aligned_zeros(len(left) * 3 * width).reshape(len(left), -1, 3, TILE)
        for power, coefficient in enumerate([right, right - left + curvature, curvature]):
            padded = np.pad(coefficient, [(0, 0), (0, width - samples.shape[1])])
            values[:, :, power] = padded.reshape(len(left), -1, TILE)
        first = (1023 - num_octaves) << INTERVAL_BITS
        return cls(values=values, width=width, first_interval=first, smallest=2.0**-num_octaves)


@primitive(types.void, DOUBLES, types.int64, types.int64, DOUBLES, ROWS)
def _interpolate(
    builder: Any, table: Any, width: Any, first_interval: Any, arguments: Any, rows: Any
) -> None:
    """All columns, for a tile of cells."""
    pieces = []
    for i in range(TILE):
        # A double's exponent and leading bits number the interval. The rest is the place in it.
        bits = builder.load(builder.bitcast(builder.gep(arguments, [I64(i)]), I64.as_pointer()))
        interval = builder.sub(builder.lshr(bits, I64(52 - INTERVAL_BITS)), first_interval)
        rest = builder.lshr(builder.shl(bits, I64(12 + INTERVAL_BITS)), I64(12))
        place = builder.fsub(builder.bitcast(builder.or_(rest, I64(1023 << 52)), F64), F64(2.0))
        start = builder.gep(table, [builder.mul(interval, builder.mul(width, I64(3)))])
        pieces.append((start, broadcast(builder, place, TILE)))
    with cgutils.for_range_slice(builder, I64(0), width, I64(TILE)) as (column, _):
        lines = []
        for start, t in pieces:
            tile = builder.gep(start, [builder.mul(column, I64(3))])
            c0, c1, c2 = (
                builder.load(line_at(builder, tile, I64(n * TILE)), align=8) for n in range(3)
            )
            slope = builder.fadd(builder.fmul(c2, t, "", FUSE), c1, "", FUSE)
            lines.append(builder.fadd(builder.fmul(slope, t, "", FUSE), c0, "", FUSE))
        write_rows(builder, lines, builder.gep(rows, [builder.mul(column, I64(STRIDE))]))


@kernel
def look_up(table: Lookup, f: Lanes, scratch: Rows, columns: Rows) -> None:
    """Fill `columns` with the table's values at f."""
    scratch[0] = smaller(larger(1.0 - f, table.smallest), ALMOST_ONE)
    for i in range(0, WIDTH, TILE):
        _interpolate(
            table.values, table.width, table.first_interval, cells(scratch + i, 0), columns + i
        )
