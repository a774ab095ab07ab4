"""Sparse products as straight-line machine code.

Their rows have two to five entries, so loops over them spend most of their time on indices. Here a
product is traced once for each matrix, which takes LLVM some hundredths of a second.
"""

from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba.core import types

from ..arrays import Array
from .compiler import MachineCode
from .lanes import F64, FUSE, I64, REGISTER, ROWS, STRIDE, WIDTH, primitive
from .structs import Struct

PART = REGISTER  # lanes at a time, so that the values stay in registers
VALUE = ir.VectorType(F64, PART)
SIGNATURE = ir.FunctionType(ir.VoidType(), [F64.as_pointer()] * 3)


class Unrolled(Struct):
    """A traced function of three `Rows`."""

    entry: int

    @classmethod
    def of(cls, body: Callable[..., None]) -> "Unrolled":
        """`body` gets a `Trace` and the three arguments."""
        function = ir.Function(ir.Module(), SIGNATURE, "unrolled")
        trace = Trace(ir.IRBuilder(function.append_basic_block()))
        body(trace, *function.args)
        trace.builder.ret_void()
        code = MachineCode(str(function.module))
        result = cls(entry=code.address(function.name))
        vars(result)["code"] = code
        return result


@primitive(types.void, types.int64, ROWS, ROWS, ROWS)
def call_unrolled(builder: Any, entry: Any, first: Any, second: Any, third: Any) -> None:
    """Run an `Unrolled` function on a pack."""
    function = builder.inttoptr(entry, SIGNATURE.as_pointer())
    for start in range(0, WIDTH, PART):
        builder.call(function, [builder.gep(rows, [I64(start)]) for rows in (first, second, third)])


class Trace:
    """Records arithmetic on rows."""

    def __init__(self, builder: Any) -> None:
        self.builder = builder

    def _row(self, rows: Any, k: int) -> Any:
        return self.builder.bitcast(
            self.builder.gep(rows, [I64(int(k) * STRIDE)]), VALUE.as_pointer()
        )

    def load(self, rows: Any, k: int) -> Any:
        """Row k."""
        return self.builder.load(self._row(rows, k), align=8)

    def store(self, rows: Any, values: dict[int, Any]) -> None:
        """Write rows by their numbers."""
        for k, value in values.items():
            self.builder.store(value, self._row(rows, k), align=8)

    def dot(self, pairs: Iterable[tuple[Any, Any]]) -> Any:
        """The sum of products. The first of each pair may be a number."""
        total = None
        for factor, value in pairs:
            factor = VALUE([float(factor)] * PART) if isinstance(factor, float) else factor
            term = self.builder.fmul(factor, value, "", FUSE)
            total = term if total is None else self.builder.fadd(total, term, "", FUSE)
        return VALUE(None) if total is None else total

    def multiply(
        self, matrix: Array, values: dict[int, Any], rows: Iterable[int]
    ) -> dict[int, Any]:
        """Some rows of matrix @ values."""
        return {
            k: self.dot((matrix[k, j], values[j]) for j in matrix[k].nonzero()[0]) for k in rows
        }


def unrolled_product(matrix: Array) -> Unrolled:
    """(source, target, unused): target = matrix @ source."""

    def body(trace: Trace, source: Any, target: Any, _: Any) -> None:
        for k, row in enumerate(matrix):
            values = {int(j): trace.load(source, j) for j in row.nonzero()[0]}
            trace.store(target, trace.multiply(matrix, values, [k]))

    return Unrolled.of(body)
