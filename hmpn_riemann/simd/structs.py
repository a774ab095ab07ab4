"""Named records of numbers and pointers, shared between Python and the kernels.

Clawpack gives a Riemann solver no argument for data of its own, so a kernel gets one address and
finds everything from there. Every field is one 8-byte word.
"""

import inspect
from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, TypeVar, get_args, get_origin

import numpy as np
from llvmlite import ir
from numba.core import types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model

from ..arrays import Array
from .lanes import BLOCK, DOUBLES, I64, INTS, ROWS, STRIDE, WIDTH

Kind = TypeVar("Kind", bound="Struct")
#: One thread's copies, by the ids of the originals, which are kept alive beside them.
Scratches = dict[int, tuple[Any, Any]]
CACHE_LINE = 8  # doubles
_POINTERS = {"rows": ROWS, "doubles": DOUBLES, "spare": DOUBLES, "ints": INTS}


class StructType(types.Type):
    """Numba's type for the address of a `Struct`."""

    def __init__(self, name: str, fields: dict[str, Any]) -> None:
        self.fields = fields
        super().__init__(name)


@register_model(StructType)
class _StructModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: StructType) -> None:
        super().__init__(manager, kind, I64.as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = StructType

    def generic_resolve(self, kind: StructType, name: str) -> Any:
        return kind.fields.get(name)


@lower_getattr_generic(StructType)
def _read_field(context: Any, builder: Any, kind: StructType, address: Any, name: str) -> Any:
    word = builder.gep(address, [I64(list(kind.fields).index(name))])
    value = builder.load(
        builder.bitcast(word, context.get_value_type(kind.fields[name]).as_pointer())
    )
    # Kernels never assign to a field, so LLVM may keep it in a register.
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


@intrinsic
def nth(typing_context: Any, first: Any, index: Any) -> Any:
    """One of the structs that `in_a_row` has laid out, from the first."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        place = context.cast(builder, values[1], index, types.int64)
        return builder.gep(values[0], [builder.mul(place, I64(len(first.fields)))])

    return first(first, index), generate


@intrinsic
def call_with(typing_context: Any, address: Any, struct: Any, first: Any, second: Any) -> Any:
    """Call the entry at an address, with a struct and two more arguments."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(ir.VoidType(), [value.type for value in values[1:]])
        builder.call(builder.inttoptr(values[0], kind.as_pointer()), values[1:])
        return context.get_dummy_value()

    return types.void(address, struct, first, second), generate


def _numba_type(annotation: Any) -> Any:
    if get_origin(annotation) is Annotated:
        return _POINTERS[get_args(annotation)[1]]
    if issubclass(annotation, Struct):
        return annotation.numba_type
    return types.float64 if annotation is float else types.int64


def _room(value: Any) -> int:
    """The entries from an array's first one to the end of the memory that it lies in."""
    if not isinstance(value, np.ndarray):
        return 0
    owner = value.base if isinstance(value.base, np.ndarray) else value
    return int(owner.ctypes.data + owner.nbytes - value.ctypes.data) // value.itemsize


def _is_scratch(annotation: Any) -> bool:
    if get_origin(annotation) is Annotated:
        return get_args(annotation)[1] in ("rows", "spare")
    return issubclass(annotation, Struct) and bool(annotation._scratch)


def _own(value: Any, scratches: Scratches) -> Any:
    """A thread's copy of scratch. Views of one array stay so, and keep their alignment."""
    if isinstance(value, Struct):
        return value.twin(scratches)
    owner = value.base if isinstance(value.base, np.ndarray) else value
    if id(owner) not in scratches:
        shift = owner.ctypes.data // 8 % CACHE_LINE
        scratches[id(owner)] = owner, aligned_zeros(shift + owner.size)[shift:]
        scratches[id(owner)][1][:] = owner.ravel()
    return scratches[id(owner)][1][(value.ctypes.data - owner.ctypes.data) // 8 :]


class Struct:
    """Subclasses annotate their fields: int, bool, float, Doubles, Ints, Rows, Spare or a Struct.

    A pointer field is set to a NumPy array, which the struct keeps alive. Unset fields are zero.
    """

    numba_type: ClassVar[StructType]
    _slots: ClassVar[dict[str, tuple[int, Any]]]
    _scratch: ClassVar[set[str]]
    _words: Array
    _floats: Array
    address: int

    def __init_subclass__(cls) -> None:
        fields = {name: _numba_type(kind) for name, kind in inspect.get_annotations(cls).items()}
        cls.numba_type = StructType(cls.__name__, fields)
        cls._slots = {name: (i, kind) for i, (name, kind) in enumerate(fields.items())}
        cls._scratch = {k for k, kind in inspect.get_annotations(cls).items() if _is_scratch(kind)}

    def __init__(self, **values: Any) -> None:
        words = np.zeros(len(self._slots), dtype=np.int64)
        self.__dict__.update(dict.fromkeys(self._slots, 0), _words=words, address=words.ctypes.data)
        self.__dict__["_floats"] = words.view(float)
        self.update(**values)

    @classmethod
    def scratch_rows(cls) -> list[str]:
        """The names of the fields that are `Rows`."""
        return [name for name, (_, kind) in cls._slots.items() if kind is ROWS]

    def changed(self: Kind, **values: Any) -> Kind:
        """A copy with other values in some fields. It points to the same arrays."""
        other = type(self)()
        other._words[:] = self._words
        other.__dict__.update({name: self.__dict__[name] for name in self._slots})
        other.update(**values)
        return other

    def twin(self: Kind, scratches: Scratches) -> Kind:
        """A copy with one thread's scratch. It follows all later changes of this struct."""
        if not self._scratch:
            return self
        if id(self) not in scratches:
            originals = [self, *self.__dict__.get("_others", ())]
            twins = [each.changed() for each in originals]
            for original, twin in zip(originals, twins, strict=True):
                scratches[id(original)] = original, twin
                original.__dict__.setdefault("_twins", []).append((twin, scratches))
                for name in self._scratch:
                    if not isinstance(value := original.__dict__[name], int):
                        setattr(twin, name, _own(value, scratches))
            in_a_row(twins)
        found: Kind = scratches[id(self)][1]
        return found

    def sizes(self) -> dict[str, int]:
        """The fewest entries that a kernel needs behind some of the pointers."""
        return {}

    def check(self, seen: set[int] | None = None) -> None:
        """Raise unless this struct and those that it points to have their `sizes`."""
        seen = set() if seen is None else seen
        seen.add(id(self))
        for name, size in self.sizes().items():
            if (room := _room(self.__dict__[name])) < size:
                raise ValueError(f"{type(self).__name__}.{name} has {room} entries, not {size}")
        for value in (*self.__dict__.values(), *self.__dict__.get("_others", ())):
            if isinstance(value, Struct) and id(value) not in seen:
                value.check(seen)

    def update(self, **values: Any) -> None:
        """Set several fields."""
        for name, value in values.items():
            setattr(self, name, value)

    def __setattr__(self, name: str, value: Any) -> None:
        index, kind = self._slots[name]
        if kind is types.float64:
            self._floats[index] = value
        elif kind is types.int64:
            self._words[index] = value
        elif isinstance(value, Struct):
            self._words[index] = value.address
        elif value.dtype == (np.int64 if kind is INTS else np.float64):
            self._words[index] = value.ctypes.data
        else:
            raise TypeError(f"{type(self).__name__}.{name} cannot point to {value.dtype}")
        self.__dict__[name] = value
        for twin, scratches in self.__dict__.get("_twins", ()):
            setattr(twin, name, _own(value, scratches) if name in self._scratch else value)


def in_a_row(structs: Sequence[Kind]) -> Kind:
    """Move structs next to each other, before anything points to them. Returns the first."""
    for struct, words in zip(structs, np.array([each._words for each in structs]), strict=True):
        struct.__dict__.update(_words=words, _floats=words.view(float), address=words.ctypes.data)
    structs[0].__dict__["_others"] = structs[1:]
    return structs[0]


def aligned_zeros(size: int) -> Array:
    """Zeros that start on a cache line, with a spare line on either side."""
    spare = np.zeros(size + 3 * CACHE_LINE)
    start = CACHE_LINE + -(spare.ctypes.data // 8) % CACHE_LINE
    return spare[start : start + size]


def new_rows(count: int) -> Array:
    """Scratch for a `Rows` field, with room for whole tiles and for a pack past the last row."""
    return aligned_zeros((count + CACHE_LINE + 1) * STRIDE)


def pack_rows(count: int, users: int) -> list[Array]:
    """`new_rows` for several users who each hold a single pack, and so can lie side by side."""
    blocks = [new_rows(count) for _ in range(0, users, BLOCK // WIDTH)]
    return [block[i:] for block in blocks for i in range(0, BLOCK, WIDTH)][:users]
