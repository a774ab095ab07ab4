"""The disk cache of compiled kernels.

Numba's own cache notices changes in only one source file, and trusts what it reads. Here a file is
named by a hash of all that went into it, carries a checksum, and appears in one atomic step. So a
cache that is stale, damaged, read-only or shared costs a compilation at worst. So does a change in
the private parts of Numba that are used here.
"""

import contextlib
import hashlib
import inspect
import os
import pickle
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target

from ..ranks import tell

DIGEST_SIZE = hashlib.sha256().digest_size


def cache_folders() -> list[Path]:
    """Where to look, and where to write: the first folder that allows it."""
    if chosen := os.environ.get("HMPN_CACHE_DIR"):
        return [Path(chosen)]
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, "hmpn_riemann")]
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return [Path(__file__).parent / "__pycache__", Path(home, "hmpn_riemann")]


def sources_of(function: Callable[..., None]) -> list[Path]:
    """All that an entry may call: this folder, every folder of the kernels, and its own file."""
    here = Path(__file__).parent
    shared = [path for folder in (here, here.parent / "kernels") for path in folder.rglob("*.py")]
    return [*sorted(shared), Path(inspect.getfile(function))]


class KernelCache(NullCache):
    """The cache of one entry point, in the form that Numba's compiler asks for."""

    def __init__(self, function: Callable[..., None]) -> None:
        self._name = function.__name__
        self._sources = sources_of(function)

    def _paths(self, codegen: Any) -> list[Path]:
        tools = (sys.version, numba.__version__, llvmlite.__version__, codegen.magic_tuple())
        key = hashlib.sha256(repr(tools).encode())
        for source in self._sources:
            key.update(source.read_bytes())
        return [
            folder / f"{self._name}-{key.hexdigest()[:20]}.kernel" for folder in cache_folders()
        ]

    def is_stored(self) -> bool:
        """Whether there is a file for it, whole or not."""
        return any(path.exists() for path in self._paths(cpu_target.target_context.codegen()))

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with contextlib.suppress(Exception):
            for path in self._paths(target_context.codegen()):
                content = path.read_bytes() if os.access(path, os.R_OK) else b""
                payload = content[DIGEST_SIZE:]
                if content[:DIGEST_SIZE] == _checksum(path, payload):
                    return CompileResult._rebuild(target_context, *pickle.loads(payload))
        tell(f"compiling the kernel {self._name}. This takes some seconds, once.")
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        try:
            payload, paths = serialize.dumps(cres._reduce()), self._paths(cres.codegen)
        except Exception as error:
            tell(f"Numba {numba.__version__} cannot cache the kernel {self._name}: {error!r}")
            return
        for path in paths:
            with contextlib.suppress(OSError):
                path.parent.mkdir(parents=True, exist_ok=True)
                with tempfile.TemporaryDirectory(dir=path.parent) as folder:
                    draft = Path(folder, path.name)
                    draft.write_bytes(_checksum(path, payload) + payload)
                    draft.replace(path)
                return


def _checksum(path: Path, payload: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + payload).digest()
