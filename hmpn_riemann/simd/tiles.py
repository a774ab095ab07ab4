"""Moves between an array of cells and the kernels' rows, in transposed 8 x 8 tiles."""

from typing import Any

from llvmlite import ir
from numba.core import types

from .compiler import kernel
from .lanes import (
    DOUBLES,
    F64,
    I32,
    I64,
    ROWS,
    STRIDE,
    WIDTH,
    Doubles,
    Rows,
    advance,
    broadcast,
    call_llvm,
    from_row,
    primitive,
)

TILE = 8  # cells and columns are moved in tiles of this size
LINE = ir.VectorType(F64, TILE)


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


def line_at(builder: Any, pointer: Any, offset: Any) -> Any:
    """Emit a pointer to one line of a tile."""
    return builder.bitcast(builder.gep(pointer, [offset]), LINE.as_pointer())


def _first(builder: Any, count: Any) -> Any:
    index = ir.VectorType(I64, TILE)([*range(TILE)])
    return builder.icmp_signed("<", index, broadcast(builder, count, TILE))


def write_rows(builder: Any, lines: list[Any], rows: Any) -> None:
    """Emit the transposed store of a tile."""
    for k, line in enumerate(_transpose(builder, lines)):
        builder.store(line, line_at(builder, rows, I64(k * STRIDE)), align=8)


@primitive(types.void, DOUBLES, types.int64, types.int64, types.int64, types.int64, ROWS)
def _load_tile(
    builder: Any, source: Any, stride: Any, first: Any, last: Any, columns: Any, rows: Any
) -> None:
    mask, lines = _first(builder, columns), []
    for i in range(TILE):
        cell = builder.add(first, I64(i))
        cell = builder.select(builder.icmp_signed("<", cell, last), cell, last)
        pointer = line_at(builder, source, builder.mul(cell, stride))
        name = f"llvm.masked.load.v{TILE}f64.p0"
        lines.append(call_llvm(builder, name, LINE, pointer, I32(8), mask, LINE(None)))
    write_rows(builder, lines, rows)


@primitive(types.void, ROWS, DOUBLES, types.int64, types.int64, types.int64)
def _store_tile(
    builder: Any, rows: Any, target: Any, stride: Any, count: Any, columns: Any
) -> None:
    mask = _first(builder, columns)
    lines = [builder.load(line_at(builder, rows, I64(k * STRIDE)), align=8) for k in range(TILE)]
    for i, line in enumerate(_transpose(builder, lines)):
        with builder.if_then(builder.icmp_signed("<", I64(i), count), likely=True):
            pointer = line_at(builder, target, builder.mul(I64(i), stride))
            name = f"llvm.masked.store.v{TILE}f64.p0"
            call_llvm(builder, name, ir.VoidType(), line, pointer, I32(8), mask)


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
