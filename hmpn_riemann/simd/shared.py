"""What kernels need to work side by side: shares of a range, atomic operations, and C calls."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types

from .compiler import inline
from .lanes import (
    DOUBLES,
    F64,
    I64,
    INTS,
    LANES,
    WIDTH,
    Doubles,
    Ints,
    Lanes,
    load,
    primitive,
    store,
)

MOST_ARGUMENTS = 32  # of a routine that `call_routine` can call


@inline
def share_of(count: int, part: int, parts: int) -> tuple[int, int]:
    """The first of `count` items that belongs to a part, and the first of the next part."""
    return count * part // parts, count * (part + 1) // parts


@inline
def packs_of(count: int, part: int, parts: int) -> tuple[int, int]:
    """The same in whole packs. Only the last part may end within one."""
    first, stop = share_of((count + WIDTH - 1) // WIDTH, part, parts)
    return first * WIDTH, min(stop * WIDTH, count)


@primitive(types.int64, INTS, types.int64)
def read_word(builder: Any, words: Any, index: Any) -> Any:
    """A word that another thread may change, with all that this thread wrote before."""
    return builder.load_atomic(builder.gep(words, [index]), "acquire", 8)


@primitive(types.int64, INTS, types.int64, types.int64)
def swap_word(builder: Any, words: Any, index: Any, value: Any) -> Any:
    """Set a word atomically, and return what it was."""
    return builder.atomic_rmw("xchg", builder.gep(words, [index]), value, "seq_cst")


@primitive(types.int64, INTS, types.int64, types.int64)
def add_to_word(builder: Any, words: Any, index: Any, value: Any) -> Any:
    """Add to a word atomically, and return what it was."""
    return builder.atomic_rmw("add", builder.gep(words, [index]), value, "seq_cst")


@primitive(types.void, DOUBLES, types.float64)
def add_count(builder: Any, counter: Any, count: Any) -> None:
    """Add a whole number atomically. Such a sum does not depend on the order of its terms."""
    with builder.if_then(builder.fcmp_ordered("!=", count, count.type(0.0)), likely=False):
        builder.atomic_rmw("fadd", counter, count, "monotonic")


@inline
def is_last(ended: Ints, parts: int) -> bool:
    """Each part calls this as it ends. It is true for one, which sees the results of all."""
    if add_to_word(ended, 0, 1) < parts - 1:
        return False
    ended[0] = 0
    return True


@primitive(types.void, DOUBLES, types.int64, LANES, types.int64)
def store_some(builder: Any, pointer: Any, offset: Any, value: Any, count: Any) -> None:
    """`store` for the first lanes alone, since the cells behind them may be another thread's."""
    with cgutils.for_range(builder, count) as loop:
        place = builder.gep(pointer, [builder.add(offset, loop.index)])
        builder.store(builder.extract_element(value, loop.index), place)


@inline
def add_to_some(pointer: Doubles, offset: int, value: Lanes, count: int) -> None:
    """Add the first lanes to a plain array, which has a spare pack."""
    if count >= WIDTH:
        store(pointer, offset, load(pointer, offset) + value)
    else:
        store_some(pointer, offset, load(pointer, offset) + value, count)


@primitive(types.void, DOUBLES, DOUBLES, types.int64)
def copy(builder: Any, source: Any, target: Any, count: Any) -> None:
    """Doubles that do not overlap."""
    cgutils.raw_memcpy(builder, target, source, count, 8)


@primitive(types.int64, DOUBLES)
def address_of(builder: Any, pointer: Any) -> Any:
    """A pointer as a word."""
    return builder.ptrtoint(pointer, I64)


@primitive(INTS, types.int64)
def words_at(builder: Any, address: Any) -> Any:
    """A word as a pointer."""
    return builder.inttoptr(address, I64.as_pointer())


@primitive(DOUBLES, types.int64)
def doubles_at(builder: Any, address: Any) -> Any:
    """Likewise."""
    return builder.inttoptr(address, F64.as_pointer())


def _call(builder: Any, address: Any, arguments: list[Any]) -> None:
    kind = ir.FunctionType(ir.VoidType(), [I64] * len(arguments))
    builder.call(builder.inttoptr(address, kind.as_pointer()), arguments)


@primitive(types.void, types.int64, types.int64, types.int64, types.int64)
def call_address(builder: Any, address: Any, first: Any, second: Any, third: Any) -> None:
    """Call a C function of at most three words."""
    _call(builder, address, [first, second, third])


@primitive(types.void, types.int64, INTS)
def call_routine(builder: Any, address: Any, arguments: Any) -> None:
    """Call a Fortran routine, with an array of MOST_ARGUMENTS addresses. It may take fewer."""
    places = (builder.gep(arguments, [I64(i)]) for i in range(MOST_ARGUMENTS))
    _call(builder, address, [builder.load(place) for place in places])
