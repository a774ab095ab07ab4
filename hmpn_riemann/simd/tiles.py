"""Moves between an array of cells and the kernels' rows, in transposed square tiles."""

from typing import Any

from llvmlite import ir
from numba.core import types

from .compiler import kernel
from .lanes import (
    DOUBLES,
    F64,
    I32,
    I64,
    REGISTER,
    ROWS,
    STRIDE,
    WIDTH,
    Doubles,
    Rows,
    advance,
    cells,
    from_row,
    primitive,
)

TILE = REGISTER  # cells and columns are moved in tiles of this size
LINE = ir.VectorType(F64, TILE)


def _transpose(builder: Any, lines: list[Any]) -> list[Any]:
    """Swap the off-diagonal blocks of size 1, 2 and so on in turn."""
    for size in (1, 2, 4)[: TILE.bit_length() - 1]:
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


def write_rows(builder: Any, lines: list[Any], rows: Any) -> None:
    """Emit the transposed store of a tile."""
    for k, line in enumerate(_transpose(builder, lines)):
        builder.store(line, line_at(builder, rows, I64(k * STRIDE)), align=8)


@primitive(types.void, DOUBLES, types.int64, types.int64, types.int64, ROWS)
def _load_tile(builder: Any, source: Any, stride: Any, first: Any, last: Any, rows: Any) -> None:
    lines = []
    for i in range(TILE):
        cell = builder.add(first, I64(i))
        cell = builder.select(builder.icmp_signed("<", cell, last), cell, last)
        lines.append(builder.load(line_at(builder, source, builder.mul(cell, stride)), align=8))
    write_rows(builder, lines, rows)


@primitive(types.void, ROWS, DOUBLES, types.int64, types.int64)
def _store_tile(builder: Any, rows: Any, target: Any, stride: Any, count: Any) -> None:
    lines = [builder.load(line_at(builder, rows, I64(k * STRIDE)), align=8) for k in range(TILE)]
    for i, line in enumerate(_transpose(builder, lines)):
        with builder.if_then(builder.icmp_signed("<", I64(i), count), likely=True):
            builder.store(line, line_at(builder, target, builder.mul(I64(i), stride)), align=8)


@kernel
def load_cells(source: Doubles, stride: int, count: int, num_rows: int, rows: Rows) -> None:
    """Transpose `count` cells into rows. The last cell fills the rest of the last pack.

    The last tile of a cell overlaps the one before it, since masked moves are slow with AVX2.
    """
    filled = (count + WIDTH - 1) // WIDTH * WIDTH
    if num_rows < TILE:
        for k in range(num_rows):
            for i in range(filled):
                cells(rows, k)[i] = source[min(i, count - 1) * stride + k]
        return
    for i in range(0, filled, TILE):
        for start in range(0, num_rows, TILE):
            k = min(start, num_rows - TILE)
            _load_tile(advance(source, k), stride, i, count - 1, from_row(rows, k) + i)


@kernel
def store_cells(rows: Rows, num_rows: int, target: Doubles, stride: int, count: int) -> None:
    """The inverse of `load_cells`."""
    if num_rows < TILE:
        for k in range(num_rows):
            for i in range(count):
                target[i * stride + k] = cells(rows, k)[i]
        return
    for i in range(0, count, TILE):
        for start in range(0, num_rows, TILE):
            k = min(start, num_rows - TILE)
            _store_tile(from_row(rows, k) + i, advance(target, i * stride + k), stride, count - i)
