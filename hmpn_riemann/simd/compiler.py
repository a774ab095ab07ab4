"""Numba's options, and the entry points through which Python and Fortran call the kernels."""

import contextlib
import ctypes
import gc
import os
import subprocess
import sys
import weakref
from collections.abc import Callable, Sequence
from functools import cache, cached_property, partial
from typing import Any, TypeVar, cast

import llvmlite.binding as llvm
import numba
from numba.core import types
from numba.core.ccallback import CFunc
from numba.core.codegen import get_host_cpu_features

from ..ranks import tell
from .deferred import Deferred

Function = TypeVar("Function", bound=Callable[..., Any])

# No exceptions, no allocation, and no fast-math: NaN and infinity keep their meaning.
OPTIONS = {"error_model": "numpy", "_nrt": False}
INTERNAL = {
    **OPTIONS,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "pipeline_class": Deferred,
}


def cpu_features() -> str:
    """Those that Numba compiles for, such as "+avx2,-avx512f"."""
    features: str | None = numba.config.CPU_FEATURES
    return get_host_cpu_features() if features is None else features


def kernel(function: Function) -> Function:
    """Compile a function that only other kernels call."""
    return cast(Function, numba.njit(**INTERNAL)(function))


def inline(function: Function) -> Function:
    """Compile a kernel into each of its callers, so that its Lanes stay in registers."""
    return cast(Function, numba.njit(**INTERNAL, forceinline=True)(function))


def _attach_cache(compiled: CFunc, function: Callable[..., None]) -> None:
    try:
        from .cache import KernelCache
    except ImportError as error:
        tell(f"Numba {numba.__version__} cannot cache the kernels, so each run compiles: {error}")
    else:
        compiled._cache = KernelCache(function)


class Entry:
    """A kernel with a C signature: a `Struct`, then pointers. It is compiled on first use."""

    def __init__(
        self, function: Callable[..., None], struct: Any, *pointers: Any, cached: bool = True
    ) -> None:
        """A `cached` kernel may call only what lies in its own file, in `kernels` and here."""
        self.function, self._cached = function, cached
        self._helper: subprocess.Popen[bytes] | None = None
        self._arguments = (struct.numba_type, *pointers)

    @classmethod
    def in_parts(cls, function: Callable[..., None], struct: Any) -> "Entry":
        """For a function of (struct, part, parts), whose parts may run at the same time."""
        return cls(function, struct, types.int64, types.int64)

    @cached_property
    def compiled(self) -> CFunc:
        """The machine code, loaded from the disk, or made and stored there."""
        if self._helper is not None:
            self._helper.wait()
        compiled = CFunc(self.function, (self._arguments, types.void), {}, dict(OPTIONS))
        if self._cached:
            _attach_cache(compiled, self.function)
        collects = gc.isenabled()
        gc.disable()  # Numba makes millions of objects, most of which live to the end
        try:
            compiled.compile()
        finally:
            if collects:
                gc.enable()
        return compiled

    @property
    def is_loaded(self) -> bool:
        """Whether this process has the machine code."""
        return "compiled" in vars(self)

    def compile_aside(self, name: str) -> None:
        """Have another process fill the cache meanwhile. `name` is the entry's in its module."""
        if self.is_loaded or self._helper is not None:
            return
        with contextlib.suppress(Exception):  # then this process compiles it
            from .cache import KernelCache

            if not KernelCache(self.function).is_stored():
                script = f"from {self.function.__module__} import {name}; {name}.compiled"
                self._helper = subprocess.Popen(
                    [sys.executable, "-c", script],
                    env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
                    stdin=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                )

    @cached_property
    def _call(self) -> Callable[[int, int, int], None]:
        return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 3)(self.compiled.address)

    def __call__(self, struct: Any) -> None:
        self._call(struct.address, 0, 1)

    def bound(self, struct: Any, part: int = 0) -> Callable[[], None]:
        """The call with this struct, without any Python in it."""
        struct.check()
        call = partial(self._call, struct.address, part, 1)
        vars(call)["struct"] = struct
        return call


class MachineCode:
    """The functions of a module in LLVM's language, compiled for this processor."""

    def __init__(self, source: str) -> None:
        target = llvm.Target.from_triple(llvm.get_process_triple())
        cpu = numba.config.CPU_NAME or llvm.get_host_cpu_name()
        machine = target.create_target_machine(
            cpu, cpu_features(), opt=1, reloc="pic", codemodel="small"
        )
        # The small code model needs code and constants within 2 GiB of each other. Only llvmlite's
        # own memory manager promises that in a process that holds large arrays.
        self._engine = llvm.create_mcjit_compiler(
            llvm.parse_assembly(source), machine, use_lmm=True
        )
        self._engine.finalize_object()

    def address(self, name: str) -> int:
        """Of a function."""
        return int(self._engine.get_function_address(name))


@cache
def _free_places(entry: Entry, num_arguments: int, passed: tuple[int | None, ...]) -> list[Any]:
    """The unused functions among those that have been compiled for a kind of `Bound`."""
    return []


class Bound:
    """A C function of `num_arguments` pointers, that calls an entry with one struct.

    This is how each solver gets its own data through Clawpack, which has no argument for it.
    `passed` lists the arguments to hand on. None stands for a null pointer.
    """

    AT_ONCE = 16  # functions in one module of LLVM. A module takes half a megabyte

    def __init__(
        self, entry: Entry, struct: Any, num_arguments: int, passed: Sequence[int | None]
    ) -> None:
        struct.check()
        free = _free_places(entry, num_arguments, tuple(passed))
        while True:
            try:
                place = free.pop()
                break
            except IndexError:
                free += self._compile(entry, num_arguments, passed)
        self.address, slot, _ = place
        slot.value, self._struct = struct.address, struct
        weakref.finalize(self, free.append, place)

    def _compile(self, entry: Entry, num_arguments: int, passed: Sequence[int | None]) -> list[Any]:
        """Functions that each find their struct's address in a slot of their own."""
        parameters = ", ".join(f"i8* %a{i}" for i in range(num_arguments))
        arguments = "".join(", i8* null" if i is None else f", i8* %a{i}" for i in passed)
        kind = "void (i64" + ", i8*" * len(passed) + ")"
        slots = [ctypes.c_int64() for _ in range(self.AT_ONCE)]
        source = "".join(
            f"define void @bound{n}({parameters}) {{\n"
            f"  %entry = inttoptr i64 {entry.compiled.address} to {kind}*\n"
            f"  %slot = inttoptr i64 {ctypes.addressof(slot)} to i64*\n"
            "  %struct = load i64, i64* %slot\n"
            f"  call {kind} %entry(i64 %struct{arguments})\n"
            "  ret void\n}\n"
            for n, slot in enumerate(slots)
        )
        code = MachineCode(source)
        return [(code.address(f"bound{n}"), slot, code) for n, slot in enumerate(slots)]
