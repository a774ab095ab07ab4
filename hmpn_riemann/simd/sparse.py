"""Sparse matrices, and their products with rows."""

import numpy as np

from ..arrays import Array
from .compiler import inline
from .lanes import Doubles, Ints, Rows, splat
from .structs import Struct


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


@inline
def multiply(matrix: Sparse, source: Rows, target: Rows, first: int, last: int) -> None:
    """Rows first to last - 1 of target = matrix @ source."""
    for k in range(first, last):
        total = splat(0.0)
        for j in range(matrix.start[k], matrix.start[k + 1]):
            total += matrix.value[j] * source[matrix.column[j]]
        target[k] = total


@inline
def mix(matrix: Pattern, entries: Rows, source: Rows, target: Rows, num_rows: int) -> None:
    """`multiply` for a matrix whose entries have been looked up."""
    for k in range(num_rows):
        total = splat(0.0)
        for j in range(matrix.start[k], matrix.start[k + 1]):
            total += entries[matrix.entry[j]] * source[matrix.column[j]]
        target[k] = total
