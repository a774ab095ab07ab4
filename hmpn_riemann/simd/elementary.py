"""exp and log on Lanes, which LLVM would otherwise hand to libm one lane at a time."""

import math
import platform
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types

from .compiler import inline
from .lanes import (
    BITS,
    I32,
    LANES,
    VECTOR,
    WIDTH,
    Lanes,
    call_llvm,
    larger,
    primitive,
    smaller,
    splat,
    where,
)

# ln 2 in two parts. The first has 32 bits, so that its product with an exponent is exact.
LN2_HIGH = math.floor(math.log(2) * 2**32) / 2**32
LN2_LOW = 1.9082149292705877e-10
EXP_RANGE = 708.0  # exp is a normal double within plus and minus this
EXPM1_SERIES = tuple(1 / math.factorial(n) for n in range(13, 0, -1))
ATANH_SERIES = tuple(1 / n for n in range(21, 0, -2))
FLUSH_DENORMALS = 0x8040  # x86's flush-to-zero and denormals-are-zero bits


@primitive(LANES, LANES)
def _round(builder: Any, x: Any) -> Any:
    return call_llvm(builder, f"llvm.rint.v{WIDTH}f64", VECTOR, x)


@primitive(LANES, LANES)
def _power_of_two(builder: Any, n: Any) -> Any:
    # Adding 2^52 leaves a small whole number in the lowest bits.
    biased = builder.bitcast(builder.fadd(n, VECTOR(2.0**52 + 1023)), BITS)
    return builder.bitcast(builder.shl(biased, BITS(52)), VECTOR)


@primitive(LANES, LANES)
def _binary_exponent(builder: Any, x: Any) -> Any:
    biased = builder.or_(builder.lshr(builder.bitcast(x, BITS), BITS(52)), BITS(0x433 << 52))
    return builder.fsub(builder.bitcast(biased, VECTOR), VECTOR(2.0**52 + 1023))


@inline
def polynomial(coefficients: tuple[float, ...], x: Lanes) -> Lanes:
    """Horner's rule, from the highest coefficient down."""
    value = splat(coefficients[0])
    for k in range(1, len(coefficients)):
        value = value * x + coefficients[k]
    return value


@inline
def exp_and_expm1(x: Lanes) -> tuple[Lanes, Lanes]:
    """exp(x) and exp(x) - 1, each to its own last digits."""
    bounded = smaller(larger(x, -EXP_RANGE), EXP_RANGE)
    n = _round(bounded * (1 / math.log(2)))
    rest = (bounded - n * LN2_HIGH) - n * LN2_LOW
    scale = where(x < -EXP_RANGE, 0.0, _power_of_two(n))
    excess = scale * (rest * polynomial(EXPM1_SERIES, rest))
    return scale + excess, (scale - 1.0) + excess


@inline
def exp(x: Lanes) -> Lanes:
    """exp(x). It is 0 where that would underflow, and stops growing before it overflows."""
    return exp_and_expm1(x)[0]


@inline
def log(x: Lanes) -> Lanes:
    """ln x, for 1e-307 < x < 1e307."""
    n = _binary_exponent(x * math.sqrt(2.0))
    mantissa = x * _power_of_two(-n)
    t = (mantissa - 1.0) / (mantissa + 1.0)
    return n * LN2_HIGH + (n * LN2_LOW + 2.0 * t * polynomial(ATANH_SERIES, t * t))


def _control_word(builder: Any, action: str, value: Any) -> Any:
    slot = cgutils.alloca_once(builder, I32)
    builder.store(value, slot)
    if platform.machine().lower() in ("x86_64", "amd64"):
        pointer = builder.bitcast(slot, ir.IntType(8).as_pointer())
        call_llvm(builder, f"llvm.x86.sse.{action}", ir.VoidType(), pointer)
    return builder.load(slot)


@primitive(types.int32)
def flush_denormals(builder: Any) -> Any:
    """Treat denormal numbers as zero, as they are slow on x86. Returns the mode to restore."""
    mode = _control_word(builder, "stmxcsr", I32(0))
    _control_word(builder, "ldmxcsr", builder.or_(mode, I32(FLUSH_DENORMALS)))
    return mode


@primitive(types.void, types.int32)
def restore_denormals(builder: Any, mode: Any) -> None:
    """Give the caller its floating-point mode back."""
    _control_word(builder, "ldmxcsr", mode)
