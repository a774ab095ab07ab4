"""Explicit vector values for Numba, so that every kernel runs on packed instructions.

`Lanes` is WIDTH doubles, one per cell, with the arithmetic of a float. Comparing gives a `Mask`.
`Rows` points into a scratch array that holds one quantity per row: `q[k]` is row k at the WIDTH
cells from the pointer on, and `q + 1` is the same rows one cell to the right.

No lane's result may depend on the other lanes. That is why a parallel run equals a serial one.
"""

import functools
import operator
from collections.abc import Callable
from typing import Annotated, Any, TypeAlias

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from .compiler import cpu_features

REGISTER = 8 if "+avx512f" in cpu_features() else 4  # doubles
WIDTH = 2 * REGISTER  # enough registers to hide the cost of the index loops
BLOCK = 128  # cells per block of a row, so that the scratch rows stay in the cache
STRIDE = BLOCK + 8  # not a power of two, or all rows would share a few cache sets

Lanes: TypeAlias = Any
Mask: TypeAlias = Any
Rows: TypeAlias = Annotated[Any, "rows"]
Doubles: TypeAlias = Annotated[Any, "doubles"]
Spare: TypeAlias = Annotated[Any, "spare"]  #: doubles that are scratch, as `Rows` are
Ints: TypeAlias = Annotated[Any, "ints"]

F64, I64, I32, I1 = ir.DoubleType(), ir.IntType(64), ir.IntType(32), ir.IntType(1)
VECTOR = ir.VectorType(F64, WIDTH)
BITS = ir.VectorType(I64, WIDTH)
FUSE = ("contract",)  # allows fused multiply-add, and none of the flags that hide NaN


class _Opaque(types.Type):
    def __init__(self, name: str, llvm: ir.Type) -> None:
        self.llvm = llvm
        super().__init__(name)


class _OpaqueModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Opaque) -> None:
        super().__init__(manager, kind, kind.llvm)


class _Lanes(_Opaque):
    pass


class _Mask(_Opaque):
    pass


class _Rows(_Opaque):
    pass


for _kind in (_Lanes, _Mask, _Rows):
    register_model(_kind)(_OpaqueModel)
LANES = _Lanes("Lanes", VECTOR)
MASK = _Mask("Mask", ir.VectorType(I1, WIDTH))
ROWS = _Rows("Rows", F64.as_pointer())
DOUBLES = types.CPointer(types.float64)
INTS = types.CPointer(types.int64)
INT32S = types.CPointer(types.int32)  # Fortran's integers


def primitive(result: Any, *arguments: Any) -> Callable[[Callable[..., Any]], Any]:
    """Make a kernel function from one that emits LLVM code. A float is spread where Lanes go."""

    def define(emit: Callable[..., Any]) -> Any:
        def typer(typing_context: Any, *given: Any) -> Any:
            kept = [
                types.float64 if want == LANES and have != LANES else want
                for want, have in zip(arguments, given, strict=True)
            ]

            def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
                cast = [context.cast(builder, *p) for p in zip(values, given, kept, strict=True)]
                spread = [
                    broadcast(builder, value) if want != have else value
                    for value, want, have in zip(cast, arguments, kept, strict=True)
                ]
                value = emit(builder, *spread)
                return context.get_dummy_value() if result == types.void else value

            return result(*given), generate

        # Numba reads the arguments off the signature, in which `builder` stands for its context.
        return intrinsic(functools.wraps(emit)(typer))

    return define


def broadcast(builder: Any, value: Any, width: int = WIDTH) -> Any:
    """Emit a vector with this scalar in every lane."""
    one = builder.insert_element(ir.VectorType(value.type, width)(None), value, I32(0))
    return builder.shuffle_vector(one, one, ir.VectorType(I32, width)(None))


def call_llvm(builder: Any, name: str, result: ir.Type, *arguments: Any) -> Any:
    """Emit a call to one of LLVM's own functions."""
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def _pack_at(builder: Any, pointer: Any, offset: Any) -> Any:
    return builder.bitcast(builder.gep(pointer, [offset]), VECTOR.as_pointer())


def _operator(
    function: Any, result: Any, operands: list[tuple[Any, ...]], emit: Callable[..., Any]
) -> None:
    """Overload a Python operator. A number among Lanes is spread, and an index made 64-bit."""

    def match(*given: Any) -> Any:
        for wanted in operands:
            if all(isinstance(have, want) for have, want in zip(given, wanted, strict=True)):
                return result
        return None

    typers = [lambda a: match(a), lambda a, b: match(a, b), lambda a, b, c: match(a, b, c)]
    type_callable(function)(lambda context: typers[len(operands[0]) - 1])

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        ready = []
        for position, (value, kind) in enumerate(zip(values, signature.args, strict=True)):
            if position == 1 and not isinstance(signature.args[0], _Lanes | _Mask | types.Number):
                value = context.cast(builder, value, kind, types.int64)
            elif isinstance(kind, types.Number):
                value = broadcast(builder, context.cast(builder, value, kind, types.float64))
            ready.append(value)
        value = emit(builder, *ready)
        return context.get_dummy_value() if result == types.void else value

    for wanted in operands:
        lower_builtin(function, *wanted)(generate)


def _define_operators() -> None:
    mixed: list[tuple[Any, ...]] = [
        (_Lanes, _Lanes),
        (_Lanes, types.Number),
        (types.Number, _Lanes),
    ]
    for name, code in [("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")]:
        for function in (getattr(operator, name), getattr(operator, "i" + name)):
            _operator(function, LANES, mixed, lambda b, x, y, c=code: getattr(b, c)(x, y, "", FUSE))
    for name, sign in [("lt", "<"), ("le", "<="), ("gt", ">"), ("ge", ">="), ("eq", "==")]:
        _operator(
            getattr(operator, name), MASK, mixed, lambda b, x, y, s=sign: b.fcmp_ordered(s, x, y)
        )
    _operator(operator.neg, LANES, [(_Lanes,)], lambda b, x: b.fneg(x))
    _operator(
        abs, LANES, [(_Lanes,)], lambda b, x: call_llvm(b, f"llvm.fabs.v{WIDTH}f64", VECTOR, x)
    )
    _operator(operator.and_, MASK, [(_Mask, _Mask)], lambda b, x, y: b.and_(x, y))
    _operator(operator.or_, MASK, [(_Mask, _Mask)], lambda b, x, y: b.or_(x, y))
    _operator(operator.invert, MASK, [(_Mask,)], lambda b, x: b.not_(x))

    def row(builder: Any, rows: Any, k: Any) -> Any:
        return _pack_at(builder, rows, builder.mul(k, I64(STRIDE)))

    indexed: list[tuple[Any, ...]] = [(_Rows, types.Integer)]
    _operator(operator.add, ROWS, indexed, lambda b, rows, i: b.gep(rows, [i]))
    _operator(operator.sub, ROWS, indexed, lambda b, rows, i: b.gep(rows, [b.neg(i)]))
    _operator(operator.getitem, LANES, indexed, lambda b, rows, k: b.load(row(b, rows, k), align=8))
    _operator(
        operator.setitem,
        types.void,
        [(_Rows, types.Integer, _Lanes), (_Rows, types.Integer, types.Number)],
        lambda b, rows, k, value: b.store(value, row(b, rows, k), align=8),
    )


_define_operators()


@primitive(LANES, LANES)
def splat(builder: Any, value: Any) -> Any:
    """A float in every lane."""
    return value


@primitive(LANES)
def lane_index(builder: Any) -> Any:
    """0, 1, ..., WIDTH - 1."""
    return VECTOR([float(i) for i in range(WIDTH)])


@primitive(LANES, MASK, LANES, LANES)
def where(builder: Any, mask: Any, yes: Any, no: Any) -> Any:
    """`yes` in the lanes where the mask is set, and `no` in the others."""
    return builder.select(mask, yes, no)


@primitive(LANES, LANES, LANES)
def larger(builder: Any, x: Any, y: Any) -> Any:
    """max(x, y), which is y if x is NaN."""
    return builder.select(builder.fcmp_ordered(">", x, y), x, y)


@primitive(LANES, LANES, LANES)
def smaller(builder: Any, x: Any, y: Any) -> Any:
    """min(x, y), which is y if x is NaN."""
    return builder.select(builder.fcmp_ordered("<", x, y), x, y)


@primitive(LANES, LANES)
def sqrt(builder: Any, x: Any) -> Any:
    """The square root."""
    return call_llvm(builder, f"llvm.sqrt.v{WIDTH}f64", VECTOR, x)


@primitive(types.boolean, MASK)
def any_lane(builder: Any, mask: Any) -> Any:
    """Whether any lane is set. Use it only to skip work whose result would be masked out."""
    return builder.icmp_unsigned(
        "!=", builder.bitcast(mask, ir.IntType(WIDTH)), ir.IntType(WIDTH)(0)
    )


@primitive(types.int64, MASK)
def count_lanes(builder: Any, mask: Any) -> Any:
    """The number of lanes that are set."""
    return builder.ctpop(builder.zext(builder.bitcast(mask, ir.IntType(WIDTH)), I64))


@primitive(types.float64, LANES)
def lane_sum(builder: Any, x: Any) -> Any:
    """The sum over the lanes."""
    return call_llvm(builder, f"llvm.vector.reduce.fadd.v{WIDTH}f64", F64, F64(0.0), x)


@primitive(LANES, DOUBLES, types.int64)
def load(builder: Any, pointer: Any, offset: Any) -> Any:
    """WIDTH consecutive doubles of a plain array."""
    return builder.load(_pack_at(builder, pointer, offset), align=8)


@primitive(types.void, DOUBLES, types.int64, LANES)
def store(builder: Any, pointer: Any, offset: Any, value: Any) -> None:
    """The inverse of `load`."""
    builder.store(value, _pack_at(builder, pointer, offset), align=8)


@primitive(types.void, DOUBLES, types.int64)
def prefetch(builder: Any, pointer: Any, offset: Any) -> None:
    """Start to fetch a cache line. The address need not be valid."""
    address = builder.gep(pointer, [offset])
    call_llvm(builder, "llvm.prefetch.p0", ir.VoidType(), address, I32(0), I32(3), I32(1))


@primitive(DOUBLES, DOUBLES, types.int64)
def advance(builder: Any, pointer: Any, offset: Any) -> Any:
    """A pointer further into a plain array."""
    return builder.gep(pointer, [offset])


@primitive(ROWS, ROWS, types.int64)
def from_row(builder: Any, rows: Any, k: Any) -> Any:
    """The rows from k on."""
    return builder.gep(rows, [builder.mul(k, I64(STRIDE))])


@primitive(DOUBLES, ROWS, types.int64)
def cells(builder: Any, rows: Any, k: Any) -> Any:
    """Row k as a plain array, for work on single cells."""
    return builder.gep(rows, [builder.mul(k, I64(STRIDE))])
