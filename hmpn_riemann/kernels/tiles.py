"""Moves between Clawpack's layout, cell by cell, and the kernels' rows, in transposed 8 x 8 tiles.

A table look-up is the same move: each cell's columns are contiguous, so no gather is needed.
"""

from typing import Any

from llvmlite import ir
from numba.core import types

from .compiler import kernel
from .lanes import (
    DOUBLES,
    F64,
    FUSE,
    I32,
    I64,
    ROWS,
    STRIDE,
    WIDTH,
    Doubles,
    Lanes,
    Rows,
    advance,
    broadcast,
    call_llvm,
    cells,
    from_row,
    larger,
    primitive,
    smaller,
)
from .tables import INTERVAL_BITS, TILE, Lookup

LINE = ir.VectorType(F64, TILE)
ALMOST_ONE = 1 - 2.0**-53


def _transpose(builder: Any, lines: list[Any]) -> list[Any]:
    """Swap the off-diagonal blocks of size 1, 2 and 4 in turn."""
    for size in (1, 2, 4):
        order = [
            [i + TILE - size if i & size else i for i in range(TILE)],
            [i + TILE if i & size else i + size for i in range(TILE)],
        ]
        lines = [
            builder.shuffle_vector(
                lines[i & ~size], lines[i | size], ir.VectorType(I32, TILE)(order[bool(i & size)])
            )
            for i in range(TILE)
        ]
    return lines


def _line_at(builder: Any, pointer: Any, offset: Any) -> Any:
    return builder.bitcast(builder.gep(pointer, [offset]), LINE.as_pointer())


def _first(builder: Any, count: Any) -> Any:
    index = ir.VectorType(I64, TILE)([*range(TILE)])
    return builder.icmp_signed("<", index, broadcast(builder, count, TILE))


def _write_rows(builder: Any, lines: list[Any], rows: Any) -> None:
    for k, line in enumerate(_transpose(builder, lines)):
        builder.store(line, _line_at(builder, rows, I64(k * STRIDE)), align=8)


@primitive(types.void, DOUBLES, types.int64, types.int64, types.int64, types.int64, ROWS)
def _load_tile(
    builder: Any, source: Any, stride: Any, first: Any, last: Any, columns: Any, rows: Any
) -> None:
    mask, lines = _first(builder, columns), []
    for i in range(TILE):
        cell = builder.add(first, I64(i))
        cell = builder.select(builder.icmp_signed("<", cell, last), cell, last)
        pointer = _line_at(builder, source, builder.mul(cell, stride))
        name = f"llvm.masked.load.v{TILE}f64.p0"
        lines.append(call_llvm(builder, name, LINE, pointer, I32(8), mask, LINE(None)))
    _write_rows(builder, lines, rows)


@primitive(types.void, ROWS, DOUBLES, types.int64, types.int64, types.int64)
def _store_tile(
    builder: Any, rows: Any, target: Any, stride: Any, count: Any, columns: Any
) -> None:
    mask = _first(builder, columns)
    lines = [builder.load(_line_at(builder, rows, I64(k * STRIDE)), align=8) for k in range(TILE)]
    for i, line in enumerate(_transpose(builder, lines)):
        with builder.if_then(builder.icmp_signed("<", I64(i), count), likely=True):
            pointer = _line_at(builder, target, builder.mul(I64(i), stride))
            name = f"llvm.masked.store.v{TILE}f64.p0"
            call_llvm(builder, name, ir.VoidType(), line, pointer, I32(8), mask)


@primitive(types.void, DOUBLES, types.int64, types.int64, DOUBLES, ROWS)
def _interpolate_tile(
    builder: Any, table: Any, width: Any, first_interval: Any, arguments: Any, rows: Any
) -> None:
    lines = []
    for i in range(TILE):
        # A double's exponent and leading bits number the interval. The rest is the place in it.
        bits = builder.load(builder.bitcast(builder.gep(arguments, [I64(i)]), I64.as_pointer()))
        interval = builder.sub(builder.lshr(bits, I64(52 - INTERVAL_BITS)), first_interval)
        rest = builder.lshr(builder.shl(bits, I64(12 + INTERVAL_BITS)), I64(12))
        place = builder.fsub(builder.bitcast(builder.or_(rest, I64(1023 << 52)), F64), F64(2.0))
        t = broadcast(builder, place, TILE)
        start = builder.gep(table, [builder.mul(interval, builder.mul(width, I64(3)))])
        c0, c1, c2 = (
            builder.load(_line_at(builder, start, builder.mul(width, I64(n))), align=8)
            for n in range(3)
        )
        slope = builder.fadd(builder.fmul(c2, t, "", FUSE), c1, "", FUSE)
        lines.append(builder.fadd(builder.fmul(slope, t, "", FUSE), c0, "", FUSE))
    _write_rows(builder, lines, rows)


@kernel
def load_cells(source: Doubles, stride: int, count: int, num_rows: int, rows: Rows) -> None:
    """Transpose `count` cells into rows. The last cell fills the rest of the last pack."""
    for i in range(0, (count + WIDTH - 1) // WIDTH * WIDTH, TILE):
        for k in range(0, num_rows, TILE):
            tile = from_row(rows, k) + i
            _load_tile(advance(source, k), stride, i, count - 1, num_rows - k, tile)


@kernel
def store_cells(rows: Rows, num_rows: int, target: Doubles, stride: int, count: int) -> None:
    """The inverse of `load_cells`."""
    for i in range(0, count, TILE):
        for k in range(0, num_rows, TILE):
            tile = from_row(rows, k) + i
            _store_tile(tile, advance(target, i * stride + k), stride, count - i, num_rows - k)


@kernel
def look_up(table: Lookup, f: Lanes, scratch: Rows, columns: Rows) -> None:
    """Fill `columns` with the table's values at the flux factor f."""
    scratch[0] = smaller(larger(1.0 - f, table.smallest), ALMOST_ONE)
    for i in range(0, WIDTH, TILE):
        for k in range(0, table.width, TILE):
            source, tile = advance(table.values, k), from_row(columns, k) + i
            _interpolate_tile(
                source, table.width, table.first_interval, cells(scratch + i, 0), tile
            )
